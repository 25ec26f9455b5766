"""The two levels at which a signal rests, if it has two."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace.analog._signal import Signal

_BINS = 4096
_CLEAR = 6  # standard deviations of their noise that two levels lie apart
_MOST_BETWEEN = 0.15  # of the time, in the middle third. A sine spends 0.22 there
_STRAY = 0.002  # a share of the time so small that it may be a spike

Floats = NDArray[np.float64]


class Levels(NamedTuple):
    """`low` and `high` are medians. Both are None where the signal has no two levels."""

    low: float | None
    high: float | None
    median: float
    deviation: float  # the standard deviation of the whole signal
    noise: float  # the same about its nearer level, for the most part


def find_levels(signal: Signal) -> Levels:
    values, weights = _histogram(signal)
    mean = np.average(values, weights=weights)
    deviation = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
    low, high = _two_levels(values, weights) or (None, None)
    median = _median(values, weights)
    rests = np.array([median] if low is None else [low, high])
    noise = 1.48 * _median(abs(values[:, None] - rests).min(axis=1), weights)
    return Levels(low, high, median, deviation, noise)


def _histogram(signal: Signal) -> tuple[Floats, Floats]:
    """The values that occur, and for how long each does."""
    extent = signal.extent
    scale = (_BINS - 1) / ((extent.most - extent.least) or 1)
    weights = np.zeros(_BINS)
    for times, values in signal:
        bins = ((values - np.float32(extent.least)) * np.float32(min(scale, 1e30)) + 0.5).astype(
            int
        )
        spans = None if extent.is_even or len(times) < 2 else np.gradient(times.astype(float)) + 1
        weights += np.bincount(bins.clip(0, _BINS - 1), spans, _BINS)
    used = np.flatnonzero(weights)
    return extent.least + used / scale, weights[used]


def _two_levels(values: Floats, weights: Floats, tries: int = 3) -> tuple[float, float] | None:
    if len(values) < 2:
        return None
    upper = values > (values[0] + values[-1]) / 2
    low, high = (_median(values[side], weights[side]) for side in (~upper, upper))
    found = _around(values, weights, low, high)
    for side in (upper, ~upper) if tries else ():
        # A rare extreme may be a spike beside the signal, or the narrow pulse of a dim light.
        if weights[side].sum() < (_STRAY if found else 10 * _STRAY) * weights.sum():
            inner = _two_levels(values[~side], weights[~side], tries - 1)
            if inner and inner[1] - inner[0] > (high - low) / 12:
                return inner
    return found


def _around(values: Floats, weights: Floats, low: float, high: float) -> tuple[float, float] | None:
    """The levels near these two, if they stand clear of their noise and of what lies between."""
    upper = values > (low + high) / 2
    low, high = (_median(values[side], weights[side]) for side in (~upper, upper))
    noise = max(
        1.48 * _median(abs(values[side] - level), weights[side])
        for side, level in ((~upper, low), (upper, high))
    )
    between = weights[abs(values - (low + high) / 2) < (high - low) / 6].sum()
    is_clear = high - low >= _CLEAR * noise and between <= _MOST_BETWEEN * weights.sum()
    return (low, high) if is_clear else None


def _median(values: Floats, weights: Floats) -> float:
    order = values.argsort()
    totals = weights[order].cumsum()
    return float(values[order][totals.searchsorted(totals[-1] / 2)])
