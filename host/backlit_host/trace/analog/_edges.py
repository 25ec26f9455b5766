"""A signal's edges, with hysteresis: one counts when the signal has crossed a whole band."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace.analog._signal import Samples, Signal

_LONGEST_TAIL = 1 << 18  # samples inside the band that are kept for the next piece

Places = NDArray[np.int64]


class Band(NamedTuple):
    low: float
    middle: float
    high: float

    @classmethod
    def between(cls, low: float, high: float, share: float) -> "Band":
        """From `share` of the way up from one level, to as far below the other."""
        inset = share * (high - low)
        return cls(low + inset, (low + high) / 2, high - inset)


class Edges(NamedTuple):
    """The edges in a piece of signal. Each place is that of the first sample past a level."""

    samples: Samples
    rising: NDArray[np.bool_]
    left: Places  # the band's near side
    crossed: Places  # its middle, for the last time
    arrived: Places  # its far side
    before: bool  # the level before the first of them
    settled: int  # the time up to which no later edge can reach back

    def times_at(self, places: Places, levels: "float | np.ndarray") -> Places:
        """When the signal passed some levels, taking it as straight between two samples."""
        times, values = self.samples
        earlier, later = values[places - 1].astype(float), values[places].astype(float)
        share = ((levels - earlier) / np.where(later == earlier, 1, later - earlier)).clip(0, 1)
        return times[places - 1] + np.rint(share * (times[places] - times[places - 1])).astype(int)


def find_edges(signal: Signal, band: Band) -> Iterator[Edges]:
    tail: Samples | None = None  # from the last sample that lay outside the band
    level = None
    for times, values in signal:
        if tail:
            times, values = np.append(tail.times, times), np.append(tail.values, values)
        zones = (values > band.middle).view(np.int8) + (values > band.low) + (values >= band.high)
        # A signal that begins inside the band is on the side that it is nearer to.
        zones[0] = 3 * (values[0] > band.middle if level is None else level)
        starts = np.append(0, np.flatnonzero(zones[1:] != zones[:-1]) + 1)
        runs = zones[starts]
        outside = np.flatnonzero((runs == 0) | (runs == 3))
        turns = np.flatnonzero(np.diff(runs[outside]))
        crossings = starts[1:][np.diff(runs >= 2)]
        arrived = starts[outside[turns + 1]]
        last = np.append(starts, len(times))[outside[-1] + 1] - 1
        level = bool(runs[outside[-1]])
        yield Edges(
            Samples(times, values),
            runs[outside[turns + 1]] == 3,
            starts[outside[turns] + 1],
            crossings[crossings.searchsorted(arrived, "right") - 1],
            arrived,
            bool(runs[0]),
            int(times[last]),
        )
        kept = np.arange(last, len(times))
        if len(kept) > _LONGEST_TAIL:
            kept = np.append(kept[:2], kept[2::2])
        tail = Samples(times[kept], values[kept])
