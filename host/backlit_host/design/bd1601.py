"""The parts around a BD1601."""

from collections.abc import Mapping
from types import SimpleNamespace

from ..boardfile._fields import Field

CHIP = SimpleNamespace(joinable_pins=())
PARTS: dict[str, Field] = {}


def sink_current(parts: Mapping[str, float], straps: Mapping[str, str]) -> float | None:
    return 0.03
