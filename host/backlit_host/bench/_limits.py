"""What the datasheet allows on the dimming pin in one mode, read from the chip's rule table."""

from typing import Any, NamedTuple

from backlit_host._base.chips import model_class
from backlit_host.rules import rules_for


class Limits(NamedTuple):
    """Seconds and hertz, advice included. A frequency is None where no rule gives it."""

    pin: str
    shortest_high: float
    shortest_low: float
    least_duty: float
    lowest_frequency: float | None
    highest_frequency: float | None

    def duties(self, frequency: float) -> tuple[float, float]:
        """The least and the greatest duty that can be pulsed. 0 and 1 are static, and legal too."""
        least = max(self.least_duty, self.shortest_high * frequency)
        return least, 1 - self.shortest_low * frequency


def limits_for(chip: str, options: dict[str, Any]) -> Limits:
    model = model_class(chip)
    pin = model.dimming_pins(**options)[0]
    locked = model.start_facts.lock_pin if options.get("dimming") == "analog" else None
    running = sum(
        (name == locked or model.strap(name, **options)) << n
        for n, name in enumerate(model.inputs())
    )
    rules = [rule for rule in rules_for(chip, **options) if rule.pin == pin]

    def least(what: str) -> float:
        names = f"{pin}_{what}", f"{pin}_{what}_advised"
        return max((rule.limit or 0 for rule in rules if rule.id in names), default=0.0)

    def hertz(what: str) -> list[float]:
        found = [r.limit for r in rules if r.id.endswith(what) and r.measure.gate[running]]
        return [] if None in found else [round(1 / period, 6) for period in found if period]

    return Limits(
        pin,
        least("high"),
        least("low"),
        least("duty"),
        max(hertz("period_max"), default=None),
        min(hertz("period_min"), default=None),
    )
