"""A PWM slice of an RP2040 or RP2350, on MicroPython, exact to the timer count."""

from time import sleep_us  # type: ignore[attr-defined]

import machine

from .._util import const
from ._native import open_on_slice
from ._rp2 import IS_RP2350, gpio_number, gpios

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

_LAST_PULSE_US = const(10100)  # a period at 100 Hz, the slowest that any chip takes
_PWM_BASE = 0x400A8000 if IS_RP2350 else 0x40050000
_CH0_CC = const(0x0C)
_SLICE_STRIDE = const(0x14)


def _slice_of(gpio: int) -> int:
    return gpio >> 1 & 7 if gpio < 32 else 8 + (gpio >> 1 & 3)


class Slice:
    """`own` are the driver's pins, on which an earlier program may have left PWM."""

    glides = True
    open_shortcut = open_on_slice

    def __init__(self, pin: "Any", own: "list[Any]", inverted: bool) -> None:
        gpio = gpio_number(pin)
        for number, other in enumerate(gpios()):
            shares = _slice_of(number) == _slice_of(gpio) and number != gpio
            if shares and other not in own and "PWM" in str(other):
                raise ValueError("GP%d shares its PWM timer with GP%d: move one" % (gpio, number))
        # A soft reset can leave the timer running. Let its last pulse finish.
        if inverted:  # which the port applies only once it has a frequency
            timer = machine.PWM(pin, freq=1000, duty_u16=0, invert=True)
        else:
            timer = machine.PWM(pin, duty_u16=0)
        sleep_us(_LAST_PULSE_US)
        self.duty = timer.duty_u16
        self._freq = timer.freq
        self.compare_register = _PWM_BASE + _slice_of(gpio) * _SLICE_STRIDE + _CH0_CC
        self.compare_shift = (gpio & 1) * 16

    def tune(self, hz: int) -> None:
        self._freq(hz)
        # freq() reads back whole hertz, too coarse for a limit. This is the port's own arithmetic.
        clock = 16 * machine.freq()
        divider = max(16, -(-clock // (65534 * hz)))
        self.counts = counts = (clock + divider * hz // 2) // (divider * hz)
        self.period_ns = -(-counts * divider * 1000000000 // clock)
        # The period under way keeps its old length in counts, which may be the largest.
        sleep_us((65536 - counts) * divider * 1000000 // clock + 1)
