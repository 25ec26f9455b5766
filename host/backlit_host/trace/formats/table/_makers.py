"""One small reader for each maker's table. Each gives the layout, or None if it is another's.

They get the first rows as cells, so a table that a spreadsheet has saved again is still known.
"""

import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from unicodedata import normalize

from backlit_host.trace._waveform import SECOND
from backlit_host.trace.formats import limits
from backlit_host.trace.formats.table._layout import Head, Layout, Volts, volts_column
from backlit_host.trace.formats.table._words import (
    SAMPLES,
    UNITS,
    is_analog,
    is_number,
    is_plain_number,
    level_of,
    mostly_levels,
    value_unit,
)

_ROWS = 240
_SECONDS = UNITS["s"]

Rows = list[list[str]]
From = Callable[[int], Layout]  # a blank layout, for data that begins at this row


def makers_layout(head: Head) -> Layout | None:
    for separator in "\t;,|":
        rows = [_trimmed(row) for row in head.rows(separator, _ROWS)]
        for reader in _READERS:
            if layout := reader(rows, partial(head.layout, separator)):
                return layout
    return None


def _rigol(rows: Rows, start: From) -> Layout | None:
    """`X,CH1,Start,Increment` over `Sequence,Volt,-1.4e-03,2e-06`, then an index and the volts."""
    found = _find(rows, lambda row: {"start", "increment"} <= set(_folded(row)))
    if found is None or "x" not in (folded := _folded(names := rows[found])):
        return None
    units = _padded(rows[found + 1] if found + 1 < len(rows) else [], len(names))
    settings = [folded.index("start"), folded.index("increment")]
    first, step = (_number(units[column]) for column in settings)
    if first is None or not step or step * SECOND < 1:
        raise ValueError(f"line {found + 2}: Start and Increment should be two times in seconds")
    layout = _timed(start(found + 2), folded.index("x"), SAMPLES, names)
    layout.start, layout.period = round(first * SECOND), step * SECOND
    columns = [column for column in range(len(names)) if column not in settings]
    return _sort_columns(layout, columns, names, units, rows[found + 2 :])


def _units_under_names(rows: Rows, start: From) -> Layout | None:
    """Siglent's `Source,CH1` over `Second,Volt`, which some models put beside their settings;
    Keysight's `x-axis,1` over `second,Volt`; PicoScope's `Time,Channel A` over `(ms),(mV)`;
    and the older Rigols' `X,CH1` over `Second,Volt`.
    """
    for found, units in enumerate(rows):
        if not any(map(_is_bare_unit, units)) or len(names := _above(rows, found)) < 2:
            continue
        timed = [column for column, cell in enumerate(units) if _time_unit(cell) is not None]
        if not timed:
            _refuse_unknown_unit(names, units, found + 1)
            continue
        if len(timed) > 1:
            continue
        width = max(len(names), len(units))
        names, units = _padded(names, width), _padded(units, width)
        layout = _timed(start(found + 1), timed[0], _time_unit(units[timed[0]]), names)
        # Settings can stand left of the time, under no unit of their own.
        columns = [n for n in range(width) if n > timed[0] or _is_bare_unit(units[n])]
        return _sort_columns(layout, columns, names, units, rows[found + 1 :])
    return None


def _tektronix_beside_settings(rows: Rows, start: From) -> Layout | None:
    """A TDS or TBS has its settings in columns 1 and 2, and the time and volts in 4 and 5. More
    channels repeat that, further right.
    """
    found = _find(rows, lambda row: row[0].lower() == "record length" and len(row) > 4)
    if found is None or not all(map(is_plain_number, rows[found][3:5])):
        return None
    layout = _timed(start(found), 3, _SECONDS, rows[found])
    blocks = [n for n, cell in enumerate(rows[found][:-4]) if cell.lower() == "record length"]
    for number, first in enumerate(blocks, 1):
        settings = {row[first].lower(): row[first + 1] for row in rows if len(row) > first + 1}
        name = settings.get("source") or f"CH{number}"
        layout.analog.append(volts_column(name, first + 4, settings.get("vertical units", "")))
    return layout


def _tektronix_under_settings(rows: Rows, start: From) -> Layout | None:
    """Later models put their settings above `TIME,CH1`."""
    found = _find(rows, lambda row: row[0].lower() == "time" and _is_scope(row))
    if found is None or not any(row and row[0].lower() == "record length" for row in rows[:found]):
        return None
    names = rows[found]
    layout = _timed(start(found + 1), 0, _SECONDS, names)
    stated = next((row for row in rows[:found] if _folded(row[:1]) == ["verticalunits"]), [])
    units = [
        (unit if _is_bare_unit(unit) else "V") if _is_scope([name]) else ""
        for name, unit in zip(names, _padded(stated, len(names)), strict=False)
    ]
    return _sort_columns(layout, range(len(names)), names, units, rows[found + 1 :])


