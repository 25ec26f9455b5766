"""Split the rows of a table into cells, and read levels from them, many rows at a time."""

import re

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace.formats import limits
from backlit_host.trace.formats._text import Indices, Text, decode, floats, quoted
from backlit_host.trace.formats.source import LEVELS, NOT_A_LEVEL
from backlit_host.trace.formats.table._layout import Layout, long_line
from backlit_host.trace.formats.table._words import SPREADSHEET_ERROR, level_of

_NEWLINE = ord("\n")
_LEVELS = np.full(256, NOT_A_LEVEL, np.uint8)
_LEVELS[list(b"01lLhHxXzZ")] = LEVELS[list(b"01lLhHxXzZ")]
_SPELLINGS = {"−": b"-", "\N{NO-BREAK SPACE}": b" ", "µ": b"u", "μ": b"u", "∞": b"inf"}


class Cells:
    """The rows of data in some whole lines, without the empty rows and comments among them.

    `numbers` gives each line's number in the file, for messages.
    """

    def __init__(self, data: bytes, numbers: Indices | int, layout: Layout) -> None:
        self._original = data
        self.text = text = Text(_tidy(data, layout.separator))
        is_break = text.chars == _NEWLINE
        self._bounds = bounds = np.append(-1, np.flatnonzero(is_break | (text.chars == ord(";"))))
        breaks = np.append(0, np.flatnonzero(is_break[bounds[1:]]) + 1)
        firsts, counts = breaks[:-1], np.diff(breaks)
        starts, ends = bounds[firsts] + 1, bounds[breaks[1:]]
        self._numbers = np.arange(len(firsts)) + numbers if isinstance(numbers, int) else numbers
        self.next_line = int(self._numbers[-1]) + 1
        if (long := ends - starts > limits.LINE).any():
            raise long_line(self._numbers[long.argmax()])
        skipped = (ends - starts == counts - 1) | (text.chars[starts] == ord("#"))
        self._lines = np.flatnonzero(~skipped)
        self._firsts, counts, ends = (array[self._lines] for array in (firsts, counts, ends))
        if (counts != layout.width).any():
            analog = (volts.column for volts in layout.analog)
            needed = max(*layout.columns, *analog, layout.time_column or 0, 0) + 1
            self.require(
                counts >= needed,
                f"has fewer than {needed} cells: the file is truncated, or this is not a row",
            )
            last = bounds[self._firsts + np.minimum(counts, layout.width)]
            self.require(
                ends - last <= np.maximum(counts - layout.width, 0),
                f"has more than {layout.width} cells: decimal commas need ; between the cells",
            )

    def __len__(self) -> int:
        return len(self._firsts)

    def column(self, index: int) -> tuple[Indices, Indices]:
        """Where one column's cells start and end in `text`."""
        places = self._firsts + index
        return self._bounds[places] + 1, self._bounds[places + 1]

    def numbers(self) -> Indices:
        return self._numbers[self._lines]

    def levels(self, index: int, name: str) -> NDArray[np.uint8]:
        starts, ends = self.column(index)
        if (ends - starts == 1).all():
            levels = _LEVELS[self.text.chars[starts]]
        else:
            words, which = np.unique(self.text.strings(starts, ends, 24), return_inverse=True)
            known = [level_of(decode(word)) for word in words]
            levels = np.array([NOT_A_LEVEL if n is None else n for n in known], np.uint8)[which]
        self.require(levels != NOT_A_LEVEL, f"has no level for {name!r}: write 0, 1 or x")
        return levels

    def values(self, index: int, name: str) -> NDArray[np.float64]:
        """An empty cell is NaN."""
        starts, ends = self.column(index)
        words = np.where(ends > starts, self.text.strings(starts, ends, 48), b"nan")
        values = floats(words)
        is_nan = np.char.lower(words) == b"nan" if np.isnan(values).any() else False
        self.require(
            (~np.isnan(values) | is_nan) & (ends - starts <= 48), f"has no number for {name!r}"
        )
        return values

    def packed(self, index: int, base: int) -> Indices:
        words, which = np.unique(self.text.strings(*self.column(index), 24), return_inverse=True)
        values = np.array([_packed_value(word, base) for word in words], np.int64)[which]
        self.require(values >= 0, f"has no 16-bit number in base {base} for the channels")
        return values

    def require(self, valid: NDArray[np.bool_], problem: str) -> None:
        if not valid.all():
            line = self._lines[valid.argmin()]
            found = self._original.split(b"\n", line + 1)[line]
            raise ValueError(f"line {self._numbers[line]}: {quoted(found)} {problem}")


def _tidy(data: bytes, separator: str) -> bytes:
    """The same lines with `;` between cells, decimal points, no quotes or blanks, `#` comments."""
    if not data.isascii():
        for spelling, plain in _SPELLINGS.items():
            data = data.replace(spelling.encode(), plain)
        data = data.replace(b"\xb5", b"u").replace(b"\xa0", b" ")
    if b"#" in data:
        data = re.sub(SPREADSHEET_ERROR.encode(), b"?", data)
    if b'"' in data:
        parts = data.split(b'"')
        inside = b'"'.join(parts[1::2])
        if inside and b"\n" not in inside:
            # Within quotes a separator is text, and a comma can only be a decimal one.
            parts[1::2] = inside.translate(bytes.maketrans(b",;\t|", b".#  ")).split(b'"')
        data = b"".join(parts)
    if separator == ";":
        if re.search(rb"; [A-Za-z]{2}", data):
            data = re.sub(rb"(?m)^; (?=[A-Za-z]{2})", b"#", data)
    elif b";" in data:
        data = data.replace(b";", b"#")
    if separator == " ":
        data = re.sub(rb" ?\n ?", b"\n", re.sub(rb"[ \t]+", b" ", data)).lstrip(b" ")
    mark = separator.encode()
    table = bytes.maketrans(b"," + mark, b".;")
    return data.translate(table, b" \t\x1a".replace(mark, b""))


def _packed_value(word: bytes, base: int) -> int:
    try:
        value = int(word, base)
    except ValueError:
        return -1
    return value if 0 <= value < 1 << 16 else -1
