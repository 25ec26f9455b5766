"""Columns of volts that pass for logic levels at first, because they begin with many zeros."""

from contextlib import suppress

import numpy as np

from backlit_host.trace.formats._text import count_lines, decode
from backlit_host.trace.formats.table._analog import Lines
from backlit_host.trace.formats.table._cells import Cells
from backlit_host.trace.formats.table._layout import Layout, volts_column
from backlit_host.trace.formats.table._words import is_analog, level_of


def find_late_volts(layout: Layout, lines: Lines) -> None:
    """Read on until each resting column shows what it is, and make those of volts analog."""
    odd: dict[int, list[str]] = {column: [] for column in layout.resting}  # cells that are no level
    with suppress(ValueError):  # a damaged row is reported when the table is read
        for number, (data, _) in enumerate(lines() if odd else ()):
            if number and _has_only_digits(data, layout):
                continue
            cells = Cells(data, layout.line, layout)
            for column, found in list(odd.items()) if len(cells) else ():
                words, counts = np.unique(
                    cells.text.strings(*cells.column(column), 48), return_counts=True
                )
                seen = [decode(word) for word in words.repeat(counts.clip(max=2))[:1000]]
                found += [cell for cell in seen if cell and level_of(cell) is None]
                if is_analog(found):
                    _make_analog(layout, column)
                if len(found) > 1 or 1 in map(level_of, seen):
                    del odd[column]
            if not odd:
                return


def _has_only_digits(data: bytes, layout: Layout) -> bool:
    """A quick look: whether every cell after the time is a bare 0 or 1."""
    chars = np.frombuffer(data, np.uint8)
    is_mark = chars == ord(layout.separator)
    is_level = is_mark[:-2] & (chars[1:-1] | 1 == ord("1")) & (is_mark[2:] | (chars[2:] == 10))
    cells = count_lines(data) * (layout.width - 1)
    return layout.time_column == 0 and np.count_nonzero(is_level) == cells


def _make_analog(layout: Layout, column: int) -> None:
    place = layout.columns.index(column)
    del layout.columns[place]
    name = layout.names.pop(place)
    layout.analog.append(volts_column(name, column, name))
    layout.analog.sort(key=lambda volts: volts.column)
