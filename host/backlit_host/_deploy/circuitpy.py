"""A CircuitPython board's files: the CIRCUITPY drive."""

import errno
import os
import re
import string
import subprocess
import sys
from binascii import crc32
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from backlit_host._deploy._errors import DeployError
from backlit_host._deploy.plan import FOLDERS, SETTINGS, START_FILES, Step, Survey

_MOUNTS = Path("/proc/mounts")
_VOLUMES = Path("/Volumes")
_EJECT_S = 10
_ADVICE = {
    errno.ENOSPC: "is full: remove some files",
    errno.EROFS: "is read-only: check that boot.py does not remount it, reset the board",
}


class Drive:
    mpy = 0  # CircuitPython refuses the .mpy files of MicroPython's compiler

    def __init__(self, path: Path) -> None:
        self.path = path
        # The firmware writes this file at each hard reset, whatever the drive has been renamed to.
        try:
            banner = (path / "boot_out.txt").read_text(errors="replace")
        except OSError:
            banner = ""
        self.is_circuitpython = "CircuitPython" in banner
        uid = re.search(r"^UID:\s*(\w+)", banner, re.MULTILINE)
        self.serial_number = uid[1].upper() if uid else None  # as USB gives it
        version = re.search(r"CircuitPython (\d+)\.(\d+)\.(\d+)", banner)
        self.version = tuple(map(int, version.groups())) if version else None

    def survey(self) -> Survey:
        root = self.path
        names = [self._name(entry) for entry in (*root.glob("*"), *root.glob("lib/*"))]
        files = [root / SETTINGS, *(file for top in FOLDERS for file in (root / top).rglob("*"))]
        checksums = {self._name(file): crc32(file.read_bytes()) for file in files if file.is_file()}
        start = [name for name in START_FILES["circuitpython"] if (root / name).exists()]
        return Survey(names, checksums, {name: (root / name).read_bytes() for name in start})

    def apply(self, steps: Iterable[Step]) -> None:
        """Each change is on the board before the next begins, and before the reset that follows."""
        try:
            for step in steps:
                path = self.path / step.path
                if step.action == "write":
                    path.parent.mkdir(parents=True, exist_ok=True)
                    with open(path, "wb") as file:
                        file.write(step.data)
                        file.flush()
                        os.fsync(file.fileno())
                elif step.action == "rename":
                    path.replace(self.path / step.target)
                else:
                    path.unlink()
                _sync_folder(path.parent)
        except OSError as error:
            advice = _ADVICE.get(error.errno or 0, f"failed ({error.strerror}): check the cable")
            raise DeployError(f"the drive at {self.path} {advice}, and deploy again") from error

    def eject(self) -> None:
        """Before a hard reset, which can corrupt a mounted drive. One that is in use stays mounted,
        with nothing left to write. Windows writes through to a removable drive.
        """
        if sys.platform == "win32" or not os.path.ismount(self.path):
            return
        os.sync()
        unmount = ["diskutil", "unmount"] if sys.platform == "darwin" else ["umount"]
        with suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run([*unmount, self.path.resolve()], capture_output=True, timeout=_EJECT_S)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()


def drives() -> list[Drive]:
    """The mounted drives of CircuitPython boards."""
    return [drive for drive in map(Drive, _mount_points()) if drive.is_circuitpython]


def bootloaders() -> list[Path]:
    """The drives of boards that wait for firmware."""
    return [path for path in _mount_points() if os.path.isfile(path / "INFO_UF2.TXT")]


def _mount_points(system: str = sys.platform) -> list[Path]:
    if system == "win32":
        return [Path(f"{letter}:\\") for letter in string.ascii_uppercase[3:]]
    if system == "darwin":
        return sorted(_VOLUMES.glob("*"))
    try:
        rows = [line.split() for line in os.fsdecode(_MOUNTS.read_bytes()).splitlines()]
    except OSError:
        return []
    # The kernel writes a space in a path as \040.
    return [
        Path(re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), row[1]))
        for row in rows
        if row[2] in ("vfat", "msdos") or "CIRCUITPY" in row[1]
    ]


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot, and writes through to a removable drive anyway
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
