"""Counted pulses from PIO on MicroPython: no interrupt or garbage collection can stretch them."""

import sys

from machine import Pin

from .. import BacklitError
from . import micropython as backend
from ._pulses import CLOCK_HZ, PROGRAM

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any

_PATIENCE = 4000  # looks at the FIFO: many times the longest train, at any CPU clock
_machines: "dict[Any, Any]" = {}  # pin -> its state machine


def claim(pin: "Any") -> "Callable[[int], bool]":
    if sys.platform != "rp2":
        from ._bitbang import BitBang

        return BitBang(backend.output(pin), backend).send
    pio = Pio(pin)
    backend._undo[pin] = pio.release
    return pio.send


def _assemble(opcodes: "tuple[int, ...]" = PROGRAM) -> None:
    for opcode in opcodes:
        word(opcode)  # type: ignore[name-defined]  # noqa: F821 (asm_pio supplies it)


class Pio:
    _program: "Any" = None  # one for all, because each copy would take its own room in PIO

    def __init__(self, pin: "Any") -> None:
        import rp2

        if not isinstance(pin, Pin):
            raise ValueError("%r is too slow for counted pulses: use a GPIO" % pin)
        Pio._program = Pio._program or rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)(_assemble)
        if pin in _machines:  # an earlier driver was dropped without deinit()
            _machines.pop(pin).active(0)
        for number in range(8):
            try:
                machine = rp2.StateMachine(number)
                if not machine.active():
                    machine.init(Pio._program, freq=CLOCK_HZ, set_base=pin)
                    break
            except (ValueError, OSError):  # the Wi-Fi driver has it, or its block is full
                pass
        else:
            raise BacklitError("no PIO state machine is free")
        machine.active(1)
        self._machine = _machines[pin] = machine

    def send(self, edges: int) -> bool:
        machine = self._machine
        while machine.rx_fifo():  # left by a call that Ctrl-C cut short
            machine.get()
        machine.put(edges)
        looks = _PATIENCE
        while not machine.rx_fifo():
            looks -= 1
            if not looks:
                raise BacklitError("the PIO state machine has stopped")
        machine.get()
        return True

    def release(self, pin: "Any") -> None:
        pin.init(Pin.OUT, value=0)
        self._machine.active(0)
        _machines.pop(pin, None)
