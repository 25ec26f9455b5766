"""What ROHM's three boost converters share: the internal switch, the package and the DAC input."""

from collections.abc import Mapping

from backlit.analog import ISET_FLOOR
from backlit_host._base.units import show
from backlit_host.design import _output, _series, steps
from backlit_host.design._boost import Boost
from backlit_host.design._chip import Spread
from backlit_host.design._sheet import Sheet

PACKAGE = "VQFN024V4040", "Package_DFN_QFN:VQFN-24-1EP_4x4mm_P0.5mm_EP2.45x2.45mm"
_ISET = Spread(0.5, 0.6, 0.7)
_TURN_OFF = 10e-9  # no ROHM datasheet gives one: this is the BL9590 example's


def sink_current(gain: float, parts: Mapping[str, float], dac: float = 0.0) -> float | None:
    """The current that `riset` sets, with `dac` volts behind `rdac` if that is fitted."""
    if "riset" not in parts:
        return None
    extra = gain / parts["rdac"] * (1 - dac / _ISET.typ) if "rdac" in parts else 0.0
    return max(0.0, gain / parts["riset"] + extra)


def current_with_dac(sheet: Sheet, gain: float, limits: tuple[float, float]) -> None:
    """Size `riset` and, where a DAC dims through ISET, `rdac`. Full current is at 0 V."""
    sheet.section = steps.CURRENT
    full_scale = sheet.dac()
    if full_scale is None and "rdac" not in sheet.fitted:
        steps.current_resistor(sheet, gain, limits)
        return
    asked = (sheet.board.leds.current or sheet.board.led_current or 0) / sheet.joined
    # As in the datasheets' networks, the top of the DAC's range leaves a twentieth of the current.
    share = 0.95 * asked * min(1, _ISET.typ / (full_scale or _ISET.typ))
    if "riset" in sheet.fitted:
        share = asked - gain / sheet.fitted["riset"]
    rdac = sheet.part("rdac", _series.at_least(sheet.resistors, gain / max(share, 1e-4)))
    riset = steps.current_resistor(sheet, gain, limits, extra=gain / rdac)

    ratio, skew = rdac / riset, (1 + sheet.r_tol) / (1 - sheet.r_tol)
    sheet.figure("dac_dark", "DAC voltage for dark, typical", _ISET.typ * (1 + ratio), "V")
    sheet.figure(
        "dac_dark_max", "DAC voltage for dark, highest", _ISET.max * (1 + ratio * skew), "V"
    )
    if full_scale is not None:
        left = sink_current(gain, {"riset": riset, "rdac": rdac}, full_scale) or 0.0
        title = f"String current with the DAC at {show(full_scale, 'V')}"
        sheet.figure("dac_current_min", title, left * sheet.joined, "A")
        advice = "Leave riset and rdac out of [parts], so that both are chosen for this DAC."
        share = left * sheet.joined / sheet.current
        title = "Share of the current that the DAC cannot dim"
        sheet.check("dac_range", title, share, "%", advice, high=0.5, soft=True)
    if "analog" in sheet.board.tables:
        _check_floor(sheet, ratio, skew)
    sheet.note("The DAC dims as its voltage rises, and must sink current: 0 V is full brightness.")


def _check_floor(sheet: Sheet, ratio: float, skew: float) -> None:
    """The driver sets the DAC for a typical chip. One whose ISET rests lower goes dark sooner."""
    floor = sheet.board.tables["analog"].get("floor", ISET_FLOOR)
    volts = min(_ISET.typ * (1 + ratio) * (1 - floor), sheet.dac() or 0)
    share = max(0.0, 1 - volts / (_ISET.min * (1 + ratio / skew)))
    title = "Current at the DAC's floor, lowest"
    advice = f'Some chips would go dark while dimming: set [analog] floor = "{ISET_FLOOR:.0%}".'
    sheet.check("dac_floor", title, share, "%", advice, low=0.02)


def inductor(
    sheet: Sheet, vout: float, frequency: Spread, candidates: tuple[float, ...], max_duty: float
) -> Boost:
    """Choose the inductor, and return the operating point with the highest peak current."""
    inductance = sheet.part("inductor", *candidates)
    advice = "Fit 4.7 µH or more: less risks sub-harmonic oscillation."
    prohibited = inductance <= 3.3e-6 * 1.001
    sheet.check(
        "inductance", "Inductance", inductance, "H", advice, low=4.7e-6, soft=not prohibited
    )
    lowest = inductance * (1 - sheet.l_tol)
    worst = Boost(sheet.vin_min, vout, sheet.iout, lowest, frequency.min, sheet.efficiency)
    typical = worst._replace(inductance=inductance, frequency=frequency.typ)
    for name, end, vin in ("mode", "lowest", sheet.vin_min), ("mode_max", "highest", sheet.vin_max):
        mode = "continuous" if typical._replace(vin=vin).continuous else "discontinuous"
        sheet.figure(name, f"Conduction at the {end} supply", mode)
    boundary = typical.boundary_inductance
    sheet.figure("boundary_inductance", "Lossless conduction is continuous above", boundary, "H")
    duty = max(0.0, 1 - sheet.vin_min * sheet.efficiency / vout)
    advice = "Raise the lowest supply, or use fewer LEDs in series."
    sheet.check("switch_duty", "Switch duty, highest", duty, "%", advice, high=max_duty)
    _output.inductor_currents(sheet, worst, worst.peak_current)
    return worst


def current_limit(sheet: Sheet, worst: Boost, lowest: float, advice: str = "") -> None:
    advice = advice or "Raise the lowest supply or the inductance, or lower the LED load."
    title = "Peak current against the lowest limit"
    sheet.check("current_limit", title, worst.peak_current, "A", advice, high=lowest, thin=0.05)


def capacitance_for(inductance: float) -> float:
    """One, two and three 2.2 µF capacitors for 4.7, 6.8 and 10 µH ("The coil selection")."""
    if inductance <= 4.7e-6:
        return 2.2e-6
    return 4.4e-6 if inductance <= 6.8e-6 else 6.6e-6 * max(1, inductance / 10e-6)


def heat(
    sheet: Sheet, worst: Boost, fastest: float, ron: float, bias: float, junction: float = 150
) -> None:
    """Sum the sinks, the switch and the bias, at whichever end of the supply is hotter."""
    watts = sheet.iout * sheet.chip.sink_voltage.max + max(
        point.conduction_loss(ron)
        + point._replace(frequency=fastest).switching_loss(_TURN_OFF)
        + bias * (sheet.rail or point.vin)
        for point in (worst, worst._replace(vin=sheet.vin_max))
    )
    rating, derating = (1.51, 0.0121) if sheet.setting("layers", 4) >= 4 else (0.78, 0.0062)
    steps.heat(sheet, watts, rating, 25, derating, junction)
    if sheet.setting("layers") is None:
        sheet.note("The board is taken to have four layers: set [design] layers.")
