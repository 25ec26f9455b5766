"""Read a Value Change Dump (IEEE 1364), many words at a time."""

import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import ceil
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from backlit_host.trace.formats import limits
from backlit_host.trace.formats._rates import sample_times, stated_rate, uncertainty
from backlit_host.trace.formats._text import Indices, Text, count_lines, head, pieces, quoted
from backlit_host.trace.formats.source import LEVELS, NOT_A_LEVEL, UNKNOWN, Rows, Source, state_type
from backlit_host.trace.formats.vcd.header import Header, read_header

_COMMENT = re.compile(rb"(?s)\$comment\s(?:.*?(?<!\S)(\$end)(?!\S)|.*)")
_KEYWORDS = (b"$dumpvars", b"$dumpall", b"$dumpon", b"$dumpoff", b"$end")
_TAKES_A_WORD = np.zeros(256, bool)  # a vector, a real or a string, which its identifier follows
_TAKES_A_WORD[list(b"bBrRsS")] = True
_BLANKS = b" \t\n\v\f"


class VcdSource(Source):
    def __init__(self, path: Path, samplerate: Fraction | None, time_unit: str | None) -> None:
        super().__init__(path)
        text = head(path, 1 << 18)
        if not re.search(rb"(?i)\$enddefinitions\s+\$end\s", text):
            text = head(path, limits.DECLARATIONS)
        self._header = header = read_header(text, time_unit)
        self._first_line = text.count(b"\n", 0, header.size) + 1
        self.resolution = ceil(header.unit)
        self._read_own_comment(header.comments)
        self._name_channels(header.channel_names(escaped=self.exact))
        if others := [variable.name for variable in header.variables if not variable.is_wire]:
            more = f" and {len(others) - 5} more" if len(others) > 5 else ""
            self.notes.append(f"Ignored, as not one bit wide: {', '.join(others[:5])}{more}.")
        if rate := self._choose_rate(stated_rate(header.comments), samplerate):
            self.resolution = max(uncertainty(rate, ceil(header.unit)), ceil(header.unit))

    def rows(self, channels: Sequence[int]) -> Iterator[Rows]:
        body = _Body(self._header, channels, self._first_line)
        spare = b""
        for data, progress in pieces(self.path, self._header.size):
            data = spare + data
            cut = max(map(data.rfind, _BLANKS)) + 1
            rows, spare = body.parse(data[:cut])
            spare += data[cut:]
            if len(spare) > limits.LINE:
                raise ValueError(
                    f"line {body.line}: a word or comment runs past the limit of "
                    f"{limits.LINE:,} characters"
                )
            yield rows._replace(progress=progress)
        rows, spare = body.parse(spare + b"\n")
        if spare:
            raise ValueError(f"line {body.line}: it is truncated after {quoted(spare.strip())}")
        yield rows._replace(progress=1.0)


