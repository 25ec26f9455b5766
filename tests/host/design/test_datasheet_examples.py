"""The datasheets' worked examples and tables. Where docs/errata.md corrects one, so does this."""

import pytest

from backlit_host.boardfile import loads
from backlit_host.design import _output, _rohm, bd6142, bd6590, bl9590
from backlit_host.design._boost import Boost
from backlit_host.sim import Simulation
from designs import EXACT, check, designed, having, value


def printed(text, scale=1.0):
    """Equal to a printed figure within its rounding."""
    half = 0.5 * 10.0 ** -len(text.partition(".")[2])
    return pytest.approx(float(text) * scale, abs=half * scale * 1.000001)


CURRENTS = {
    "bd6590": {"18k": "24.0", "22k": "19.6", "24k": "18.0", "27k": "16.0", "30k": "14.4",
               "33k": "13.1", "21.5k": "20.1", "14.7k": "29.39"},  # erratum: 29.59
    "bd6586": {"19.6k": "24.5", "24k": "20", "25.5k": "18.8", "27k": "17.8", "28k": "17.1",
               "30k": "16.0", "33k": "14.5"},
    "bl9590": {"74k": "27", "80k": "25", "100k": "20", "133k": "15", "vcc": "20"},
    "bd6142": {"24k": "30.0", "30k": "24.0", "36k": "20.0", "43k": "16.7", "68k": "10.6"},
}  # fmt: skip


@pytest.mark.parametrize("chip", CURRENTS)
def test_current_tables(chip):
    for riset, milliamps in CURRENTS[chip].items():
        result = designed(chip, leds={"current": None}, parts={"riset": riset})
        assert result.led_current == result.board.led_current == printed(milliamps, 1e-3)
        assert check(result, "sink_current").verdict == "pass"


@pytest.mark.parametrize(
    ("chip", "riset", "sinks", "milliamps"),
    [
        ("bd6590", "21.5k", 2, "40.2"),
        ("bd6590", "14.7k", 3, "88.2"),  # erratum: 88.8
        ("bd6590", "14.7k", 6, "176.3"),  # erratum: 177.6
        ("bd6586", "24k", 2, "40"),
    ],
)
def test_joined_sinks(chip, riset, sinks, milliamps):
    leds = {"strings": 1, "sinks_per_string": sinks, "current": None}
    assert designed(chip, leds=leds, parts={"riset": riset}).led_current == printed(milliamps, 1e-3)


@pytest.mark.parametrize(
    ("riset", "low", "high"),
    [("vcc", "19.4", "20.6"), ("80k", "24.25", "25.75"), ("133k", "14.4", "15.6")],
)
def test_bl9590_current_spread(riset, low, high):
    result = designed("bl9590", leds={"current": None}, parts={"riset": riset}, design=EXACT)
    assert value(result, "current_min") == printed(low, 1e-3)
    assert value(result, "current_max") == printed(high, 1e-3)


def test_bl9590_gives_4_ma_at_a_fifth():
    sim = Simulation._from_board(loads('chip = "bl9590"\nparts.riset = "vcc"'))
    sim.light.level = 65535 // 5
    sim.advance(0.1)
    assert sim.chip.current == printed("4.00", 1e-3)


def test_bd1601_steps():
    table = """0.5 0.9 1.4 1.9 2.3 2.8 3.3 3.8 4.2 4.7 5.2 5.6 6.1 6.6 7.0 7.5
        8.0 8.4 8.9 9.4 9.8 10.3 10.8 11.3 11.7 12.2 12.7 13.1 13.6 14.1 14.5 15.0
        15.5 15.9 16.4 16.9 17.3 17.8 18.3 18.8 19.2 19.7 20.2 20.6 21.1 21.6 22.0 22.5
        23.0 23.4 23.9 24.4 24.8 25.3 25.8 26.3 26.7 27.2 27.7 28.1 28.6 29.1 29.5 30.0"""
    for step, milliamps in zip(range(1, 65), table.split(), strict=True):  # erratum: 17 as "C14"
        result = designed("bd1601", leds={"current": f"{milliamps}mA"})
        assert result.options.get("max_step", 64) == step
        assert result.led_current == printed(milliamps, 1e-3)
    assert (value(result, "current_min"), value(result, "current_max")) == (
        printed("28.5", 1e-3),
        printed("31.5", 1e-3),
    )
    assert [result.parts[name].value for name in ("cin", "cout", "c1", "c2")] == [1e-6] * 4


