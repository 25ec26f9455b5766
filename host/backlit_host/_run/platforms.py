"""What differs between the platforms in a run, and which one a script was written for."""

import ast
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from backlit_host._run.instrument import parse
from backlit_host._run.loader import Loader
from backlit_host._virtual import circuitpython, micropython
from backlit_host._virtual.circuitpython.power import after_program
from backlit_host._virtual.modules import Unsimulated, integer, module
from backlit_host._virtual.pico import Pico

_HAVE_U_NAMES = (
    "array asyncio binascii collections errno hashlib heapq io json machine os random re select "
    "struct sys time"
)
_OF_CIRCUITPYTHON = (
    "alarm analogio board busio digitalio displayio microcontroller pwmio supervisor"
)


class Platform(NamedTuple):
    name: str
    version: tuple[int, int, int, str]
    sys_platform: str
    markers: set[str]  # imports that give it away
    print_keywords: set[str]  # besides sep, end and file
    after_program: Callable[[Pico, BaseException | None], None]  # given what ended it
    shares_drive: bool  # with the computer: so it is FAT, and at first read-only
    install: Callable[[Loader, Pico], None]  # adds its modules to the common ones


def _install_micropython(loader: Loader, pico: Pico) -> None:
    loader.firmware |= micropython.modules(pico)
    loader.firmware |= {f"u{name}": loader.firmware[name] for name in _HAVE_U_NAMES.split()}
    loader.predefined = {name: loader.firmware[name] for name in ("machine", "rp2")}  # by _boot.py
    loader.builtins["uint"] = lambda value: integer(value) % 2**32
    for name in "ptr", "ptr8", "ptr16", "ptr32":
        loader.builtins[name] = Unsimulated(pico.cpu, f"viper's {name}")


def _install_circuitpython(loader: Loader, pico: Pico) -> None:
    def get_setting(key: str, default: object = None) -> object:
        try:
            settings = tomllib.loads(loader.builtins["open"]("/settings.toml").read())
        except OSError:
            return default
        return default if isinstance(settings.get(key), dict) else settings.get(key, default)

    def getenv(key: str, default: object = None) -> object:
        value = get_setting(key)
        if value is None:
            return default
        return str(value).lower() if isinstance(value, bool) else str(value)

    def format_exception(error: Any, value: Any = None, *_: object, **__: object) -> list[str]:
        return [loader.format_error(value or error)]

    def print_exception(*error: Any, file: Any = None, **_: object) -> None:
        loader.builtins["print"](*format_exception(*error), end="", file=file)

    loader.firmware |= circuitpython.modules(pico, loader.builtins["open"])
    loader.firmware["os"].getenv = getenv
    loader.firmware["supervisor"].get_setting = get_setting
    loader.firmware["traceback"] = module(
        "traceback", format_exception=format_exception, print_exception=print_exception
    )


PLATFORMS = {
    "micropython": Platform(
        "micropython",
        (1, 28, 0, ""),
        sys_platform="rp2",
        markers={"machine", "rp2", "utime", "uasyncio"},
        print_keywords=set(),
        after_program=micropython.after_program,
        shares_drive=False,
        install=_install_micropython,
    ),
    "circuitpython": Platform(
        "circuitpython",
        (10, 2, 1, ""),
        sys_platform="RP2040",
        markers=set(_OF_CIRCUITPYTHON.split()),
        print_keywords={"flush"},
        after_program=after_program,
        shares_drive=True,
        install=_install_circuitpython,
    ),
}


def detect(script: Path, otherwise: str | None) -> str:
    """By its imports, or those of the modules beside it; failing that, `otherwise` or its name."""
    for imported in set(_imports(script)), sources(script)[1]:
        if len(found := written_for(imported)) == 1:
            return found[0]
    if otherwise and otherwise in PLATFORMS:
        return otherwise
    return "circuitpython" if script.name == "code.py" else "micropython"


def written_for(imported: set[str]) -> list[str]:
    return [name for name, platform in PLATFORMS.items() if platform.markers & imported]


def sources(script: Path) -> tuple[list[Path], set[str]]:
    """The script with the modules beside it that it leads to, and the names that they import."""
    imported: set[str] = set()
    files = [script]
    for file in files:
        for name in sorted(set(_imports(file)) - imported):
            imported.add(name)
            for folder in script.parent, script.parent / "lib":
                files += filter(Path.is_file, [folder / f"{name}.py"])
                files += (
                    sorted((folder / name).rglob("*.py"))
                    if name != "backlit" and not written_for({name})
                    else []
                )
    return files, imported


def _imports(file: Path) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):  # running it will say so
        for node in ast.walk(parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]
