"""The BD6142's soft start at a fixed frequency.

Each high adds its width less 15 us to the soft start, and no high may be shorter until that is
over. For a dim level there are two ways. PWM can be held high for the rest, which is quick and
needs no `poll()`, but flashes. Or the timer can take a detour: a ninth of the frequency, and
pulses nine times as wide. Fades and changes of frequency take the detour.
"""

from ._fixed import Fixed
from ._util import FULL, const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from array import array
        from typing import Any

        from ._fade import Fade

_DEAD_US = const(15)  # t15 in the timing table
_CARRYING_US = const(16)
_DETOUR_US = const(45)
_DETOUR_SLOWEST_HZ = const(110)
_NO_DETOUR_US = const(17)  # where the timer cannot change its frequency while it pulses
_BATCH = const(64)  # pulses are counted in batches, since each count loses a few


class SoftFixed(Fixed):
    def __init__(self, length_us: int, restarts: bool, *arguments: "Any") -> None:
        """`restarts` is False where Enable is tied high, and the chip starts only once."""
        super().__init__(*arguments)
        self._length_us = self._owed_us = length_us
        self._restarts = restarts
        self._gain_us = 0  # the least that each pulse since `_counted_ms` has added
        self._counted_ms = 0

    def begin(self) -> None:
        if self._restarts:
            self._owed_us = self._length_us
        self._gain_us = 0

    def dim(self, level: int, fade: "Fade | None", gently: bool) -> None:
        if self._owed_us > 0:
            self._count()
        enough_us = _DETOUR_US if self.detoured else _CARRYING_US
        if self._owed_us > 0 and gently and level < self._share(enough_us, self.hz):
            self._detour(level)
        else:
            if self._owed_us > 0 and level < self._share(_CARRYING_US, self.hz):
                self._hold(level)
            self.detoured = False
            self.narrow_to(self._mode.width_us)
            super().dim(level, fade, gently)

    def open_shortcut(self, dial: "array[int]", lowest: int, highest: int) -> None:
        if self._owed_us <= 0:
            super().open_shortcut(dial, lowest, highest)

    def stop(self) -> None:
        if self._owed_us > 0:
            self._count()
        self.detoured = False
        super().stop()

    def _detour(self, level: int) -> None:
        hz = self.hz
        if self.glides:
            hz = max(hz // 9, min(hz, _DETOUR_SLOWEST_HZ))
        high_us = _DETOUR_US if self.glides else _NO_DETOUR_US
        self._move_to(hz, max(level, self._share(high_us, hz)))
        self.detoured = True
        self.narrow_to(high_us)
        self._write(self.nearest(level))

    def _hold(self, level: int) -> None:
        """Make one high of what is owed, from whole periods and a last part."""
        ns = max(self._owed_us - self._earned_us(), _CARRYING_US) * 1000
        self.narrow_to(self._mode.width_us)
        pwm, period_ns, after = self._pwm, self._pwm.period_ns, self.nearest(level)
        last = max(after, self._duty_for(ns % period_ns))
        self._duty = FULL
        if ns >= period_ns:
            pwm.duty(FULL)
            self._backend.sleep_us(ns // period_ns * period_ns // 1000 + 1)
        pwm.duty(FULL if last > self.highest else last)
        self.settle()
        pwm.duty(after)
        self._owed_us = 0

    def _write(self, duty: int) -> None:
        super()._write(duty)
        if self._owed_us > 0:
            high_us = ((duty * (self._pwm.period_ns >> 10) >> 6) - 80) // 1000  # 80 ns: rounding
            gain_us = duty and max(1, high_us - _DEAD_US)
            if self._gain_us:
                self._gain_us = min(self._gain_us, gain_us)
            else:
                self._gain_us = gain_us
                self._counted_ms = self._backend.ticks_ms()

    def _glide_high_us(self) -> int:
        return _CARRYING_US if self._owed_us > 0 else self._mode.width_us

    def _tune(self, hz: int) -> None:
        self._gain_us = 0  # the pulses since the last count are given up
        super()._tune(hz)

    def _pulses(self) -> int:
        """Ticks can be 2 ms off. The period of the write, and the present one, may not count."""
        elapsed_ms = min(since(self._backend, self._counted_ms), 60000)
        return max(0, (elapsed_ms - 2) * 1000 // (self._pwm.period_ns // 1000 + 1) - 2)

    def _earned_us(self) -> int:
        return self._pulses() * self._gain_us

    def _count(self) -> None:
        earned_us = self._earned_us()
        if earned_us >= min(self._owed_us, _BATCH * self._gain_us):
            self._owed_us -= earned_us
            self._gain_us = 0  # the next write starts a new count
