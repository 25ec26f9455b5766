"""What the light did over a whole trace, in bounded memory."""

import copy
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from backlit_host.trace import SECOND
from backlit_host.trace.trains import LONGEST_CYCLE as LONGEST_CYCLE
from backlit_host.trace.trains import Each, Train

if TYPE_CHECKING:
    from backlit_host.trace.cycles import Spans

_MOST_ENTRIES = 1000

# A time, since when it has been dark, and the light given so far in picoseconds of full output.
Knot = tuple[int, int, float]


class Flicker(NamedTuple):
    """A steady stretch of modulated light. `depth` is (max - min) / (max + min)."""

    time_s: float
    frequency_hz: float
    depth: float


class History:
    """A model's record of its light. Times are seconds on the trace's clock.

    `states` holds (time, state), without the short spells off that power dimming makes. `steps`
    holds (time, step) for each step that a counting chip rested on: 0 is off, None unknown. Both
    stop at 1000 entries, and `truncated` then says so. `flicker` is the slowest steady modulation
    of the light, or None if there was none.
    """

    def __init__(self, state: str, now: Callable[[], Knot]) -> None:
        from backlit_host.trace.cycles import Averager, Outline

        start, _, self._light = now()
        self.states: list[tuple[float, str]] = [(start / SECOND, state)]
        self.steps: list[tuple[float, int | None]] = []
        self.flicker: Flicker | None = None
        self.truncated = False
        self._now, self._time = now, start
        self._state, self._state_since = state, start
        self._slowest = 0
        self._outline = Outline(start)
        self._listener: Callable[[Spans], None] | None = None
        self._averager = Averager(start, self._take)

    @property
    def points(self) -> list[tuple[float, float]]:
        """Up to 1024 of (time, mean output from then to the next point), PWM averaged out."""
        outline = copy.copy(self._outline)
        outline.add(self.unheard())
        return outline.points()

    def listen(self, listener: "Callable[[Spans], None]") -> None:
        """Have the light handed over as it comes, in batches, with its PWM averaged out."""
        self._listener = listener

    def unheard(self) -> "Spans":
        """The light up to now that is in no batch yet."""
        return self._averager.rest(*self._piece(*self._now()))

    def _take(self, spans: "Spans") -> None:
        self._outline.add(spans)
        if self._listener:
            self._listener(spans)

    def _piece(self, time: int, fell: int, light: float) -> tuple[int, int, float]:
        return time - self._time, max(fell - self._time, 0), light - self._light

    def _add_knot(self) -> None:
        """A cycle begins now, or the light has moved to another level."""
        knot = self._now()
        if knot[0] > self._time:
            self._averager.add(*self._piece(*knot))
            self._time, _, self._light = knot

    def _add_train(self, train: Train, lit: Each, each: Each, light: float) -> None:
        """Add cycles that are `lit` so long and give `each`, and bring the total to `light`."""
        if train.sampled:
            self._averager.add_many(train.period, lit, each)
        else:
            self._averager.add_alike(train.period, lit, each, train.cycles)
        self._time, self._light = train.end, light

    def _add_state(self, time: int, state: str) -> None:
        if state == self._state:
            return
        brief = self._state == "off" and time - self._state_since <= LONGEST_CYCLE
        self._state, self._state_since = state, time
        if len(self.states) >= _MOST_ENTRIES:
            self.truncated = True
        elif brief and len(self.states) > 1 and self.states[-2][1] == state:
            self.states.pop()
        else:
            self.states.append((time / SECOND, state))

    def _add_step(self, time: int, step: int | None) -> None:
        if self.steps and self.steps[-1][1] == step:
            return
        if len(self.steps) >= _MOST_ENTRIES:
            self.truncated = True
        else:
            self.steps.append((time / SECOND, step))

    def _add_flicker(self, time: int, period: int, depth: float = 1.0) -> None:
        if period > self._slowest:
            self._slowest = period
            self.flicker = Flicker(time / SECOND, SECOND / period, depth)
