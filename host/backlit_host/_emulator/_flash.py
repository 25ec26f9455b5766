"""Firmware images, and the filesystem that each family keeps in flash."""

import struct
import tempfile
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from backlit_host._deploy import compiler
from backlit_host._deploy.modules import sources

Files = Mapping[str, bytes | str]

_UF2_BLOCK = struct.Struct("<8I476sI")
_UF2_MAGIC = (0x0A324655, 0x9E5D5157)
_RP2040_FAMILY = 0xE48BFF56
_FLASH_START = 0x10000000
_FLASH_SIZE = 2 << 20
_SECTOR = 4096
_PICO_MPY = 0x1306  # sys.implementation._mpy since MicroPython 1.23


@dataclass(frozen=True)
class Family:
    name: str
    start: int  # of the filesystem, which runs to the end of flash
    pack: Callable[[dict[str, bytes], int], bytes]
    unpack: Callable[[bytes], dict[str, bytes]]

    def store(self, flash: memoryview, files: Files) -> None:
        contents = {
            "/" + path.lstrip("/"): data.encode() if isinstance(data, str) else data
            for path, data in files.items()
        }
        flash[self.start : _FLASH_SIZE] = self.pack(contents, _FLASH_SIZE - self.start)

    def load(self, flash: memoryview) -> dict[str, bytes]:
        files = self.unpack(bytes(flash[self.start : _FLASH_SIZE]))
        return {path.lstrip("/"): files[path] for path in sorted(files)}


def read_image(path: Path) -> tuple[bytes, Family]:
    """The flash contents that a UF2 file stands for, and whose firmware they are."""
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
        if target != _RP2040_FAMILY or not 0 <= offset <= _FLASH_SIZE - size:
            raise ValueError(f"{path} is not for the RP2040: use the image for the first Pico")
        flash[offset : offset + size] = payload[:size]
    for family in _FAMILIES:
        if family.name.encode() + b"\0" in flash:  # sys.implementation.name
            return bytes(flash), family
    raise ValueError(f"{path} is neither MicroPython nor CircuitPython")


def library_files(*, compiled: bool = False) -> dict[str, bytes]:
    """The drivers and the agent, by their paths on a board. Only MicroPython takes `compiled`."""
    files = compiler.compiled(sources(), _PICO_MPY if compiled else 0)
    return {"lib/" + path: data for path, data in files.items()}


def _littlefs(image: bytes) -> Any:
    from littlefs import LittleFS, UserContext

    context = UserContext(len(image))
    context.buffer[:] = image
    return LittleFS(
        context,
        mount=False,
        block_size=_SECTOR,
        block_count=len(image) // _SECTOR,
        prog_size=256,
    )


def _pack_littlefs(files: dict[str, bytes], size: int) -> bytes:
    disk = _littlefs(b"\xff" * size)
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
    Family("circuitpython", 0x100000, _pack_fat, _unpack_fat),
    Family("micropython", 0xA0000, _pack_littlefs, _unpack_littlefs),
)
