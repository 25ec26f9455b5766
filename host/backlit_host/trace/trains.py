"""Pulse trains: many cycles of one set of pins, to be judged all at once.

A train runs from one rise to a later one. Its `high`, `low`, `period`, `rise` and `fall` hold one
value for each cycle: an array where the train was sampled, a plain number where it is steady. A
formula written with operators therefore serves a single pulse and both kinds of train.
"""

from collections.abc import Iterable
from typing import Any

from backlit_host.trace._waveform import MS, US

Each = Any  # a number or a truth value, or an array with one for each cycle

BLINK = 100 * MS  # a period this long is the light being switched, not dimmed
LONGEST_CYCLE = 12_500 * US  # a quarter more than the slowest dimming that any chip allows


def lesser(a: Each, b: Each) -> Each:
    return a.clip(max=b) if hasattr(a, "clip") else min(a, b)


def greater(a: Each, b: Each) -> Each:
    return a.clip(min=b) if hasattr(a, "clip") else max(a, b)


def alike(period: Each, other: Each) -> Each:
    """Whether two periods are within a tenth of each other."""
    return abs(period - other) * 10 <= period


def steady(period: Each, previous: Each, earlier: Each) -> Each:
    """Whether three periods in a row are dimming at one frequency."""
    return alike(period, previous) & alike(previous, earlier) & (period < BLINK)


class Train:
    """`cycles` whole cycles between the pin states `upper` and `lower`."""

    sampled: bool
    shortest: int  # fewer cycles than this are quicker taken one by one
    lower: int
    upper: int
    cycles: int
    end: int  # the rise that closes the last cycle
    rise: Each  # of a steady train: the first
    high: Each
    low: Each
    period: Each

    @property
    def fall(self) -> Each:
        return self.rise + self.high

    def part(self, first: int, stop: int) -> "Train":
        """Cycles `first` to `stop`. A negative `first` reaches into the train this was cut from."""
        raise NotImplementedError

    def back(self, cycles: int) -> "Train":
        """For each cycle, the one that came `cycles` (at most three) before it."""
        return self.part(-cycles, self.cycles - cycles)

    def edges(self, first: int, stop: int) -> Iterable[tuple[int, int]]:
        """The fall and the closing rise of some cycles."""
        raise NotImplementedError

    def total(self, values: Each) -> Any:
        raise NotImplementedError

    def last(self, values: Each) -> Any:
        raise NotImplementedError

    def leading(self, holds: Each) -> int:
        """How many cycles pass before `holds` is first false."""
        raise NotImplementedError

    def within(self, values: Each, budget: int) -> int:
        """How many cycles pass with the running total of `values` still under `budget`."""
        raise NotImplementedError


class SteadyTrain(Train):
    sampled = False
    shortest = 4

    def __init__(
        self, lower: int, upper: int, rise: int, period: int, high: int, cycles: int
    ) -> None:
        self.lower, self.upper, self.cycles = lower, upper, cycles
        self.rise, self.period, self.high, self.low = rise, period, high, period - high
        self.end = rise + cycles * period

    def part(self, first: int, stop: int) -> Train:
        rise = self.rise + first * self.period
        return SteadyTrain(self.lower, self.upper, rise, self.period, self.high, stop - first)

    def edges(self, first: int, stop: int) -> Iterable[tuple[int, int]]:
        period = self.period
        rises = range(self.rise + first * period, self.rise + stop * period, period)
        return ((rise + self.high, rise + period) for rise in rises)

    def total(self, values: Each) -> Any:
        return values * self.cycles

    def last(self, values: Each) -> Any:
        return values

    def leading(self, holds: Each) -> int:
        return self.cycles if holds else 0

    def within(self, values: Each, budget: int) -> int:
        return min(self.cycles, max(0, (budget - 1) // values)) if values else self.cycles


class SampledTrain(Train):
    sampled = True
    shortest = 24

    def __init__(
        self, lower: int, upper: int, columns: tuple[Any, ...], first: int, stop: int
    ) -> None:
        self.lower, self.upper, self.cycles = lower, upper, stop - first
        self._columns, self._first = columns, first
        self.rise, self.high, self.low, self.period = (column[first:stop] for column in columns)
        self.end = int(columns[0][stop])

    @classmethod
    def from_times(cls, lower: int, upper: int, times: Any) -> Train:
        """The train whose edges, from its first rise to its last, come at `times`."""
        rises = times[::2].copy()
        period = rises[1:] - rises[:-1]
        high = times[1::2] - rises[:-1]
        return cls(lower, upper, (rises, high, period - high, period), 0, len(period))

    def part(self, first: int, stop: int) -> Train:
        base = self._first
        return SampledTrain(self.lower, self.upper, self._columns, base + first, base + stop)

    def edges(self, first: int, stop: int) -> Iterable[tuple[int, int]]:
        rise = self.rise[first:stop]
        falls, rises = rise + self.high[first:stop], rise + self.period[first:stop]
        return zip(falls.tolist(), rises.tolist(), strict=True)

    def total(self, values: Each) -> Any:
        return values.sum().item()

    def last(self, values: Each) -> Any:
        return values[-1].item()

    def leading(self, holds: Each) -> int:
        first = int(holds.argmin())
        return self.cycles if holds[first] else first

    def within(self, values: Each, budget: int) -> int:
        return int(values.cumsum().searchsorted(budget))
