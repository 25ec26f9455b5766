"""The backend for MicroPython on an RP2040."""

import sys
from time import sleep_us, ticks_diff, ticks_ms, ticks_us  # type: ignore  # noqa: F401

import machine
from machine import Pin

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any

        from .._types import Write

_LAST_PULSE_US = 10100  # a period at 100 Hz, the slowest that any chip takes

_undo: "dict[Any, Callable[[Any], object]]" = {}  # claimed pin -> what release() has to do
_own: "list[Any]" = []  # the newest driver's pins, on which an earlier program may have left PWM


def bind(light: object, pins: "dict[str, Any]") -> "dict[str, Any]":
    if sys.platform == "rp2":
        from ._native import speed_up

        speed_up(type(light))
    for name in pins:
        if not hasattr(pins[name], "value"):
            pins[name] = Pin(pins[name])
    _own[:] = list(pins.values())
    return pins


def output(pin: "Any") -> "Write":
    if hasattr(pin, "init"):
        pin.init(Pin.OUT, value=0)
    pin.value(0)
    return pin.value


def input(pin: "Any") -> "Callable[[], int]":
    if hasattr(pin, "init"):
        pin.init(Pin.IN, Pin.PULL_UP)
    return pin.value


def watch(pin: "Any", handler: "Callable[[Any], None] | None") -> bool:
    if not isinstance(pin, Pin):
        return False
    pin.irq(handler, hard=True)  # on both edges
    _undo[pin] = lambda pin: pin.irq(None)
    return True


class pwm:
    def __init__(self, pin: "Any") -> None:
        for n in range(30):
            if Pin(n) == pin:
                break
        else:
            raise ValueError("%r cannot do PWM" % pin)
        for other in n ^ 1, n ^ 16, n ^ 17:
            if other < 30 and "PWM" in str(Pin(other)) and Pin(other) not in _own:
                raise ValueError("GP%d shares its PWM timer with GP%d: move one" % (n, other))
        # A soft reset can leave the timer running. Let its last pulse finish.
        timer = machine.PWM(pin, duty_u16=0)
        sleep_us(_LAST_PULSE_US)
        self.duty = timer.duty_u16
        self.freq = timer.freq
        # PWM.deinit() would halt the timer wherever it stands, so take the pin back instead.
        _undo[pin] = output

    def tune(self, hz: int) -> None:
        self.freq(hz)
        # freq() reads back whole hertz, too coarse for a limit. This is the port's own arithmetic.
        clock = 16 * machine.freq()
        divider = max(16, -(-clock // (65534 * hz)))
        self.counts = counts = (clock + divider * hz // 2) // (divider * hz)
        self.period_ns = -(-counts * divider * 1000000000 // clock)
        # The period under way keeps its old length in counts, which may be the largest.
        sleep_us((65536 - counts) * divider * 1000000 // clock + 1)


def pulser(pin: "Any") -> "Callable[[int], bool]":
    from ._pio import claim

    return claim(pin)


def release(pin: "Any") -> None:
    if pin in _undo:
        _undo.pop(pin)(pin)
