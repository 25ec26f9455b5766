"""Each channel's frequency, duty and shortest pulses."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace import SECOND, Trace
from backlit_host.trace.blocks import blocks

_DISTINCT = 1 << 15  # values that a median keeps before it starts to round them


class Measurement(NamedTuple):
    """One channel's figures, None where it has too few edges to give one.

    Frequency and duty are medians over rise-to-rise cycles. A pulse counts only if both its edges
    were recorded.
    """

    rising_edges: int
    frequency_hz: float | None
    duty: float | None
    min_high_s: float | None
    min_low_s: float | None


def measure(trace: Trace) -> dict[str, Measurement]:
    """Measure every pin of a trace, in one pass and in constant memory."""
    meters = [_Meter() for _ in trace.pins]
    state = trace.initial
    for times, states in blocks(trace):
        moved = states ^ np.append(states.dtype.type(state), states[:-1])
        busy = int(np.bitwise_or.reduce(moved))
        for bit, meter in enumerate(meters):
            if busy >> bit & 1:
                meter.feed(times[moved & (1 << bit) != 0], first_rises=not state >> bit & 1)
        state = int(states[-1])
    return {pin: meter.result() for pin, meter in zip(trace.pins, meters, strict=True)}


class _Meter:
    def __init__(self) -> None:
        self._rises = 0
        self._recent = np.empty(0, np.int64)  # the last two edges, which begin the next cycle
        self._shortest: list[int | None] = [None, None]  # low, high
        self._frequency = _Median()
        self._duty = _Median()

    def feed(self, edges: NDArray[np.int64], first_rises: bool) -> None:
        self._rises += (len(edges) + first_rises) // 2
        rise = (len(self._recent) + (not first_rises)) % 2
        edges = np.append(self._recent, edges)
        self._recent = edges[-2:].copy()
        widths = np.diff(edges)
        for level, own in enumerate([widths[1 - rise :: 2], widths[rise::2]]):
            if len(own):
                shortest, before = int(own.min()), self._shortest[level]
                self._shortest[level] = shortest if before is None else min(shortest, before)
        periods = np.maximum(np.diff(edges[rise::2]), 1)
        self._frequency.add(SECOND / periods)
        self._duty.add(widths[rise::2][: len(periods)] / periods)

    def result(self) -> Measurement:
        low, high = (None if width is None else width / SECOND for width in self._shortest)
        return Measurement(self._rises, self._frequency.value(), self._duty.value(), high, low)


class _Median:
    """Counts each distinct value. When there are too many, it drops their least telling bits."""

    def __init__(self) -> None:
        self._keys = np.empty(0, np.int64)  # positive floats sort as their bits do
        self._counts = np.empty(0, np.int64)
        self._dropped = 0

    def add(self, values: NDArray[np.float64]) -> None:
        if not len(values):
            return
        keys, counts = np.unique(values.view(np.int64) >> self._dropped, return_counts=True)
        keys, counts = np.append(self._keys, keys), np.append(self._counts, counts)
        order = np.argsort(keys, kind="stable")
        keys, counts = keys[order], counts[order]
        while True:
            firsts = np.flatnonzero(np.diff(keys, prepend=-1))
            keys, counts = keys[firsts], np.add.reduceat(counts, firsts)
            if len(keys) <= _DISTINCT:
                break
            keys >>= 1
            self._dropped += 1
        self._keys, self._counts = keys, counts

    def value(self) -> float | None:
        if not len(self._keys):
            return None
        below = np.cumsum(self._counts)
        middle = np.searchsorted(below, [(below[-1] - 1) // 2, below[-1] // 2], side="right")
        centres = (self._keys[middle] << self._dropped) + (1 << self._dropped >> 1)
        return float(centres.view(np.float64).mean())