def _ltspice(rows: Rows, start: From) -> Layout | None:
    """`time`, then `V(node)` and `I(part)`. The steps are the simulator's own, and uneven."""
    probe = re.compile(r"(?i).*\b(V|I[a-z]?)\(.+\).*")
    found = _find(rows, lambda row: row[0].lower() == "time" and any(map(probe.fullmatch, row[1:])))
    if found is None or not all(map(probe.fullmatch, rows[found][1:])):
        return None
    if any(row and row[0].startswith("Step Information") for row in rows[found:]):
        raise ValueError("it holds the runs of a .step command: export one of them")
    layout = _timed(start(found + 1), 0, _SECONDS, rows[found])
    for column, name in enumerate(rows[found][1:], 1):
        layout.analog.append(Volts(name, column, 1.0, "A" if name[0] in "iI" else "V"))
    return layout


def _dsview(rows: Rows, start: From) -> Layout | None:
    """It names libsigrok and a rate, but has a row only for each change: its times are true."""
    return _analyser(rows, start, "libsigrok4DSL", mostly_levels)


def _waveforms(rows: Rows, start: From) -> Layout | None:
    """Digilent's WaveForms writes a bus or a decoded protocol as X, or as text such as h3C."""

    def is_wire(cells: list[str]) -> bool:
        return all(level_of(cell) in (0, 1) for cell in cells)

    return _analyser(rows, start, "WaveForms Logic", is_wire)


_READERS = (
    _rigol,
    _units_under_names,
    _tektronix_beside_settings,
    _tektronix_under_settings,
    _ltspice,
    _dsview,
    _waveforms,
)


def _analyser(
    rows: Rows, start: From, signature: str, is_wire: Callable[[list[str]], bool]
) -> Layout | None:
    """A signature in the comments, then `Time (s)` among the channels' names."""
    found = _find(rows, lambda row: "time(s)" in _folded(row) and len(row) > 1)
    if found is None or signature not in start(found).preamble:
        return None
    names = rows[found]
    time = _folded(names).index("time(s)")
    has_units = _column(rows[found + 1 : found + 2], time) == ["s"]
    layout = _timed(start(found + 1 + has_units), time, _SECONDS, names)
    data = [row for row in rows[found + 1 + has_units :] if len(row) > 1]
    for column, name in enumerate(names):
        cells = _column(data, column)
        if column != time and (not cells or is_wire(cells)):
            layout.names.append(name)
            layout.columns.append(column)
        elif column != time:
            layout.ignored.append(name)
    return layout


def _timed(layout: Layout, column: int, unit: int | None, names: list[str]) -> Layout:
    layout.time_column, layout.unit, layout.width = column, unit, len(names)
    return layout


def _sort_columns(
    layout: Layout, columns: Iterable[int], names: list[str], units: list[str], data: Rows
) -> Layout:
    """Each column but the time's is volts, logic levels, or something that is ignored."""
    for column in columns:
        name, unit, cells = names[column], units[column], _column(data, column)
        if column == layout.time_column:
            continue
        if re.fullmatch(r"D\d+ ?- ?D?\d+", name):  # a pod of logic channels, as one number
            layout.ignored.append(name)
        elif _is_bare_unit(unit) or is_analog(cells):
            layout.analog.append(volts_column(name, column, unit or name))
        elif mostly_levels(cells):
            layout.names.append(name)
            layout.columns.append(column)
        elif name or cells:
            layout.ignored.append(name or f"column {column + 1}")
    return layout


def _refuse_unknown_unit(names: list[str], units: list[str], line: int) -> None:
    """Beside units of volts, the cell under `Time` is a unit too. It must not pass for seconds."""
    for name, unit in zip(names, units, strict=False):
        if name.lower() == "time" and unit and not is_number(unit):
            raise ValueError(f"line {line}: {unit!r} is no unit of time: use s, ms, µs, ns or ps")


def _time_unit(cell: str) -> int | None:
    unit = UNITS.get(cell.strip("()[]").lower())
    return None if unit == SAMPLES else unit


def _is_bare_unit(cell: str) -> bool:
    """Whether a cell is a unit of volts or amps and no more. Siglent also writes `Value`."""
    return cell.lower() == "value" or bool(
        re.match(r"[\[(]?\w+( \w+)?[\])]?$", cell) and value_unit(cell)
    )


def _is_scope(names: list[str]) -> bool:
    return any(re.fullmatch(r"(?i)x-axis|CH\d", name) for name in names)


def _folded(row: list[str]) -> list[str]:
    return [normalize("NFKC", cell).lower().replace(" ", "") for cell in row]


def _column(rows: Rows, column: int) -> list[str]:
    return [row[column] for row in rows if column < len(row) and row[column]]


def _padded(row: list[str], width: int) -> list[str]:
    return row + [""] * (width - len(row))


def _find(rows: Rows, matches: Callable[[list[str]], bool]) -> int | None:
    return next((index for index, row in enumerate(rows) if row and matches(row)), None)


def _above(rows: Rows, index: int) -> list[str]:
    return next((row for row in reversed(rows[:index]) if row), [])


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((index + 1 for index, cell in enumerate(row) if cell), default=0)]


def _number(cell: str) -> Fraction | None:
    if not is_plain_number(cell):
        return None
    value = float(cell.replace(",", ".").replace("−", "-"))
    return Fraction(str(value)) if abs(value) * SECOND < limits.TIME / 2 else None
