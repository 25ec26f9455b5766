"""The parts around a BL9590, which switches through an external MOSFET."""

from collections.abc import Mapping
from math import sqrt

from backlit_host._base.units import show
from backlit_host.boardfile.fields import Choice
from backlit_host.design import _output, _parts, _series, steps
from backlit_host.design._boost import Boost
from backlit_host.design._chip import Chip, Dimming, Pinout, Spread
from backlit_host.design._parts import Key
from backlit_host.design._sheet import Sheet

__all__: list[str] = []

CHIP = Chip(
    part_number="BL9590",
    summary="boost with an external MOSFET, 6 sinks",
    supply=(4.5, 26),
    sinks=6,
    unused_sinks="Tie them to ground, so that the chip disables them at start-up.",
    sink_voltage=Spread(0.27, 0.45, 0.72),
    accuracy=lambda amps: 0.04 if amps < 19.5e-3 else 0.03,
    ambient=(-40, 85),
    efficiency=0.9,
    power_pins={"supply": "IN", "gate": "EXT", "sense": "CS", "ovp": "OV", "sink": "FB"},
    logic_ratings={"/SHDN": 26},  # it may be tied to IN
    pinout=Pinout(
        "QFN20",
        "Package_DFN_QFN:QFN-20-1EP_4x4mm_P0.5mm_EP2.5x2.5mm",
        pins="OSC ENA BRT /SHDN FB1 FB2 FB3 GND FB4 FB5 FB6 CS EXT OV VCC IN CCV ISET FSET CPLL EP",
        grounded=("GND", "EP"),
        left_open=(),
        high="VCC",
        high_exceptions={"/SHDN": "IN"},  # while it is low, there is no VCC
        regulator="VCC",
        grounds_unused_sinks=True,
    ),
    example={
        "leds": {"strings": 6, "series": 8, "current": "20 mA"},
        "supply": {"min": "7 V", "max": "21 V"},
        "parts": {"riset": "100k"},
    },
    dimming={
        "direct": Dimming(200, 100, 2e3, 50e-6, min_duty=0.01),
        "analog": Dimming(200, 100, 500, 50e-6, min_duty=0.01),
    },
)

_GAIN = 2000  # volts: the sink's current times riset
_STRAPPED_CURRENT = 20e-3
_OVP = _output.OvpPin(Spread(1.16, 1.23, 1.30), leakage=(-0.1e-6, 0.1e-6), usual_top=1e6)
_OSC = {
    "open": Spread(675e3, 750e3, 825e3),
    "vcc": Spread(900e3, 1000e3, 1100e3),
    "gnd": Spread(450e3, 500e3, 550e3),
}
_RFSET = 250e3, 754e3
_GATE_DRIVE = 10e-3


class _Osc(Key):
    def __call__(self, value: object) -> str:
        return Choice(*_OSC)(value)


PARTS = {
    "riset": Key("Current-set resistor", "Ω", straps=("vcc",), ends=("ISET", "ground")),
    **_parts.OVP,
    "osc": _Osc("Switching-frequency strap", "Ω", ends=("OSC", "a rail")),
    "rsense": Key("Sense resistor, CS to ground", "Ω", (2e-3, 1.9)),
    **_parts.BOOST,
    "mosfet_voltage": Key("MOSFET's voltage rating", "V", rates=("mosfet", "≥ {}")),
    "mosfet_current": Key("MOSFET's current rating", "A", rates=("mosfet", "≥ {}")),
    "mosfet_qg": Key(
        "MOSFET's gate charge at 5 V", "C", (1e-10, 5e-7), rates=("mosfet", "Qg ≤ {}")
    ),
    "mosfet_rds": Key("MOSFET's on-resistance", "Ω", (1e-3, 5), rates=("mosfet", "Rds ≤ {}")),
    "mosfet_toff": Key("MOSFET's turn-off time", "s", (1e-9, 1e-6), rates=("mosfet", "toff ≤ {}")),
    "rfset": Key("PLL resistor", "Ω", straps=("vcc",), ends=("FSET", "ground")),
    "cpll": Key("PLL capacitor", "F", ends=("CPLL", "ground")),
    "cvcc": Key("Regulator capacitor", "F", ends=("VCC", "ground")),
    "cbypass": Key("Bypass capacitor", "F", ends=("IN", "ground")),
    "rccv": Key("Compensation resistor", "Ω", (10, 1e5), ends=("CCV", "cccv")),
    "cccv": Key("Compensation capacitor", "F", ends=("rccv", "ground")),
    "cstring": Key("Capacitance across each string", "F"),
}


