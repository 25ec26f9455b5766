"""The records in which a model describes its chip."""

from collections.abc import Callable
from typing import Literal, NamedTuple

PULL_DOWN = "fit 100 kΩ to ground, so that it stays low while the controller is in reset"
INNER_PULL_DOWN = "none needed: the chip has a pull-down of about 300 kΩ"
PULL_UP = "open drain: fit 47 kΩ to the controller's supply"


class Pin(NamedTuple):
    name: str
    label: str  # as the datasheet prints it
    role: str
    is_output: bool = False
    aliases: tuple[str, ...] = ()
    pull: str = ""


class FaultFacts(NamedTuple):
    """One thing that can go wrong, and what the chip does about it."""

    description: str
    section: str
    darkens: Literal["all", "string", "others", "none"] = "all"  # while its cause is there
    shuts: Literal["all", "string", "others", "none"] = "none"  # once the chip has detected it
    flagged: bool = False  # shows on the fault pin
    latched: bool = False  # outlives its cause, until the chip is reset
    detection_s: float = 0.0  # at full duty; 0 where the datasheet gives no delay
    per_string: bool = False


def table(holds: Callable[[int], object]) -> tuple[bool, ...]:
    """A condition on up to three inputs, worked out for each of their states."""
    return tuple(bool(holds(state)) for state in range(8))


def all_high(mask: int) -> tuple[bool, ...]:
    return table(lambda state: state & mask == mask)


def all_low(mask: int) -> tuple[bool, ...]:
    return table(lambda state: not state & mask)
