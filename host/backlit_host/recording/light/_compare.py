"""Where a measured light differs from what the pins asked for."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from backlit_host._base.chips import model_class
from backlit_host.models.steady import steady
from backlit_host.recording.light._summary import Difference
from backlit_host.trace import SECOND, US, Trace
from backlit_host.trace.blocks import blocks
from backlit_host.trace.cycles import Floats, Times
from backlit_host.trace.trains import LONGEST_CYCLE

_TOLERANCE = 0.25  # of the larger of the two
_SHORTEST_S = 0.002
_SHORTEST_PERIODS = 2.5
_MOST = 100
_CYCLES = 16  # that are compared at once, pulse by pulse
_WIDE = 100 * US  # no chip or sensor delays the light by most of such a pulse

Points = list[tuple[float, float]]


def lit_edges(trace: Trace, chip: str, options: dict[str, Any]) -> Iterator[Times]:
    """When the pins light the LEDs and darken them, in turn. Not where the chip smooths that."""
    model = model_class(chip)
    if hasattr(model, "step"):
        return

    def is_lit(state: int) -> bool:
        high = [
            pin
            for pin in model.inputs()
            if (state & trace.mask(pin) if pin in trace.pins else model.strap(pin, **options))
        ]
        return model.start_facts.lock_pin not in high and steady(chip, high, options).output > 0

    table = np.array([is_lit(state) for state in range(1 << len(trace.pins))])
    before = table[trace.initial]
    yield np.full(int(before), trace.start)
    for times, states in blocks(trace):
        lit = table[states]
        yield times[np.diff(lit, prepend=before)]
        before = lit[-1]


def out_of_step(measured: Times, asked: Iterable[Times]) -> list[Difference]:
    """Where the light pulses, but not when the pins do. Both lists of edges begin with a rise."""
    edges = np.concatenate([np.zeros(0, np.int64), *asked])
    edges = edges[: (len(edges) - 1) // 2 * 2 + 1]
    lit = np.append(0, np.cumsum(np.diff(measured) * (np.arange(len(measured) - 1) % 2 == 0)))
    widths = np.diff(edges).reshape(-1, 2)  # each cycle's high and low
    lights = np.diff(np.interp(edges, measured, lit)).reshape(-1, 2)
    rises = edges[::2]
    has_pulse = np.diff(measured.searchsorted(rises)) > 0
    cycles = np.flatnonzero(has_pulse & (np.diff(rises) <= LONGEST_CYCLE) & widths.all(axis=1))
    if len(cycles) < 3:
        return []
    firsts = np.arange(0, max(len(cycles) - _CYCLES // 2, 1), _CYCLES)
    bounds = np.append(firsts, len(cycles))
    times = np.add.reduceat(widths[cycles], firsts)
    in_highs, in_lows = (np.add.reduceat(lights[cycles], firsts) / times).T
    is_wide = times.min(axis=1) >= _WIDE * np.diff(bounds)
    apart = in_highs - in_lows < np.where(is_wide, 0.25, -0.5)
    found = []
    for first, stop in np.flatnonzero(np.diff(apart, prepend=False, append=False)).reshape(-1, 2):
        began, ended = rises[cycles[bounds[first]]], rises[cycles[bounds[stop] - 1] + 1]
        share = float(in_highs[first:stop].mean())
        found.append(Difference(int(began) / SECOND, int(ended - began) / SECOND, share, 1.0))
    return found[:_MOST]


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
