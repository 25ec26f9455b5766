"""Puts one thread's sleeps, clocks and asyncio loops on a simulation's time."""

import asyncio
import gc
import selectors
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any
from unittest import mock

from backlit import backends
from backlit_host._virtual.board import VirtualBoard
from backlit_host.sim._backend import CLOCK_TIME, ChoosingBackend, VirtualBackend
from backlit_host.trace import NS, SECOND

# Their own copies of the clocks time real waits, so they stay real.
_LEFT_ALONE = sys.stdlib_module_names | {"_pytest"}


class _Thread(threading.local):
    def __init__(self) -> None:
        self.virtual: dict[tuple[Any, str], Callable[..., Any]] = {}
        self.collecting = False  # garbage, which can happen in the middle of a step of the board


_thread = _Thread()
_REAL_WAITS: dict[Any, Callable[..., Any]] = {}  # from before any context, since they can nest


def _note_collection_start(phase: str, _: object) -> None:
    _thread.collecting = True


def _note_collection_end(phase: str, _: object) -> None:
    _thread.collecting = phase == "start"


def _stand_in(owner: Any, name: str) -> Callable[..., Any]:
    """A module that is imported inside the context keeps this, so it is tied to no simulation."""
    real = getattr(owner, name)

    def either(*arguments: Any, **keywords: Any) -> Any:
        return _thread.virtual.get((owner, name), real)(*arguments, **keywords)

    return either


def _copies(functions: set[int]) -> Iterator[tuple[ModuleType, str, Any]]:
    """Where `from time import sleep` and the like have put the functions with these ids."""
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and name.partition(".")[0] not in _LEFT_ALONE:
            for key, value in list(vars(module).items()):
                if id(value) in functions:
                    yield module, key, value


@contextmanager
def virtual_time(board: VirtualBoard, of_chips: list[VirtualBackend]) -> Iterator[None]:
    backend = of_chips[0]
    began = board.now
    virtual: dict[tuple[Any, str], Callable[..., Any]] = {}
    stand_ins: dict[int, Callable[..., Any]] = {}  # by the id of what they replace

    def replace(owner: Any, name: str, function: Callable[..., Any]) -> None:
        virtual[owner, name] = function
        either = stand_ins[id(getattr(owner, name))] = _stand_in(owner, name)
        patches.enter_context(mock.patch.object(owner, name, either))

    def default() -> Any:
        return ChoosingBackend(of_chips) if len(of_chips) > 1 else backend

    def sleep(seconds: float) -> None:
        if not seconds >= 0:
            raise ValueError("sleep length must be non-negative")
        backend.spend(round(seconds * SECOND))

    def replace_clock(name: str) -> None:
        start_ns = getattr(time, f"{name}_ns")()

        def read_ns() -> int:
            if not _thread.collecting:
                backend.spend(CLOCK_TIME)
            return start_ns + (board.now - began) // NS

        replace(time, f"{name}_ns", read_ns)
        replace(time, name, lambda: read_ns() / 1e9)

    def replace_wait(selector: Any) -> None:
        """Where an event loop would wait for its next timer, let virtual time pass instead."""
        real = _REAL_WAITS.setdefault(selector, selector.select)

        def select(self: Any, timeout: float | None = None) -> Any:
            if timeout is None or asyncio._get_running_loop() is None:
                return real(self, timeout)
            ready = real(self, 0)
            if not ready:  # a fault pin's interrupt may wake a task
                board.run_to(board.now + round(max(0, timeout) * SECOND), stop_at_fault_pin=True)
            return ready

        replace(selector, "select", select)

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(backends, "_default", default))
        gc.callbacks[:] = [_note_collection_start, *gc.callbacks, _note_collection_end]
        patches.callback(gc.callbacks.remove, _note_collection_start)
        patches.callback(gc.callbacks.remove, _note_collection_end)
        replace(time, "sleep", sleep)
        replace_clock("monotonic")
        replace_clock("perf_counter")
        replace_clock("time")
        replace_wait(selectors.DefaultSelector)
        if sys.platform == "win32":
            replace_wait(asyncio.IocpProactor)
        for module, name, real in _copies(set(stand_ins)):
            patches.enter_context(mock.patch.object(module, name, stand_ins[id(real)]))
        patches.callback(setattr, _thread, "virtual", _thread.virtual)
        _thread.virtual = virtual
        yield
