"""`machine.PWM` on a MicroPython port whose timer we do not know to the count.

The margins follow the ESP32's port. It drops the low bits of a duty, leaving as few as 10 at
25 kHz, and its divider can be off by a part in 256. Setting its frequency restarts the timer in
the middle of a pulse.
"""

from time import sleep_us  # type: ignore[attr-defined]

import machine

from .._util import FULL, const

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

_LAST_PULSE_US = const(10100)  # a period at 100 Hz, the slowest that any chip takes
_SLOWEST_COUNT_HZ = const(20000000)  # half of the ESP32's slowest clock, a 40 MHz crystal
_MOST_COUNTS = const(8192)  # the S2, S3 and C3 use 13 bits at most


class PlainPwm:
    glides = False
    error = 200  # the period may be off by one part in this many

    def __init__(self, pin: "Any", inverted: bool) -> None:
        polarity = {"invert": True} if inverted else {}  # a keyword that not every port has
        try:
            self._timer = machine.PWM(pin, freq=1000, duty_u16=0, **polarity)
        except TypeError:
            if not inverted:
                raise
            raise ValueError("this port's machine.PWM cannot invert %r" % pin)
        self._resting = int(inverted)
        sleep_us(_LAST_PULSE_US)
        self.counts = _MOST_COUNTS
        self.period_ns = 1000000

    def tune(self, hz: int) -> None:
        self._timer.freq(hz)
        self.period_ns = -(-1000000000 // hz)
        # A power of two that is no finer than the timer, so that it drops no bit of our duties.
        self.counts = _MOST_COUNTS
        while self.counts * hz > _SLOWEST_COUNT_HZ:
            self.counts >>= 1

    def duty(self, level: int) -> None:
        high = (level * self.counts + FULL // 2) // FULL
        self._timer.duty_u16(min(FULL, high * (65536 // self.counts)))

    def release(self, pin: "Any") -> None:
        self._timer.deinit()
        pin.init(machine.Pin.OUT, value=self._resting)