def test_dac_networks():
    parts = {"riset": 470e3, "rdac": 24e3}
    table = {0.05: "19.4", 0.2: "14.4", 0.4: "7.7", 0.5: "4.4", 0.6: "1.0", 0.7: "0.0"}
    for volts, milliamps in table.items():
        assert _rohm.sink_current(480, parts, volts) == printed(milliamps, 1e-3)
    fitted = designed("bd6586", parts=parts, design={"dac": 0.4})
    assert value(fitted, "dac_current_min") == printed("7.7", 1e-3)
    assert value(fitted, "dac_dark") == printed("0.631")

    fitted = designed("bd6590", parts={"riset": "470k", "rdac": "22k"}, design={"dac": 0.6})
    assert fitted.led_current == printed("20.56", 1e-3)
    assert value(fitted, "dac_current_min") == printed("0.92", 1e-3)
    assert value(fitted, "dac_dark") == printed("0.628")


@pytest.mark.parametrize(
    ("module", "need", "trips"),
    [
        (bd6590, "28.84", ("30.57", "31.8", "33.1")),
        (bd6142, "28.96", ("30.70", "31.76", "32.81")),  # erratum: 33.35
    ],
)
def test_how_to_set_the_over_voltage_limit(module, need, trips):
    result = designed(module.__name__[-6:], leds={"series": 8, "vf": 3.5}, design=EXACT)
    assert value(result, "vout_max") == printed(need)
    assert 0.06 <= check(result, "ovp_min").margin <= 0.09
    ratio = float(need) * 1.06 / module._OVP.threshold.min - 1
    pin = module._OVP._replace(leakage=(0, 0))  # which the examples leave out
    assert tuple(_output.trip(pin, ratio, 1)) == tuple(map(printed, trips))


@pytest.mark.parametrize(
    ("chip", "series", "vf", "top", "bottom", "trip", "percent"),
    [
        ("bd6590", 7, 3.6, "2.2M", "78.7k", "28.95", "6.7"),
        ("bd6590", 8, 3.6, "2.2M", "69.8k", "32.52", "5.3"),
        ("bd6590", 9, 3.6, "2.2M", "62k", "36.48", "5.4"),
        ("bd6590", 10, 3.6, "1M", "26.7k", "38.45", "0.2"),  # erratum: far from 6 %
        ("bd6142", 7, 3.5, "2.2M", "95.3k", "28.90", "9.7"),
        ("bd6142", 8, 3.5, "2.2M", "82k", "33.40", "11.5"),
        ("bd6142", 9, 3.5, "2.2M", "73.2k", "37.27", "11.0"),
        ("bd6142", 10, 3.5, "2.2M", "68k", "40.02", "7.6"),
        ("bl9590", 8, 3.5, "1M", "37.4k", "34.1", "11.7"),  # 12.0 but for 0.1 µA through 1 MΩ
    ],
)
def test_dividers(chip, series, vf, top, bottom, trip, percent):
    parts = {"rovp_top": top, "rovp_bottom": bottom}
    result = designed(chip, leds={"series": series, "vf": vf}, parts=parts, design=EXACT)
    assert value(result, "ovp") == printed(trip)
    assert check(result, "ovp_min").margin == printed(percent, 0.01)


def test_errata_of_the_ten_led_dividers():
    parts = {"rovp_top": "1M", "rovp_bottom": "26.7k"}
    early = check(designed("bd6590", leds={"series": 10, "vf": 3.6}, parts=parts), "ovp_min")
    assert (early.verdict, early.value) == ("fail", printed("36.20"))
    parts = {"rovp_top": "2.2M", "rovp_bottom": "68k"}
    result = designed("bd6142", leds={"series": 10, "vf": 3.5}, parts=parts, design=EXACT)
    assert (check(result, "ovp_max").verdict, value(result, "ovp_max")) == (
        "fail",
        pytest.approx(41.36 + 2.2, abs=0.005),  # with 1 µA through 2.2 MΩ
    )
    assert "ovp_max" in having(designed("bd6142", leds={"series": 11, "vf": 3.5}), "fail")


def test_bd6590_current_limit():
    assert value(designed("bd6590", parts={"rocp": "34k"}), "ocp") == printed("1.00")
    result = designed("bd6590", parts={"rocp": "68k"}, design=EXACT)
    spread = check(result, "current_limit").limit, value(result, "ocp"), value(result, "ocp_max")
    assert spread == (printed("1.40"), printed("2.00"), printed("2.60"))


