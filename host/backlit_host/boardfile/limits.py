"""The `[limits]` table: a user's own limits on the bench's measurements, by name."""

import math
import re
from typing import Any

from backlit_host._base.units import parse

_SIDES = {"low": "low", "min": "low", "high": "high", "max": "high"}
_UNITS = ("A", "V", "s", "Hz", "W", "Ω", "°C")
_PLAIN = re.compile(r"([-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?)\s*(.*)")
_HOW = 'write { low = "150 mA", high = "170 mA" }, or only one of the two'


def limit_key(name: str) -> str:
    """A measurement's name as the board file's reader folds its keys."""
    return re.sub(r"[-\s]+", "_", name.strip().lower())


def limit_field(value: object) -> dict[str, Any]:
    """`low` and `high` as they were written: only the measurement knows their unit."""
    if isinstance(value, list) and len(value) == 2:
        value = dict(zip(("low", "high"), value, strict=True))
    if not isinstance(value, dict) or not value:
        raise ValueError(f"{value!r} is not a pair of limits: {_HOW}")
    sides = {}
    for key, limit in value.items():
        side = _SIDES.get(key.strip().lower())
        if side is None or side in sides:
            raise ValueError(f"{key!r} is not a limit, or is given twice: {_HOW}")
        if isinstance(limit, bool) or not _PLAIN.match(str(limit).strip()):
            raise ValueError(f"{limit!r} is not a number: {_HOW}")
        sides[side] = limit
    return sides


def limits_in(sides: dict[str, Any], unit: str) -> dict[str, float]:
    """The same limits as numbers in a measurement's unit."""
    limits = {side: _number(limit, unit) for side, limit in sides.items()}
    if limits.get("low", -math.inf) > limits.get("high", math.inf):
        raise ValueError(f"low ({sides['low']}) is above high ({sides['high']}): swap them")
    return limits


def _number(limit: object, unit: str) -> float:
    if unit in _UNITS:
        return parse(limit, unit, signed=True)
    plain = _PLAIN.fullmatch(str(limit).strip())
    if not plain or plain[2].casefold() not in ("", unit.casefold()):
        raise ValueError(f"cannot read {limit!r}: write a number" + f" of {unit}" * bool(unit))
    return parse(plain[1], "V", signed=True)  # for its reading of a decimal comma
