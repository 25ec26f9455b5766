"""The board's drive: the script's folder, with every change kept in memory."""

import errno
import io
import posixpath
from pathlib import Path
from typing import Any

_FOLDER, _FILE = 0x4000, 0x8000


class _Written(io.BytesIO):
    def close(self) -> None:
        """Its bytes are the file, so they stay."""


class Files:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._changed: dict[str, _Written | None] = {}  # None for a removed file

    def open(self, path: str, mode: str = "r", *_: Any, **__: Any) -> Any:
        name = _absolute(path)
        fresh = "w" in mode or ("r" not in mode and not self._is_file(name))
        file = _Written(b"" if fresh else self._read(name))
        if "a" in mode:
            file.seek(0, io.SEEK_END)
        if set(mode) & set("wax+"):
            self._changed[name] = file
        return file if "b" in mode else io.TextIOWrapper(file, "utf-8", None, "\n", False, True)

    def listdir(self, path: str = "") -> list[str]:
        folder = _absolute(path)
        names = {entry.name for entry in self._real(folder).iterdir()}
        for name, file in self._changed.items():
            if posixpath.dirname(name) == folder:
                (names.add if file else names.discard)(posixpath.basename(name))
        return sorted(names)

    def stat(self, path: str) -> tuple[int, ...]:
        name = _absolute(path)
        if self._real(name).is_dir():
            return (_FOLDER,) + (0,) * 9
        return _FILE, 0, 0, 0, 0, 0, len(self._read(name)), 0, 0, 0

    def remove(self, path: str) -> None:
        self._read(_absolute(path))
        self._changed[_absolute(path)] = None

    def rename(self, old: str, new: str) -> None:
        file = _Written(self._read(_absolute(old)))
        self._changed |= {_absolute(old): None, _absolute(new): file}

    def _real(self, name: str) -> Path:
        return self._folder / name[1:]

    def _is_file(self, name: str) -> bool:
        return bool(self._changed[name]) if name in self._changed else self._real(name).is_file()

    def _read(self, name: str) -> bytes:
        if not self._is_file(name):
            raise OSError(errno.ENOENT, "ENOENT")
        file = self._changed.get(name)
        return file.getvalue() if file else self._real(name).read_bytes()


def _absolute(path: str) -> str:
    return posixpath.normpath("/" + path.lstrip("/"))
