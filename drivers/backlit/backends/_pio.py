"""Counted pulses from PIO on MicroPython: no interrupt or garbage collection can stretch them."""

from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

import rp2
from machine import Pin

from backlit import BacklitError
from backlit.backends._pulses import CLOCK_HZ, PROGRAM

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DEADLINE_MS = 20
_machines: "dict[Any, Any]" = {}  # pin -> its state machine


@rp2.asm_pio(set_init=rp2.PIO.OUT_LOW)
def _program(opcodes: "tuple[int, ...]" = PROGRAM) -> None:
    for opcode in opcodes:
        word(opcode)  # type: ignore[name-defined]  # noqa: F821 (asm_pio supplies it)


class Pio:
    def __init__(self, pin: "Any") -> None:
        if not isinstance(pin, Pin):
            raise ValueError("%r is too slow for counted pulses: use a GPIO" % pin)
        self._pin = pin
        if pin in _machines:  # an earlier driver was dropped without deinit()
            _machines.pop(pin).active(0)
        for number in range(8):
            try:
                machine = rp2.StateMachine(number)
                if not machine.active():
                    machine.init(_program, freq=CLOCK_HZ, set_base=pin)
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
        began = ticks_ms()
        while ticks_diff(ticks_ms(), began) < _DEADLINE_MS or machine.rx_fifo():
            if machine.rx_fifo():
                machine.get()
                return True
        raise BacklitError("the PIO state machine has stopped")

    def release(self) -> None:
        self._pin.init(Pin.OUT, value=0)
        self._machine.active(0)
        _machines.pop(self._pin, None)
