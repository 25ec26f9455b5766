"""What the agent needs from MicroPython: the USB console, pins and an identity."""

import io
import os
import select
import sys
from binascii import hexlify

import machine

from backlit_agent._link import MAX_LINE
from backlit_agent._port import QueuedPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MOST_AT_ONCE = 64  # bytes to send between two polls of the driver


def pin(gpio: int) -> int:
    return gpio


def board_id() -> str:
    return hexlify(machine.unique_id()).decode()


def _waiter(stream: "Any", event: int) -> "Any":
    """A function that waits some milliseconds for the event, and yields an item if it came."""
    poller: Any = select.poll()
    poller.register(stream, event)
    return poller.ipoll


class Port(QueuedPort):
    """The console. Ctrl-C still raises KeyboardInterrupt, so the REPL stays within reach.

    The console cannot say how much is waiting, and a read of more would block the fades. Nor can
    it say how much room it has, and a write of more would block them for 500 ms.
    """

    def __init__(self) -> None:
        super().__init__()
        self._ready = _waiter(sys.stdin, select.POLLIN)
        self._has_room = _waiter(sys.stdout, select.POLLOUT)
        self._tells_of_room = False  # until it has been seen to: some ports' consoles never do
        self._input: Any = sys.stdin.buffer
        self._write: Any = sys.stdout.buffer.write
        self._end = io.BytesIO(b"\n")
        self._take = self._take_bytes
        self._dupterm: Any = getattr(os, "dupterm", None)
        if sys.platform == "rp2":
            other = self._dupterm(None)
            self._dupterm(other)
            if other is None:  # else WebREPL or a UART shares the console
                self._take = self._take_line

    def _send(self, data: bytes) -> int:
        has_room, write = self._has_room, self._write
        most = min(len(data), _MOST_AT_ONCE)
        for sent in range(most):
            for _ in has_room(0):
                self._tells_of_room = True
                break
            else:
                if self._tells_of_room:
                    return sent
            write(data, sent, 1)  # MicroPython's form with an offset, which allocates nothing
        return most

    def _receive(self, wait_ms: int) -> bytes:
        for _ in self._ready(wait_ms):
            return self._take()
        return b""

    def _take_line(self) -> bytes:
        """The console turns to its dupterm stream once USB has run dry. A newline there ends a
        readline() that would have blocked, and that is many times faster than byte by byte.
        """
        try:
            self._dupterm(self._end)
            line = self._input.readline(MAX_LINE)
        finally:
            self._dupterm(None)
        if self._end.tell():
            self._end.seek(0)
            return line[:-1]
        return line

    def _take_bytes(self) -> bytes:
        line = b""
        while len(line) < MAX_LINE:
            byte = self._input.read(1)
            if not byte:
                raise EOFError
            line += byte
            for _ in self._ready(0):
                break
            else:
                break
        return line
