"""Where a measured light differs from what the pins asked for."""

import numpy as np

from backlit_host.recording.light._summary import Difference
from backlit_host.trace.cycles import Floats

_TOLERANCE = 0.25  # of the larger of the two
_SHORTEST_S = 0.002
_SHORTEST_PERIODS = 2.5
_MOST = 100

Points = list[tuple[float, float]]


def differences(
    measured: Points, asked: Points, end_s: float, hertz: float | None
) -> list[Difference]:
    """A sensor's gain is not known, so it is taken from where the two are both lit."""
    if not (measured and asked):
        return []
    times = np.array([*(time for time, _ in measured), end_s])
    seen, wanted = np.array([output for _, output in measured]), _means(asked, times)
    both = (seen > 0.1 * seen.max()) & (wanted > 0.02 * wanted.max())
    if both.any():
        seen = seen / np.median(seen[both] / wanted[both])
    slack = _TOLERANCE * np.maximum(seen, wanted) + 0.03 * max(wanted.max(), seen.max())
    apart = abs(seen - wanted) > slack
    shortest = max(
        _SHORTEST_S, _SHORTEST_PERIODS / hertz if hertz else 0, 1.5 * (times[1] - times[0])
    )
    found = []
    for first, stop in np.flatnonzero(np.diff(apart, prepend=False, append=False)).reshape(-1, 2):
        duration = float(times[stop] - times[first])
        if duration >= min(shortest, 0.9 * (end_s - times[0])):
            means = (float(each[first:stop].mean()) for each in (seen, wanted))
            found.append(Difference(float(times[first]), duration, *means))
    return found[:_MOST]


def _means(points: Points, times: Floats) -> Floats:
    """Of a light that holds each output until the next point, between each two of `times`."""
    starts = np.array([*(time for time, _ in points), max(times[-1], points[-1][0])])
    totals = np.append(0, np.cumsum(np.array([output for _, output in points]) * np.diff(starts)))
    return np.diff(np.interp(times, starts, totals)) / np.maximum(np.diff(times), 1e-15)
