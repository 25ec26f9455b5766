"""The report's wiring diagram, as lines and labels on a 1000-unit-wide canvas."""

import re
from typing import TYPE_CHECKING, NamedTuple

from backlit_host._base.chips import design_module
from backlit_host._base.units import show
from backlit_host.boardfile.wiring import wiring
from backlit_host.design._entries import Part

if TYPE_CHECKING:
    from backlit_host.design._result import Design

_RAIL, _TOP, _BOTTOM = 50, 250, 410  # y of the power rail, and of the chip's edges
_LEFT, _RIGHT = 250, 830  # x of the chip's edges


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str
    style: str


class Schematic:
    """`paths` holds SVG path data by style; `labels` is text, which the template escapes."""

    def __init__(self, design: "Design") -> None:
        module = design_module(design.board.chip)
        self._design, self._chip, self._keys = design, module.CHIP, module.PARTS
        self.paths: dict[str, list[str]] = {"box": [], "wire": [], "solid": [], "led": []}
        self.labels: list[Label] = []
        self.height = 500

        self._box(_LEFT, _TOP, _RIGHT, _BOTTOM)
        self._label((_LEFT + _RIGHT) / 2, 336, self._chip.part_number, "middle", "title")
        self._controller()
        self._power_stage()
        self._strings()
        self._pin_parts()

    def _controller(self) -> None:
        self._box(4, _TOP, 104, _BOTTOM)
        self._label(54, _TOP - 8, "Controller", "middle", "value")
        wires = wiring(self._design.board)
        for index, wire in enumerate(wires):
            y = _TOP + (_BOTTOM - _TOP) * (index + 1) / (len(wires) + 1)
            self._label(_LEFT + 8, y + 4, wire.label)
            if wire.gpio is None:
                self._wire(f"M{_LEFT - 30} {y}H{_LEFT}")
                self._label(_LEFT - 36, y + 4, wire.to, "end")
                continue
            self._label(96, y + 4, wire.gpio, "end")
            self._wire(f"M104 {y}H{_LEFT}")
            tip, back = (104, 9) if wire.is_output else (_LEFT, -9)
            self.paths["solid"].append(f"M{tip} {y}l{back} -4v8z")
            if pull := re.search(r"fit (\S+ \S+)", wire.pull):
                self._label(
                    177, y - 6, f"{pull[1]} pull-{'up' if wire.is_output else 'down'}", "middle"
                )

    def _power_stage(self) -> None:
        pins, parts, supply = self._chip.power_pins, self._design.parts, self._design.board.supply
        volts = " to ".join(dict.fromkeys(show(end or 0, "V") for end in (supply.min, supply.max)))
        self._label(112, _RAIL - 15, volts, "middle", "value")
        self._dot(112, _RAIL)
        self._to_ground(170, _RAIL, parts["cin"])
        self._top_pin(290, pins["supply"])
        if supply.chip and self._chip.boosts:
            self._wire(f"M290 {_TOP}v-40")
            self._label(290, _TOP - 46, show(supply.chip, "V"), "middle", "value")
        else:
            self._wire(f"M290 {_RAIL}V{_TOP}")
            self._dot(290, _RAIL)
        self._to_ground(750, _RAIL, parts["cout"])
        if not self._chip.boosts:
            self._wire(f"M112 {_RAIL}H290M640 {_TOP}V{_RAIL}H{_RIGHT}")
            self._top_pin(640, pins["output"])
            return

        self._wire(f"M112 {_RAIL}H330{'a7 7 0 0 1 14 0' * 4}H{_RIGHT}M546 {_RAIL - 9}v18")
        self._label(358, _RAIL - 30, "inductor", "middle")
        self._label(358, _RAIL - 15, parts["inductor"].text, "middle", "value")
        self.paths["solid"].append(f"M546 {_RAIL}l-16 -9v18z")
        self._label(538, _RAIL - 30, "Schottky", "middle")
        self._label(538, _RAIL - 15, f"≥ {parts['diode_voltage'].text}", "middle", "value")
        self._dot(460, _RAIL)
        if "switch" in pins:
            self._wire(f"M460 {_RAIL}V{_TOP}")
            self._top_pin(460, pins["switch"])
        else:
            self._wire(
                f"M460 {_RAIL}V85h-16m0 -6v36m0 -6h16V135H410V{_TOP}M438 85v24m0 -12H360V{_TOP}"
            )
            self._caption(460, 97, "mosfet", f"≥ {parts['mosfet_voltage'].text}")
            self._to_ground(460, 135, parts["rsense"])
            self._top_pin(360, pins["gate"])
            self._top_pin(410, pins["sense"])
        self._top_pin(590, pins["ovp"])
        if "rovp_top" in parts:
            self._dot(630, _RAIL)
            self._part(630, _RAIL, parts["rovp_top"])
            self._wire(f"M630 {_RAIL + 60}V135H590V{_TOP}")
            self._to_ground(630, 135, parts["rovp_bottom"])
        else:
            self._dot(590, _RAIL)
            self._wire(f"M590 {_RAIL}V{_TOP}")

    def _strings(self) -> None:
        leds, sinks = self._design.board.leds, self._chip.sinks
        joined, series = leds.sinks_per_string, leds.series or 1
        shown = max(1, min(leds.strings or 1, sinks // joined))
        used = sorted((self._chip.sink_order or range(1, sinks + 1))[: shown * joined])
        pitch = (_BOTTOM - _TOP) / (sinks + 1)
        for sink in range(1, sinks + 1):
            y = _TOP + pitch * sink
            self._label(_RIGHT - 8, y + 4, f"{self._chip.power_pins['sink']}{sink}", "end")
            if sink in used:
                x = 860 + 18 * (used.index(sink) // joined)
                gap = (
                    "V170m0 -4v-3m0 -4v-3m0 -4v-3m0 -4" if series > 3 else ""
                )  # for LEDs not drawn
                self._wire(f"M{_RIGHT} {y}H{x}{gap}V{_RAIL}H{_RIGHT}")
        for string in range(shown):
            for led in range(min(series, 3)):
                y = (80, 115, 185)[led]
                self.paths["led"].append(f"M{853 + 18 * string} {y}h14l-7 13zm0 13h14")
        load = f"{leds.strings} × {series} LEDs"
        self._label(996, _RAIL - 30, load, "end")
        self._label(
            996, _RAIL - 15, f"{show(self._design.led_current, 'A')} a string", "end", "value"
        )

    def _pin_parts(self) -> None:
        """Hang each part that starts at a pin under the chip, with any part in series with it."""
        parts = self._design.parts
        ends = {name: self._keys[name].ends for name in parts if self._keys[name].ends}
        first = [name for name, (start, _) in ends.items() if start not in parts]
        widths = [max(70, 30 + 6.6 * len(name)) for name in first]
        stretch = min(1.4, (_RIGHT - _LEFT - 85) / max(1, sum(widths[:-1])))
        for index, name in enumerate(first):
            x, y = round(_LEFT + 30 + stretch * sum(widths[:index])), _BOTTOM
            self._label(x, y - 8, ends[name][0], "middle")
            while name in parts and not isinstance(parts[name].value, str):
                self._part(x, y, parts[name])
                name, y = ends[name][1], y + 60
            if name == "ground":
                self._ground(x, y)
            else:
                net = parts[name].text if name in parts else name
                self._wire(f"M{x} {y}v10")
                self._label(x, y + 24, net if net == "open" else net.upper(), "middle", "value")
            self.height = max(self.height, y + 32)

    def _part(self, x: float, y: float, part: Part) -> None:
        """A resistor or a capacitor, 60 units tall."""
        if part.unit == "F":
            self._wire(f"M{x} {y}v26m-10 0h20m-20 8h20m-10 0v26")
        else:
            self._wire(f"M{x} {y}v15m-5 0h10v30h-10zm5 30v15")
        self._caption(x, y + 30, part.name, part.text)

    def _to_ground(self, x: float, y: float, part: Part) -> None:
        self._dot(x, y)
        self._part(x, y, part)
        self._ground(x, y + 60)

    def _ground(self, x: float, y: float) -> None:
        self._wire(f"M{x - 9} {y}h18m-15 4h12m-9 4h6")

    def _top_pin(self, x: float, label: str) -> None:
        self._label(x, _TOP + 17, label, "middle")

    def _caption(self, x: float, y: float, name: str, value: str) -> None:
        self._label(x + 14, y - 3, name)
        self._label(x + 14, y + 12, value, "start", "value")

    def _box(self, left: float, top: float, right: float, bottom: float) -> None:
        self.paths["box"].append(f"M{left} {top}H{right}V{bottom}H{left}z")

    def _dot(self, x: float, y: float) -> None:
        self.paths["solid"].append(f"M{x - 3} {y}a3 3 0 1 0 6 0a3 3 0 1 0 -6 0")

    def _wire(self, path: str) -> None:
        self.paths["wire"].append(path)

    def _label(self, x: float, y: float, text: str, anchor: str = "start", style: str = "") -> None:
        self.labels.append(Label(round(x, 1), round(y, 1), text, anchor, style))
