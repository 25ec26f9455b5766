"""What the agent needs from CircuitPython: the USB serial ports, pins and an identity."""

import time
from binascii import hexlify

import microcontroller
import usb_cdc

from backlit import BacklitError
from backlit_agent._link import MAX_LINE
from backlit_agent._port import QueuedPort

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


def pin(gpio: int) -> "Any":
    try:
        return getattr(microcontroller.pin, "GPIO%d" % gpio)
    except AttributeError:
        raise ValueError("this board has no GP%d" % gpio)


def board_id() -> str:
    return hexlify(microcontroller.cpu.uid).decode()


class Port(QueuedPort):
    """The data port, if boot.py has enabled it, and the console, where Ctrl-C still works.

    A reply goes to the port that last spoke, because a host cannot always tell the two apart.
    """

    def __init__(self) -> None:
        super().__init__()
        self._ports = [port for port in (usb_cdc.data, usb_cdc.console) if port is not None]
        if not self._ports:
            raise BacklitError("boot.py has turned off both USB serial ports")
        for port in self._ports:
            port.timeout = port.write_timeout = 0  # by default, both wait for ever
        self._asker = self._ports[0]

    def _receive(self, wait_ms: int) -> bytes:
        while True:
            for port in self._ports:
                if port.in_waiting:
                    self._asker = port
                    return port.read(min(port.in_waiting, MAX_LINE)) or b""
            if wait_ms <= 0:
                return b""
            wait_ms -= 1
            time.sleep(0.001)  # the port's own timeout would keep the CPU spinning

    def _send(self, data: bytes) -> int:
        return self._asker.write(data) or 0
