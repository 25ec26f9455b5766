"""The declarations at the top of a Value Change Dump."""

import re
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple
from urllib.parse import unquote

from backlit_host.trace.formats import limits
from backlit_host.trace.formats._text import decode, quoted

START = re.compile(rb"(?i)(?:^|\s)\$(?:date|version|comment|timescale|scope|var)\s")

_POWERS = {"s": 12, "ms": 9, "us": 6, "µs": 6, "μs": 6, "ns": 3, "ps": 0, "fs": -3}
_NOT_WIRES = (b"real", b"realtime", b"string", b"event", b"parameter")


class Variable(NamedTuple):
    identifier: bytes
    name: str
    scope: str
    is_wire: bool  # one bit wide, and so a channel


class Header(NamedTuple):
    variables: list[Variable]
    unit: Fraction  # picoseconds
    zero: int  # GTKWave's offset of every time, in units
    comments: str
    size: int  # bytes

    def channel_names(self, escaped: bool) -> list[str]:
        """The one-bit variables' names, with their scopes where that tells two apart."""
        wires = [variable for variable in self.variables if variable.is_wire]
        uses = Counter(wire.name for wire in wires)
        names = [wire.name if uses[wire.name] == 1 else wire.scope + wire.name for wire in wires]
        return list(map(unquote, names)) if escaped else names


def read_header(text: bytes, time_unit: str | None = None) -> Header:
    """`time_unit` serves where the file has no timescale."""
    variables, comments = [], []
    scopes = [""]
    unit, zero = None, 0
    for keyword, words, place, end in _sections(text):
        content = decode(b" ".join(words))
        if keyword == b"$comment":
            comments.append(content)
        elif keyword == b"$timescale":
            match = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]{1,9})?) ?(\w+)", content.lower())
            if not match or match[2] not in _POWERS or not Fraction(match[1]):
                raise _error(text, place, "should give a timescale such as 10 ns")
            unit = Fraction(match[1]) * Fraction(10) ** _POWERS[match[2]]
        elif keyword == b"$timezero":
            if not re.fullmatch(r"[-+]?[0-9]{1,18}", content):
                raise _error(text, place, "should give a whole number")
            zero = int(content)
        elif keyword == b"$scope":
            scopes.append(f"{scopes[-1]}{decode(b' '.join(words[1:]))}."[-200:])
        elif keyword == b"$upscope" and len(scopes) > 1:
            scopes.pop()
        elif keyword == b"$var":
            if len(words) < 4 or not words[1].isdigit() or len(words[2]) > 32:
                raise _error(text, place, "should give a type, a width, an identifier and a name")
            name = re.sub(r" (\[[0-9:]+\])$", r"\1", decode(b" ".join(words[3:])))
            is_wire = words[1] == b"1" and words[0].lower() not in _NOT_WIRES
            variables.append(Variable(words[2], name, scopes[-1], is_wire))
        elif keyword == b"$enddefinitions":
            if unit is None and (time_unit or "").lower() not in _POWERS:
                raise ValueError("it has no $timescale: add --time-unit with s, ms, us, ns or ps")
            unit = unit or Fraction(10) ** _POWERS[(time_unit or "").lower()]
            return Header(_without_repeats(variables), unit, zero, "\n".join(comments), end)
    if len(text) >= limits.DECLARATIONS:
        raise ValueError(f"its declarations run past the limit of {limits.DECLARATIONS >> 20} MB")
    raise ValueError("it is truncated (it ends before $enddefinitions): save or copy it again")


def _without_repeats(variables: list[Variable]) -> list[Variable]:
    """A net is declared in each scope that it enters. Keep one, unless another net has its name."""
    firsts: dict[tuple[str, bytes], Variable] = {}
    for variable in variables:
        firsts.setdefault((variable.name, variable.identifier), variable)
    nets = Counter(name for name, _ in firsts)
    return [v for v in variables if nets[v.name] > 1 or firsts[v.name, v.identifier] is v]


def _sections(text: bytes) -> Iterator[tuple[bytes, list[bytes], int, int]]:
    """Each `$keyword words $end`, and where it starts and ends. Text between them is skipped."""
    keyword, place = b"", 0
    words: list[bytes] = []
    for match in re.finditer(rb"\S+", text):
        word = match[0]
        if not keyword:
            if word.startswith(b"$") and word.lower() != b"$end":
                keyword, words, place = word.lower(), [], match.start()
        elif word.lower() == b"$end":
            yield keyword, words, place, match.end()
            keyword = b""
        else:
            words.append(word)


def _error(text: bytes, place: int, problem: str) -> ValueError:
    line = text.count(b"\n", 0, place) + 1
    found = text[place : place + 200].partition(b"\n")[0]
    return ValueError(f"line {line}: {quoted(found)} {problem}")
