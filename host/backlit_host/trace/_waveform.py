"""What a trace holds: its events, and the ways to walk through them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NS = 1000
US = 1000 * NS
MS = 1000 * US
SECOND = 1000 * MS


class Change(NamedTuple):
    """One or more pins change at `time`; `state` holds every pin's level afterwards."""

    time: int
    state: int

    def changes(self) -> Iterator["Change"]:
        yield self


class Run(NamedTuple):
    """Steady PWM: the pins in `mask` rise at `time + n * period` and fall `high` later.

    There are `cycles` rises. No other pin moves meanwhile. The run ends with its last fall, and
    `state` holds the levels before the first rise and after each fall.
    """

    time: int
    state: int
    mask: int
    period: int
    high: int
    cycles: int

    @property
    def end(self) -> int:
        return self.time + (self.cycles - 1) * self.period + self.high

    def changes(self) -> Iterator[Change]:
        for rise in range(self.time, self.time + self.cycles * self.period, self.period):
            yield Change(rise, self.state | self.mask)
            yield Change(rise + self.high, self.state)

    def cut(self, time: int) -> "list[Change | Run]":
        """The run in parts, none of which straddles `time`."""
        if not self.time <= time < self.end:
            return [self]
        whole = max(0, (time - self.time - self.high) // self.period + 1)
        middle = self._replace(time=self.time + whole * self.period, cycles=1)
        rest = self._replace(time=middle.time + self.period, cycles=self.cycles - whole - 1)
        parts: list[Change | Run] = [self._replace(cycles=whole), *middle.changes(), rest]
        return [part for part in parts if isinstance(part, Change) or part.cycles]


class Block(NamedTuple):
    """Many changes at once. Times strictly increase, and each state differs from the one before."""

    times: "NDArray[np.int64]"
    states: "NDArray[np.unsignedinteger]"

    def changes(self) -> Iterator[Change]:
        return map(Change, self.times.tolist(), self.states.tolist())


Event = Change | Run | Block


class Waveform:
    """The pins' `initial` state at `start`, then `events` in time order, until `end`.

    `events` can be iterated any number of times. Where it streams from a file, `end` and
    `resolution` are final only once it has been read through. `resolution` is the sample period,
    or 0 where the times are exact.
    """

    def __init__(
        self,
        pins: Sequence[str],
        initial: int = 0,
        events: Iterable[Event] = (),
        *,
        start: int = 0,
        end: int = 0,
        resolution: int = 0,
    ) -> None:
        self.pins = tuple(pins)
        self.initial = initial
        self.events = events
        self.start = start
        self.end = end
        self.resolution = resolution

    def mask(self, pin: str) -> int:
        """The bit that stands for `pin` in a state."""
        if pin not in self.pins:
            raise ValueError(f"no pin {pin!r} in this trace: it has {', '.join(self.pins)}")
        return 1 << self.pins.index(pin)

    def changes(self) -> Iterator[Change]:
        """Every change, one at a time."""
        for event in self.events:
            yield from event.changes()

    def edges(self, pin: str) -> Iterator[tuple[int, int]]:
        """The time and new level of each edge on one pin."""
        mask = self.mask(pin)
        level = self.initial & mask
        for time, state in self.changes():
            if state & mask != level:
                level = state & mask
                yield time, int(level != 0)

    def pulses(self, pin: str, level: int = 1) -> Iterator[tuple[int, int]]:
        """The start and width of each high (or low) on one pin that has both its edges."""
        began = None
        for time, new in self.edges(pin):
            if new == level:
                began = time
            elif began is not None:
                yield began, time - began
