"""Light with its PWM averaged out, cycle by cycle.

Light comes in *pieces*. A piece is lit from its start, and may be dark for the rest: most are one
cycle of PWM. A piece that is much longer than its neighbours is no cycle, though, but a pulse
beside a gap or a static high beside a low. It is cut in two, so that neither the gap dims the
pulse nor the pulse is left to stand alone at full current.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace._waveform import MS, SECOND
from backlit_host.trace.trains import LONGEST_CYCLE, steady

Times = NDArray[np.int64]
Floats = NDArray[np.float64]
_Pieces = tuple[Times, Times, Floats]  # each one's length, lit time and light

_CONTEXT = 3  # pieces on each side that decide how one is read
_AT_ONCE = 1 << 12


class Spans(NamedTuple):
    """`levels[n]` holds from `times[n]` to `times[n + 1]`."""

    times: Times
    levels: Floats
    cycles: NDArray[np.bool_]  # which spans are one cycle of PWM

    def part(self, first: int, stop: int) -> "Spans":
        return Spans(self.times[first : stop + 1], self.levels[first:stop], self.cycles[first:stop])

    def between(self, start: int, end: int) -> "Spans":
        """The spans that reach into these times, whole."""
        first = max(int(self.times.searchsorted(start, "right")) - 1, 0)
        return self.part(first, max(int(self.times.searchsorted(end)), first))

    def light_until(self, times: Times) -> Floats:
        """The light given from the start until each of `times`, in picoseconds at level 1."""
        totals = np.zeros(len(self.times))
        np.cumsum(self.levels * np.diff(self.times), out=totals[1:])
        return np.interp(times - self.times[0], self.times - self.times[0], totals)

    @staticmethod
    def joined(parts: "list[Spans]") -> "Spans":
        if len(parts) == 1:
            return parts[0]
        return Spans(
            np.concatenate([parts[0].times[:1], *(part.times[1:] for part in parts)]),
            np.concatenate([part.levels for part in parts]),
            np.concatenate([part.cycles for part in parts]),
        )


class Averager:
    """Takes pieces in order and hands `Spans` to `take`, a batch at a time, in constant memory."""

    def __init__(self, start: int, take: Callable[[Spans], None]) -> None:
        self._take = take
        self._start = self._time = start  # of all the light, and of the first piece kept
        self._kept: _Pieces = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        self._context = 0  # kept pieces that have been handed on already
        self._loose: list[tuple[int, int, float]] = []

    def add(self, length: int, lit: int, light: float) -> None:
        """One piece, which is `lit` for so long and gives `light` picoseconds at level 1."""
        self._loose.append((length, lit, light))
        if len(self._loose) >= _AT_ONCE:
            self._hand_on(self._pieces())

    def add_alike(self, length: int, lit: int, light: float, count: int) -> None:
        """`count` equal cycles. All but the outermost are taken as one steady piece."""
        inner = max(count - 2 * _CONTEXT, 0)
        self._loose += [(length, lit, light)] * min(count, _CONTEXT)
        if inner:
            self.add(length * inner, length * inner, light * inner)
        self._loose += [(length, lit, light)] * min(max(count - _CONTEXT, 0), _CONTEXT)

    def add_many(self, lengths: Times, lits: Times, lights: Floats) -> None:
        self._hand_on(self._pieces((lengths, lits, lights)))

    def rest(self, length: int, lit: int, light: float) -> Spans:
        """What has not been handed on, if the light ends with this piece, which is cut short."""
        last = np.array([length]), np.array([lit]), np.array([light], float)
        lengths, lits, lights = self._pieces(*[last] * (length > 0))
        lits, lights = lits.copy(), lights.copy()
        if length and len(lengths) > 2 and lit > 0:
            period, high, each = lengths[-2], lits[-2], lights[-2]
            is_cycle = high < period <= max(LONGEST_CYCLE, 1.1 * lengths[-3])
            if is_cycle and length <= period:  # take it to end like the one before
                light = max(light, each) if lit == length else light
                lits[-1], lights[-1] = length, light * length / period
        return self._spans(lengths, lits, lights, len(lengths))

    def _pieces(self, *more: _Pieces) -> _Pieces:
        parts = [self._kept]
        if self._loose:
            columns = list(zip(*self._loose, strict=True))
            parts.append((np.array(columns[0]), np.array(columns[1]), np.array(columns[2], float)))
        lengths, lits, lights = map(np.concatenate, zip(*parts, *more, strict=True))
        return lengths, lits, lights

    def _hand_on(self, pieces: _Pieces) -> None:
        self._loose.clear()
        stop = len(pieces[0]) - _CONTEXT
        if stop <= max(self._context, _CONTEXT):
            self._kept = pieces
            return
        spans = self._spans(*pieces, stop)
        kept = slice(stop - _CONTEXT, None)
        self._kept, self._context = (pieces[0][kept], pieces[1][kept], pieces[2][kept]), _CONTEXT
        self._time = int(spans.times[-1] - self._kept[0][:_CONTEXT].sum())
        self._take(spans)

    def _spans(self, lengths: Times, lits: Times, lights: Floats, stop: int) -> Spans:
        """The spans of the pieces up to `stop` that have not been handed on."""
        times = np.empty(len(lengths) + 1, np.int64)
        times[0] = 0
        np.cumsum(lengths, out=times[1:])
        times += self._time
        spans = Spans(times, lights / lengths, (lits < lengths) & (lights > 0))
        if not len(lengths):
            return spans
        if self._time == self._start and _begins_within_a_cycle(lengths, lits, spans.cycles):
            spans.levels[0], spans.cycles[0] = spans.levels[1], False
        longest = lengths.max()
        if longest <= LONGEST_CYCLE and longest <= 1.5 * lengths.min():
            return spans.part(self._context, stop)
        return _cut(spans, lengths, lits).between(times[self._context], times[stop])


def _begins_within_a_cycle(lengths: Times, lits: Times, pulsed: NDArray[np.bool_]) -> bool:
    """Whether the first piece is only the end of a cycle like the two that follow."""
    if len(lengths) < 3 or not pulsed[1:3].all() or lits[1] > 1.5 * lits[2]:
        return False
    if not pulsed[0]:
        return bool(lengths[0] <= lengths[1] - lits[1])
    return bool(lengths[0] < lengths[1] and lits[0] < lits[1])


def _before(values: np.ndarray) -> np.ndarray:
    return np.append(values.dtype.type(0), values[:-1])


def _after(values: np.ndarray) -> np.ndarray:
    return np.append(values[1:], values.dtype.type(0))


def _cut(pieces: Spans, lengths: Times, lits: Times) -> Spans:
    """Cut each piece that is no cycle into a static high, a cycle and a gap. Some are empty."""
    times, levels, pulsed = pieces
    periods = lengths * (levels > 0)
    third = (periods > 0) & steady(periods, _before(periods), _before(_before(periods)))
    is_steady = third | _after(third) | _after(_after(third))
    periods *= is_steady | (lengths <= LONGEST_CYCLE)
    before, after = _before(periods), _after(periods)
    odd = np.flatnonzero(pulsed & ~is_steady & (lengths > 1.5 * np.maximum(before, after)))
    before, after, length, lit = before[odd], after[odd], lengths[odd], lits[odd]

    # A long cycle that gives as much light as its neighbours is still a cycle.
    sides = np.where([before, after], [_before(levels)[odd], _after(levels)[odd]], np.nan)
    fits = (levels[odd] >= 0.6 * np.fmin(*sides)) & (0.6 * levels[odd] <= np.fmax(*sides))
    # So is the first or the last at the dim end of a fade, with the same pulse as its neighbour.
    neighbour = np.where(before, _before(lits)[odd], _after(lits)[odd])
    fits |= ((before == 0) != (after == 0)) & (lit <= 1.1 * neighbour)
    fits &= length <= LONGEST_CYCLE

    usual = np.where(before, before, after)
    is_pulse = lit < usual
    # The low that ends a static high belongs to the PWM that follows.
    lead = np.minimum(_after(lits)[odd], lit)
    leads_in = ~is_pulse & (length - lit + lead <= 1.5 * after)
    head = np.where(is_pulse | fits, 0, lit - lead * leads_in)
    body = np.where(fits | leads_in, length - head, np.minimum(usual, length) * is_pulse)
    peak = levels[odd] * length / lit

    places = np.repeat(odd + 1, 2)
    cuts = np.stack([head, head + body], axis=1) + times[odd, None]
    parts = np.stack([peak * (lit - head) / np.maximum(body, 1), np.zeros(len(odd))], axis=1)
    levels, pulsed = levels.copy(), pulsed.copy()
    levels[odd], pulsed[odd] = peak, False
    times = np.insert(times, places, cuts.ravel())
    levels = np.insert(levels, places, parts.ravel())
    pulsed = np.insert(pulsed, places, np.tile([True, False], len(odd)))
    real = times[1:] > times[:-1]
    return Spans(times[np.append(real, True)], levels[real], pulsed[real])


class Outline:
    """The mean of a light over up to 1024 equal times, however long it goes on."""

    _MOST = 1024

    def __init__(self, start: int) -> None:
        self._start = self._end = start
        self._width = MS // 1024
        self._marks = np.zeros(1)  # the light given up to each multiple of the width
        self._light = 0.0

    def add(self, spans: Spans) -> None:
        if not len(spans.levels):
            return
        self._end = end = int(spans.times[-1])
        while end - self._start >= self._width * self._MOST:
            self._width, self._marks = 2 * self._width, self._marks[::2]
        due = range(self._start + len(self._marks) * self._width, end + 1, self._width)
        lights = self._light + spans.light_until(np.array([*due, end]))
        self._marks, self._light = np.append(self._marks, lights[:-1]), lights[-1]

    def points(self) -> list[tuple[float, float]]:
        """(seconds, the mean from then to the next point)."""
        times = np.append(self._start + np.arange(len(self._marks)) * self._width, self._end)
        widths, lights = np.diff(times), np.diff(self._marks, append=self._light)
        return [
            (time / SECOND, max(0.0, light / width))
            for time, width, light in zip(
                *(a.tolist() for a in (times, widths, lights)), strict=False
            )
            if width
        ]
