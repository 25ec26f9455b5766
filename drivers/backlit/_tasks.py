"""Polling from an asyncio task, which sleeps while nothing is due."""

import asyncio
import sys

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any


async def poll_while(light: "Any", wanted: "Callable[[], bool]", poll: "Any" = None) -> None:
    """A request wakes the task early. So does the fault pin, from an interrupt.

    `poll` stands in for the light's own.
    """
    light._check()
    micropython = sys.implementation.name == "micropython"
    news = getattr(asyncio, "ThreadSafeFlag" if micropython else "Event")()
    wake = news.set
    light._wakers.append(wake)
    try:
        while light._open and wanted():
            news.clear()
            due_ms = (poll or light.poll)()
            if not wanted():
                return
            await asyncio.sleep(0)
            try:
                await asyncio.wait_for(news.wait(), None if due_ms is None else due_ms / 1000)
            except asyncio.TimeoutError:  # noqa: UP041 (a board has no builtin of that name)
                pass
    finally:
        light._wakers.remove(wake)
