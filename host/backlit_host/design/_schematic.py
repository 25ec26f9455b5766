"""Where each part of a circuit stands in the report's schematic.

The power stage is above the chip, the controller to its left and the LEDs to its right. The other
parts hang from their pins below it.
"""

from typing import TYPE_CHECKING

from backlit_host._base.units import show
from backlit_host.boardfile.wiring import Wire
from backlit_host.design._canvas import LENGTH, Canvas, Point
from backlit_host.design._circuit import ANODES, GND, SUPPLY, VOUT, Circuit, Component

if TYPE_CHECKING:
    from backlit_host.design._result import Design

_RAIL, _TOP = 60, 280  # y of the power rail, and of the chip's upper edge
_CONTROLLER, _LEFT, _RIGHT = 150, 400, 1090  # x of the controller's right edge, and the chip's
_SUPPLY_PIN, _SWITCH_NODE, _OVP_PIN, _COUT = 440, 630, 770, 930
_FIRST_STRING, _STRING_PITCH = 1160, 18
_WIRE_PITCH, _PIN_PITCH, _COLUMN = 100, 26, 104


class Schematic(Canvas):
    width = 1310

    def __init__(self, design: "Design") -> None:
        super().__init__()
        self._design = design
        self._circuit = circuit = Circuit(design)
        self._chip, self._pins = circuit["chip"], circuit.chip.power_pins
        placed = {*self._pins.values(), *circuit.sinks(), *(wire.label for wire in circuit.wires)}
        others = [
            label for label in dict.fromkeys(circuit.chip.pinout.labels) if label not in placed
        ]
        plain = [label for label in others if circuit.net_at(label) in (GND, None)]
        rows = len(circuit.sinks()) + len(plain) + 1
        self._bottom = _TOP + max(_WIRE_PITCH * len(circuit.wires) + 30, _PIN_PITCH * rows + 30)
        self.height: float = self._bottom + 60
        self.box(_LEFT, _TOP, _RIGHT, self._bottom)
        title = f"{self._chip.designator} {self._chip.value}"
        self.label((_LEFT + _RIGHT) / 2, (_TOP + self._bottom) / 2, title, "middle", "title")
        self._supply()
        if circuit.chip.boosts:
            self._converter()
        else:
            self._charge_pump()
        self._output()
        self._strings(plain)
        self._controller()
        self._hanging([label for label in others if label not in plain])
        self.mark_junctions()

    def _chip_pin(self, label: str, x: float, y: float) -> Point:
        """All of the package's pins with this label, at a point of the chip's edge."""
        numbers = self._circuit.chip.pinout.numbers(label)
        for number in numbers:
            self.pin(self._chip, number, (x, y))
        listed = ", ".join(numbers)
        if x in (_LEFT, _RIGHT):
            inwards, anchor = (8, "start") if x == _LEFT else (-8, "end")
            self.label(x + inwards, y + 4, f"{label} ({listed})", anchor)
        else:
            self.label(x, y + (17 if y == _TOP else -22), label, "middle")
            self.label(x, y + (32 if y == _TOP else -7), f"({listed})", "middle")
        return x, y

    def _grounded(self, name: str, x: float, y: float) -> None:
        self.end(GND, self.standing(self._circuit[name], x, y))

    def _connector(self, part: Component, top: float, caption: str) -> None:
        """At the left edge, with each pin's net named."""
        self.box(4, top - 18, 70, top + 28 * len(part.terminals) - 10)
        self.label(4, top - 25, f"{part.designator} {caption}", style="value")
        for row, (number, _, net) in enumerate(part.terminals):
            y = top + 28 * row
            self.pin(part, number, (70, y))
            self.label(62, y + 4, number, "end")
            self.wire((70, y), (100, y))
            self.end(net, (100, y), "above" if net == SUPPLY else "right")

    def _supply(self) -> None:
        supply, label = self._design.board.supply, self._pins["supply"]
        volts = " to ".join(dict.fromkeys(show(end or 0, "V") for end in (supply.min, supply.max)))
        net, x = self._circuit.net_at(label), _SUPPLY_PIN
        own = f"; the chip's {show(supply.chip or 0, 'V')}" * (net != SUPPLY)
        self._connector(self._circuit["supply"], _RAIL, volts + own)
        self.wire((100, _RAIL), (x, _RAIL))
        self._grounded("cin", 220, _RAIL)
        self.wire(self._chip_pin(label, x, _TOP), (x, _RAIL if net == SUPPLY else 140))
        if net != SUPPLY:
            self.end(net, (x, 140), "above")
        for part in self._circuit.parts_from(label):
            self.wire((x, 170), (x - 110, 170))
            self._grounded(part.name, x - 110, 170)

    def _charge_pump(self) -> None:
        self.wire(
            self._chip_pin(self._pins["output"], _OVP_PIN, _TOP), (_OVP_PIN, _RAIL), (_COUT, _RAIL)
        )

    def _converter(self) -> None:
        circuit, pins, node = self._circuit, self._pins, (_SWITCH_NODE, _RAIL)
        self.wire((_SUPPLY_PIN, _RAIL), (490, _RAIL))
        self.wire(self.lying(circuit["inductor"], 490, _RAIL), (670, _RAIL))
        self.wire(self.lying(circuit["diode"], 670, _RAIL), (_COUT, _RAIL))
        if "switch" in pins:
            self.wire(self._chip_pin(pins["switch"], _SWITCH_NODE, _TOP), node)
        else:
            gate, source = self.mosfet(circuit["mosfet"], _SWITCH_NODE, _RAIL + 20)
            joint = _SWITCH_NODE, source[1] + 20
            self.wire(node, (_SWITCH_NODE, _RAIL + 20))
            self.wire(self._chip_pin(pins["gate"], 520, _TOP), (520, gate[1]), gate)
            self.wire(self._chip_pin(pins["sense"], 580, _TOP), (580, joint[1]), joint, source)
            self._grounded("rsense", *joint)
        ovp = self._chip_pin(pins["ovp"], _OVP_PIN, _TOP)
        if "rovp_top" in circuit:
            tap = _OVP_PIN + 40, _RAIL + 100
            self.wire(
                self.standing(circuit["rovp_top"], tap[0], _RAIL), tap, (_OVP_PIN, tap[1]), ovp
            )
            self._grounded("rovp_bottom", *tap)
        else:
            self.wire(ovp, (_OVP_PIN, _RAIL))

    def _output(self) -> None:
        circuit = self._circuit
        start: Point = _COUT, _RAIL
        self._grounded("cout", *start)
        self.end(VOUT, start, "above")
        if "shunt" in circuit:
            self.wire(start, (_COUT + 40, _RAIL))
            start = self.lying(circuit["shunt"], _COUT + 40, _RAIL)
            self.end(ANODES, (start[0] + 35, _RAIL), "above")
            self._connector(circuit["sensor"], 200, "sensor")
        self.wire(start, (_FIRST_STRING, _RAIL), (_FIRST_STRING, _RAIL + 30))

    def _strings(self, plain: list[str]) -> None:
        circuit, leds = self._circuit, self._design.board.leds
        connector, strings = circuit["leds"], circuit.strings()
        top, bottom = _RAIL + 30, _TOP - 30
        xs = [_FIRST_STRING + _STRING_PITCH * place for place in range(len(strings))]
        self.box(xs[0] - 14, top, xs[-1] + 14, bottom)
        self.label(
            self.width - 4,
            _RAIL - 28,
            f"{connector.designator}: {leds.strings} × {leds.series or 1} LEDs",
            "end",
            "value",
        )
        self.label(
            self.width - 4, _RAIL - 13, f"{show(self._design.led_current, 'A')} a string", "end"
        )
        self.pin(connector, "1", (xs[0], top))
        self.label(xs[0] + 4, top - 4, "1")
        self.paths["wire"].append(f"M{xs[0]} {top}v12H{xs[-1]}")
        for number, x in enumerate(xs, 2):
            self.pin(connector, str(number), (x, bottom))
            self.label(x + 3, bottom + 14, str(number))
            self._leds(x, top + 12, bottom, leds.series or 1)
        columns = {label: x for x, labels in zip(xs, strings, strict=True) for label in labels}
        reached: dict[float, float] = {}  # how far down each string's wire has come
        for row, label in enumerate([*circuit.sinks(), *plain], 1):
            _, y = point = self._chip_pin(label, _RIGHT, _TOP + _PIN_PITCH * row)
            if label in columns:
                x = columns[label]
                self.wire(point, (x, y), (x, reached.get(x, bottom)))
                reached[x] = y
            else:
                self.wire(point, (_RIGHT + 28, y))
                self.end(circuit.net_at(label), (_RIGHT + 28, y))

    def _leds(self, x: float, top: float, bottom: float, series: int) -> None:
        """Up to three, with a dotted stretch for those that are not drawn."""
        gap = f"V{top + 72}" + "m0 4v3" * 3 + "m0 4" if series > 3 else ""
        self.paths["wire"].append(f"M{x} {top}{gap}V{bottom}")
        for y in (top + 14, top + 46, top + 112)[:series]:
            self.paths["led"].append(f"M{x - 7} {y}h14l-7 13zm0 13h14")

    def _controller(self) -> None:
        circuit, connector = self._circuit, self._circuit["controller"]
        self.box(4, _TOP + 20, _CONTROLLER, self._bottom)
        self.label(4, _TOP + 13, f"{connector.designator} controller", style="value")
        for row, wire in enumerate(circuit.wires):
            self._logic(wire, _TOP + 50 + _WIRE_PITCH * row)
        rails = [each for each in connector.terminals if not self._is_drawn(connector, each.number)]
        for place, (number, _, net) in enumerate(rails):
            x = 28 + 50 * place
            self.pin(connector, number, (x, self._bottom))
            self.label(x, self._bottom - 7, number, "middle")
            self.wire((x, self._bottom), (x, self._bottom + 14))
            self.end(net, (x, self._bottom + 14))

    def _logic(self, wire: Wire, y: float) -> None:
        circuit, connector = self._circuit, self._circuit["controller"]
        pin = self._chip_pin(wire.label, _LEFT, y)
        start: Point = _LEFT - 30, y
        if not wire.gpio:
            self.wire(start, pin)
            self.end(circuit.net_at(wire.label), start, "left")
            return
        net = circuit.gpio_net(wire)
        number = next(each.number for each in connector.terminals if each.net == net)
        if self._is_drawn(connector, number):  # by another pin on the same GPIO
            start = _CONTROLLER + 90, y
            self.end(net, start, "left")
        else:
            start = _CONTROLLER, y
            self.pin(connector, number, start)
            self.flags.append((net, start))
            self.label(
                _CONTROLLER - 8,
                y + 4,
                f"{wire.gpio}{' inverted' * wire.is_inverted} ({number})",
                "end",
            )
        for part, _ in circuit.nets()[net]:
            if part.name.startswith("rpull") and not self._is_drawn(part):
                self.end(part.terminals[1].net, self.standing(part, _CONTROLLER + 35, y))
            elif part.name == "rseries" and part.terminals[1].net == circuit.net_at(wire.label):
                self.wire(start, (_LEFT - 90, y))
                start = self.lying(part, _LEFT - 90, y)
        self.wire(start, pin)

    def _hanging(self, labels: list[str]) -> None:
        """Each pin's parts stand side by side, and those in series one below the other."""
        x, y = _LEFT + 36.0, self._bottom + 24
        for label in labels:
            net, parts = self._circuit.net_at(label), self._circuit.parts_from(label)
            self.wire(self._chip_pin(label, x, self._bottom), (x, y))
            if not parts:
                self.end(net, (x, y))
            elif len(self._circuit.nets()[net or ""]) > len(parts) + 1:
                self.end(net, (x, y - 12), "right")
            for place, part in enumerate(parts):
                if place:
                    self.wire((x + _COLUMN * (place - 1), y), (x + _COLUMN * place, y))
                self._chain(part, (x + _COLUMN * place, y))
            x += _COLUMN * max(1, len(parts))

    def _chain(self, part: Component, point: Point) -> None:
        point, net = self.standing(part, *point), part.terminals[1].net
        self.height = max(self.height, point[1] + LENGTH / 2)
        following = self._circuit.parts_from(part.name)
        if following:
            self._chain(following[0], point)
        else:
            self.end(net, point)

    def _is_drawn(self, part: Component, number: str = "1") -> bool:
        return (part.designator, number) in self.terminals