def sink_current(parts: Mapping[str, float], straps: Mapping[str, str]) -> float | None:
    if "riset" in straps:
        return _STRAPPED_CURRENT
    return _GAIN / parts["riset"] if "riset" in parts else None


def fill(sheet: Sheet) -> None:
    steps.load(sheet)
    _supply(sheet)
    sheet.section = steps.CURRENT
    _current(sheet)
    sheet.section = steps.LOAD
    # "Minimum FB_ Regulation Voltage" is given at 20 mA and at 25 mA.
    sink = CHIP.sink_voltage.max if sheet.current / sheet.joined < 20.5e-3 else 0.8
    vout = _output.voltage(sheet, sink, mismatch=4.5)
    if "cstring" in sheet.fitted:
        title, advice = PARTS["cstring"].description, "The chip may not start: fit less."
        sheet.check("cstring", title, sheet.part("cstring"), "F", advice, high=0.27e-6)
    highest = _output.protection(sheet, _OVP, vout, sinks=28)

    sheet.section = "Converter"
    frequency = _switching(sheet)
    worst, peak = _converter(sheet, vout, frequency)
    gate = _mosfet(sheet, worst, peak, highest, frequency)
    _output.passives(sheet, worst, peak, highest, 2.2e-6, stated=True)
    sheet.recommended("cvcc", 1e-6)
    sheet.recommended("cbypass", 0.1e-6)
    sheet.recommended("rccv", 1.2e3, exact=True)
    sheet.recommended("cccv", 0.1e-6, exact=True)

    _dimming(sheet)
    watts = sheet.iout * sink + (2e-3 + gate) * (sheet.rail or sheet.vin_max)
    steps.heat(sheet, watts, 1.349, 70, 0.0169, junction=150)


def _supply(sheet: Sheet) -> None:
    steps.supply(sheet)
    if (sheet.rail or sheet.vin_max) <= 5.5:
        sheet.note("With a supply of 5.5 V or less, tie IN to VCC.")
    elif sheet.rail is None and CHIP.supply[0] <= sheet.vin_min < 5.5:
        advice = (
            "IN takes 5.5 V to 26 V, or 4.5 V to 5.5 V if tied to VCC: keep to one range, "
            'or give the chip its own rail with [supply] chip = "5 V".'
        )
        sheet.check("regulator", "Supply to the regulator", sheet.vin_min, "V", advice, low=5.5)


def _current(sheet: Sheet) -> None:
    limits = 15e-3, _GAIN / 74e3
    if "riset" in sheet.board.straps:
        sheet.strap("riset")
        steps.current(sheet, _STRAPPED_CURRENT, limits)
        steps.current_as_asked(sheet, "ISET tied to VCC gives 20 mA: fit a resistor.", 0)
        return
    steps.current_resistor(sheet, _GAIN, limits)
    if 25e-3 * 1.001 < (sink := sheet.current / sheet.joined) <= limits[1]:
        advice = "The datasheet allows 27 mA, but gives no accuracy above 25 mA."
        sheet.check("specified", "Specified sink current", sink, "A", advice, high=25e-3, soft=True)


def _switching(sheet: Sheet) -> Spread:
    straps = list(_OSC)
    if asked := sheet.setting("switching_frequency"):
        straps = [min(_OSC, key=lambda strap: abs(_OSC[strap].typ - asked))]
    frequency = _OSC[sheet.strap("osc", *straps)]
    sheet.figure("switching_frequency", "Switching frequency", frequency.typ, "Hz")
    return frequency


