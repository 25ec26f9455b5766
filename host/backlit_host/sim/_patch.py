"""Puts one thread's sleeps, clocks and asyncio loops on a simulation's time."""

import asyncio
import selectors
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any
from unittest import mock

from backlit import backends
from backlit_host.sim._backend import CLOCK_TIME, VirtualBackend
from backlit_host.sim._board import VirtualBoard
from backlit_host.trace import NS, SECOND


@contextmanager
def virtual_time(board: VirtualBoard, backend: VirtualBackend) -> Iterator[None]:
    thread = threading.get_ident()
    began = board.now

    def replace(owner: Any, name: str, virtual: Callable[..., Any]) -> None:
        real = getattr(owner, name)

        def either(*arguments: Any, **keywords: Any) -> Any:
            chosen = virtual if threading.get_ident() == thread else real
            return chosen(*arguments, **keywords)

        patches.enter_context(mock.patch.object(owner, name, either))

    def sleep(seconds: float) -> None:
        if not seconds >= 0:
            raise ValueError("sleep length must be non-negative")
        backend.spend(round(seconds * SECOND))

    def replace_clock(name: str) -> None:
        start_ns = getattr(time, f"{name}_ns")()

        def read_ns() -> int:
            backend.spend(CLOCK_TIME)
            return start_ns + (board.now - began) // NS

        replace(time, f"{name}_ns", read_ns)
        replace(time, name, lambda: read_ns() / 1e9)

    def replace_wait(selector: Any) -> None:
        """Where an event loop would wait for its next timer, let virtual time pass instead."""
        real = selector.select

        def select(self: Any, timeout: float | None = None) -> Any:
            if timeout is None or asyncio._get_running_loop() is None:
                return real(self, timeout)
            ready = real(self, 0)
            if not ready:
                sleep(max(0, timeout))
            return ready

        replace(selector, "select", select)

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(backends, "_default", return_value=backend))
        replace(time, "sleep", sleep)
        replace_clock("monotonic")
        replace_clock("time")
        replace_wait(selectors.DefaultSelector)
        if sys.platform == "win32":
            replace_wait(asyncio.IocpProactor)
        yield
