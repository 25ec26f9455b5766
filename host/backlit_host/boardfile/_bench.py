"""The keys of `[faults]` and `[sigrok]`, which follow from the chip."""

import re
from collections.abc import Iterable

from backlit_host._base.chips import model_class
from backlit_host.boardfile.fields import Field, Gpio, Quantity


def fault_fields(chip: str) -> dict[str, Field]:
    """A GPIO for each fault, and for one that strikes a single string also as `led_open_2`."""
    model = model_class(chip)
    keys = list(model.faults)
    for name, facts in model.fault_facts.items():
        if facts.per_string:
            keys += [f"{name}_{string}" for string in range(1, model.max_strings + 1)]
    return dict.fromkeys(keys, Gpio())


def sigrok_fields(pins: Iterable[str]) -> dict[str, Field]:
    channels: dict[str, Field] = dict.fromkeys(pins, _channel)
    return {"driver": _driver, "samplerate": Quantity("Hz", 1e3, 1e10), **channels}


def _driver(value: object) -> str:
    if not isinstance(value, str) or not re.fullmatch(r"\w[\w-]*(:[!-~]+)?", value.strip()):
        raise ValueError(
            f'{value!r} is not a driver: write one that `sigrok-cli -L` lists, such as "fx2lafw" '
            'or "fx2lafw:conn=3.26"'
        )
    return value.strip()


def _channel(value: object) -> str:
    if isinstance(value, bool) or not re.fullmatch(r"\w+", str(value).strip()):
        raise ValueError(f'{value!r} is not a channel: write its name in sigrok, such as "D0"')
    return str(value).strip()
