"""The parts around a BD1601MUV, a charge pump whose current is set in steps, not by a resistor."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from backlit_host.boardfile import Leds
from backlit_host.design import _parts, _series, steps
from backlit_host.design._chip import Chip, Pinout, Spread
from backlit_host.design._parts import Key
from backlit_host.design._sheet import Sheet

__all__: list[str] = []

_FULL_SCALE, _STEPS = 30e-3, 64
_STEP = _FULL_SCALE / _STEPS
_GAINS = (1.0, 1.5, 2.0)
_BIAS = 3.5e-3


def _top_step(leds: Leds) -> int:
    """The highest step not above `[leds] current`, to the 0.1 mA of the datasheet's table."""
    if leds.current is None:
        return _STEPS
    return max(1, int((leds.current / leds.sinks_per_string + 0.05e-3) / _STEP + 1e-9))


def _implied_options(leds: Leds, given: Mapping[str, Any]) -> dict[str, Any]:
    """No part sets this chip's current, so the driver must. `max_step` overrules `[leds]`."""
    step = _top_step(leds)
    if step >= _STEPS or "max_step" in given:
        return {}
    return {"max_level": min(ceil(step * 65535 / _STEPS), given.get("max_level", 65535))}


CHIP = Chip(
    part_number="BD1601MUV",
    summary="charge pump, 4 sinks",
    supply=(2.7, 5.5),
    sinks=4,
    unused_sinks="The datasheet does not say how to wire them: try it on a prototype first.",
    sink_voltage=Spread(0.2, 0.2, 0.25),
    accuracy=lambda amps: 0.05,
    ambient=(-30, 85),
    efficiency=1.0,
    power_pins={"supply": "VBAT", "output": "VOUT", "sink": "LED"},
    logic_ratings={"EN": 5.5},  # it must stay below the supply, whose range ends there
    pinout=Pinout(
        "VQFN016V3030",
        "Package_DFN_QFN:VQFN-16-1EP_3x3mm_P0.5mm_EP1.45x1.45mm",
        pins="NC NC EN GND NC VOUT VBAT C1P C1N C2N C2P GND LED1 LED2 LED3 LED4 EP",
        grounded=("GND", "EP"),
        left_open=("NC",),
        high="VBAT",
        series_ohms=1e3,  # no value is given, and 10 kΩ would round off the pulses
    ),
    example={
        "leds": {"strings": 4, "series": 1, "current": "30 mA"},
        "supply": {"min": "3 V", "max": "4.2 V"},
    },
    dimming={},
    boosts=False,
    implied_options=_implied_options,
)
PARTS = {
    **_parts.CAPACITORS,
    "c1": Key("Flying capacitor", "F", ends=("C1P", "C1N")),
    "c2": Key("Flying capacitor", "F", ends=("C2P", "C2N")),
}


def sink_current(parts: Mapping[str, float], straps: Mapping[str, str]) -> float | None:
    return _FULL_SCALE


def fill(sheet: Sheet) -> None:
    steps.load(sheet)
    steps.supply(sheet)
    advice = "A charge pump drives one LED on each sink: use a boost converter."
    sheet.check("series", "LEDs in series", sheet.series, "", advice, high=1)
    _current(sheet)

    sheet.section = "Converter"
    vout = sheet.vf_max + CHIP.sink_voltage.max
    sheet.figure("vout_max", "Output voltage, highest", vout, "V")
    advice = "Raise the lowest supply, or use LEDs with a lower forward voltage."
    title = "Twice the lowest supply"
    sheet.check("headroom", title, _GAINS[-1] * sheet.vin_min, "V", advice, low=vout, thin=0.1)
    gain = _gain(sheet.vin_min, vout)
    sheet.figure("mode", "Pump at the lowest supply", f"×{gain:g}")
    sheet.figure("mode_max", "Pump at the highest supply", f"×{_gain(sheet.vin_max, vout):g}")
    drawn, advice = gain * sheet.iout + _BIAS, "The chip would reset: lower the LED current."
    sheet.check("input_current", "Input current, highest", drawn, "A", advice, high=0.6, thin=0.1)
    steps.sensor(sheet, max(vout, sheet.vin_max))
    sheet.note("The pump is taken to be ideal: a real one changes up at a somewhat higher supply.")

    sheet.section = "Capacitors"
    for name in "cin", "cout", "c1", "c2":
        sheet.recommended(name, 1e-6)
    sheet.rating("cin_voltage", sheet.vin_max, _series.CAPACITOR_VOLTS)
    sheet.rating("cout_voltage", max(vout, sheet.vin_max), _series.CAPACITOR_VOLTS)
    watts = max(_loss(sheet, vf) for vf in (sheet.vf_min, sheet.vf_max))
    steps.heat(sheet, watts, 0.7, 25, 0.0056, junction=150)


def _current(sheet: Sheet) -> None:
    sheet.section = steps.CURRENT
    asked = (sheet.board.leds.current or _FULL_SCALE * sheet.joined) / sheet.joined
    step = sheet.board.options.get("max_step", _top_step(sheet.board.leds))
    if "max_step" not in sheet.board.options and step < _STEPS:
        sheet.options["max_step"] = step
        sheet.note(
            f"The board file holds the chip to step {step}. A program that builds its own driver "
            f"needs max_step={step}, or 100 % gives 30 mA."
        )
    steps.current(sheet, step * _STEP, (_STEP, _FULL_SCALE))
    advice = f"The nearest setting is max_step = {min(max(1, round(asked / _STEP)), _STEPS)}."
    steps.current_as_asked(sheet, advice, min(0.5, _STEP / asked))
    sheet.figure("dimming_ratio", "Dimming ratio, to 1", step)


def _gain(vin: float, vout: float) -> float:
    return next((gain for gain in _GAINS if gain * vin >= vout), _GAINS[-1])


def _loss(sheet: Sheet, vf: float) -> float:
    """The most that the chip burns: at the top of the supply, or just before it changes down."""
    vout = vf + CHIP.sink_voltage.max
    edges = (vout / gain * (1 - 1e-9) for gain in _GAINS)
    supplies = [sheet.vin_max, *(vin for vin in edges if sheet.vin_min <= vin <= sheet.vin_max)]
    return max((_gain(vin, vout) * vin - vf) * sheet.iout + _BIAS * vin for vin in supplies)
