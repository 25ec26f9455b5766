"""The board's drive: the script's folder, with every change kept in memory.

As on MicroPython's littlefs, what a program writes takes the file's place as a whole, when it is
flushed or closed. So a reset before that leaves the old contents, or an empty new file.
"""

import errno
import io
import posixpath
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from backlit_host._virtual.cpu import Cpu
from backlit_host.trace import MS, SECOND

_FOLDER, _FILE = 0x4000, 0x8000
_BLOCK, _BLOCKS = 4096, 352
_WRITE_TIME = 10 * MS  # a guess: most writes take less, and one that erases far more


class Write(NamedTuple):
    time_s: float
    action: str  # "write", "rename", "remove", "mkdir" or "rmdir"
    path: str


class _Open(io.BytesIO):
    def __init__(self, data: bytes, commit: Callable[[bytes], None] | None, changed: bool) -> None:
        super().__init__(data)
        self._commit, self._changed = commit, changed

    def write(self, data: Any) -> int:
        if not self._commit:
            raise _error(errno.EBADF)
        self._changed = True
        return super().write(data.encode() if isinstance(data, str) else data)

    def flush(self) -> None:
        if self._commit and self._changed:
            self._changed = False
            self._commit(self.getvalue())

    def close(self) -> None:
        if not self.closed:
            self.flush()
        super().close()


class _Text(io.TextIOWrapper):
    def __init__(self, file: _Open) -> None:
        super().__init__(file, "utf-8", None, "\n", write_through=True)

    def write(self, text: Any) -> int:
        return super().write(text if isinstance(text, str) else bytes(text).decode())


class Files:
    """Its public methods are those of a board's `os`, with `open`, `read` and `put`."""

    OF_OS = "ilistdir listdir mkdir remove rename rmdir stat statvfs"

    def __init__(self, folder: Path) -> None:
        self.writes: list[Write] = []
        self.cpu: Cpu | None = None  # whose time a write takes
        self.on_write: Callable[[], None] = lambda: None
        self.ignores_case = False  # in the names of the folder's files, as FAT does
        self._folder = folder
        self._changed: dict[str, bytes | int | None] = {}  # contents, _FOLDER, or None if removed

    def open(self, path: str, mode: str = "r", *_: Any, **__: Any) -> Any:
        def commit(data: bytes) -> None:
            self._change("write", name, {name: data}, cpu, began)

        name, cpu = _absolute(path), self.cpu
        began = cpu.began if cpu else 0
        if self._kind(name) == _FOLDER:
            raise _error(errno.EISDIR)
        if "x" in mode and self._kind(name):
            raise _error(errno.EEXIST)
        if "r" not in mode and not self._kind(name):
            self._need(posixpath.dirname(name), _FOLDER)
            self._changed[name] = b""
        data = b"" if "w" in mode else self.read(name)
        file = _Open(data, commit if set(mode) & set("wax+") else None, changed="w" in mode)
        if "a" in mode:
            file.seek(0, io.SEEK_END)
        return file if "b" in mode else _Text(file)

    def read(self, path: str) -> bytes:
        data = self._changed.get(name := self._need(path, _FILE))
        return data if isinstance(data, bytes) else self._real(name).read_bytes()

    def put(self, path: str, data: bytes | None) -> None:
        """From outside the program. None removes the file."""
        self._changed[name := _absolute(path)] = data
        while data is not None and (name := posixpath.dirname(name)) != "/":
            self._changed[name] = _FOLDER

    def listdir(self, path: str = "") -> list[str]:
        real = self._real(folder := self._need(path, _FOLDER))
        names = {entry.name for entry in real.iterdir()} if real.is_dir() else set()
        names |= {posixpath.basename(n) for n in self._changed if posixpath.dirname(n) == folder}
        return sorted(name for name in names if self._kind(posixpath.join(folder, name)))

    def ilistdir(self, path: str = "") -> Iterator[tuple[str, int, int, int]]:
        for name in self.listdir(path):
            stat = self.stat(f"{path}/{name}")
            yield name, stat[0], 0, stat[6]

    def stat(self, path: str) -> tuple[int, ...]:
        if self._kind(_absolute(path)) == _FOLDER:
            return (_FOLDER,) + (0,) * 9
        return _FILE, 0, 0, 0, 0, 0, len(self.read(path)), 0, 0, 0

    def statvfs(self, path: str) -> tuple[int, ...]:
        used = sum(
            len(data) // _BLOCK + 1 for data in self._changed.values() if type(data) is bytes
        )
        free = max(0, _BLOCKS - 2 - used)
        return _BLOCK, _BLOCK, _BLOCKS, free, free, 0, 0, 0, 0, 255

    def remove(self, path: str) -> None:
        self._change("remove", name := self._need(path, _FILE), {name: None})

    def rename(self, old: str, new: str) -> None:
        name = _absolute(new)
        self._need(posixpath.dirname(name), _FOLDER)
        if self.cpu and self._kind(_absolute(old)) == _FOLDER:
            self.cpu.refuse("renaming a folder is not simulated: add --firmware FILE.uf2")
        self._change("rename", name, {_absolute(old): None} | {name: self.read(old)})

    def mkdir(self, path: str) -> None:
        if self._kind(name := _absolute(path)):
            raise _error(errno.EEXIST)
        self._need(posixpath.dirname(name), _FOLDER)
        self._change("mkdir", name, {name: _FOLDER})

    def rmdir(self, path: str) -> None:
        if self.listdir(path):
            raise _error(errno.ENOTEMPTY)
        self._change("rmdir", name := _absolute(path), {name: None})

    def _change(
        self, action: str, name: str, changes: Any, cpu: Cpu | None = None, began: int = 0
    ) -> None:
        """`cpu` and `began` tell which program opened a file: a dead one writes nothing."""
        if cpu and (cpu.halted or cpu.began != began):
            return
        if self.cpu:
            self.cpu.doze(_WRITE_TIME, wake=False)
        self._changed |= changes
        self.writes.append(Write(self.cpu.now / SECOND if self.cpu else 0, action, name[1:]))
        self.on_write()

    def _real(self, name: str) -> Path:
        path = self._folder
        for part in filter(None, name.split("/")):
            if self.ignores_case and path.is_dir() and not (path / part).exists():
                part = next(
                    (p.name for p in path.iterdir() if p.name.lower() == part.lower()), part
                )
            path /= part
        return path

    def _kind(self, name: str) -> int | None:
        if name in self._changed:
            found = self._changed[name]
            return _FILE if isinstance(found, bytes) else found
        real = self._real(name)
        return _FILE if real.is_file() else _FOLDER if name == "/" or real.is_dir() else None

    def _need(self, path: str, kind: int) -> str:
        if self._kind(name := _absolute(path)) != kind:
            raise _error(errno.ENOENT)
        return name


def _error(number: int) -> OSError:
    return OSError(number, errno.errorcode[number])


def _absolute(path: str) -> str:
    return posixpath.normpath("/" + path.lstrip("/"))
