"""Turns a trace's events into single edges and pulse trains on one chip's inputs."""

from collections.abc import Callable, Sequence
from typing import Any

from backlit_host.trace._waveform import Block, Change, Event, Run
from backlit_host.trace.trains import SampledTrain, SteadyTrain, Train

_LEAD_IN = 3  # cycles taken one by one before a skip, so that a train can look that far back
_FEWEST_EDGES = 64  # a shorter stretch of a block is not worth making a train of
_MOST_EDGES = 1 << 16  # keeps a train's arrays in the cache, and working memory constant


class EdgeReader:
    """The base of models and checkers. In their states, bit n is the level of `inputs[n]`.

    A subclass defines what an edge means in `_edge`. `_span` and `_skip` are a short cut with the
    same result: they take cycles of a train together, just after the rise that begins them.
    """

    def __init__(
        self, inputs: Sequence[str], pins: Sequence[str], initial: int, strap: Callable[[str], int]
    ) -> None:
        pins = list(pins)
        self._wires = [(pins.index(name), n) for n, name in enumerate(inputs) if name in pins]
        self._straps = sum(strap(name) << n for n, name in enumerate(inputs) if name not in pins)
        self._wired = sum(1 << source for source, _ in self._wires)
        self._states = {0: self._straps}
        for source, bit in self._wires:
            self._states |= {k | 1 << source: v | 1 << bit for k, v in self._states.items()}
        self._state = self._states[initial & self._wired]

    def feed(self, event: Event) -> None:
        """Take the next event of the trace."""
        if type(event) is Change:
            time, state = event
            state = self._states[state & self._wired]
            if state != self._state:
                self._edge(time, state)
            else:
                self._wait(time)
        elif type(event) is Run:
            self._feed_run(event)
        elif type(event) is Block:
            for first in range(0, len(event.times), _MOST_EDGES):
                part = slice(first, first + _MOST_EDGES)
                self._feed_arrays(event.times[part], event.states[part])
        else:
            raise TypeError(f"expected a Change, a Run or a Block, not {type(event).__name__}")

    def _edge(self, time: int, state: int) -> None:
        """Act on a change from `self._state`, and store the new state there."""
        raise NotImplementedError

    def _wait(self, time: int) -> None:
        """Time has passed with no edge on an input."""

    def _span(self, train: Train) -> int:
        """How many of the train's first cycles `_skip` can take."""
        raise NotImplementedError

    def _skip(self, train: Train) -> None:
        raise NotImplementedError

    def _feed_run(self, run: Run) -> None:
        if run.cycles < 1:
            return
        lower = self._states[run.state & self._wired]
        upper = self._states[(run.state | run.mask) & self._wired]
        if upper != self._state:
            self._edge(run.time, upper)
        if upper == lower:
            self._wait(run.end)
            return
        self._walk(SteadyTrain(lower, upper, run.time, run.period, run.high, run.cycles - 1))
        self._edge(run.end, lower)

    def _feed_arrays(self, times: Any, levels: Any) -> None:
        import numpy as np

        end = int(times[-1])
        states = np.full(len(times) + 1, self._straps, np.uint8)
        states[0] = self._state
        for source, bit in self._wires:
            if source < 8 * levels.itemsize:
                states[1:] |= ((levels & (1 << source)) != 0).view(np.uint8) * np.uint8(1 << bit)
        flips, states = states[1:] ^ states[:-1], states[1:]
        if not flips.all():
            moved = np.flatnonzero(flips)
            times, states, flips = times[moved], states[moved], flips[moved]
        bounds = np.concatenate(([0], np.flatnonzero(flips[1:] != flips[:-1]) + 1, [len(flips)]))
        done = 0
        for n in np.flatnonzero(np.diff(bounds) >= _FEWEST_EDGES).tolist():
            first, stop = bounds[n : n + 2].tolist()
            mask = int(flips[first])
            first += not states[first] & mask
            upper = int(states[first])
            if upper & mask != mask:
                continue  # two pins in antiphase
            self._feed_edges(times[done : first + 1], states[done : first + 1])
            done = stop - (stop - first + 1) % 2
            self._walk(SampledTrain.from_times(upper ^ mask, upper, times[first:done]))
        self._feed_edges(times[done:], states[done:])
        self._wait(end)

    def _feed_edges(self, times: Any, states: Any) -> None:
        for time, state in zip(times.tolist(), states.tolist(), strict=True):
            self._edge(time, state)

    def _walk(self, train: Train) -> None:
        edge, lower, upper, cycles = self._edge, train.lower, train.upper, train.cycles
        done, singly = 0, _LEAD_IN
        while done < cycles:
            stop = done + singly
            if cycles - stop < train.shortest:
                stop = cycles
            for fall, rise in train.edges(done, stop):
                edge(fall, lower)
                edge(rise, upper)
            done = stop
            if done < cycles:
                rest = train.part(done, cycles)
                span = self._span(rest)
                if span:
                    self._skip(rest if span == rest.cycles else rest.part(0, span))
                    done += span
                # Back off from a train too irregular to repay the search.
                singly = _LEAD_IN if span >= train.shortest else min(2 * singly, 1024)
