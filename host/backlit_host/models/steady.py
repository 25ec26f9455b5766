"""What a healthy chip does while its inputs rest at some levels."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from backlit_host._base.chips import model_class
from backlit_host.trace import SECOND


class Steady(NamedTuple):
    powered: bool
    output: float  # the share of full current


def steady(chip: str, high: Collection[str], options: Mapping[str, Any]) -> Steady:
    """`high` names the inputs that are high, the strapped ones included."""
    kind = model_class(chip)
    inputs = kind.inputs()
    state = sum(1 << bit for bit, pin in enumerate(inputs) if pin in high)
    model = kind(inputs, state, 0, **{**options, "cold_start": True})
    model.advance(SECOND)
    return Steady(model.state != "off", model.output)
