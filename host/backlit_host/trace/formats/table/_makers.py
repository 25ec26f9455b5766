"""One small reader for each maker's table. Each gives the layout, or None if it is another's.

They get the first rows as cells, so a table that a spreadsheet has saved again is still known.
"""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial

from backlit_host.trace._waveform import SECOND
from backlit_host.trace.formats import limits
from backlit_host.trace.formats.table._layout import Head, Layout, Volts, volts_column
from backlit_host.trace.formats.table._words import SAMPLES, UNITS, is_plain_number, value_unit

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
    found = _find(rows, lambda row: row[0].lower() == "sequence" and len(row) > 3)
    if found is None or not (names := _above(rows, found)):
        return None
    units = rows[found]
    if [name.lower() for name in names[-2:]] != ["start", "increment"]:
        return None
    layout = _scope(start(found + 1), 0, SAMPLES, names[:-2], units[:-2])
    first, step = (_number(cell) for cell in units[-2:])
    if len(units) != len(names) or first is None or not step or step * SECOND < 1:
        raise ValueError(f"line {found + 1}: Start and Increment should be two times in seconds")
    layout.start, layout.period = round(first * SECOND), step * SECOND
    return layout


def _units_under_names(rows: Rows, start: From) -> Layout | None:
    """Siglent's `Source,CH1` over `Second,Volt`, which some models put beside their settings;
    Keysight's `x-axis,1` over `second,Volt`; PicoScope's `Time,Channel A` over `(ms),(mV)`;
    and the older Rigols' `X,CH1` over `Second,Volt`.
    """

    def time_column(row: list[str]) -> int | None:
        for column, cell in enumerate(row[:-1]):
            if UNITS.get(cell.strip("()[]").lower(), SAMPLES) != SAMPLES:
                is_volts = value_unit(row[column + 1]) or row[column + 1].lower() == "value"
                return column if is_volts else None
        return None

    found = _find(rows, lambda row: time_column(row) is not None)
    if found is None or len(names := _above(rows, found)) < 2:
        return None
    units = rows[found]
    column = time_column(units) or 0
    if any(unit and not value_unit(unit) for unit in units[column + 2 :]) and not _is_scope(names):
        return None  # somebody's own table, with logic columns too
    return _scope(
        start(found + 1), column, UNITS[units[column].strip("()[]").lower()], names, units
    )


def _tektronix_beside_settings(rows: Rows, start: From) -> Layout | None:
    """A TDS or TBS has its settings in columns 1 and 2, and the time and volts in 4 and 5. More
    channels repeat that, further right.
    """
    found = _find(rows, lambda row: row[0].lower() == "record length" and len(row) > 4)
    if found is None or not all(map(is_plain_number, rows[found][3:5])):
        return None
    layout = start(found)
    layout.time_column, layout.unit, layout.width = 3, _SECONDS, len(rows[found])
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
    return _scope(start(found + 1), 0, _SECONDS, rows[found], [""] * len(rows[found]))


def _ltspice(rows: Rows, start: From) -> Layout | None:
    """`time`, then `V(node)` and `I(part)`. The steps are the simulator's own, and uneven."""
    probe = re.compile(r"(?i).*\b(V|I[a-z]?)\(.+\).*")
    found = _find(rows, lambda row: row[0].lower() == "time" and any(map(probe.fullmatch, row[1:])))
    if found is None or not all(map(probe.fullmatch, rows[found][1:])):
        return None
    if any(row and row[0].startswith("Step Information") for row in rows[found:]):
        raise ValueError("it holds the runs of a .step command: export one of them")
    layout = start(found + 1)
    layout.time_column, layout.unit, layout.width = 0, _SECONDS, len(rows[found])
    for column, name in enumerate(rows[found][1:], 1):
        layout.analog.append(Volts(name, column, 1.0, "A" if name[0] in "iI" else "V"))
    return layout


def _dsview(rows: Rows, start: From) -> Layout | None:
    """It names libsigrok and a rate, but has a row only for each change: its times are true."""
    found = _find(rows, lambda row: bool(re.fullmatch(r"(?i)time ?\(s\)", row[0])) and len(row) > 1)
    if found is None or "libsigrok4DSL" not in (layout := start(found + 1)).preamble:
        return None
    return _logic(layout, rows[found], range(1, len(rows[found])))


def _waveforms(rows: Rows, start: From) -> Layout | None:
    """Digilent's WaveForms writes a bus or a decoded protocol as X, or as text such as h3C."""
    found = _find(rows, lambda row: row[0].lower() == "time (s)" and len(row) > 1)
    if found is None or "WaveForms Logic" not in (layout := start(found + 1)).preamble:
        return None
    names, data = rows[found], [row for row in rows[found + 1 : -1] if row]
    wires = [
        column
        for column in range(1, len(names))
        if all(row[column:][:1] in (["0"], ["1"]) for row in data)
    ]
    layout.ignored = [name for column, name in enumerate(names) if column and column not in wires]
    return _logic(layout, names, wires)


_READERS = (
    _rigol,
    _units_under_names,
    _tektronix_beside_settings,
    _tektronix_under_settings,
    _ltspice,
    _dsview,
    _waveforms,
)


def _scope(layout: Layout, column: int, unit: int, names: list[str], units: list[str]) -> Layout:
    """The time is in `column`, and the channels follow."""
    layout.time_column, layout.unit, layout.width = column, unit, max(len(names), len(units))
    names, units = (cells + [""] * (layout.width - len(cells)) for cells in (names, units))
    for place in range(column + 1, layout.width):
        if re.fullmatch(r"D\d+ ?- ?D?\d+", names[place]):  # a pod of logic channels, as one number
            layout.ignored.append(names[place])
        else:
            layout.analog.append(volts_column(names[place], place, units[place]))
    return layout


def _logic(layout: Layout, names: list[str], columns: "range | list[int]") -> Layout:
    layout.time_column, layout.unit, layout.width = 0, _SECONDS, len(names)
    layout.names, layout.columns = [names[column] for column in columns], list(columns)
    return layout


def _is_scope(names: list[str]) -> bool:
    return names[0].lower() == "x-axis" or any(re.fullmatch(r"(?i)CH\d", name) for name in names)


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
