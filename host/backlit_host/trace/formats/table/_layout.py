"""A table's layout, and a guess at it for a table that no maker's reader knows."""

import csv
import re
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple
from unicodedata import normalize

from backlit_host.trace.formats import limits
from backlit_host.trace.formats._text import decode
from backlit_host.trace.formats.table._words import (
    DATE,
    ISO_TIME,
    NUMBER,
    SPREADSHEET_ERROR,
    UNITS,
    is_analog,
    is_number,
    is_plain_number,
    label_words,
    level_of,
    mostly_levels,
    names_time,
    switches,
    value_unit,
)

_UNIT = r"(?i)(m?V( [AD]C)?)?"
_ANALOG = re.compile(r"(?i)m?V( [AD]C)?|.*[\[(]m?V[\])]")
_PROBED_ROWS = 200
_PREAMBLE_LINES = 1000


class Volts(NamedTuple):
    """An analog column. `scale` takes its numbers to `unit`."""

    name: str
    column: int
    scale: float = 1.0
    unit: str = "V"


@dataclass
class Layout:
    separator: str  # a space stands for any run of blanks
    offset: int  # bytes before the first row of data
    line: int  # that row's number
    preamble: str
    names: list[str] = field(default_factory=list)
    columns: list[int] = field(default_factory=list)  # of each channel
    analog: list[Volts] = field(default_factory=list)
    resting: list[int] = field(default_factory=list)  # those that begin as 0, and may be volts
    ignored: list[str] = field(default_factory=list)
    width: int = 0  # columns that a row must have
    time_column: int | None = None
    unit: int | None = None
    first_times: list[str] = field(default_factory=list)
    period: Fraction | None = None  # in picoseconds, where the header gives that and no rate
    start: int = 0  # the time of sample number 0
    packed_base: int | None = None  # Saleae Logic 1 can put all channels in one number
    from_sigrok: bool = False


class Head:
    """The first lines of a table."""

    def __init__(self, text: bytes, is_whole: bool) -> None:
        lines = text.split(b"\n", _PREAMBLE_LINES + _PROBED_ROWS)
        if not is_whole or len(lines) > _PREAMBLE_LINES + _PROBED_ROWS:
            lines[-1] = lines[-1].partition(b"\n")[0] if len(lines) == 1 else b""
        for number, line in enumerate(lines, 1):
            if len(line) > limits.LINE:
                raise long_line(number)
        self._lines = lines
        self.lines = [decode(line) for line in lines]

    def rows(self, separator: str, count: int) -> list[list[str]]:
        return [_cells(line, separator) for line in self.lines[:count]]

    def layout(self, separator: str, first: int) -> Layout:
        """For data that begins at the line with this index."""
        offset = sum(len(line) + 1 for line in self._lines[:first])
        return Layout(
            separator, offset, first + 1, normalize("NFKC", "\n".join(self.lines[:first]))
        )


def guess_layout(head: Head) -> Layout:
    texts = head.lines
    first, separator = _first_row(texts)
    rows = [_cells(line, separator) for line in texts[first : first + _PROBED_ROWS]]
    rows = [row for row in rows if _is_data(row)]
    width = max(index + 1 for index, cell in enumerate(rows[0]) if cell)
    first = _first_damaged_row(texts[:first], separator, width)
    layout = head.layout(separator, first)
    labels = _labels(texts[:first], separator, rows[0][:width])
    columns = [[row[n] for row in rows if n < len(row) and row[n]] for n in range(len(labels))]
    layout.width = len(labels)
    layout.from_sigrok = "libsigrok" in layout.preamble or "logic" in map(str.lower, labels)
    _find_time(layout, labels, columns)
    _find_channels(layout, labels, columns)
    if not layout.names and len(rows) < 2:
        raise _no_table()
    return layout


def volts_column(name: str, column: int, unit: str) -> Volts:
    """`unit` is a cell that may hold one, alone or in brackets after the name."""
    bare = re.sub(r"\s+[\[(][mµμu]?[VA][\])]$", "", name)
    return Volts(bare or f"CH{column}", column, *(value_unit(unit) or (1.0, "V")))