# The datasheets round each step before the next, which moves some last digits: see the errata.
@pytest.mark.parametrize(
    ("point", "average", "ripple", "on_time", "duty_time", "continuous", "peak"),
    [
        (Boost(6, 39, 0.08, 4.7e-6, 1.25e6, 0.85), "0.61", "0.86", "0.81", "0.68", True, "1.04"),
        (Boost(12, 39, 0.08, 4.7e-6, 1.25e6, 0.85), "0.31", "1.41", "0.36", "0.55", False, "0.93"),
        (Boost(7, 32, 0.12, 10e-6, 1.2e6, 0.88), "0.62", "0.46", "1.08", "0.65", True, "0.85"),
        (Boost(16, 32, 0.12, 10e-6, 1.2e6, 0.88), "0.27", "0.67", "0.38", "0.42", False, "0.60"),
    ],
)
def test_peak_current(point, average, ripple, on_time, duty_time, continuous, peak):
    assert point.input_current == printed(average)
    assert point.ripple_current == printed(ripple)
    assert point.on_time == printed(on_time, 1e-6)
    assert point.duty / point.frequency == printed(duty_time, 1e-6)
    assert point.continuous is continuous
    assert point.peak_current == printed(peak)


def test_bd6142_mode_and_ripple():
    point = Boost(7, 32, 0.12, 10e-6, 1.2e6, 1)
    assert (point.boundary_inductance, point.continuous) == (printed("4.15", 1e-6), True)
    light = point._replace(vin=12, iout=0.06)
    assert (light.boundary_inductance, light.continuous) == (printed("19.5", 1e-6), False)
    ripple = point._replace(vin=12).ripple_voltage(8.8e-6 * 0.5)
    assert ripple == printed("14.2", 1e-3)  # erratum: 8.5


@pytest.mark.parametrize(
    ("rfset", "megahertz", "verdict", "max_duty"),
    [("130k", "0.57", "fail", "91"), ("56k", "1.25", "pass", "91"), ("43k", "1.59", "pass", "88")],
)
def test_bd6142_frequency_table(rfset, megahertz, verdict, max_duty):
    result = designed("bd6142", parts={"rfset": rfset})
    found = check(result, "switching_frequency")
    assert (found.value, found.verdict) == (printed(megahertz, 1e6), verdict)  # erratum: 130 kΩ
    assert check(result, "switch_duty").limit == printed(max_duty, 0.01)


@pytest.mark.parametrize("chip", ["bd6590", "bd6586"])
@pytest.mark.parametrize(("inductor", "count"), [("4.7u", 1), ("6.8u", 2), ("10u", 3)])
def test_capacitors_for_each_coil(chip, inductor, count):
    found = check(designed(chip, parts={"inductor": inductor}), "cout")
    assert (found.limit, found.verdict) == (pytest.approx(count * 2.2e-6), "pass")


@pytest.mark.parametrize(
    ("chip", "dimming", "frequency", "percent"),
    [
        ("bd6590", "driver", 200, "0.10"),
        ("bd6590", "power", 200, "1.00"),
        ("bd6586", "driver", 200, "0.40"),
        ("bd6586", "power", 200, "1.00"),
        ("bd6142", None, 200, "0.10"),
        ("bl9590", "direct", 200, "1.00"),
        ("bl9590", "direct", 2000, "10.00"),
        ("bl9590", "direct", 100, "1.00"),
    ],
)
def test_lowest_duty(chip, dimming, frequency, percent):
    result = designed(chip, dimming=dimming, frequency=frequency)
    assert value(result, "duty_min") == printed(percent, 0.01)
    assert value(result, "dimming_ratio") == pytest.approx(100 / float(percent))


@pytest.mark.parametrize(
    ("rfset", "low", "best", "high"),
    [("500k", "150", "200", "250"), ("250k", "300", "400", "500"), ("754k", "99.5", "133", "166")],
)
def test_bl9590_capture_range(rfset, low, best, high):
    result = designed("bl9590", dimming="analog", parts={"rfset": rfset}, design=EXACT)
    window = [value(result, name) for name in ("brt_min", "brt_window", "brt_max")]
    assert window == [printed(low), printed(best), printed(high)]


def test_bl9590_fault_timeouts():
    assert value(designed("bl9590"), "fault_timeout") == pytest.approx(65e-3 / 0.01)
    analog = designed("bl9590", dimming="analog")
    assert value(analog, "fault_timeout") == pytest.approx(8.125e-3 / 0.01)


def test_bl9590_mismatch_takes_the_stricter_limit():
    result = designed("bl9590", leds={"series": 10, "vf_min": 3.0, "vf_max": 3.5})
    found = check(result, "mismatch")  # erratum: 5.15 V elsewhere, and 510 mV for a tenth of it
    assert (found.verdict, found.limit) == ("warn", 4.5)
    assert "450 mV" in found.advice


def bl9590_circuit(series, sink_ma, supply, **parts):
    """A circuit whose worst-case current is the datasheet's nominal one, as in its arithmetic."""
    leds = {"series": series, "vf": 3.5, "current": None}
    parts["riset"] = 2e6 / sink_ma * (1.04 if sink_ma == 20 else 1.03)
    return designed("bl9590", leds=leds, supply=supply, parts=parts, design=EXACT)


