"""A table's analog columns. The text is parsed once, on first use, and the numbers are spooled."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial

import numpy as np

from backlit_host._base.units import show
from backlit_host.trace._waveform import SECOND
from backlit_host.trace.analog import Samples, Signal, Spool
from backlit_host.trace.formats import limits
from backlit_host.trace.formats._rates import sample_times
from backlit_host.trace.formats._text import Indices
from backlit_host.trace.formats.table._cells import Cells
from backlit_host.trace.formats.table._layout import Layout, long_line
from backlit_host.trace.formats.table._times import Clock
from backlit_host.trace.formats.table._words import DATE, SAMPLES

_AT_ONCE = 1 << 17  # samples in a piece of a signal
_EXACT = 2.0**53  # picoseconds that a float holds
_ROUNDED = 0.02  # rows that share their time with the one before; fewer are a simulator's doing

Lines = Callable[[], Iterator[tuple[bytes, float]]]


class AnalogColumns:
    def __init__(self, layout: Layout, lines: Lines, notes: list[str]) -> None:
        self._layout, self._lines, self._notes = layout, lines, notes
        self.on_step: Callable[[float], None] = lambda step: None  # is told the rows' mean step
        self._spools: list[Spool] = []  # the times, then each column
        self._even: tuple[int, Fraction] | None = None  # the first time and the step, if rebuilt
        self._separators = -1  # in a row that has been read with care

    def signals(self) -> list[Signal]:
        return [
            Signal(volts.name, partial(self._read, place), volts.unit)
            for place, volts in enumerate(self._layout.analog, 1)
        ]

    def time_by(
        self, column: int | None, unit: int | None, period: Fraction | None, start: int
    ) -> None:
        """With no column, each row is one `period`. `start` is added to every time."""
        self._column, self._unit, self._period, self._start = column, unit, period, start

    def _read(self, place: int) -> Iterator[Samples]:
        if not self._spools:
            self._parse()
        done = 0
        for times, values in zip(self._spools[0], self._spools[place], strict=True):
            if self._even:
                first, step = self._even
                times = first + sample_times(np.arange(done, done + len(values)), step)
                done += len(values)
            yield Samples(times, values)

    def _parse(self) -> None:
        spools = [Spool(np.int64), *(Spool(np.float32) for _ in self._layout.analog)]
        scales = [1, *(volts.scale for volts in self._layout.analog)]
        waiting: list[list[np.ndarray]] = []
        count = repeats = first = last = 0

        def flush() -> None:
            for spool, scale, parts in zip(
                spools, scales, zip(*waiting, strict=True), strict=False
            ):
                with np.errstate(over="ignore"):
                    spool.add(np.concatenate(parts) * scale)
            waiting.clear()

        for columns in self._pieces():
            waiting.append(columns)
            first, last = first if count else int(columns[0][0]), int(columns[0][-1])
            count += len(columns[0])
            repeats += int(np.count_nonzero(columns[0][1:] == columns[0][:-1]))
            if sum(len(piece[0]) for piece in waiting) >= _AT_ONCE:
                flush()
        flush()
        if repeats > _ROUNDED * count:
            self._rebuild_times(spools[0], count)
        if count > 1:
            self.on_step(float(self._even[1]) if self._even else (last - first) / (count - 1))
        self._spools = spools

    def _pieces(self) -> Iterator[list[np.ndarray]]:
        """The times and each column's numbers."""
        layout = self._layout
        clock = None
        if self._column is not None and self._unit is not None:
            clock = Clock(self._column, self._unit, self._period)
        line, done = layout.line, 0
        for data, _ in self._lines():
            if not data.endswith(b"\n"):
                raise long_line(line)
            columns = self._quickly(data, clock) if done else None
            if columns is None:
                cells = Cells(data, line, layout)
                columns = [clock.times(cells) if clock and len(cells) else np.zeros(len(cells))]
                columns += [cells.values(volts.column, volts.name) for volts in layout.analog]
                self._separators = data[data.rfind(b"\n", 0, -1) + 1 :].count(self._mark)
                line = cells.next_line
            else:
                line += len(columns[0])
            if not clock:
                assert self._period
                columns[0] = sample_times(np.arange(len(columns[0])) + done, self._period)
            done += len(columns[0])
            if len(columns[0]):
                yield [columns[0] + self._start, *columns[1:]]

    @property
    def _mark(self) -> bytes:
        return self._layout.separator.encode()

    def _quickly(self, data: bytes, clock: Clock | None) -> list[np.ndarray] | None:
        """For rows of plain numbers, all like one that `Cells` has read. None for any others."""
        separator = self._layout.separator
        if self._unit == DATE or separator == " " or not data.isascii():
            return None
        if separator != ",":
            data = data.replace(b",", b".")
        lines = data.decode().split("\n")[:-1]
        chars = np.frombuffer(data, np.uint8)
        if np.count_nonzero(chars == self._mark[0]) != self._separators * len(lines):
            return None
        wanted = [self._column or 0, *(volts.column for volts in self._layout.analog)]
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            table = np.loadtxt(lines, delimiter=separator, usecols=wanted, comments=None, ndmin=2)
            times = self._times(table[:, 0]) if clock else np.zeros(len(table), np.int64)
            if len(table) == len(lines) and times is not None and (not clock or clock.takes(times)):
                return [times, *table.T[1:]]
        return None

    def _times(self, numbers: np.ndarray) -> Indices | None:
        if self._unit == SAMPLES and self._period:
            is_whole = (abs(numbers) < limits.TIME).all() and not (numbers % 1).any()
            return sample_times(numbers.astype(np.int64), self._period) if is_whole else None
        times = numbers * 10.0 ** (self._unit or 0)
        return np.rint(times).astype(np.int64) if (abs(times) < _EXACT).all() else None

    def _rebuild_times(self, written: Spool, count: int) -> None:
        """A spreadsheet has rounded the times until neighbours are equal. An oscilloscope samples
        at one rate, so a straight line through them gives the times back.
        """
        first = int(next(iter(written))[0])
        done, total, moment, coarsest = 0, 0.0, 0.0, 0
        for times in written:
            places = np.arange(done, done + len(times)) - (count - 1) / 2
            total += float((times - first).sum(dtype=float))
            moment += float(places @ (times - first).astype(float))
            coarsest = max(coarsest, int(np.diff(times).max(initial=0)))
            done += len(times)
        step = moment / max(count * (count**2 - 1) / 12, 1)
        start = first + round(total / count - step * (count - 1) / 2)
        done, worst = 0, 0.0
        for times in written:
            line = step * np.arange(done, done + len(times))
            worst = max(worst, float(abs(times - start - line).max()))
            done += len(times)
        if step < 1 or worst > 0.75 * coarsest or coarsest > step * count / 12:
            raise ValueError(
                "its times are rounded so far that rows share them, and the sample rate cannot be "
                "worked out: use the file as the instrument wrote it"
            )
        self._even = start, Fraction(step)
        self._notes.append(
            "The times are rounded so far that rows share them. They were spread evenly, "
            f"{show(step / SECOND, 's', 4)} apart."
        )