def long_line(number: int) -> ValueError:
    return ValueError(
        f"line {number} runs past the limit of {limits.LINE:,} characters: is this a recording?"
    )


def _no_table() -> ValueError:
    return ValueError(
        "found no rows of time and levels: it should be a sigrok session (.sr), a VCD, "
        "or a table such as `Time [s],pwm` above `0.001,1`"
    )


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?|\S+", line.replace('"', ""))
    try:
        row = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [cell.strip() for cell in row]


def _is_data(row: list[str]) -> bool:
    """Whether a row holds values. A header starts with a word; a note may follow the values."""
    cells = [cell for cell in row if cell]
    if not cells or cells[0].startswith(("#", ";")) or any(map(names_time, cells)):
        return False
    is_value = [is_number(cell) or level_of(cell) is not None for cell in cells]
    return all(is_value) or (sum(is_value) > 1 and is_value[0]) or _is_packed(cells)


def _is_packed(cells: list[str]) -> bool:
    return len(cells) == 2 and is_number(cells[0]) and bool(re.fullmatch("[0-9A-F]+", cells[1]))


def _first_row(lines: list[str]) -> tuple[int, str]:
    """The first line of the data, and the separator that splits it."""
    for index, line in enumerate(lines[:_PREAMBLE_LINES]):
        separator = _separator(line.strip(" "), lines[index - 1] if index else "")
        row = _cells(line, separator)
        if not _is_data(row):
            continue
        following = [later for later in lines[index + 1 : index + 20] if later.strip(",;\t ")][:3]
        later_rows = [_cells(later, separator) for later in following]
        cells = [cell for cell in row if cell]
        is_title = len(cells) == 1 and level_of(cells[0]) is None
        if is_title or _is_numeric_header(cells, lines[:index]):
            continue
        if not later_rows or any(map(_is_data, later_rows)):
            return index, separator
    raise _no_table()


def _first_damaged_row(above: list[str], separator: str, width: int) -> int:
    """Rows with a bad cell must not pass for a title: they start the data, and so get an error."""
    first = len(above)
    for index in reversed(range(first)):
        cells = [cell for cell in _cells(above[index], separator) if cell]
        if not cells:
            continue
        is_comment = cells[0].startswith(("#", ";")) and not re.match(SPREADSHEET_ERROR, cells[0])
        values = sum(is_number(cell) or level_of(cell) is not None for cell in cells)
        is_header = any(map(names_time, cells)) or _is_numeric_header(cells, above[:index])
        if is_comment or is_header or 2 * values < width:
            break
        first = index
    return first


def _is_numeric_header(cells: list[str], above: list[str]) -> bool:
    """Whether this row, for all its looks, names channels that are called 0, 1, 2..."""
    if above and above[-1].startswith(";") and cells == _listed_names("\n".join(above)):
        return True
    return len(cells) > 2 and cells == [str(number) for number in range(len(cells))]


def _listed_names(comments: str) -> list[str]:
    listed = re.search(r"(?i)channels \(\d+/\d+\):(.*)", comments)
    names = (name.strip('" ') for name in re.split("[,;\t]", listed[1] if listed else ""))
    return [name for name in names if name]


def _separator(line: str, above: str) -> str:
    for separator in "\t;|":
        if separator in line[1:]:
            return separator
    has_blanks = re.search(r"[^,\s] +[-+0-9]", line) and "," not in above
    return " " if has_blanks and not re.search(r", |[0-9] [0-9:]{8}", line) else ","


