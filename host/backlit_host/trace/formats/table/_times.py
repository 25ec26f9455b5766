"""Read a table's time column as picoseconds."""

import re
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np

from backlit_host.trace._waveform import SECOND
from backlit_host.trace.formats import limits
from backlit_host.trace.formats._rates import sample_times
from backlit_host.trace.formats._text import Indices, Text, decode
from backlit_host.trace.formats.table._cells import Cells
from backlit_host.trace.formats.table._words import DATE, SAMPLES, UNITS

_SUFFIXES = {"s": 12, "ms": 9, "us": 6, "ns": 3, "ps": 0}
_MINUTE = len("2024-01-31T12:00:")


class Clock:
    """Converts one pass over a time column. Times too far from zero count from the first row."""

    def __init__(self, column: int, unit: int, period: Fraction | None = None) -> None:
        self._column = column
        self._unit = unit
        self._period = period  # picoseconds in one count, where the unit is SAMPLES
        self._origin: int | None = None
        self._last = -limits.TIME

    def times(self, cells: Cells) -> Indices:
        starts, ends = cells.column(self._column)
        if self._unit == SAMPLES and self._period:
            counts, fraction, valid = cells.text.decimals(starts, ends, 3)
            cells.require(valid & (fraction == 0), "has no whole number for its sample")
            times = sample_times(counts, self._period)
        elif self._unit == DATE:
            times = self._picoseconds(cells, *_dates(cells, starts, ends), 12)
        elif (cells.text.chars[ends - 1] | 0x20 == ord("s")).any():
            times = self._with_units(cells, starts, ends)
        else:
            whole, fraction, valid = cells.text.decimals(starts, ends, self._unit)
            cells.require(valid, "has no number for its time")
            times = self._picoseconds(cells, whole, fraction, self._unit)
        cells.require(
            np.diff(times, prepend=self._last) >= 0,
            "is earlier than the row before it: sort the rows, and do not group thousands",
        )
        self._last = int(times[-1])
        return times

    def takes(self, times: Indices) -> bool:
        """Go on from times that were converted some other way, if they are in order."""
        if self._origin or (np.diff(times, prepend=self._last) < 0).any():
            return False
        self._last = int(times[-1])
        return True

    def _picoseconds(self, cells: Cells, whole: Indices, fraction: Indices, unit: int) -> Indices:
        reach = limits.TIME // 10**unit
        if self._origin is None:
            self._origin = int(whole[0]) if abs(int(whole[0])) > reach // 2 else 0
        near = abs(whole.astype(float) - self._origin) < reach
        cells.require(near, "lies past the limit of 46 days: is the time's unit right?")
        return (whole - self._origin) * 10**unit + fraction

    def _with_units(self, cells: Cells, starts: Indices, ends: Indices) -> Indices:
        """Cells such as `1.5 ms`, each of which may have a unit of its own."""
        chars = cells.text.chars
        has_unit = chars[ends - 1] | 0x20 == ord("s")
        units = np.where(has_unit, 12, self._unit)
        for suffix, power in _SUFFIXES.items():
            if len(suffix) == 2:
                units[has_unit & (chars[ends - 2] | 0x20 == ord(suffix[0]))] = power
        ends = np.maximum(ends - has_unit - (has_unit & (units != 12)), starts)
        times, valid = np.zeros(len(starts), np.int64), np.zeros(len(starts), bool)
        for power in np.unique(units).tolist():
            own = units == power
            whole, fraction, readable = cells.text.decimals(starts[own], ends[own], power)
            valid[own] = readable & (abs(whole) < limits.TIME // 10**power)
            times[own] = whole * 10**power + fraction
        cells.require(valid, "has no number for its time")
        return times


def parse_unit(text: str) -> int:
    if text.lower() not in UNITS:
        raise ValueError(f"{text!r} is no unit of time: choose s, ms, us, ns, ps or samples")
    return UNITS[text.lower()]


def _dates(cells: Cells, starts: Indices, ends: Indices) -> tuple[Indices, Indices]:
    """ISO 8601 times as seconds and picoseconds. Only each distinct minute goes through Python."""
    text: Text = cells.text
    problem = "has no time such as 2024-01-31T12:00:00.000123+00:00"
    cells.require(ends - starts > _MINUTE, problem)
    seconds = starts + _MINUTE - (text.chars[starts + 10] | 0x20 != ord("t"))  # a blank was cut
    zones = ends - (text.chars[ends - 1] | 0x20 == ord("z"))
    for length in 3, 5, 6:
        zones = np.where(np.isin(text.chars[ends - length], list(b"+-")), ends - length, zones)
    zones = np.maximum(zones, seconds)
    stamps = np.char.add(text.strings(starts, seconds, _MINUTE), text.strings(zones, ends, 6))
    distinct, which = np.unique(stamps, return_inverse=True)
    minutes = np.array([_minute(decode(stamp)) for stamp in distinct])[which]
    whole, fraction, valid = text.decimals(seconds, zones, 12)
    cells.require(valid & np.isfinite(minutes) & (whole >= 0) & (whole <= 60), problem)
    return minutes.astype(np.int64) + whole + fraction // SECOND, fraction % SECOND


def _minute(stamp: str) -> float:
    try:
        moment = datetime.fromisoformat(
            re.sub(r"^(.{10})T?(..:..:)", r"\1T\g<2>00", stamp.upper(), count=1)
        )
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    except (ValueError, OverflowError):
        return np.nan
