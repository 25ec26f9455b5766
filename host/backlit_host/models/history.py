"""What the light did over a whole trace, in bounded memory."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from backlit_host.trace import MS, SECOND, US
from backlit_host.trace.trains import Each, Train

LONGEST_CYCLE = 12_500 * US  # a quarter more than the slowest dimming that any chip allows
_MOST_POINTS = 1024
_MOST_ENTRIES = 1000

Knot = tuple[int, float]  # a time, and the light given so far in picoseconds of full output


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

    def __init__(self, start: int, state: str, unsettled: Callable[[], list[Knot]]) -> None:
        self.states: list[tuple[float, str]] = [(start / SECOND, state)]
        self.steps: list[tuple[float, int | None]] = []
        self.flicker: Flicker | None = None
        self.truncated = False
        self._start, self._unsettled = start, unsettled
        self._state, self._state_since = state, start
        self._slowest = 0
        self._knot: Knot = (start, 0.0)
        self._width = MS // 1024
        self._marks = [0.0]  # the light given up to each multiple of the width

    @property
    def points(self) -> list[tuple[float, float]]:
        """Up to 1024 of (time, mean output from then to the next point), PWM averaged out."""
        copy = History(self._start, self._state, list)
        copy._knot, copy._width, copy._marks = self._knot, self._width, self._marks.copy()
        for knot in self._unsettled():
            copy._add_knot(*knot)
        marks = [(copy._start + n * copy._width, mark) for n, mark in enumerate(copy._marks)]
        if copy._knot[0] > marks[-1][0]:
            marks.append(copy._knot)
        return [
            (time / SECOND, max(0.0, (after - before) / (until - time)))
            for (time, before), (until, after) in pairwise(marks)
        ]

    def _due(self, time: int) -> range:
        """The times up to `time` that need a mark, once the marks are coarse enough to fit."""
        while time - self._start >= self._width * _MOST_POINTS:
            self._width *= 2
            del self._marks[1::2]
        return range(self._start + len(self._marks) * self._width, time + 1, self._width)

    def _add_knot(self, time: int, light: float) -> None:
        since, before = self._knot
        if time <= since:
            return
        if time >= self._start + len(self._marks) * self._width:
            due, slope = self._due(time), (light - before) / (time - since)
            self._marks += [before + slope * (mark - since) for mark in due]
        self._knot = (time, light)

    def _add_train(self, train: Train, each: Each, light: float) -> None:
        """Add cycles that give `each`, and that bring the total to `light`."""
        if train.sampled and (due := self._due(train.end)):
            import numpy as np

            cycle = train.rise.searchsorted(due, "right") - 1
            ahead = 1 - (np.array(due) - train.rise[cycle]) / train.period[cycle]
            totals = each.cumsum()
            self._marks += (light - totals[-1] + totals[cycle] - ahead * each[cycle]).tolist()
            self._knot = (train.end, light)
        self._add_knot(train.end, light)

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
