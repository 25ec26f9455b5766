"""A rule: one limit on one quantity measured at the pins."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from backlit_host.models.facts import table

if TYPE_CHECKING:
    from backlit_host.rules._watchers import Watcher

ALWAYS = table(lambda state: True)


class Measure(NamedTuple):
    """Where a rule's values come from. They count only in the input states that `gate` marks."""

    watcher: "type[Watcher]"
    quantity: str
    gate: tuple[bool, ...] = ALWAYS


class Rule(NamedTuple):
    id: str
    pin: str
    severity: Literal["violation", "warning"]
    bound: Literal["min", "max"]
    limit: float | None  # SI; None until the option that sets it is given
    description: str  # of what is measured
    section: str
    measure: Measure
    advice: str = ""
    unit: str = "s"  # or "A", or "" for a ratio or a count
    needs: tuple[str, ...] = ()  # other pins, without which it cannot be checked
    option: str | None = None  # the option it depends on
    limit_for: Callable[[Any], float] | None = None  # the limit, from that option
    blur: float = 1.0  # the error that a second of sample period makes in the measured value
