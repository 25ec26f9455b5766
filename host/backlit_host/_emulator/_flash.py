"""Firmware images, and the filesystem that each family keeps in flash."""

import re
import struct
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath
from typing import Any

from backlit_host._deploy import compiler
from backlit_host._deploy.modules import sources
from backlit_host._run.loader import PICO_MPY

Files = Mapping[str, bytes | str]

_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_RP2040_FAMILY = 0xE48BFF56
_FLASH_START = 0x10000000
_FLASH_SIZE = 2 << 20
_LARGEST_FLASH = 16 << 20
_SECTOR = 4096
_BOOT_STAGE = 252  # bytes, which a CRC follows
_INFO_MARKER = struct.pack("<I", 0x7188EBF2)  # of the SDK's list of facts about a program
_BLOCK_DEVICE = struct.Struct("<H2sIII")  # type 7, a tag, a name, an address and a size


@dataclass(frozen=True)
class Family:
    name: str
    start: int  # of the filesystem
    size: int
    pack: Callable[[dict[str, bytes], int], bytes]
    unpack: Callable[[bytes], dict[str, bytes]]
    mpy: int = 0  # its `sys.implementation._mpy`, if it loads what mpy-cross makes

    def store(self, flash: memoryview, files: Files) -> None:
        contents = {
            "/" + path.lstrip("/"): data.encode() if isinstance(data, str) else data
            for path, data in files.items()
        }
        flash[self.start : self.start + self.size] = self.pack(contents, self.size)

    def load(self, flash: memoryview) -> dict[str, bytes]:
        files = self.unpack(bytes(flash[self.start : self.start + self.size]))
        return {path.lstrip("/"): files[path] for path in sorted(files)}


def read_image(path: Path) -> tuple[bytes, Family]:
    """The flash contents that a UF2 file stands for, and whose firmware they are."""
    flash = read_uf2(path)
    for family in _FAMILIES:
        if family.name.encode() + b"\0" in flash:  # sys.implementation.name
            version = re.search(rb"MicroPython v1\.([0-9]+)", flash)
            mpy = family.mpy if version and int(version[1]) >= 23 else 0
            start, size = _find_filesystem(flash) or (family.start, family.size)
            return flash, replace(family, start=start, size=size, mpy=mpy)
    raise ValueError(f"{path} is neither MicroPython nor CircuitPython")


def read_uf2(path: Path) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ValueError(f"cannot read the firmware image {path}: {error.strerror}") from None
    if not data or len(data) % _UF2_BLOCK.size:
        raise ValueError(f"{path} is not a UF2 file, or is cut short")
    flash = bytearray(b"\xff" * _FLASH_SIZE)
    for *magic, _, address, size, _, _, target, payload, _ in _UF2_BLOCK.iter_unpack(data):
        offset = address - _FLASH_START
        if tuple(magic) != _UF2_MAGIC or size > len(payload):
            raise ValueError(f"{path} is not a UF2 file, or is damaged")
        if target != _RP2040_FAMILY:
            raise ValueError(f"{path} is not for the RP2040: use the image for the first Pico")
        if not 0 <= offset <= _LARGEST_FLASH - size:
            raise ValueError(
                f"{path} is not for the RP2040's flash, the only place it can run from"
            )
        flash += b"\xff" * (offset + size - len(flash))
        flash[offset : offset + size] = payload[:size]
    return bytes(flash)


def check_boots(path: Path, flash: bytes) -> None:
    """The boot ROM wants a CRC on the first 252 bytes: RP2040 datasheet, 2.8.1.3.1."""
    crc = 0xFFFFFFFF
    for byte in flash[:_BOOT_STAGE]:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ (0x104C11DB7 if crc >> 31 else 0)
    if flash[_BOOT_STAGE : _BOOT_STAGE + 4] != struct.pack("<I", crc):
        raise ValueError(
            f"a Pico would not start {path}: it lacks a valid second-stage boot loader"
        )


def _find_filesystem(flash: bytes) -> tuple[int, int] | None:
    """MicroPython says where its own lies, which differs from board to board."""
    if (header := flash.find(_INFO_MARKER, 0, 1024)) < 0:
        return None
    first, last = (each - _FLASH_START for each in struct.unpack_from("<2I", flash, header + 4))
    for (address,) in struct.iter_unpack("<I", flash[first:last]):
        if 0 <= address - _FLASH_START <= len(flash) - _BLOCK_DEVICE.size:
            kind, tag, _, start, size = _BLOCK_DEVICE.unpack_from(flash, address - _FLASH_START)
            if (kind, tag) == (7, b"MP"):
                return start - _FLASH_START, size
    return None


def library_files(*, compiled: bool = False) -> dict[str, bytes]:
    """The drivers and the agent, by their paths on a board. Only MicroPython takes `compiled`."""
    files = compiler.compiled(sources(), PICO_MPY if compiled else 0)
    return {"lib/" + path: data for path, data in files.items()}


def _littlefs(image: bytes, **settings: int) -> Any:
    from littlefs import LittleFS, UserContext

    context = UserContext(len(image))
    context.buffer[:] = image
    return LittleFS(
        context,
        mount=False,
        block_size=_SECTOR,
        block_count=len(image) // _SECTOR,
        prog_size=256,
        **settings,
    )


def _pack_littlefs(files: dict[str, bytes], size: int) -> bytes:
    disk = _littlefs(b"\xff" * size, disk_version=0x20000)  # which older firmware reads too
    disk.format()
    disk.mount()
    for path, data in files.items():
        folder = str(PurePosixPath(path).parent)
        if folder != "/":
            disk.makedirs(folder, exist_ok=True)
        with disk.open(path, "wb") as file:
            file.write(data)
    disk.unmount()
    return bytes(disk.context.buffer)


def _unpack_littlefs(image: bytes) -> dict[str, bytes]:
    disk = _littlefs(image)
    disk.mount()
    files = {}
    for folder, _, names in disk.walk("/"):
        for name in names:
            path = f"{folder.rstrip('/')}/{name}"
            with disk.open(path, "rb") as file:
                files[path] = file.read()
    disk.unmount()
    return files


def _fat(path: Path) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about pkg_resources, from a library that pyfatfs uses
        from pyfatfs.PyFatFS import PyFatFS
    return PyFatFS(str(path))


def _pack_fat(files: dict[str, bytes], size: int) -> bytes:
    from pyfatfs.PyFat import PyFat

    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "drive")
        image.write_bytes(bytes(size))
        blank = PyFat()
        blank.mkfs(str(image), PyFat.FAT_TYPE_FAT12, size=size, label="CIRCUITPY")
        blank.close()
        with _fat(image) as disk:
            for path, data in files.items():
                disk.makedirs(str(PurePosixPath(path).parent), recreate=True)
                disk.writebytes(path, data)
        return image.read_bytes()


def _unpack_fat(data: bytes) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "drive")
        image.write_bytes(data)
        with _fat(image) as disk:
            return {path: disk.readbytes(path) for path in disk.walk.files()}


# CircuitPython comes first, because it has a module called micropython.
_FAMILIES = (
    Family("circuitpython", 0x100000, 0x100000, _pack_fat, _unpack_fat),
    Family("micropython", 0xA0000, 0x160000, _pack_littlefs, _unpack_littlefs, PICO_MPY),
)
