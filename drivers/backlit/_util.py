"""Checks of a caller's values."""

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

FULL = 65535  # the highest level


def const(value: int) -> int:
    """A board's compiler puts the number in the name's place. Other Pythons call this."""
    return value


def whole_number(name: str, value: "Any", low: int, high: int) -> int:
    """`value` as an int, or ValueError naming the limits."""
    try:
        if low <= value <= high and value == int(value):
            return int(value)
    except TypeError:
        pass
    raise ValueError("%s must be a whole number, %d to %d, not %r" % (name, low, high, value))


def within(name: str, value: "Any", low: float, high: float) -> float:
    try:
        if low <= value <= high:
            return value
    except TypeError:
        pass
    raise ValueError("%s must be %s to %s, not %r" % (name, low, high, value))


def one_of(name: str, value: str, one: str, other: str) -> str:
    if value != one and value != other:
        raise ValueError("%s must be %r or %r, not %r" % (name, one, other, value))
    return value


def clamp(value: int, low: int, high: int) -> int:
    """Where the limits cross, the low one wins."""
    return max(low, min(value, high))