class _Body:
    """Turns the changes into rows, carrying the time and the levels from piece to piece."""

    def __init__(self, header: Header, channels: Sequence[int], line: int) -> None:
        self.line = line
        self._header = header
        identifiers = sorted({variable.identifier for variable in header.variables})
        self._short = max(map(len, identifiers)) < 8  # and so each fits in a number
        if self._short:
            identifiers.sort(key=Text.key)
            self._identifiers = np.array([Text.key(name) for name in identifiers], np.uint64)
        else:
            self._identifiers = np.array(identifiers)
        wires = [variable.identifier for variable in header.variables if variable.is_wire]
        places = {identifier: place for place, identifier in enumerate(identifiers)}
        self._wanted = [places[wires[channel]] for channel in channels]
        self._type = state_type(len(channels))
        self._levels = [UNKNOWN] * len(channels)
        self._time: int | None = None

    def parse(self, data: bytes) -> tuple[Rows, bytes]:
        """The rows in some whole words, and the words at their end that need the next piece."""
        data, spare = _without_comments(data)
        self._text = text = Text(data)
        inked = np.concatenate([[False], text.chars > ord(" ")])
        bounds = np.flatnonzero(inked[1:] != inked[:-1])
        starts, ends = bounds[::2].copy(), bounds[1::2].copy()
        # Where each word's identifier lies, and its level: `1!`, or `b01 !` in two words.
        id_starts, id_ends, level_places = starts + 1, ends, starts
        if (vectors := _vectors(text.chars[starts])).any():
            if vectors[-1]:
                rest = data[starts[-1] :]
                rows, _ = self.parse(data[: starts[-1]])
                return rows, rest + spare
            own = np.flatnonzero(~np.roll(vectors, 1))
            vectors = vectors[own]
            id_starts, id_ends = starts[own + vectors] + ~vectors, ends[own + vectors]
            starts, ends = starts[own], ends[own]
            level_places = np.where(vectors, ends - 1, starts)
        first = text.chars[starts]
        is_time, is_keyword = first == ord("#"), first == ord("$")
        for start, end in zip(starts[is_keyword], ends[is_keyword], strict=True):
            if data[start:end].lower() not in _KEYWORDS:
                raise self._error(start, "is not allowed after $enddefinitions")
        stamps = np.flatnonzero(is_time)
        values = np.flatnonzero(~(is_time | is_keyword))
        levels = LEVELS[text.chars[level_places[values]]]
        self._require(
            (levels != NOT_A_LEVEL) | vectors[values], starts[values], "is not a time or a value"
        )
        variables = self._variables(id_starts[values], id_ends[values], starts[values])
        times = self._times(starts[stamps], ends[stamps])
        # A row for the time in force and for each new one, each with the values up to the next.
        counts = np.append(np.cumsum(~(is_time | is_keyword))[stamps], len(values))
        skip = int(self._time is None and not counts[0])
        times = np.append(self._time or 0, times)[skip:]
        if len(times):
            self._time = int(times[-1])
        states, unknown = self._states(variables, levels, starts[values])
        self.line += count_lines(data)
        times = sample_times(times + self._header.zero, self._header.unit)
        return Rows(times, states[counts[skip:]], unknown[counts[skip:]]), spare

    def _times(self, starts: Indices, ends: Indices) -> Indices:
        times, valid = self._text.integers(starts + 1, ends)
        self._require(valid & (ends - starts > 1), starts, "is not a whole-number time")
        self._require(
            np.diff(times, prepend=self._time or 0) >= 0,
            starts,
            "is earlier than the time before it: the file is truncated or corrupt",
        )
        return times

    def _variables(self, starts: Indices, ends: Indices, words: Indices) -> Indices:
        text = self._text
        keys = text.keys(starts, ends) if self._short else text.strings(starts, ends, 33)
        found = np.minimum(np.searchsorted(self._identifiers, keys), len(self._identifiers) - 1)
        self._require(
            self._identifiers[found] == keys,
            words,
            "names no declared variable: the file is truncated or corrupt",
        )
        return found

    def _states(self, variables: Indices, levels: NDArray[np.uint8], words: Indices) -> np.ndarray:
        """The high bits and the unknown bits: before the first value, and after each one."""
        flips = np.zeros((2, len(variables) + 1), self._type)
        for bit, variable in enumerate(self._wanted):
            own = np.flatnonzero(variables == variable)
            history = np.append(np.uint8(self._levels[bit]), levels[own])
            self._require(history[1:] != NOT_A_LEVEL, words[own], "is not 0, 1, x or z")
            self._levels[bit] = int(history[-1])
            flipped = history[1:] ^ history[:-1]
            for plane in 0, 1:
                flips[plane, 0] |= self._type.type((int(history[0]) >> plane & 1) << bit)
                if (moved := flipped >> plane & 1).any():
                    flips[plane, 1:][own] |= moved.astype(self._type) << bit
        return np.bitwise_xor.accumulate(flips, axis=1)

    def _require(self, valid: NDArray[np.bool_], starts: Indices, problem: str) -> None:
        if not valid.all():
            raise self._error(starts[valid.argmin()], problem)

    def _error(self, start: int, problem: str) -> ValueError:
        data = self._text.data
        line = self.line + data.count(b"\n", 0, start)
        return ValueError(f"line {line}: {quoted(data[start:].split(None, 1)[0])} {problem}")


def _without_comments(data: bytes) -> tuple[bytes, bytes]:
    """The text with its comments cut down to their line ends, and a last one that is still open."""
    if b"$" not in data:
        return data, b""
    kept, done = [], 0
    for match in _COMMENT.finditer(data):
        kept.append(data[done : match.start()])
        if not match[1]:
            return b"".join(kept), match[0]
        kept.append(b"\n" * match[0].count(b"\n"))
        done = match.end()
    return b"".join([*kept, data[done:]]), b""


def _vectors(first: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which words, given their first characters, are values whose identifier is the next word."""
    maybe = _TAKES_A_WORD[first]
    if not maybe.any():
        return maybe
    # An identifier may start with b too: in a run of such words, every other one is a value.
    places = np.arange(len(first))
    return maybe & ((places - np.maximum.accumulate(np.where(maybe, -1, places))) % 2 == 1)
