"""The voltages that a chip's pins need, and those that they can stand."""

from typing import NamedTuple

from backlit_host._base.chips import rule_module


class Levels(NamedTuple):
    """One pin's limits in volts and seconds. Each is None where the datasheet gives none."""

    section: str
    low: float | None = None  # the most that surely reads as low
    high: float | None = None  # the least that surely reads as high
    absolute: float | None = None  # the absolute maximum rating
    edge_s: float | None = None  # the longest rise or fall


def levels_for(chip: str) -> dict[str, Levels]:
    """The limits of each pin that the chip's datasheet gives any for."""
    return dict(getattr(rule_module(chip), "LEVELS", {}))
