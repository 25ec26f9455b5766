"""Flashes and dropouts: light that is briefly far from what lies on both sides of it."""

from typing import NamedTuple

import numpy as np

from backlit_host.trace import MS, SECOND, US
from backlit_host.trace.cycles import Floats, Spans

BIN = 100 * US  # the judge sees the light as its mean over bins of this width
LONGEST = 100 * MS
REACH = 3 * LONGEST  # how far to each side a finding depends on the light

# IEEE 1789 allows any modulation from 1.25 kHz, so the eye is given no less than one such cycle.
_EYE_BINS = 8
_FACTOR = 2 * (1 + 1e-5)
_NEARLY = 1.8  # a finding lasts while the light stays this far off, so noise cannot split it
_FAINTEST = 1e-7
_SOFT_FLANKS = 10 * MS


class Blip(NamedTuple):
    """A flash or a dropout. `output` is its mean, and `around` the nearer of its two sides."""

    time_s: float
    duration_s: float
    output: float
    around: float


def find_blips(spans: Spans, start: int, bins: Floats) -> tuple[list[Blip], list[Blip]]:
    """The flashes and the dropouts. `bins` holds the same light as `spans`, from `start`."""
    if bins.max() <= _FACTOR * bins.min():
        return [], []
    seen = np.convolve(np.pad(bins, _EYE_BINS // 2, "edge"), np.ones(_EYE_BINS), "valid")[:-1]
    seen /= _EYE_BINS
    if seen.max() <= _FACTOR * seen.min():
        return [], []
    flashes, dropouts = (_blips(spans, start, seen, sign) for sign in (1, -1))
    return _without_returns(flashes, dropouts), _without_returns(dropouts, flashes)


def _without_peaks(values: Floats, width: int) -> Floats:
    """The values, less every peak narrower than `width`. Steps and slopes stay as they are."""
    lowest = _running(np.minimum, np.pad(values, width - 1, "edge"), width)
    return _running(np.maximum, lowest, width)


def _running(pick: np.ufunc, values: Floats, width: int) -> Floats:
    """The least or the greatest of each `width` values in a row."""
    done = 1
    while done < width:
        step = min(done, width - done)
        values = pick(values[:-step], values[step:])
        done += step
    return values


def _blips(spans: Spans, start: int, seen: Floats, sign: int) -> list[Blip]:
    """The flashes if `sign` is 1, and the dropouts if it is -1."""

    def sides(time: int) -> Floats:
        return sign * _without_peaks(sign * seen, time // BIN + _EYE_BINS)

    def far(levels: Floats, around: Floats | float, factor: float = _FACTOR) -> np.ndarray:
        more, less = (levels, around)[::sign]
        return np.asarray(more > factor * less + _FAINTEST)

    around = sides(LONGEST)
    cores = _stretches(far(seen, around))
    if not len(cores):
        return []
    cores = _joined(cores, _stretches(far(seen, around, _NEARLY)))
    # Where a fade turns round, the flanks are soft and the light goes on changing beyond them.
    bases = _stretches(far(seen, around, 1.25))
    flanks = np.diff(bases[bases[:, 0].searchsorted(cores[:, 0], "right") - 1]) - np.diff(cores)
    middles = cores.sum(axis=1) // 2
    if (turns := flanks[:, 0] * BIN > _SOFT_FLANKS).any():
        turns &= far(around, sides(REACH))[middles]
    found = {}
    for (first, stop), side in zip(cores[~turns].tolist(), around[middles[~turns]], strict=True):
        reach = _EYE_BINS // 2
        near = spans.between(start + (first - reach) * BIN, start + (stop + reach) * BIN)
        places = np.flatnonzero(far(near.levels, side) & (np.diff(near.times) < LONGEST))
        if not len(places):
            continue
        times, levels, _ = near.part(places[0], places[-1] + 1)
        time, length = int(times[0]), int(times[-1] - times[0])
        if length < LONGEST:
            output = float(levels @ np.diff(times)) / length
            found[time] = Blip(time / SECOND, length / SECOND, output, float(side))
    return list(found.values())


def _stretches(holds: np.ndarray) -> np.ndarray:
    """A row for each stretch in which something holds: its first place, and the one after it."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def _joined(stretches: np.ndarray, wider: np.ndarray) -> np.ndarray:
    """One stretch for all those that lie in the same wider one."""
    homes = wider[:, 0].searchsorted(stretches[:, 0], "right")
    is_first = np.append(True, homes[1:] != homes[:-1])
    return np.stack([stretches[is_first, 0], stretches[np.roll(is_first, -1), 1]], axis=1)


def _without_returns(blips: list[Blip], others: list[Blip]) -> list[Blip]:
    """Between two dropouts the light is back to normal, and that is no flash; nor the reverse."""
    if len(others) < 2:
        return blips
    starts = np.array([other.time_s for other in others])

    def is_return(blip: Blip) -> bool:
        place = int(starts.searchsorted(blip.time_s))
        if not 0 < place < len(others):
            return False
        before, after = others[place - 1 : place + 1]
        room = after.time_s - before.time_s - before.duration_s
        # Where both readings fit equally, as in a square wave, the dropouts stand.
        slack = 1.1 if blip.output > blip.around else 1 / 1.1
        return room <= 1.2 * blip.duration_s and all(
            other.duration_s <= blip.duration_s * slack
            and other.around / 2 <= blip.output <= other.around * 2 + _FAINTEST
            for other in (before, after)
        )

    return [blip for blip in blips if not is_return(blip)]