def test_bl9590_typical_circuit():
    result = bl9590_circuit(8, 20, {"min": 7, "max": 21})
    chosen = [result.parts[name].value for name in ("osc", "inductor", "rsense", "cout")]
    assert chosen == ["open", 4.7e-6, 0.056, 2.2e-6]
    assert value(result, "vout_max") == printed("28.72")
    assert value(result, "mode") == "discontinuous"
    assert check(result, "inductance").limit == printed("5.89", 1e-6)  # erratum: 5.8
    assert value(result, "peak_current") == printed("1.35")
    assert value(result, "switch_duty") == printed("0.68")  # erratum: its divisor
    assert check(result, "rsense").limit == printed("64", 1e-3)
    assert check(result, "mosfet_margin").limit == pytest.approx(1.3 * (28 + 0.4 + 0.72))

    point = Boost(7, 28.72, 0.12, 4.7e-6, 750e3, 0.9)
    assert point.ripple_voltage(2.2e-6) == printed("55", 1e-3)  # erratum: no frequency
    # The loss examples take the 1.35 A peak, of the slowest clock, with the typical clock.
    slowest = point._replace(frequency=675e3)
    assert slowest.peak_current == printed("1.35")
    assert slowest.conduction_loss(0.1) * 750 / 675 == printed("0.04")
    assert slowest.switching_loss(10e-9) * 750 / 675 == pytest.approx(0.145, abs=1e-3)


def test_bl9590_gate_drive():
    result = designed("bl9590", parts={"osc": "vcc", "mosfet_qg": "8nC"})
    at_one_megahertz = value(result, "gate_current") * 1e6 / bl9590._OSC["vcc"].max
    assert at_one_megahertz == printed("8.0", 1e-3)


def test_bl9590_continuous_mode():
    result = bl9590_circuit(8, 20, {"min": 7, "max": 21}, osc="open", inductor="33u", rsense="56m")
    found = check(result, "inductance")
    assert (found.bound, found.limit) == ("min", printed("24.6", 1e-6))  # erratum: its bracket
    assert value(result, "input_current") == printed("0.547")  # 120 mA × 28.72 V / (7 V × 0.9)
    assert value(result, "peak_current") == printed(
        "0.666"
    )  # + 7 × 21.72 / (2 × 33 × 28.72 × .675)
    assert value(result, "ccm_inductance") == printed("32.3", 1e-6)
    assert value(result, "ccm_rsense") == printed("152", 1e-3)


@pytest.mark.parametrize(
    ("series", "milliamps", "supply", "osc", "inductor", "amps", "cout", "fet", "diode", "rsense"),
    [
        (6, 20, {"min": 4.5, "max": 5.5}, "vcc", "2u2", 2.5, "2u2", 30, (30, 2), "50m"),
        (8, 20, {"min": 7, "max": 21}, "open", "4u7", 2.05, "2u2", 60, (40, 2), "56m"),
        (10, 25, {"min": 7, "max": 21}, "gnd", "4u7", 3.6, "4u7", 60, (60, 3), "40m"),
        # Printed as 30 mΩ, which is its limit of 29.95 mΩ rounded.
        (
            6,
            20,
            {"min": 2.8, "max": 5.5, "chip": 5},
            "open",
            "0u9",
            4.7,
            "2u2",
            30,
            (30, 3),
            "29m9",
        ),
    ],
)
def test_bl9590_component_list(
    series, milliamps, supply, osc, inductor, amps, cout, fet, diode, rsense
):
    parts = {"osc": osc, "inductor": inductor, "inductor_saturation": amps, "cout": cout}
    parts |= {"mosfet_voltage": fet, "diode_voltage": diode[0], "diode_current": diode[1]}
    result = bl9590_circuit(series, milliamps, supply, rsense=rsense, **parts)
    assert result.problems == []


@pytest.mark.parametrize(
    ("chip", "settings", "watts"),
    [
        ("bd6590", {"ambient": 25, "layers": 1}, 0.78),
        ("bd6586", {"ambient": 85, "layers": 2}, 0.78 - 60 * 0.0062),
        ("bd6142", {"ambient": 85}, 1.51 - 60 * 0.0121),
        ("bl9590", {"ambient": 70}, 1.349),
        ("bl9590", {"ambient": 85}, 1.349 - 15 * 0.0169),
        ("bd1601", {"ambient": 85}, 0.7 - 60 * 0.0056),
    ],
)
def test_derating(chip, settings, watts):
    assert check(designed(chip, design=settings), "dissipation").limit == pytest.approx(watts)
