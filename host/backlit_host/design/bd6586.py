"""The parts around a BD6586."""

from collections.abc import Mapping
from types import SimpleNamespace

from ..boardfile._fields import Field, Quantity

CHIP = SimpleNamespace(joinable_pins=("en1", "en2"))
PARTS: dict[str, Field] = {"riset": Quantity("Ω", 1e3, 1e7)}


def sink_current(parts: Mapping[str, float], straps: Mapping[str, str]) -> float | None:
    return 480 / parts["riset"] if "riset" in parts else None
