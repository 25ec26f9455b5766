"""The backend for MicroPython on an RP2040."""

import sys
from time import sleep_us, ticks_diff, ticks_ms, ticks_us  # type: ignore  # noqa: F401

import machine
from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlit._types import Write

_undo: "dict[Any, Callable[[], object]]" = {}  # claimed pin -> what release() has to do


def bind(light: object, pins: "dict[str, Any]") -> "dict[str, Any]":
    return {name: pin if hasattr(pin, "value") else Pin(pin) for name, pin in pins.items()}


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
    pin.irq(handler, Pin.IRQ_FALLING | Pin.IRQ_RISING, hard=True)
    _undo[pin] = lambda: pin.irq(None)
    return True


class pwm:
    def __init__(self, pin: "Any") -> None:
        gpios = [Pin(n) for n in range(30)]
        if pin not in gpios:
            raise ValueError("%r cannot do PWM" % pin)
        n = gpios.index(pin)
        for other in n ^ 1, n ^ 16, n ^ 17:
            if other < 30 and "PWM" in str(gpios[other]):
                raise ValueError("GP%d shares its PWM timer with GP%d: move one" % (n, other))
        # A soft reset can leave the timer running. Let its last pulse finish, at 100 Hz or more.
        self._pwm = machine.PWM(pin, duty_u16=0)
        sleep_us(10100)
        self.duty = self._pwm.duty_u16
        # PWM.deinit() would halt the timer wherever it stands, so take the pin back instead.
        _undo[pin] = lambda: output(pin)

    def tune(self, hz: int) -> None:
        self._pwm.freq(hz)
        # freq() reads back whole hertz, too coarse for a limit. This is the port's own arithmetic.
        clock = 16 * machine.freq()
        divider = max(16, -(-clock // (65534 * hz)))
        self.counts = (clock + divider * hz // 2) // (divider * hz)
        self.period_ns = -(-self.counts * divider * 1000000000 // clock)
        # The period under way keeps its old length in counts, which may be the largest.
        sleep_us((65536 - self.counts) * divider * 1000000 // clock + 1)


def pulser(pin: "Any") -> "Callable[[int], bool]":
    if sys.platform != "rp2":
        from backlit.backends._bitbang import BitBang

        return BitBang(output(pin), sys.modules[__name__]).send
    from backlit.backends._pio import Pio

    pio = Pio(pin)
    _undo[pin] = pio.release
    return pio.send


def release(pin: "Any") -> None:
    if pin in _undo:
        _undo.pop(pin)()