def _converter(sheet: Sheet, vout: float, frequency: Spread) -> tuple[Boost, float]:
    """Size the inductor and the sense resistor; return the worst operating point and its peak.

    The loop is stable in discontinuous mode, and in continuous mode with enough inductance.
    """
    vin, iout, efficiency = sheet.vin_min, sheet.iout, sheet.efficiency
    drop = _output.diode_drop(sheet)
    duty = max(0.01, 1 - vin / (vout + drop))
    dcm_max = duty * vin**2 * efficiency / (2 * frequency.max * vout * iout)
    ccm_usual = (vin / vout) ** 2 * max(0.0, vout - vin) / (iout * frequency.typ) * efficiency / 0.4
    choices = _series.between(_series.values("E6"), 0.1e-6, 220e-6)
    small = _series.at_most(choices, dcm_max / (1 + sheet.l_tol))
    larger = _series.between(choices, ccm_usual / 1.5, ccm_usual * 3)
    inductance = sheet.part("inductor", small, *larger)

    lowest = inductance * (1 - sheet.l_tol)
    worst = Boost(vin, vout, iout, lowest, frequency.min, efficiency)
    if lowest * frequency.min <= dcm_max * frequency.max:
        peak = sqrt(2 * iout * vout * duty / (lowest * frequency.min * efficiency))
        switch_duty = min(duty, lowest * peak * frequency.typ / vin)
    else:
        peak, switch_duty = worst.input_current + worst.ripple_current / 2, duty

    most = (0.085 + 0.0256 * (0.75 - switch_duty)) / peak
    best = _series.at_most(_series.values("E24"), most / (1.06 * (1 + sheet.r_tol)))
    rsense = sheet.part("rsense", max(best, PARTS["rsense"].low)) * (1 + sheet.r_tol)
    ccm_min = max(0.0, vout + drop - 2 * vin) * rsense / (0.051 * frequency.min)

    continuous = inductance > dcm_max
    sheet.figure(
        "mode", "Conduction at the lowest supply", ("" if continuous else "dis") + "continuous"
    )
    advice = (
        f"The loop can oscillate: fit {show(small, 'H')} for discontinuous mode, or over "
        f"{show(ccm_min / (1 - sheet.l_tol), 'H')} for continuous mode."
    )
    if continuous and ccm_min:
        title, thin = "Inductance, for stable continuous mode", sheet.l_tol / (1 - sheet.l_tol)
        sheet.check("inductance", title, inductance, "H", advice, low=ccm_min, thin=thin)
    elif not continuous:
        title = "Inductance, for discontinuous mode"
        thin = sheet.l_tol / (1 + sheet.l_tol) if ccm_min > lowest else 0
        sheet.check("inductance", title, inductance, "H", advice, high=dcm_max, thin=thin)
    sheet.figure("ccm_inductance", "Continuous mode with 40 % ripple takes", ccm_usual, "H")
    if continuous:
        sheet.figure("ccm_rsense", "First guess at rsense", 0.1 / (1.2 * worst.input_current), "Ω")
    advice = "Raise the lowest supply, or use fewer LEDs in series."
    sheet.check("switch_duty", "Switch duty, highest", switch_duty, "%", advice, high=0.94)
    _output.inductor_currents(sheet, worst, peak)
    advice = f"The current limit would cut the peak short: fit rsense = {show(best, 'Ω')}."
    sheet.check("rsense", "Sense resistor, highest", rsense, "Ω", advice, high=most, thin=0.03)
    limit = (0.115 + 0.0256 * (0.75 - switch_duty)) / (sheet.value("rsense") * (1 - sheet.r_tol))
    sheet.figure("ocp_max", "Current limit, highest", limit, "A")
    sheet.figure("rsense_loss", "Sense resistor's loss", worst.conduction_loss(rsense), "W")
    return worst, peak


