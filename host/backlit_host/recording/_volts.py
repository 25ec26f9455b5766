"""What only an oscilloscope can judge: a pin's high and low, its peak, and its edges."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from backlit_host._base.units import show
from backlit_host.rules import Levels, Margin, NotChecked, Verdict, Violation, levels_for
from backlit_host.trace import SECOND
from backlit_host.trace.analog import Band, Logic, Thresholds, find_edges

# The end of each rule's name, and what it measures.
DESCRIPTIONS = {
    "high_volts": "high level",
    "low_volts": "low level",
    "absolute_max": "peak voltage",
    "edge_time": "rise or fall time, 10 to 90 %",
}
_ADVICE = {
    "high_volts": "The chip may not see a high: check the probe's attenuation, and any divider",
    "low_volts": "The chip may not see a low",
    "absolute_max": "That can destroy the chip, unless it is the probe's own ringing",
    "edge_time": "Use less resistance or capacitance on the pin",
}
_CLIPPED = "some samples are beyond the instrument's range"


class _Reading(NamedTuple):
    kind: str  # a key of DESCRIPTIONS
    bound: str
    limit: float
    unit: str
    measured: float | None
    time: int = 0
    doubt: str = ""  # why it cannot be judged


def describe(rule: str, pin: str) -> str:
    return f"{pin}'s {DESCRIPTIONS[rule.removeprefix(pin + '_')]}"


def thresholds(chip: str, pins: Collection[str]) -> Thresholds | None:
    """The strictest of some pins that one signal drives."""
    levels = [each for pin, each in levels_for(chip).items() if pin in pins]
    lows = [each.low for each in levels if each.low is not None]
    highs = [each.high for each in levels if each.high is not None]
    return Thresholds(min(lows), max(highs)) if lows and highs else None


def with_volts(verdict: Verdict, chip: str, pins: Mapping[str, Logic | str]) -> Verdict:
    """Add the rules on the pins that were recorded in volts. Text says why one cannot be judged."""
    violations, margins = list(verdict.violations), list(verdict.margins)
    not_checked = list(verdict.not_checked)
    for pin, levels in levels_for(chip).items():
        logic = pins.get(pin)
        if isinstance(logic, str):
            not_checked.append(NotChecked(f"{pin}_volts", logic))
        for kind, bound, limit, unit, measured, time, doubt in _readings(logic, levels):
            rule, time_s = f"{pin}_{kind}", None if measured is None else time / SECOND
            if doubt:
                not_checked.append(NotChecked(rule, doubt))
                continue
            margins.append(Margin(rule, pin, "violation", bound, limit, unit, measured, time_s))
            if measured is not None and (measured < limit if bound == "min" else measured > limit):
                message = (
                    f"{describe(rule, pin)} is {show(measured, unit, 4)}; "
                    f"the {bound}imum is {show(limit, unit)}. {_ADVICE[kind]}"
                )
                facts = time / SECOND, measured, limit, unit, 1, levels.section, message
                violations.append(Violation(rule, pin, *facts))
    return replace(verdict, violations=violations, margins=margins, not_checked=not_checked)


def _readings(logic: Logic | str | None, levels: Levels) -> Iterator[_Reading]:
    if not isinstance(logic, Logic):
        return
    extent = logic.signal.extent

    def level(kind: str, bound: str, limit: float, volts: float, time: int) -> _Reading:
        is_unknown = np.isfinite(volts) and not extent.is_measured(volts)
        return _Reading(kind, bound, limit, "V", _finite(volts), time, _CLIPPED * bool(is_unknown))

    if levels.high is not None:
        rests = [] if logic.high is None else [(logic.high, extent.start)]
        yield level("high_volts", "min", levels.high, *min([*rests, logic.lowest_peak]))
    if levels.low is not None:
        rests = [] if logic.low is None else [(logic.low, extent.start)]
        yield level("low_volts", "max", levels.low, *max([*rests, logic.highest_trough]))
    if levels.absolute is not None:
        seen = extent.measured[1]
        peak = seen if seen > levels.absolute else extent.most
        yield level("absolute_max", "max", levels.absolute, peak, extent.most_at)
    if levels.edge_s is not None:
        yield _slowest_edge(logic, levels.edge_s)


def _slowest_edge(logic: Logic, limit: float) -> _Reading:
    reading = _Reading("edge_time", "max", limit, "s", None)
    extent = logic.signal.extent
    if not logic.edge_count:
        return reading
    low, high = (extent.least, extent.most) if logic.wanders else (logic.low, logic.high)
    assert low is not None
    assert high is not None
    if not (extent.is_measured(low) and extent.is_measured(high)):
        return reading._replace(doubt=_CLIPPED)
    slowest, surely = _slowest(logic, low, high)
    if slowest[0] > limit * SECOND:
        if extent.is_even and surely <= limit * SECOND:
            return reading._replace(doubt="the sample rate is too low to tell")
        # A pulse that tops out near 90 % passes it only by chance, and at any time.
        weakest = max(low, logic.highest_trough[0]), min(high, logic.lowest_peak[0])
        is_uneven = 0 < weakest[1] - weakest[0] < 0.95 * (high - low)
        if is_uneven and _slowest(logic, *weakest)[0][0] <= limit * SECOND:
            return reading._replace(doubt="its pulses differ in height")
    return reading._replace(measured=slowest[0] / SECOND, time=slowest[1])


def _slowest(logic: Logic, low: float, high: float) -> tuple[tuple[int, int], int]:
    """The longest edge between two levels with its time, and the least that it can have taken."""
    band = Band.between(low, high, 0.1)
    slowest, surely = (0, 0), 0
    for edges in find_edges(logic.signal, band):
        if len(edges.rising):
            began = edges.times_at(edges.left, np.where(edges.rising, band.low, band.high))
            took = (
                edges.times_at(edges.arrived, np.where(edges.rising, band.high, band.low)) - began
            )
            slowest = max(slowest, (int(took.max()), int(began[took.argmax()])))
            times = edges.samples.times
            surely = max(surely, int((times[edges.arrived - 1] - times[edges.left]).max()))
    return slowest, surely


def _finite(volts: float) -> float | None:
    return round(volts, 4) if np.isfinite(volts) else None
