"""Where a signal lingers between its two levels: a sag, a creep, or a pulse that is too weak.

An edge passes through the same volts, and so do ringing and noise. An edge is told by its even
pace, ringing by the overshoot just before it, and noise by being brief and small.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace._waveform import MS, US
from backlit_host.trace.analog._edges import Places
from backlit_host.trace.analog._signal import Samples, Signal

_PARTS, _POINTS = 8, 8  # a dwell is seen as the means of so many parts, each of so many points
_FEWEST = 4  # samples in a dwell
_FEWEST_IN_AN_EDGE, _SHORTEST_IN_AN_EDGE = 16, 1 * US  # less may be a reflection in the wire
_FEWEST_IF_FAINT, _SHORTEST_IF_FAINT = 32, 100 * US
_SHORTEST_IF_CUT = 1 * MS  # by an end of the recording, which may hide that it is an edge
_LONGEST_RING = 1 * MS  # of one swing
_CLEAR = 8  # standard deviations of the noise, within which a dwell is faint
_KEPT = 1 << 12  # samples, for the next piece to look back on
_LONGEST_TAIL = 1 << 18
_AT_ONCE = 1 << 13
_LOW, _HIGH, _UNSEEN = -1, 1, 0

Floats = NDArray[np.float64]


class Zone(NamedTuple):
    """A signal is in it between `floor` and `ceiling`. It rests at `low` and `high`, if known."""

    low: float | None
    floor: float
    ceiling: float
    high: float | None
    noise: float


class Dwells(NamedTuple):
    times: Places
    lengths: Places
    values: Floats  # the furthest that each settles from the level that it left
    returns: Places  # -1 if it went back to the low level that it left, 1 to the high, else 0


def find_dwells(signal: Signal, zone: Zone) -> Iterator[Dwells]:
    for samples, firsts, stops in _visits(signal, zone):
        if signal.extent.is_even:
            enough = stops - firsts >= _FEWEST
            firsts, stops = firsts[enough], stops[enough]
        for done in range(0, len(firsts), _AT_ONCE):
            some = slice(done, done + _AT_ONCE)
            yield _dwells(samples, firsts[some], stops[some], zone, signal.extent.is_even)


def _visits(signal: Signal, zone: Zone) -> Iterator[tuple[Samples, Places, Places]]:
    """The first sample of each stay in the zone, and the one after its last."""
    tail, done = None, 0
    for times, values in signal:
        if tail:
            times, values = np.append(tail.times, times), np.append(tail.values, values)
        inside = (values > zone.floor) & (values < zone.ceiling)
        inside[:done] = False
        firsts, stops = (
            np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2).T
        )
        whole = len(firsts) - bool(inside[-1])
        yield Samples(times, values), firsts[:whole], stops[:whole]
        resume = int(firsts[-1]) if inside[-1] else len(times)
        done = min(resume, _KEPT)
        kept = np.arange(resume - done, len(times))
        if len(kept) > _LONGEST_TAIL:
            kept = np.append(kept[:done], kept[done::2])
        tail = Samples(times[kept], values[kept])
    if tail and done < len(tail.times):
        yield tail, np.array([done]), np.array([len(tail.times)])


def _dwells(samples: Samples, firsts: Places, stops: Places, zone: Zone, is_even: bool) -> Dwells:
    came, began = _crossings(samples, firsts, firsts - 1, zone)
    went, ended = _crossings(samples, stops - 1, stops, zone)
    lengths = ended - began
    counts = stops - firsts if is_even else np.full(len(firsts), _FEWEST_IF_FAINT)
    is_cut, is_edge = came * went == _UNSEEN, came * went < 0
    matters = (lengths > 0) & (
        ~(is_edge | is_cut) | ((counts >= _FEWEST_IN_AN_EDGE) & (lengths >= _SHORTEST_IN_AN_EDGE))
    )
    came, went, began, lengths, counts, is_cut, is_edge = (
        each[matters] for each in (came, went, began, lengths, counts, is_cut, is_edge)
    )
    origin, places = samples.times[0], np.arange(len(began))
    times, volts = (samples.times - origin).astype(float), samples.values.astype(float)

    def at(shares: Floats) -> Floats:
        return np.interp((began - origin)[:, None] + lengths[:, None] * shares, times, volts)

    shares = (np.arange(_PARTS * _POINTS) + 0.5) / (_PARTS * _POINTS)
    parts = at(shares).reshape(-1, _PARTS, _POINTS).mean(axis=2)
    home = np.where(came == _UNSEEN, went, came)
    values = np.where(home == _LOW, parts.max(axis=1), parts.min(axis=1))

    # An edge has lingered if it jumps at one end, by far more than it moves on its way.
    ends, sides = parts[:, [0, -1]], np.stack([came, went], axis=1)
    jumps = abs(ends - np.where(sides == _LOW, zone.floor, zone.ceiling)) * (sides != _UNSEEN)
    has_jump = jumps.max(axis=1) > 2 * abs(np.diff(parts)).max(axis=1)
    values = np.where(is_edge, ends[places, jumps.argmax(axis=1)], values)
    counts_as_one = np.where(is_edge, has_jump, ~is_cut | has_jump | (lengths >= _SHORTEST_IF_CUT))

    low, high = (np.nan if level is None else level for level in (zone.low, zone.high))
    rest = np.where(home == _LOW, low, high)
    just_before = np.median(at(np.linspace(-0.9, -0.35, 10)).reshape(-1, 2, 5), axis=2)
    overshoot = (home[:, None] * (just_before - rest[:, None])).max(axis=1)
    may_ring = ~is_edge & (came != _UNSEEN) & (lengths < _LONGEST_RING) & np.isfinite(high - low)
    is_ringing = may_ring & (overshoot > 0.15 * abs(values - rest))
    is_clear = np.fmin(abs(values - low), abs(values - high)) > _CLEAR * zone.noise
    is_long = (counts >= _FEWEST_IF_FAINT) & (lengths >= _SHORTEST_IF_FAINT)
    found = counts_as_one & ~is_ringing & (is_clear | is_long)
    return Dwells(began[found], lengths[found], values[found], (came * (came == went))[found])


def _crossings(
    samples: Samples, inner: Places, outer: Places, zone: Zone
) -> tuple[NDArray[np.int64], Places]:
    """On which side of the zone each outer sample lies, and when the signal passed that side."""
    times, values = samples
    is_seen = (outer >= 0) & (outer < len(times))
    outer = np.where(is_seen, outer, inner)
    is_low = values[outer] <= zone.floor
    near, far = values[inner].astype(float), values[outer].astype(float)
    share = (np.where(is_low, zone.floor, zone.ceiling) - near) / np.where(is_seen, far - near, 1)
    moments = times[inner] + np.rint(share * (times[outer] - times[inner])).astype(np.int64)
    return np.where(is_low, _LOW, _HIGH) * is_seen, moments
