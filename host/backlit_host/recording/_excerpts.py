"""The changes around some moments of a trace, found in one pass."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace import Block, Event, Run, Trace
from backlit_host.trace.blocks import blocks

_REACH = 1000  # changes kept on each side of a moment


class Excerpt(NamedTuple):
    """`states[n]` holds from `times[n]`, and the last until `end`. `times[0]` is no edge."""

    times: NDArray[np.int64]
    states: NDArray[np.int64]
    end: int

    def edges(self, mask: int) -> NDArray[np.int64]:
        return self.times[1:][np.diff(self.states & mask) != 0]


def excerpts(trace: Trace, moments: Sequence[int]) -> list[Excerpt]:
    found = [
        Excerpt(np.array([trace.start]), np.array([trace.initial]), trace.end) for _ in moments
    ]
    waiting = set(range(len(moments)))
    stream = blocks(Trace(trace.pins, events=_near(trace, moments)))
    while waiting and (block := next(stream, None)):
        for index in list(waiting):
            found[index] = _extended(found[index], block, moments[index])
            if np.count_nonzero(found[index].times > moments[index]) >= _REACH:
                found[index] = found[index]._replace(end=int(found[index].times[-1]))
                waiting.remove(index)
    return found


def _extended(excerpt: Excerpt, block: Block, moment: int) -> Excerpt:
    times = np.append(excerpt.times, block.times)
    states = np.append(excerpt.states, block.states.astype(np.int64))
    middle = int(np.searchsorted(times, moment, side="right"))
    kept = slice(max(middle - _REACH, 0), middle + _REACH)
    return Excerpt(times[kept].copy(), states[kept].copy(), excerpt.end)


def _near(trace: Trace, moments: Sequence[int]) -> Iterator[Event]:
    """The events, without the cycles of a long run that no excerpt can reach."""
    for event in trace.events:
        if not isinstance(event, Run) or event.cycles <= 2 * _REACH:
            yield event
            continue
        centres = [(moment - event.time) // event.period for moment in moments]
        done = 0
        for centre in sorted([0, event.cycles, *centres]):
            first, stop = max(centre - _REACH, done), min(centre + _REACH, event.cycles)
            if first < stop:
                yield event._replace(time=event.time + first * event.period, cycles=stop - first)
                done = stop
