"""What the agent needs from MicroPython: the USB console, pins and an identity."""

import select
import sys
from binascii import hexlify

import machine

from backlit_agent._link import MAX_LINE


def pin(gpio: int) -> int:
    return gpio


def board_id() -> str:
    return hexlify(machine.unique_id()).decode()


class Port:
    """The console. Ctrl-C still raises KeyboardInterrupt, so the REPL stays within reach."""

    def __init__(self) -> None:
        self._poller = select.poll()
        self._poller.register(sys.stdin, select.POLLIN)
        self._byte = bytearray(1)
        self._line = bytearray(MAX_LINE)
        self.write = sys.stdout.buffer.write

    def read(self, wait_ms: int) -> bytes:
        # The console cannot say how much is waiting, and a longer read would block the fades.
        ready = self._poller.ipoll  # type: ignore[attr-defined]
        read = sys.stdin.buffer.readinto  # type: ignore[union-attr]
        byte = self._byte
        line = self._line
        size = 0
        while size < MAX_LINE:
            for _ in ready(0 if size else wait_ms):
                break
            else:
                break
            if not read(byte):
                raise EOFError
            line[size] = byte[0]
            size += 1
        return bytes(line[:size]) if size else b""
