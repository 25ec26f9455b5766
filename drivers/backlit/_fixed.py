"""Dimming at a fixed frequency, on a PWM timer.

The timer takes a new duty only at the start of a period, and we never know when that is. So a
sequence writes a duty and then waits a whole period, in which it is sure to have been taken once.
"""

from ._mode import Dimmer
from ._util import FULL, clamp, const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from array import array
        from typing import Any

        from ._fade import Fade
        from ._mode import Mode
        from ._types import Backend, Pwm, Write

_SECOND_NS = const(1000000000)
_LONGEST_PERIOD_US = const(10100)
_PRIME_HZ = const(25000)  # at which a steady high ends within 40 us of being told to


class _Tied:
    """The timer of a dimming pin that the board ties high."""

    counts = 1
    period_ns = 0
    glides = True

    def duty(self, level: int) -> None:
        pass

    def tune(self, hz: int) -> None:
        self.period_ns = -(-_SECOND_NS // hz)


class Fixed(Dimmer):
    def __init__(self, backend: "Backend", pin: "Any", mode: "Mode", hz: int) -> None:
        self.hz = hz  # the chosen frequency, to which `dim` goes
        self._backend = backend
        self._mode = mode
        self._pwm: Pwm = _Tied() if pin is None else backend.pwm(pin)
        self._shortcut = getattr(self._pwm, "open_shortcut", None)
        self.glides = self._pwm.glides  # whether the frequency can change while the pin pulses
        self._error = getattr(self._pwm, "error", 0)  # one part in this many, of a period
        self._high_us = mode.width_us  # the shortest high
        self._limits_us = 0  # the one that `lowest` is for; 0 while that is not sure
        self._duty = 0  # the last that was written from here
        self._pulsing_ms = 0  # when the pin last began to pulse
        self._tuned_hz = 0  # what the timer is set to; 0 while that is not sure
        self._tune(hz)

    def floor(self) -> int:
        if self._pwm.counts == 1:
            return FULL
        return max(self._mode.floor, self._share(self._mode.width_us, self.hz))

    def actual_level(self, level: int) -> int:
        counts = self._pwm.counts
        high = (self.nearest(level) * counts + FULL // 2) // FULL
        return (high * FULL + counts // 2) // counts

    def frequency(self, level: int) -> float:
        return _SECOND_NS / self._pwm.period_ns

    def begin(self) -> None:
        pass

    def stay_low(self, us: int) -> None:
        self._backend.sleep_us(us)

    def go_high(self) -> None:
        self._write(FULL)
        self.settle()

    def prime(self, us: int, gate: "Write") -> None:
        self._tuned_hz = 0
        self._pwm.tune(_PRIME_HZ)
        self.go_high()
        self._backend.sleep_us(us)
        gate(1)
        self._write(0)
        self.settle()
        self._tune(self.hz)
        # A period has just begun. Writing in its middle puts the first pulse a period from now.
        self._backend.sleep_us(self._pwm.period_ns // 2000)

    def dim(self, level: int, fade: "Fade | None", gently: bool) -> None:
        self._move_to(self.hz, level)
        self._write(self.nearest(level))

    def open_shortcut(self, dial: "array[int]", lowest: int, highest: int) -> None:
        if self._shortcut and self._duty < FULL:
            self._shortcut(dial, max(lowest, self.lowest), min(highest, self.highest))

    def narrow_to(self, us: int) -> None:
        self._high_us = us
        if us != self._limits_us:
            self._find_limits()

    def settle(self) -> None:
        period_ns = self._pwm.period_ns
        self._backend.sleep_us((period_ns + self._doubt(period_ns)) // 1000 + 1)

    def stop(self) -> None:
        self._write(0)
        if self._tuned_hz:
            self.settle()
        else:  # Ctrl-C cut a change of frequency short
            self._backend.sleep_us(_LONGEST_PERIOD_US)
        self._move_to(self.hz, 0)

    def reclock(self, level: int) -> None:
        self._write(level and self.nearest(level))
        self._tune(self._tuned_hz or self.hz)
        self.settle()

    def _write(self, duty: int) -> None:
        pulsed = 0 < self._duty < FULL
        if pulsed and duty == FULL:
            # Single pulses between steady highs would amount to dimming that is too slow.
            left_ms = (
                2 * self._pwm.period_ns // 1000000 + 3 - since(self._backend, self._pulsing_ms)
            )
            if left_ms > 0:
                self._backend.sleep_us(left_ms * 1000)
        self._pwm.duty(duty)
        self._duty = duty
        if not pulsed and 0 < duty < FULL:
            self._pulsing_ms = self._backend.ticks_ms()

    def _move_to(self, hz: int, level: int) -> None:
        """Change the timer's frequency, with no gap in the light."""
        if hz == self._tuned_hz:
            return
        if not self._duty:
            self._tune(hz)
            return
        level = max(level, self.floor())
        if hz == self._mode.slowest_hz:  # from here, the period under way cannot run over
            self._glide(min(hz * 3 // 2, self._mode.fastest_hz), level)
        self._glide(hz, level)

    def _glide(self, hz: int, level: int) -> None:
        """A new frequency bends the cycle under way. In steps of a half, that makes no flash; and
        with a duty that has room at both ends, no runt.
        """
        while self._tuned_hz != hz:
            old = self._tuned_hz
            new = clamp(hz, old * 2 // 3, old * 3 // 2)
            slow, fast = min(old, new), max(old, new)
            lowest = max(self._mode.floor, self._duty_for(self._glide_high_us() * 1000))
            if new > old:  # the timer's own rounding can shrink a high by a sixteenth more
                lowest = lowest * new * 9 // (old * 8) + 1
            highest = FULL * 15 // 16 * slow // fast - self._share(self._mode.width_us, fast)
            self._write(clamp(level, lowest, highest))
            self.settle()
            self._tune(new)

    def _glide_high_us(self) -> int:
        return self._mode.width_us

    def _tune(self, hz: int) -> None:
        """Set the timer, nudged inside the chip's range if its rounding falls outside."""
        pwm, nudged = self._pwm, hz
        self._tuned_hz = 0
        pwm.tune(hz)
        while (pwm.period_ns + self._doubt(pwm.period_ns)) * self._mode.slowest_hz > _SECOND_NS:
            nudged += 1
            pwm.tune(nudged)
        while (pwm.period_ns - self._doubt(pwm.period_ns)) * self._mode.fastest_hz < _SECOND_NS:
            nudged -= 1
            pwm.tune(nudged)
        self._find_limits()
        self._tuned_hz = hz

    def _find_limits(self) -> None:
        self._limits_us = 0
        self.lowest = max(self._mode.floor, self._duty_for(self._high_us * 1000))
        self.highest = FULL - self._duty_for(self._mode.width_us * 1000)
        self._limits_us = self._high_us

    def _duty_for(self, ns: int) -> int:
        """The least duty whose high lasts `ns`, however the timer rounds."""
        pwm = self._pwm
        ns += self._doubt(ns)
        return -(-ns * pwm.counts // (pwm.period_ns - 1) * FULL // pwm.counts)

    def _doubt(self, ns: int) -> int:
        return self._error and ns // self._error + 1

    @staticmethod
    def _share(us: int, hz: int) -> int:
        """The level at which a high lasts `us`, by an exact timer."""
        return us * hz * 655 // 9994 + 1
