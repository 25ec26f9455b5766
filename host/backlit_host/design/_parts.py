"""The keys that a design module can offer in `[parts]`."""

from typing import Any

from backlit_host.boardfile.fields import Quantity

# For the keys that a board file's [design] table leaves out.
DEFAULTS: dict[str, Any] = {
    "ambient": 25.0,
    "resistor_series": "E24+E96",
    "resistor_tolerance": 0.01,
    "inductor_tolerance": 0.2,
    "capacitor_derating": 0.5,
}

# What a value in each unit can plausibly be. Anything else is a slip of the prefix.
_PLAUSIBLE = {
    "Ω": (1e3, 2e7),
    "F": (1e-11, 1e-3),
    "H": (1e-7, 1e-3),
    "V": (1, 1000),
    "A": (0.05, 40),
}


class Key(Quantity):
    """A field of `[parts]`. One that `rates` a component shares that component's row in a list."""

    def __init__(
        self,
        description: str,
        unit: str,
        plausible: tuple[float, float] | None = None,
        *,
        straps: tuple[str, ...] = (),
        rates: tuple[str, str] | None = None,
        ends: tuple[str, str] | None = None,
    ) -> None:
        super().__init__(unit, *(plausible or _PLAUSIBLE[unit]), straps)
        self.description = f"{description}, {ends[0]} to {ends[1]}" if ends else description
        self.ends = ends  # a chip's pin or another part; then ground, a net or another part
        self.rates = rates  # the component, and the rating's wording with {} for its value


RISET = {"riset": Key("Current-set resistor", "Ω", ends=("ISET", "ground"))}
RDAC = {"rdac": Key("Dimming resistor", "Ω", ends=("ISET", "DAC"))}
OVP = {
    "rovp_top": Key("Over-voltage divider, output side", "Ω"),
    "rovp_bottom": Key("Over-voltage divider, ground side", "Ω"),
}
CAPACITORS = {
    "cin": Key("Input capacitor, ceramic", "F", (1e-8, 1e-3)),
    "cin_voltage": Key("Input capacitor's voltage rating", "V", rates=("cin", "≥ {}")),
    "cout": Key("Output capacitor, ceramic", "F", (1e-8, 1e-3)),
    "cout_voltage": Key("Output capacitor's voltage rating", "V", rates=("cout", "≥ {}")),
}
BOOST = {
    "inductor": Key("Inductor", "H"),
    "inductor_saturation": Key(
        "Inductor's saturation current", "A", rates=("inductor", "saturation ≥ {}")
    ),
    "inductor_current": Key("Inductor's DC rating", "A", rates=("inductor", "DC ≥ {}")),
    "diode_voltage": Key("Diode's reverse voltage rating", "V", rates=("diode", "≥ {}")),
    "diode_current": Key("Diode's peak current rating", "A", rates=("diode", "peak ≥ {}")),
    "diode_vf": Key("Diode's forward voltage", "V", (0.1, 2), rates=("diode", "Vf ≤ {}")),
    **CAPACITORS,
    "cout_esr": Key("Output capacitor's ESR", "Ω", (0, 5), rates=("cout", "ESR ≤ {}")),
}

# Components that have ratings but no value.
UNVALUED = {"diode": "Schottky diode", "mosfet": "N-channel MOSFET, logic level"}
