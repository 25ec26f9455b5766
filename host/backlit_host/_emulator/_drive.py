"""What goes into flash for a run: the script's folder, the drivers, and a few lines that start it.

Those lines wait for USB, so that nothing is printed unheard, and tell the host when the script
begins and ends. Each driver also gets a few lines, which tell the host its pins and options.
"""

import os
import tempfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from backlit_host._base.chips import CHIPS
from backlit_host._deploy import compiler
from backlit_host._deploy.modules import sources as library_sources
from backlit_host._emulator._flash import Family
from backlit_host._run.platforms import sources

MARK = "\x1e"  # begins a line for the host
SCRIPTS = ".backlit/"
_BLOCK = 4096
_MOST_FILES = 2000
_STARTERS = {
    "micropython": (
        "main.py",
        "import time\ntime.sleep_ms(max(0, 50 - time.ticks_ms()))\ndel time\n"
        "try:\n    execfile\nexcept NameError:  # an old version\n"
        "    execfile = lambda path: exec(open(path).read(), globals())\n",
        "execfile({0!a})",
    ),
    "circuitpython": (
        "code.py",
        "import supervisor, time\n"
        "while not supervisor.runtime.serial_connected:\n    time.sleep(0.005)\n"
        "del supervisor, time\n",
        "exec(compile(open({0!a}).read(), {0!a}, 'exec'))",
    ),
}
_START = """{wait}print("\\x1e('start',)")
try:
    {run}
finally:
    print("\\x1e('end',)")
"""
_ANNOUNCE = """
def _announcing(construct):
    def announce(self, *arguments, **keywords):
        pins, options = {{}}, {{}}
        for name, value in keywords.items():
            if name in self.PINS:
                if value is not None:
                    pins[name] = str(value)
            elif isinstance(value, (str, int, float, list, tuple, set)):
                options[name] = value
        print("\\x1e" + repr(("driver", "{chip}", pins, options)))
        construct(self, *arguments, **keywords)
    return announce
{CHIP}.__init__ = _announcing({CHIP}.__init__)
"""


class Drive(NamedTuple):
    files: dict[str, bytes]
    starter: str  # the name of our own main file
    own: dict[str, Path]  # the user's files, by their paths on the board
    left_out: list[str]  # for want of room


def pack(script: Path, family: Family) -> Drive:
    starter, wait, run = _STARTERS[family.name]
    modules, imported = sources(script)
    stored = SCRIPTS + script.name
    files = {starter: _START.format(wait=wait, run=run.format(stored)).encode()}
    own = {stored: script}
    folder = script.parent
    if "backlit" in imported and not any((folder / n).is_dir() for n in ("backlit", "lib/backlit")):
        files |= _library(family)
    files[stored] = script.read_bytes()
    room = family.size // _BLOCK * 9 // 10 - sum(map(_blocks, map(len, files.values())))
    taken = {starter, "code.txt"} | (
        {"boot.py"} if script.name not in ("main.py", "code.py") else set()
    )
    left_out = []
    found = dict.fromkeys([*modules, *islice(_walk(folder), _MOST_FILES)])
    for path in sorted(found, key=lambda path: (path not in modules, path.stat().st_size)):
        name = path.relative_to(folder).as_posix()
        if name in taken or path == script:
            continue
        if (blocks := _blocks(path.stat().st_size)) > room:
            left_out.append(name)
        else:
            room -= blocks
            files[name], own[name] = _announced(path), path
    return Drive(files, starter, own, left_out)


def _blocks(size: int) -> int:
    return size // _BLOCK + 1


def _walk(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(
            name
            for name in folders
            if name[0] != "."
            and name != "__pycache__"
            and not Path(parent, name, "pyvenv.cfg").exists()
        )
        paths = (Path(parent, name) for name in sorted(names) if name[0] != ".")
        yield from (path for path in paths if path.is_file() and path.suffix.lower() != ".uf2")


def _announced(path: Path) -> bytes:
    is_driver = path.parent.name == "backlit" and path.suffix == ".py" and path.stem in CHIPS
    lines = _ANNOUNCE.format(chip=path.stem, CHIP=path.stem.upper()) if is_driver else ""
    return path.read_bytes() + lines.encode()


def _library(family: Family) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as folder:
        modules = {name: p for name, p in library_sources().items() if name.startswith("backlit/")}
        for name in (f"backlit/{chip}.py" for chip in CHIPS):
            source, modules[name] = _announced(modules[name]), Path(folder, Path(name).name)
            modules[name].write_bytes(source)
        return {
            f"lib/{name}": data for name, data in compiler.compiled(modules, family.mpy).items()
        }
