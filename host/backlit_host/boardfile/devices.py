"""A board file's [analog] and [sensor] tables, completed from its parts for the agent."""

from typing import Any

from backlit_host._base.chips import design_module, driver_class, model_class
from backlit_host.boardfile import Board, BoardFileError

_ADDRESSES = {"analog": 0x62, "sensor": 0x40}  # as on Adafruit's breakouts
_PI_BUS = {"sda": 2, "scl": 3}
_PICO_BUS = {"sda": 4, "scl": 5}


def device_tables(board: Board) -> dict[str, dict[str, Any]]:
    """For each of the two that the file has: `address`, `sda`, `scl` and its class's `keywords`."""
    tables = {}
    try:
        for name, complete in ("analog", _analog), ("sensor", _sensor):
            if name in board.tables:
                given = dict(board.tables[name])
                given.pop("device", None)
                given.pop("shunt_tolerance", None)  # only the bench needs it
                bus = _PI_BUS if board.platform == "linux" else _PICO_BUS
                place = {"address": _ADDRESSES[name], **bus}
                place = {key: given.pop(key, default) for key, default in place.items()}
                for pin, gpio in board.pins.items():
                    if gpio in (place["sda"], place["scl"]):
                        raise ValueError(
                            f"[pins] {pin} is on GPIO {gpio}, where [{name}] has its I2C bus: "
                            f"move it, or give [{name}] sda and scl"
                        )
                tables[name] = place | {"keywords": complete(board) | given}
    except ValueError as error:
        raise BoardFileError(f"{board.path or 'board file'}: {error}") from None
    return tables


def _analog(board: Board) -> dict[str, Any]:
    if not hasattr(driver_class(board.chip), "_DAC"):
        raise ValueError(f"the {board.chip.upper()} has no input for a DAC: remove [analog]")
    keywords: dict[str, Any] = {"reference": board.dac_volts}
    parts = design_module(board.chip).PARTS
    resistors = {key.ends: name for name, key in parts.items() if key.unit == "Ω" and key.ends}
    pin = next(ends[0] for ends in resistors if ends[1] == "DAC")
    names = resistors[pin, "DAC"], resistors[pin, "ground"]
    missing = [name for name in names if name not in board.parts]
    if len(missing) == 1:
        raise ValueError(
            f"[analog] needs both {names[0]} and {names[1]} in [parts], or neither for the "
            f"datasheet's own network: add {missing[0]}"
        )
    if not missing:
        keywords["resistors"] = [board.parts[name] for name in names]
    return keywords


def _sensor(board: Board) -> dict[str, Any]:
    led_current = board.led_current or board.leds.current
    if not led_current:
        raise ValueError(
            "[sensor] needs to know the full current: give the resistor that sets it in [parts], "
            "or [leds] current"
        )
    strings = board.leds.strings or model_class(board.chip).fitted_strings(**board.model_options())
    return {"led_current": led_current, "strings": strings, "shunt": board.shunt}
