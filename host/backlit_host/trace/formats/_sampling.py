"""What a logic analyser would see of a trace."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from backlit_host.trace._waveform import SECOND, Block, Waveform
from backlit_host.trace.blocks import blocks
from backlit_host.trace.formats._rates import sample_times, uncertainty


class Sampled(Waveform):
    """A trace whose changes move to the next sample. A pulse between two samples vanishes."""

    def __init__(self, trace: Waveform, rate: Fraction) -> None:
        resolution = uncertainty(rate)
        if trace.resolution and not resolution - 1 <= trace.resolution <= resolution:
            resolution += trace.resolution  # it was sampled once already, on another grid
        super().__init__(trace.pins, trace.initial, self, start=trace.start, resolution=resolution)
        self._trace = trace
        self._period = SECOND / rate
        self.samples = 0  # like `end`, known once the events have been read

    def __iter__(self) -> Iterator[Block]:
        for indices, states in self.by_sample():
            yield Block(sample_times(indices, self._period) + self.start, states)

    def by_sample(self) -> Iterator[Block]:
        """The changes, with sample numbers for times. Sample 0 holds the initial state."""
        state, last = self.initial, 0
        held = Block(np.zeros(1, np.int64), np.array([state], np.uint64))
        for times, states in blocks(self._trace):
            indices = np.append(held.times, np.maximum(self._next_sample(times), 1))
            states = np.append(held.states, states.astype(np.uint64))
            held, last = Block(indices[-1:], states[-1:]), int(indices[-1])
            settled = np.flatnonzero(indices[1:] != indices[:-1])
            indices, states = indices[settled], states[settled]
            if (moved := states != np.append(np.uint64(state), states[:-1])).any():
                state = int(states[-1])
                yield Block(indices[moved], states[moved])
        if int(held.states[0]) != state:
            yield held
        last = max(last, int(self._next_sample(np.array([self._trace.end]))[0]))
        self.samples = last + 1
        self.end = self.start + round(last * self._period)

    def _next_sample(self, times: np.ndarray) -> np.ndarray:
        offsets = times - self.start
        nearest = np.rint(offsets / float(self._period)).astype(np.int64)
        return nearest + (sample_times(nearest, self._period) < offsets)
