"""An analog channel read as a logic signal."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from backlit_host._base.units import show
from backlit_host.trace.analog._edges import Band, Edges, find_edges
from backlit_host.trace.analog._levels import find_levels
from backlit_host.trace.analog._signal import Signal, Spool

_HYSTERESIS = 0.3  # the band runs from 30 to 70 % of the way between the levels
_LEAST_SWING = 0.05  # volts
_SURE_SWING = 0.5  # a smaller one may be one step of the instrument's converter
_SHORTEST_SMALL_PULSE = 4  # samples, on average, for such a swing to count
_USUAL_THRESHOLD = 1.1  # above every chip's highest low, and below every chip's lowest high


class Logic:
    """`low` and `high` are the levels at which it rests; a steady signal has only one of them.

    A signal that moves but has no two levels `wanders`. Without a `threshold` it has no edges.
    """

    def __init__(self, signal: Signal, threshold: float | None = None) -> None:
        self.signal = signal
        self.low: float | None = None
        self.high: float | None = None
        self.wanders = False
        self.edge_count = 0
        self.resolution = 0  # the longest time between the two samples around an edge
        self.lowest_peak = math.inf, 0  # of any high, and its time
        self.highest_trough = -math.inf, 0
        self._times = Spool(np.int64)  # each piece's edges, then the time up to which it is settled
        self._levels = levels = find_levels(signal)
        self._cut = cut = _USUAL_THRESHOLD if threshold is None else threshold
        self._is_given = threshold is not None
        self.initial = levels.median > cut
        extent = signal.extent
        if levels.low is not None and levels.high is not None:
            if self._follow_two_levels(levels.low, levels.high):
                return
        elif levels.deviation > max(2 * extent.noise, _SURE_SWING / 4):
            self.wanders = True
            if self._is_given:
                reach = max(0.05 * (extent.most - extent.least), 3 * extent.noise)
                self._follow(Band(cut - reach, cut, cut + reach))
            return
        self.low, self.high = (None, levels.median) if self.initial else (levels.median, None)

    @property
    def is_known(self) -> bool:
        return self._is_given or not self.wanders

    @property
    def note(self) -> str:
        name, extent = self.signal.name, self.signal.extent
        name = f"Channel {name}" if name.isdigit() else name
        if self.wanders:
            reach = f"{self._show(extent.least)} to {self._show(extent.most)}"
            then = (
                f"It is cut at {self._show(self._cut)}." if self._is_given else "See --threshold."
            )
            return f"{name} has no two levels: it moves over {reach}. {then}"
        if self.low is None or self.high is None:
            rests = f"stays near {self._show(self._levels.median)}"
            level = "high" if self.initial else "low"
            return f"{name} has no two levels: it {rests}, and is read as {level}, with no edges."
        levels = f"{self._show(self.low)} and {self._show(self.high)}"
        return f"{name} rests at {levels}; its threshold is {self._show(self._cut)}."

    def changes(self) -> Iterator[tuple[NDArray[np.int64], NDArray[np.uint8]]]:
        """Times and levels, from the first sample to the last. Not every one is an edge."""
        extent, level = self.signal.extent, int(self.initial)
        yield np.array([extent.start]), np.array([level], np.uint8)
        for times in self._times:
            flips = np.minimum(np.arange(1, len(times) + 1), len(times) - 1)
            yield times, ((level + flips) & 1).astype(np.uint8)
            level = (level + len(times) - 1) & 1
        yield np.array([extent.end]), np.array([level], np.uint8)

    def _show(self, value: float) -> str:
        return show(round(value, 3), self.signal.unit)

    def _follow_two_levels(self, low: float, high: float) -> bool:
        """False if the two are only a steady level and its noise, or a dip in it."""
        swing, cut = high - low, self._cut
        band = Band.between(low, high, _HYSTERESIS)
        if self._is_given:
            if not low < cut < high:
                return False
            reach = (0.5 - _HYSTERESIS) * swing
            band = Band(max(cut - reach, (low + cut) / 2), cut, min(cut + reach, (cut + high) / 2))
        elif swing < _LEAST_SWING or low > 0.7 * high > 0:
            return False
        steady = self.initial
        high_time = self._follow(band)
        extent = self.signal.extent
        rarer_time = min(high_time, extent.end - extent.start - high_time)
        shortest = _SHORTEST_SMALL_PULSE * self.resolution
        if swing < _SURE_SWING and 2 * rarer_time < shortest * self.edge_count:
            self.initial, self.edge_count, self._times = steady, 0, Spool(np.int64)
            self.lowest_peak, self.highest_trough = (math.inf, 0), (-math.inf, 0)
            return False
        self.low, self.high, self._cut = low, high, band.middle
        return True

    def _follow(self, band: Band) -> int:
        """Find the edges. Returns the time for which the signal is high."""
        extent = self.signal.extent
        high_time = 0
        for number, edges in enumerate(find_edges(self.signal, band)):
            if not number:
                self.initial = edges.before
            sampled, places = edges.samples.times, edges.crossed
            times = sampled[places] if extent.is_even else edges.times_at(places, band.middle)
            self._times.add(np.append(times, edges.settled))
            if len(times):
                self.edge_count += len(times)
                gap = int((sampled[places] - sampled[places - 1]).max())
                self.resolution = max(self.resolution, gap)
                high_time += int(((extent.end - times) * np.where(edges.rising, 1, -1)).sum())
                self._note_extremes(edges)
        return high_time + self.initial * (extent.end - extent.start)

    def _note_extremes(self, edges: Edges) -> None:
        (times, values), places, is_high = edges.samples, edges.crossed, edges.rising[:-1]
        starts = times[places[:-1]]
        if is_high.any():
            peaks = np.maximum.reduceat(values, places)[:-1][is_high]
            worst = float(peaks.min()), int(starts[is_high][peaks.argmin()])
            self.lowest_peak = min(self.lowest_peak, worst)
        if not is_high.all():
            troughs = np.minimum.reduceat(values, places)[:-1][~is_high]
            worst = float(troughs.max()), int(starts[~is_high][troughs.argmax()])
            self.highest_trough = max(self.highest_trough, worst, key=lambda each: each[0])
