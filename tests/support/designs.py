"""Board files for the design tests, written as a user would and read by the real reader."""

import json

from backlit_host.boardfile import loads
from backlit_host.design import design

# The datasheets' arithmetic knows no part tolerances.
EXACT = {"resistor_tolerance": 0, "inductor_tolerance": 0, "capacitor_derating": 0}

_WORKING = {
    "bd6590": ((6, 6, "16mA"), (4.75, 5.25)),
    "bd6586": ((4, 5, "20mA"), (4.5, 5.5)),
    "bl9590": ((6, 8, "20mA"), (7, 21)),
    "bd6142": ((8, 8, "20mA"), (9, 15)),
    "bd1601": ((4, 1, "30mA"), (3, 4.2)),
}


def board_text(chip, **changes):
    """A board that works, with some keys changed; a dict is a table, and None removes a key."""
    (strings, series, current), (low, high) = _WORKING[chip]
    tables = {
        "leds": {"strings": strings, "series": series, "vf": 3.2, "current": current},
        "supply": {"min": low, "max": high},
    }
    top = {"chip": chip}
    for key, value in changes.items():
        if isinstance(value, dict):
            tables[key] = tables.get(key, {}) | value
        else:
            top[key] = value
    lines = []
    for name, entries in {"": top, **tables}.items():
        lines += [f"[{name}]"] if name else []
        lines += [f"{k} = {json.dumps(v)}" for k, v in entries.items() if v is not None]
    return "\n".join(lines) + "\n"


def designed(chip, **changes):
    return design(loads(board_text(chip, **changes)))


def check(result, name):
    (found,) = (each for each in result.checks if each.name == name)
    return found


def value(result, name):
    (found,) = (each.value for each in (*result.checks, *result.figures) if each.name == name)
    return found


def having(result, verdict):
    return {each.name for each in result.checks if each.verdict == verdict}
