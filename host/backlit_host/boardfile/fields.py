"""The kinds of value that a key can take.

A field is any callable that takes the TOML value and returns the checked one, or raises a
ValueError that says what to write. The reader adds the file's and the key's name.
"""

import re
from collections.abc import Callable, Iterable
from typing import Any

from backlit_host._base.units import parse, show

Field = Callable[[Any], Any]

# What an implausible value was most likely meant to be multiplied by, likeliest first.
_LOST_SCALES = {"%": (1e-2,), "°C": (), "H": (1e-6, 1e-3), "F": (1e-6, 1e-9, 1e-3)}


class Quantity:
    """A physical value. One outside `low` to `high` is taken for a slip, such as a lost prefix."""

    def __init__(self, unit: str, low: float, high: float, straps: tuple[str, ...] = ()) -> None:
        self.unit, self.low, self.high, self.straps = unit, low, high, straps

    def __call__(self, value: object) -> float | str:
        if isinstance(value, str) and value.strip().lower() in self.straps:
            return value.strip().lower()
        number = parse(value, self.unit, signed=self.low < 0)
        if self.low <= number <= self.high:
            return number
        span = f"{show(self.low, self.unit)} to {show(self.high, self.unit)}"
        reading = f"{value!r} reads as {show(number, self.unit)}, which is outside {span}"
        for scale in _LOST_SCALES.get(self.unit, (1e-3, 1e3, 1e-6, 1e6, 1e-9, 1e9)):
            if self.low <= number * scale <= self.high:
                raise ValueError(f'{reading}: did you mean "{show(number * scale, self.unit, 6)}"?')
        raise ValueError(reading)


class Integer:
    """A whole number, also in quotes or in hexadecimal."""

    def __init__(self, low: int, high: int) -> None:
        self.low, self.high = low, high

    def __call__(self, value: object) -> int:
        text = str(value).strip().lower()
        if match := re.fullmatch(r"([-+]?[0-9]{1,12})(\.0{1,2})?|(0x[0-9a-f]{1,8})", text):
            number = int(match[1]) if match[1] else int(match[3], 16)
            if self.low <= number <= self.high:
                return number
        raise ValueError(f"{value!r} is not a whole number from {self.low} to {self.high}")


class Choice:
    """One of a few words, in any case."""

    def __init__(self, *words: str) -> None:
        self.words = words

    def __call__(self, value: object) -> str:
        for word in self.words:
            if isinstance(value, str) and value.strip().lower() == word.lower():
                return word
        raise ValueError(f"unknown value {value!r}: {suggest(str(value), self.words)}")


class Gpio:
    """A GPIO. The reader checks it against the platform's range and against every other GPIO.

    Keys with the same `bus`, such as "sda", may name one pin.
    """

    def __init__(self, bus: str | None = None) -> None:
        self.bus = bus

    def __call__(self, value: object) -> int:
        text = str(value).strip().lower()
        if match := re.fullmatch(r"(?:board\.)?(?:(?:gpio|gp|bcm|io|d)[ _]?)?([0-9]{1,4})", text):
            return int(match[1])
        raise ValueError(
            f'{value!r} is not a GPIO: write its number, such as 15 or "GP15" (not its place on '
            "the header), or leave the key out if the pin is tied to a rail"
        )


def boolean(value: object) -> bool:
    word = str(value).strip().lower()
    if word not in ("true", "yes", "on", "1", "false", "no", "off", "0"):
        raise ValueError(f"{value!r} is neither true nor false")
    return word in ("true", "yes", "on", "1")


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"{value!r} is not a name: write one in quotes")
    return value.strip()


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, and the choice."""
    from difflib import get_close_matches

    known = list(known)
    choice = f"choose from {', '.join(known)}"
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}? Otherwise {choice}" if close else choice