def _mosfet(sheet: Sheet, worst: Boost, peak: float, highest: float, frequency: Spread) -> float:
    """Rate the MOSFET, and return its gate's average current."""
    sheet.section = "MOSFET"
    drop = _output.diode_drop(sheet)
    advised = 1.3 * (worst.vout + drop)
    spare = max(0.1, advised / (highest + drop) - 1)
    rating = sheet.rating("mosfet_voltage", highest + drop, _series.SEMICONDUCTOR_VOLTS, spare)
    title, advice = (
        "MOSFET's rating with the advised 30 %",
        "Fit a MOSFET with a higher voltage rating.",
    )
    sheet.check("mosfet_margin", title, rating, "V", advice, low=advised, soft=True)
    sheet.rating("mosfet_current", peak, _series.AMPS)
    gate = sheet.part("mosfet_qg", 8e-9) * frequency.max
    advice = f"Fit a MOSFET with under {show(_GATE_DRIVE / frequency.max, 'C')} of gate charge."
    sheet.check("gate_current", "Gate drive current", gate, "A", advice, high=_GATE_DRIVE)
    conduction = worst.conduction_loss(sheet.part("mosfet_rds", 0.1, source="assumed"))
    turn_off = sheet.part("mosfet_toff", 10e-9, source="assumed")
    switching = worst._replace(frequency=frequency.max).switching_loss(turn_off)
    sheet.figure("mosfet_conduction_loss", "Conduction loss", conduction, "W")
    sheet.figure("mosfet_switching_loss", "Switching loss", switching, "W")
    return gate


def _pll(rfset: float) -> float:
    return 1 / (10 * rfset * 800e-12)


def _dimming(sheet: Sheet) -> None:
    sheet.section = "Dimming"
    analog = sheet.board.options.get("dimming") == "analog"
    if "rfset" in sheet.board.straps and analog:
        raise ValueError('[parts] rfset: "vcc" turns the PLL off: fit a resistor, or dim "direct"')
    if not analog and "rfset" not in sheet.fitted:
        sheet.strap("rfset", "vcc")
        if "cpll" in sheet.fitted:
            sheet.part("cpll")
        _, duty = steps.dimming(sheet)
    else:
        duty = _dimming_with_pll(sheet, analog)
    timeout = max(65e-3, 8.125e-3 / duty) if analog else 65e-3 / duty
    sheet.figure("fault_timeout", "Time to a string fault at the lowest duty", timeout, "s")


def _dimming_with_pll(sheet: Sheet, analog: bool) -> float:
    """The PLL captures 0.6 to 1.0 of its own frequency, so BRT is best at 0.8."""
    asked = sheet.board.options.get("frequency", "auto")
    asked = 200 if asked == "auto" else asked
    best = _series.nearest(_series.between(sheet.resistors, *_RFSET), 0.8 * _pll(1) / asked)
    rfset = sheet.part("rfset", best)
    sheet.recommended("cpll", 0.1e-6, exact=True)
    advice = "Fit rfset between 250 kΩ and 754 kΩ."
    sheet.check("rfset", "PLL resistor", rfset, "Ω", advice, *_RFSET)
    frequency, duty = steps.dimming(sheet, round(0.8 * _pll(rfset)) if analog else None)
    low, high = 0.6 * _pll(rfset * (1 - sheet.r_tol)), _pll(rfset * (1 + sheet.r_tol))
    sheet.figure("pll_frequency", "PLL's own frequency", _pll(rfset), "Hz")
    sheet.figure("brt_min", "Analog dimming locks from", low, "Hz")
    sheet.figure("brt_max", "Analog dimming locks up to", high, "Hz")
    if analog:
        advice = f"Set frequency = {round(0.8 * _pll(rfset))}"
        advice += "." if best == rfset else f", or fit rfset = {show(best, 'Ω')}."
        title = "PWM frequency in the PLL's window"
        sheet.check("brt_window", title, frequency, "Hz", advice, low, high, thin=0.05)
    return duty
