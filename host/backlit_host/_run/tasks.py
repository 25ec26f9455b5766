"""A board's `asyncio`: CPython's tasks on the virtual clock, under MicroPython's names."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from types import ModuleType, SimpleNamespace
from typing import Any

from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.cpu import Cpu, Halt
from backlit_host._virtual.modules import module, unsimulated
from backlit_host.trace import SECOND, US

_SWITCH_TIME = 150 * US
_SAME = "CancelledError Lock Task TimeoutError current_task wait_for"
_UNSIMULATED = "Loop StreamReader StreamWriter core open_connection start_server stream"


class _ThreadSafeFlag(asyncio.Event):
    async def wait(self) -> Any:
        await super().wait()
        self.clear()


class Loop(asyncio.BaseEventLoop):
    """One loop serves the whole program, so a task can be made before `run`."""

    def __init__(self, cpu: Cpu) -> None:
        super().__init__()
        self._cpu = cpu
        self._selector = SimpleNamespace(select=self._select)
        self._tasks: set[asyncio.Task[Any]] = set()
        self._handler: Any = None
        self.set_debug(False)

    def time(self) -> float:
        return self._cpu.now / SECOND

    def create_task(self, coro: Any, **keywords: Any) -> Any:
        task = super().create_task(coro, **keywords)
        self._tasks.add(task)
        task.add_done_callback(lambda _: self.call_soon(self._finish, task))
        return task

    def run_until_complete(self, future: Any = None) -> Any:
        if future is None:
            return self.run_forever()
        task = asyncio.ensure_future(future, loop=self)
        self._tasks.discard(task)  # its error goes to the caller
        try:
            return super().run_until_complete(task)
        finally:
            if not task.done():
                self._tasks.add(task)

    def set_exception_handler(self, handler: Any) -> None:
        self._handler = handler

    def call_exception_handler(self, context: dict[str, Any]) -> None:
        """`_finish` has dealt with whatever a board would report."""

    def close(self) -> None:
        """A program may close its loop and use it again. `shut_down` is the real end."""

    def shut_down(self) -> None:
        for task in list(self._tasks):
            with suppress(Halt, Exception):
                task.get_coro().close()
        super().close()

    def _finish(self, task: Any) -> None:
        """Report the error of a task that nothing awaits."""
        if task in self._tasks:
            self._tasks.remove(task)
            if task._log_traceback and isinstance(error := task.exception(), Exception):
                if self._handler:
                    message = "Task exception wasn't retrieved"
                    self._handler(self, {"message": message, "exception": error, "future": task})
                else:
                    self._cpu.on_error(error)

    def _select(self, timeout: float | None) -> list[Any]:
        cpu = self._cpu
        handled, until = cpu.handled, cpu.now + round((timeout or 0) * SECOND)
        cpu.spend(_SWITCH_TIME)
        if cpu.handled == handled:  # or else a handler may have woken a task
            cpu.wait(FOREVER if timeout is None else until - cpu.now, wake=True)
        return []

    def _process_events(self, events: object) -> None:
        pass

    def _write_to_self(self) -> None:
        pass


def asyncio_module(loop: Loop, cpu: Cpu) -> ModuleType:
    async def gather(*awaitables: Awaitable[Any], return_exceptions: bool = False) -> Any:
        return await asyncio.gather(*awaitables, return_exceptions=return_exceptions)

    return module(
        "asyncio",
        **{name: getattr(asyncio, name) for name in _SAME.split()},
        **unsimulated(cpu, _UNSIMULATED, inside="asyncio"),
        Event=asyncio.Event,
        ThreadSafeFlag=_ThreadSafeFlag,
        run=loop.run_until_complete,
        create_task=loop.create_task,
        gather=gather,
        get_event_loop=lambda *_: loop,
        new_event_loop=lambda: loop,
        sleep=lambda seconds: asyncio.sleep(int(seconds * 1000 + 1e-6) / 1000),
        sleep_ms=lambda ms: asyncio.sleep(ms / 1000),
        wait_for_ms=lambda awaitable, ms: asyncio.wait_for(awaitable, ms / 1000),
    )
