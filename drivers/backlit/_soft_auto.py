"""The BD6142's soft start with `frequency="auto"`: wider pulses, at a longer period.

Each high adds its width less 15 us to the soft start. So until that is over, the score follows a
law whose narrowest high is 45 us. The same level then takes a longer period, and no more light.
"""

from ._auto import Auto
from ._util import FULL, clamp, const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from array import array
        from typing import Any

        from ._fade import Fade

_CARRIER_US = const(45)  # at 101 Hz that is 0.46 % of the light, of which two thirds count
_TWO_CYCLES_MS = const(22)  # the one under way at a request, and one for rounding


class SoftAuto(Auto):
    def __init__(self, length_us: int, restarts: bool, *arguments: "Any") -> None:
        """`restarts` is False where Enable is tied high, and the chip starts only once."""
        super().__init__(*arguments)
        longest = self._longest_ns // self._tick_ns
        self._carrier = self._law_for(_CARRIER_US, self._usual, longest, self.lowest)
        self._length_us = length_us
        self._restarts = restarts
        self._owed = True
        self._began_ms = 0  # of the soft start
        self._plan_ms = self._planned_ms = 0  # how long the last score carries it, and from when

    def begin(self) -> None:
        super().begin()
        self._owed = self._owed or self._restarts
        self._began_ms = self._backend.ticks_ms()
        self._plan_ms = 0

    def stop(self) -> None:
        self._owed = self._starting()
        self._plan_ms = 0
        super().stop()

    def open_shortcut(self, dial: "array[int]", lowest: int, highest: int) -> None:
        if not self._owed:
            super().open_shortcut(dial, lowest, highest)

    def _starting(self) -> bool:
        over = self._plan_ms and since(self._backend, self._planned_ms) >= self._plan_ms
        return self._owed and not over

    def _time_at(self, level: int) -> int:
        """The milliseconds that a whole soft start takes at a level."""
        return self._length_us * 99 // max(level, self._carrier.lowest) + _TWO_CYCLES_MS

    def _cycle(self, level: int) -> "tuple[int, int]":
        law = self._carrier if self._starting() else self._law
        level = clamp(level, law.lowest, law.highest)
        return law.high(level), law.low(level)

    def _write(self, target: int, fade: "Fade | None", from_ms: int) -> None:
        self._owed = self._starting()
        # Whatever the levels were, it is over by the time that it takes at the lowest.
        left_ms = self._owed and self._time_at(0) - since(self._backend, self._began_ms)
        if left_ms > 0:
            self._carry(target, fade, from_ms, left_ms)
            from_ms += self._plan_ms
        else:
            self._owed = False
        super()._write(target, fade, from_ms)

    def _carry(self, target: int, fade: "Fade | None", from_ms: int, left_ms: int) -> None:
        """Write the part of the request that comes before soft start is over."""
        law, fade_ms = self._carrier, 0
        if fade:
            left_ms = min(left_ms, self._time_at(fade.lowest))
            fade_ms = clamp(fade.duration_ms - from_ms, 0, left_ms)
            self._write_fade(law, fade, from_ms, from_ms + fade_ms)
        hold_ms = min(left_ms - fade_ms, self._time_at(target))
        if hold_ms and target == FULL and not fade:
            hold_ms = 0  # a steady high carries it
            left_ms = self._time_at(FULL)
        elif hold_ms and target:
            level = clamp(target, law.lowest, law.highest)
            cycles = hold_ms * (1000000 // self._tick_ns) // law.period(level) + 1
            self._score.add(law.high(level), law.low(level), cycles)
            left_ms = fade_ms + hold_ms
        self._planned_ms = self._backend.ticks_ms()
        self._plan_ms = left_ms