def _labels(above: list[str], separator: str, row: list[str]) -> list[str]:
    """Each column's label, empty where there is none. A row of units is joined to its header."""
    labels: list[str] = []
    for line in reversed(above):
        is_comment = line.lstrip('" ').startswith(("#", "; ", "META ", "sep="))
        cells = _cells(line.lstrip("#; ") if is_comment else line, separator)
        while cells and not cells[-1]:
            cells.pop()
        has_time = any(map(names_time, cells))
        if not re.search(r"\w", line) or (is_comment and not (has_time and len(cells) == len(row))):
            continue
        is_units = all(set(label_words(cell)) <= {*UNITS, "v", "level", "bool"} for cell in cells)
        if labels:
            if len(cells) >= len(row):
                labels = [
                    f"{name} {unit}" if names_time(name) else name or unit
                    for name, unit in zip(cells, labels + [""] * len(cells), strict=False)
                ]
            break
        if is_units and has_time and len(cells[0]) < 8 and not any(map(str.isdigit, cells)):
            labels = cells
        elif len(cells) >= len(row) or has_time:
            return cells + [""] * (len(row) - len(cells))
        else:
            break
    return labels + [""] * (len(row) - len(labels))


def _find_time(layout: Layout, labels: list[str], columns: list[list[str]]) -> None:
    named = [index for index, label in enumerate(labels) if names_time(label) and columns[index]]
    # A channel may be called T or MS.
    named = [n for n in named if "time" in labels[n].lower() or not switches(columns[n])]
    if len(named) > 1 and labels[named[0]] == labels[named[1]]:
        raise ValueError(
            f"line {layout.line - 1}: each channel has a time column of its own: "
            "export again with one time column for all"
        )
    # Prefer times to sample numbers, and either to a channel such as `Time sync`.
    named.sort(key=lambda n: (mostly_levels(columns[n]), "sample" in labels[n].lower()))
    first = next(index for index, cells in enumerate(columns) if cells)
    is_volts = _ANALOG.fullmatch(labels[first]) or (
        layout.from_sigrok and not all(map(str.isdigit, columns[first]))
    )
    if not named and (is_volts or mostly_levels(columns[first])):
        return
    layout.time_column = column = named[0] if named else first
    layout.first_times = columns[column]
    cell = columns[column][-1].lower()
    in_cell = NUMBER.fullmatch(cell[:80])
    stated = [UNITS[word] for word in label_words(labels[column]) if word in UNITS]
    if ISO_TIME.fullmatch(cell):
        layout.unit = DATE
    elif stated:
        layout.unit = stated[-1]
    elif in_cell and in_cell[1] in UNITS:
        layout.unit = UNITS[in_cell[1]]
    elif brackets := re.search(r"[\[(]([^\])]*)[\])]", labels[column]):
        raise ValueError(
            f"line {layout.line - 1}: {brackets[1]!r} is no unit of time: use s, ms, µs, ns or ps"
        )


def _find_channels(layout: Layout, labels: list[str], columns: list[list[str]]) -> None:
    others = [index for index in range(len(labels)) if index != layout.time_column]
    if len(others) == 1 and (base := _packed_base(labels[others[0]], columns[others[0]])):
        layout.packed_base = base
        layout.names = [f"Channel {bit}" for bit in range(16)]
        layout.columns = others * 16
        return
    names = _listed_names(layout.preamble)
    for place, index in enumerate(others):
        label, cells = labels[index], columns[index]
        is_generic = label.lower() in ("", "logic")
        listed_name = names[place] if place < len(names) else ""
        if is_analog(cells) or (_ANALOG.fullmatch(label) and any(map(is_plain_number, cells))):
            is_unit = re.fullmatch(_UNIT, label)
            layout.analog.append(volts_column(listed_name if is_unit else label, index, label))
        elif mostly_levels(cells):
            layout.names.append(listed_name if is_generic else label)
            layout.columns.append(index)
            # sigrok writes a level as one digit, and volts with decimals.
            zero = r"0[.,].*" if layout.from_sigrok else r"0([.,].*)?"
            if re.fullmatch(zero, cells[0]) and 1 not in map(level_of, cells):
                layout.resting.append(index)
        elif cells or label:
            layout.ignored.append(label or listed_name or f"column {index + 1}")


def _packed_base(label: str, cells: list[str]) -> int | None:
    if match := re.fullmatch(r"data ?\[(hex|dec|bin)\w*\]", label.lower()):
        return {"hex": 16, "dec": 10, "bin": 2}[match[1]]
    return {"0x": 16, "0b": 2}.get(cells[0][:2].lower()) if cells else None
