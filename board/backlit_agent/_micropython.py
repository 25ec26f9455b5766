"""What the agent needs from MicroPython: the USB console, pins and an identity."""

import io
import os
import select
import sys
from binascii import hexlify

import machine

from backlit_agent._link import MAX_LINE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def pin(gpio: int) -> int:
    return gpio


def board_id() -> str:
    return hexlify(machine.unique_id()).decode()


class Port:
    """The console. Ctrl-C still raises KeyboardInterrupt, so the REPL stays within reach.

    The console cannot say how much is waiting, and a read of more would block the fades.
    """

    def __init__(self) -> None:
        poller: Any = select.poll()
        poller.register(sys.stdin, select.POLLIN)
        self._ready = poller.ipoll
        self._input: Any = sys.stdin.buffer
        self.write = sys.stdout.buffer.write
        self._end = io.BytesIO(b"\n")
        self._take = self._take_bytes
        self._dupterm: Any = getattr(os, "dupterm", None)
        if sys.platform == "rp2":
            other = self._dupterm(None)
            self._dupterm(other)
            if other is None:  # else WebREPL or a UART shares the console
                self._take = self._take_line

    def read(self, wait_ms: int) -> bytes:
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
