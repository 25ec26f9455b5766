"""A design's circuit, as components and nets. The schematic and both lists are made from it."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from backlit_host._base.chips import design_module
from backlit_host._base.units import show
from backlit_host.boardfile.sensors import shunt_tolerance
from backlit_host.boardfile.wiring import Wire, wiring
from backlit_host.design import _series
from backlit_host.design._chip import Chip
from backlit_host.design._parts import DEFAULTS, UNVALUED

if TYPE_CHECKING:
    from backlit_host.design._result import Design

# The nets that are not named after a pin of the chip.
GND, SUPPLY, CHIP_SUPPLY, LOGIC, DAC = "GND", "SUPPLY", "CHIP_SUPPLY", "LOGIC", "DAC"
SWITCH, VOUT, ANODES = "SWITCH", "VOUT", "ANODES"

Pins = Sequence[tuple[str, str | None]]  # the function and the net of pin 1, pin 2 and so on

_BYPASS_VOLTS = 5.5  # up to this supply, a chip's own regulator is bridged
_PIN_VOLTS = 6.0
_LETTERS = {"Ω": "R", "F": "C", "H": "L"}
# From KiCad's own libraries. They are a start for a layout, and fit no part in particular.
_FOOTPRINTS = {
    "R": "Resistor_SMD:R_0805_2012Metric",
    "C": "Capacitor_SMD:C_0805_2012Metric",
    "L": "Inductor_SMD:L_Bourns-SRN4018",
    "D": "Diode_SMD:D_SOD-123",
    "Q": "Package_TO_SOT_SMD:SOT-23",
    "J": "Connector_PinHeader_2.54mm:PinHeader_1x{:02d}_P2.54mm_Vertical",
}


class Terminal(NamedTuple):
    number: str
    function: str
    net: str | None  # None if it is left open


class Component(NamedTuple):
    designator: str
    name: str  # its key in [parts], or a word like one; parts that are alike share it
    description: str
    value: str
    ratings: str
    source: str
    footprint: str
    terminals: tuple[Terminal, ...]


class Circuit:
    def __init__(self, design: "Design") -> None:
        module = design_module(design.board.chip)
        self.chip: Chip = module.CHIP
        self.wires = wiring(design.board)
        self.components: list[Component] = []
        self._design, self._keys = design, module.PARTS
        self._settings = DEFAULTS | design.board.tables.get("design", {})
        self._counts: Counter[str] = Counter()
        self._own_supply = CHIP_SUPPLY if design.board.supply.chip and self.chip.boosts else SUPPLY
        self._anodes = ANODES if "sensor" in design.board.tables else VOUT
        self._nets: dict[str, str | None] = {}  # by the label of the chip's pin
        self._name_the_nets()
        self._add_chip()
        self._add_parts()
        self._add_logic()
        self._add_connectors()

    def __getitem__(self, name: str) -> Component:
        return next(each for each in self.components if each.name == name)

    def __contains__(self, name: str) -> bool:
        return any(each.name == name for each in self.components)

    def nets(self) -> dict[str, list[tuple[Component, Terminal]]]:
        found: dict[str, list[tuple[Component, Terminal]]] = {}
        for component in self.components:
            for terminal in component.terminals:
                if terminal.net:
                    found.setdefault(terminal.net, []).append((component, terminal))
        return found

    def net_at(self, label: str) -> str | None:
        """The net on a pin of the chip."""
        return self._nets[label]

    def parts_from(self, start: str) -> list[Component]:
        """Those whose pin 1 belongs at this pin of the chip, or at this other part."""
        names = [name for name, key in self._keys.items() if key.ends and key.ends[0] == start]
        return [self[name] for name in names if name in self]

    def strings(self) -> list[list[str]]:
        """For each string that the chip has room for, the labels of its sinks."""
        chip, leds = self.chip, self._design.board.leds
        joined = min(leds.sinks_per_string, chip.sinks)
        count = min(leds.strings or 1, chip.sinks // joined)
        used = sorted((chip.sink_order or range(1, chip.sinks + 1))[: count * joined])
        labels = [f"{chip.power_pins['sink']}{number}" for number in used]
        return [labels[first : first + joined] for first in range(0, len(labels), joined)]

    def sinks(self) -> list[str]:
        return [f"{self.chip.power_pins['sink']}{n}" for n in range(1, self.chip.sinks + 1)]

    def _name_the_nets(self) -> None:
        pinout, pins, nets = self.chip.pinout, self.chip.power_pins, self._nets
        supply, parts = self._design.board.supply, self._design.parts
        nets |= {label: label.strip("/").upper() for label in pinout.labels}
        nets |= dict.fromkeys(pinout.grounded, GND) | dict.fromkeys(pinout.left_open)
        nets |= dict.fromkeys(self.sinks(), GND if pinout.grounds_unused_sinks else None)
        for labels in self.strings():
            nets |= dict.fromkeys(labels, labels[0])
        roles = {"supply": self._own_supply, "switch": SWITCH, "output": VOUT}
        if "rovp_top" not in parts:
            roles["ovp"] = VOUT
        nets |= {pins[role]: net for role, net in roles.items() if role in pins}
        if pinout.regulator and (supply.chip or supply.max or 0) <= _BYPASS_VOLTS:
            nets[pinout.regulator] = self._own_supply
        rails = {"gnd": GND, "open": None, "vcc": nets.get(pinout.regulator)}
        for name, key in self._keys.items():
            if key.ends and name in parts and isinstance(rail := parts[name].value, str):
                nets[key.ends[0]] = rails[rail]
            elif key.ends and key.ends[0] in nets and not self._has_a_part(key.ends[0]):
                nets[key.ends[0]] = None
        for wire in self.wires:
            nets[wire.label] = self._logic_net(wire)

    def _has_a_part(self, label: str) -> bool:
        return any(label in (self._keys[name].ends or ()) for name in self._design.parts)

    def _logic_net(self, wire: Wire) -> str | None:
        if wire.gpio:
            return self._nets[wire.label] if wire.series_ohms else self.gpio_net(wire)
        if wire.strap:
            return self._nets[self.chip.pinout.high_for(wire.label)]
        return None if wire.is_output else GND

    def gpio_net(self, wire: Wire) -> str:
        """The controller's end of a wire."""
        is_named = wire.gpio and self._design.board.pins
        return f"{wire.gpio if is_named else 'GPIO_' + wire.name.upper()}{'_N' * wire.is_inverted}"

    def _add_chip(self) -> None:
        chip = self.chip
        terminals = [(label, self._nets[label]) for label in chip.pinout.labels]
        description = f"LED driver: {chip.summary}"
        self._add(
            "U", "chip", description, chip.part_number, terminals, chip.pinout.package, "fitted"
        )

    def _add_parts(self) -> None:
        design, pins = self._design, self.chip.power_pins
        gate, sense, ovp = (self._nets.get(pins.get(role, "")) for role in ("gate", "sense", "ovp"))
        power_stage = {
            "cin": (SUPPLY, GND),
            "inductor": (SUPPLY, SWITCH),
            "cout": (VOUT, GND),
            "rovp_top": (VOUT, ovp),
            "rovp_bottom": (ovp, GND),
            "rsense": (sense, GND),
        }
        unvalued: dict[str, tuple[str, Pins]] = {
            "diode": ("D", [("K", VOUT), ("A", SWITCH)]),
            "mosfet": ("Q", [("G", gate), ("S", sense), ("D", SWITCH)]),
        }
        for name, part in design.parts.items():
            key = self._keys[name]
            rated = key.rates[0] if key.rates else None
            if rated in unvalued and rated not in self:
                letter, terminals = unvalued[rated]
                self._add(
                    letter, rated, UNVALUED[rated], "", terminals, self._ratings(rated), part.source
                )
            elif (key.ends or name in power_stage) and not isinstance(part.value, str):
                ends = power_stage.get(name) or [self._end(name, end) for end in key.ends]
                self._add_two_pin(name, part.description, part.value, part.unit, ends, part.source)
        if "sensor" in design.board.tables:
            tolerance = f"±{shunt_tolerance(design.board) * 100:g} %"
            terminals = [("", VOUT), ("", ANODES)]
            self._add(
                "R",
                "shunt",
                "Current sensor's shunt",
                show(design.board.shunt, "Ω"),
                terminals,
                tolerance,
            )

    def _end(self, name: str, end: str) -> str | None:
        """The net at one end of a part: a pin's, a rail, or its joint with another part."""
        if end in self._keys:
            return "_".join(sorted((name, end))).upper()
        return {"ground": GND, "DAC": DAC}.get(end) or self._nets[end]

    def _ratings(self, name: str, unit: str = "") -> str:
        tolerance = {"Ω": "resistor_tolerance", "H": "inductor_tolerance"}.get(unit)
        found = [f"±{self._settings[tolerance] * 100:g} %"] if tolerance else []
        for part in self._design.parts.values():
            if (rates := self._keys[part.name].rates) and rates[0] == name:
                found.append(rates[1].format(part.text))
        return ", ".join(found)

    def _least_volts(self, net: str | None) -> str:
        """The rating of a small capacitor: one on the chip's supply, or on a pin of 6 V at most."""
        supply = self._design.board.supply
        volts = {SUPPLY: supply.max, CHIP_SUPPLY: supply.chip}.get(net or "") or _PIN_VOLTS
        return f"≥ {show(_series.at_least(_series.CAPACITOR_VOLTS, 1.2 * volts), 'V')}"

    def _add_logic(self) -> None:
        pulled = set()  # pins that share a GPIO share its pull resistor too
        for wire in self.wires:
            outer = self.gpio_net(wire)
            if wire.series_ohms:
                description = "Series resistor, for a GPIO that is live while the chip is not"
                ends = outer, self._nets[wire.label]
                self._add_two_pin("rseries", description, wire.series_ohms, "Ω", ends)
            if wire.pull_ohms and outer not in pulled:
                pulled.add(outer)
                way, rail = ("up", LOGIC) if wire.is_output else ("down", GND)
                description = f"Pull-{way} resistor"
                self._add_two_pin(f"rpull_{way}", description, wire.pull_ohms, "Ω", (outer, rail))

    def _add_connectors(self) -> None:
        used = self.nets()
        supplies = [net for net in (SUPPLY, CHIP_SUPPLY, GND) if net in used]
        signals = [self.gpio_net(wire) for wire in self.wires if wire.gpio]
        rails = [net for net in (LOGIC, DAC, GND) if net in used]
        connectors = {
            "supply": ("the supply", supplies),
            "leds": ("the LED strings", [self._anodes, *(sinks[0] for sinks in self.strings())]),
            "controller": ("the controller", [*dict.fromkeys(signals), *rails]),
        }
        if ANODES in used:
            connectors["sensor"] = "the current sensor's IN+ and IN-", [VOUT, ANODES]
        for name, (what, nets) in connectors.items():
            self._add(
                "J", name, f"Connector to {what}", f"{len(nets)} pins", [(n, n) for n in nets]
            )

    def _add_two_pin(
        self,
        name: str,
        description: str,
        value: float,
        unit: str,
        ends: Sequence[str | None],
        source: str = "chosen",
    ) -> None:
        terminals = [("", net) for net in ends]
        ratings = self._ratings(name, unit) or self._least_volts(ends[0])
        self._add(
            _LETTERS[unit], name, description, show(value, unit, 6), terminals, ratings, source
        )

    def _add(
        self,
        letter: str,
        name: str,
        description: str,
        value: str,
        terminals: Pins,
        ratings: str = "",
        source: str = "chosen",
    ) -> None:
        self._counts[letter] += 1
        designator = f"{letter}{self._counts[letter]}"
        footprint = _FOOTPRINTS.get(letter, self.chip.pinout.footprint).format(len(terminals))
        numbered = tuple(Terminal(str(n), *each) for n, each in enumerate(terminals, 1))
        self.components.append(
            Component(designator, name, description, value, ratings, source, footprint, numbered)
        )
