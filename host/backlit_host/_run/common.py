"""The modules and builtins that MicroPython and CircuitPython share."""

import random
import sys
from collections import namedtuple
from collections.abc import Callable
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from backlit_host._run.files import Files
from backlit_host._run.loader import Loader
from backlit_host._run.platforms import Platform
from backlit_host._run.tasks import Loop, asyncio_module
from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.cpu import Cpu
from backlit_host._virtual.modules import module, unsimulated
from backlit_host._virtual.pico import Pico
from backlit_host.trace import MS, US

_AS_ON_THE_HOST = "array binascii cmath collections errno hashlib heapq io json math re struct"
_RANDOM = "choice getrandbits randint random randrange seed uniform"
_MACHINE = "Raspberry Pi Pico with RP2040"
_Implementation = namedtuple("_Implementation", "name version")
_Uname = namedtuple("_Uname", "sysname nodename release version machine")
_READ_ONLY = "On a board, a CircuitPython program can write only if boot.py remounts the drive."
_PRINT_TIME = 100 * US
_COLLECT_TIME = 3 * MS


def install(
    loader: Loader,
    pico: Pico,
    platform: Platform,
    echo: Callable[[str], object],
    files: Files | None = None,
) -> Loop:
    """Give a program its firmware. `echo` takes what it prints. Returns its asyncio loop."""
    cpu, loop = pico.cpu, Loop(pico.cpu)

    def write(text: str | bytes) -> int:
        cpu.spend(_PRINT_TIME)
        echo(text if isinstance(text, str) else bytes(text).decode(errors="replace"))
        return len(text)

    def wait_for_a_key(*prompt: object) -> None:
        write("".join(text for text in prompt if isinstance(text, str)))
        cpu.wait(FOREVER)

    def print_(
        *values: object, sep: str = " ", end: str = "\n", file: Any = None, **extra: object
    ) -> None:
        if extra.keys() - platform.print_keywords:
            raise TypeError("extra keyword arguments given")
        (file or console).write(sep.join(map(str, values)) + end)

    def print_exception(error: BaseException, file: Any = None) -> None:
        print_(loader.format_error(error), end="", file=file)

    console = SimpleNamespace(write=write, read=wait_for_a_key, readline=wait_for_a_key)
    console.buffer, console.flush = console, lambda: None
    files = files or Files(loader.folder)
    files.cpu, files.ignores_case = cpu, platform.shares_drive
    if platform.shares_drive:
        files.on_write = lambda: pico.surroundings.note(_READ_ONLY)
    chance = random.Random(0)
    release = ".".join(map(str, platform.version[:3]))
    system = platform.sys_platform.lower()
    implementation = type("implementation", (_Implementation,), {"_machine": _MACHINE})
    made = [
        *map(import_module, _AS_ON_THE_HOST.split()),
        _micropython(cpu),
        _select(cpu),
        asyncio_module(loop, cpu),
        module("random", **{each: getattr(chance, each) for each in _RANDOM.split()}),
        module(
            "gc",
            collect=lambda: cpu.wait(_COLLECT_TIME),
            **dict.fromkeys(["enable", "disable", "threshold"], lambda *_: None),
            isenabled=lambda: True,
            mem_free=lambda: 200_000,
            mem_alloc=lambda: 20_000,
        ),
        module(
            "sys",
            implementation=implementation(platform.name, platform.version),
            platform=platform.sys_platform,
            version=f"3.4.0; {platform.name} {release}",
            version_info=(3, 4, 0),
            byteorder="little",
            maxsize=2**31 - 1,
            argv=[],
            ps1=">>> ",
            ps2="... ",
            path=loader.path,
            modules=loader.modules,
            exit=sys.exit,
            print_exception=print_exception,
            **dict.fromkeys(["stdin", "stdout", "stderr"], console),
        ),
        module(
            "os",
            **{each: getattr(files, each) for each in Files.OF_OS.split()},
            unlink=files.remove,
            getcwd=lambda: "/",
            sep="/",
            sync=lambda: None,
            urandom=chance.randbytes,
            uname=lambda: _Uname(system, system, release, release, _MACHINE),
            **unsimulated(
                cpu, "VfsFat VfsLfs2 chdir dupterm dupterm_notify mount umount utime", inside="os"
            ),
        ),
    ]
    loader.firmware |= {each.__name__: each for each in made}
    # The compiler itself knows const() and the decorators, imported or not.
    loader.builtins |= {"const": lambda value: value, "micropython": loader.firmware["micropython"]}
    loader.builtins |= {"print": print_, "input": wait_for_a_key, "open": files.open}
    loader.builtins["execfile"] = lambda path: loader.builtins["exec"](
        files.read(path), sys._getframe(1).f_globals
    )
    platform.install(loader, pico)
    return loop


def _micropython(cpu: Cpu) -> Any:
    return module(
        "micropython",
        **dict.fromkeys(["const", "native", "viper"], lambda same: same),
        **dict.fromkeys(
            ["alloc_emergency_exception_buf", "kbd_intr", "mem_info", "opt_level", "heap_lock"],
            lambda *_: None,
        ),
        heap_unlock=lambda: 0,
        schedule=lambda function, argument: cpu.interrupt(lambda: function(argument)),
        **unsimulated(cpu, "RingIO asm_thumb qstr_info stack_use", inside="micropython"),
    )


def _select(cpu: Cpu) -> Any:
    """Nobody types, so no stream is ever ready."""

    def wait(ms: float | None = -1, flags: int = 0) -> list[Any]:
        cpu.spend()
        cpu.wait(FOREVER if ms is None or ms < 0 else round(ms * MS))
        return []

    def select(read: Any, write: Any, error: Any, seconds: float | None = None) -> Any:
        return wait(seconds and seconds * 1000), [], []

    ignore = dict.fromkeys(["register", "unregister", "modify"], lambda *_: None)
    return module(
        "select",
        poll=lambda: SimpleNamespace(poll=wait, ipoll=wait, **ignore),
        select=select,
        POLLIN=1,
        POLLOUT=4,
        POLLERR=8,
        POLLHUP=16,
    )
