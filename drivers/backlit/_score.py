"""A score: the cycles that a player gives with no help from the program.

It is a list of 32-bit words, kept as 16-bit halves so that a board needs no long integers.

    1 | h << 1 | l << 16    A cycle: high for h + 4 ticks, then low for 4 * l + 16. A zero leaves
                            that part out. It repeats until a later word says otherwise.
    n << 1                  Play the last cycle n times, then read on.

A score starts with four zeros. A player that changes over throws four words away, which are
either what is left of the old score or those zeros.
"""

from array import array

from ._fade import BRIGHTEST, level_of
from ._util import FULL, clamp, const

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._fade import Fade

_LEADING_ZEROS = const(4)
_SPARE_WORDS = const(24)  # for what comes before and after a ramp
_LONGEST_STEP = const(1 << 28)  # ticks that stay a small integer


class Law:
    """The cycle for each level, in ticks. It keeps the `usual` period while the high and the low
    are wide enough. Beyond that it keeps the narrow one, and lengthens the period: as far as
    `longest` at the dim end, and `slow` at the bright end.
    """

    def __init__(
        self, usual: int, high: int, low: int, longest: int, slow: int, floor: int
    ) -> None:
        self.usual = usual
        self.narrowest_high = high
        self.narrowest_low = low
        self.lowest = max(floor, (high << 16) // longest + 1)
        self.highest = FULL - (low << 16) // slow

    def period(self, level: int) -> int:
        high = self._usual_high(level)
        if high < self.narrowest_high:
            return (self.narrowest_high << 16) // level
        if high > self.usual - self.narrowest_low:
            return (self.narrowest_low << 16) // (65536 - level)
        return self.usual

    def high(self, level: int) -> int:
        high = self._usual_high(level)
        if high > self.usual - self.narrowest_low:
            return self.period(level) - self.narrowest_low
        return max(high, self.narrowest_high)

    def low(self, level: int) -> int:
        """To the nearest four ticks, which is what a word can hold."""
        return self.period(level) - self.high(level) + 2 & ~3

    def _usual_high(self, level: int) -> int:
        return (level >> 1) * self.usual + 16384 >> 15


class Score:
    """`steps` is how many a fade over the whole range has."""

    def __init__(self, steps: int) -> None:
        self.halves = array("H", bytes(4 * (2 * steps + _SPARE_WORDS)))
        self.length = 0  # in words
        self._steps = steps

    def clear(self) -> None:
        self.length = 0
        for _ in range(_LEADING_ZEROS):
            self._append(0, 0)

    def is_one_cycle(self) -> bool:
        return self.length == _LEADING_ZEROS + 1

    def add(self, high: int, low: int, cycles: int = 0) -> None:
        """Add so many cycles. With none given, it is the last, and repeats for ever."""
        self._append(1 | (high and high - 4) << 1, low and low - 16 >> 2)
        if cycles:
            self._append(cycles << 1 & 0xFFFF, cycles >> 15)

    def add_fade(self, law: Law, fade: "Fade", from_ms: int, to_ms: int, ms_ticks: int) -> None:
        """Add a part of a fade."""
        first = fade.brightness_at(from_ms)
        span = fade.brightness_at(to_ms) - first
        steps = abs(span) * self._steps // BRIGHTEST + 1
        ticks, shift = (to_ms - from_ms) * ms_ticks // steps, 0
        while ticks >> shift > _LONGEST_STEP:
            shift += 1
        lowest = clamp(fade.lowest, law.lowest, law.highest)
        highest = min(fade.highest, law.highest)
        ramp = first, span, steps, ticks >> shift, shift, lowest, highest
        self._add_ramp(law, fade.cie, array("i", ramp))

    def _add_ramp(self, law: Law, cie: bool, ramp: "array[int]") -> None:
        """Steps of even brightness and even time, each of whole cycles."""
        first, span, steps, ticks, shift, lowest, highest = ramp
        owed = 0  # ticks
        for step in range(steps):
            brightness = first + span * (2 * step + 1) // (2 * steps)
            level = clamp(level_of(brightness, cie), lowest, highest)
            high, low = law.high(level), law.low(level)
            owed += ticks
            cycles = (owed + (high + low >> 1)) // (high + low)
            if cycles > 0:
                owed -= cycles * (high + low)
                self.add(high, low, cycles << shift)

    def _append(self, lower: int, upper: int) -> None:
        self.halves[2 * self.length] = lower
        self.halves[2 * self.length + 1] = upper
        self.length += 1
