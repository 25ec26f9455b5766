"""The parts around a BL9590."""

from collections.abc import Mapping
from types import SimpleNamespace

from ..boardfile._fields import Field, Quantity

CHIP = SimpleNamespace(joinable_pins=())
PARTS: dict[str, Field] = {"riset": Quantity("Ω", 1e3, 1e7), "rfset": Quantity("Ω", 1e3, 1e7)}


def sink_current(parts: Mapping[str, float], straps: Mapping[str, str]) -> float | None:
    return 2000 / parts["riset"] if "riset" in parts else None
