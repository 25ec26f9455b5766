"""Analog dimming, against the chip models. Voltages and currents are the datasheets'."""

import asyncio
import math
import random

import pytest

from backlit import BacklitError
from backlit.analog import AnalogLight
from backlit_host.sim import Simulation

CHIPS = ["bd6590", "bd6586", "bd6142"]
NETWORKS = [
    *[(chip, None) for chip in CHIPS],
    ("bd6590", (124e3, 26.1e3)),
    ("bd6586", (140e3, 29.4e3)),
    ("bd6142", (3570, 1000)),
]
VOLTS = {"bd6590": (0, 0.6), "bd6586": (0, 0.6), "bd6142": (0.05, 0.733)}


def analog(chip, resistors=None, driver=(), **options):
    sim = Simulation(chip, **dict(driver))
    AnalogLight(sim.light, sim.dac(resistors=resistors), resistors=resistors, **options)
    return sim


def settled(sim, level):
    sim.light.level = level
    sim.advance(0.05, poll=False)
    return sim.chip.output * 65535


@pytest.mark.parametrize(
    ("chip", "full_ma", "ma", "volts"),
    [
        ("bd6586", 21.02, 19.4, 0.05),
        ("bd6586", 21.02, 14.4, 0.2),
        ("bd6586", 21.02, 7.7, 0.4),
        ("bd6586", 21.02, 4.4, 0.5),
        ("bd6586", 21.02, 1.0, 0.6),
        ("bd6590", 20.555, 20.555, 0),
        ("bd6590", 20.555, 10.737, 0.3),
        ("bd6590", 20.555, 0.919, 0.6),
        ("bd6142", 20, 20, 0.733),
        ("bd6142", 20, 10, 0.3665),
    ],
)
def test_the_datasheets_currents_come_at_its_voltages(chip, full_ma, ma, volts):
    sim = analog(chip, pwm=False, floor=0)
    settled(sim, round(ma / full_ma * 65535))
    assert sim.chip.analog_volts == pytest.approx(volts, abs=0.002)
    assert sim.chip.current * 1000 == pytest.approx(ma, abs=0.06)


@pytest.mark.parametrize(("chip", "resistors"), NETWORKS)
def test_the_light_rises_with_the_level_and_is_what_actual_level_says(chip, resistors):
    sim = analog(chip, resistors, floor=0)
    before = 0
    for level in sorted({round(65535 ** (n / 120)) for n in range(121)}):
        output = settled(sim, level)
        assert before <= output <= 65535.001
        assert 0 < sim.light.actual_level == pytest.approx(output, abs=1.5)
        assert sim.light.actual_level == pytest.approx(level, abs=70, rel=0.012)
        if not resistors:
            assert VOLTS[chip][0] <= sim.chip.analog_volts <= VOLTS[chip][1]
        before = output
    assert sim.violations == sim.warnings == []


@pytest.mark.parametrize("iset_volts", [0.5, 0.7])
@pytest.mark.parametrize(("chip", "resistors"), [each for each in NETWORKS if each[0] != "bd6142"])
def test_by_default_every_chip_is_lit_at_every_level(chip, resistors, iset_volts):
    sim = analog(chip, resistors, {"iset_volts": iset_volts})
    outputs = [settled(sim, level) for level in (1, 300, 3000, 7373, 16000, 17000, 40000, 65535)]
    assert outputs == sorted(outputs)
    assert outputs[0] > 0
    assert outputs[3] > 7373 / 3  # 40 % brightness
    assert sim.violations == sim.warnings == []


@pytest.mark.parametrize("chip", CHIPS)
def test_with_pwm_the_range_is_deeper_than_either_alone(chip):
    both = settled(analog(chip, floor=0), 1)
    assert 0 < both < settled(Simulation(chip), 1) / 14
    assert both < settled(analog(chip, pwm=False, floor=0), 1) / 40


@pytest.mark.parametrize(
    ("chip", "pin"), [("bd6590", "pwmdrv"), ("bd6586", "pwm"), ("bd6142", "pwm")]
)
@pytest.mark.parametrize("strapped", [False, True])
def test_alone_the_pwm_pin_never_pulses(chip, pin, strapped):
    sim = analog(chip, driver={pin: None} if strapped else {}, pwm=strapped)
    for level in 1, 2000, 30000, 65535, 1:
        assert settled(sim, level) == pytest.approx(sim.light.actual_level, abs=1.5)
    assert list(sim.trace.pulses(pin)) == []
    assert sim.light.actual_level > 2900


@pytest.mark.parametrize(("chip", "resistors"), NETWORKS)
def test_no_change_of_level_flashes(chip, resistors):
    sim = Simulation(chip)
    dac = sim.dac(resistors=resistors)
    dac.value = 0 if VOLTS[chip][0] == 0 else 65535  # the bright end

    def slow_dac(value):
        sim.advance(0.0003, poll=False)
        dac.value = value

    light = AnalogLight(sim.light, slow_dac, resistors=resistors)
    assert sim.chip.charge == 0
    rng = random.Random(chip)
    for _ in range(150):
        charge, began, old = sim.chip.charge, sim.time, light.level
        light.level = rng.choice([0, 1, 300, 2900, 4500, 65535, rng.randrange(65536)])
        sim.advance(0.002)
        # Below the DAC's range, one pulse is still as bright as the DAC's lowest, 7 % at most.
        brightest = max(old + 50, light.level + 50, 4600) / 65535
        assert sim.chip.charge - charge <= brightest * (sim.time - began)
    assert sim.violations == sim.warnings == []


def test_a_fade_is_even_and_ends_on_its_target():
    sim = analog("bd6590", floor=0)
    light = sim.light
    light.fade(1, 1)
    outputs = []
    for tenth in range(1, 10):
        sim.advance(0.1)
        assert light.fading
        assert light.brightness == pytest.approx(tenth / 10, abs=0.02)
        outputs.append(sim.chip.output)
    assert outputs == sorted(set(outputs))
    sim.advance(0.2)
    assert (light.level, light.fading) == (65535, False)
    light.brightness = 0.4
    light.fade(0, 5)  # across the wrap of the ticks
    sim.advance(4)
    assert light.brightness == pytest.approx(0.08, abs=0.005)
    sim.advance(1.1)
    assert (light.is_on, sim.chip.state) == (False, "off")
    light.on()
    assert light.brightness == 0.4


def test_the_rest_of_the_interface_reaches_the_driver():
    sim = analog("bd6590", floor=0.25)
    faults = []
    with sim.light as light:
        light.on_fault = faults.append
        light.on()
        light.level = 8192
        light.frequency = 200
        light.dimming = "power"
        sim.advance(0.1)
        assert (light.driver.frequency, light.driver.dimming) == (200, "power")
        assert light.driver.level == pytest.approx(32768, rel=0.01)
        assert not hasattr(light, "step")
        sim.chip.inject("led_open")
        sim.advance(0.1)
        assert (faults, light.fault) == ([light], True)
        sim.chip.heal()
        light.clear_fault()
        sim.advance(0.1)
        assert (light.fault, sim.chip.output) == (False, pytest.approx(0.125, abs=0.001))
        light.off()
        light.on()
        assert light.level == 8192
    assert sim.chip.state == "off"
    with pytest.raises(BacklitError, match="deinit"):
        light.on()


def test_run_advances_a_fade():
    sim = analog("bd6142")

    async def main():
        task = asyncio.create_task(sim.light.run())
        sim.light.fade(0.5, 0.2)
        await asyncio.sleep(0.3)
        assert sim.light.brightness == 0.5
        sim.light.deinit()
        await task

    with sim.patch():
        asyncio.run(main())


def test_a_dac_that_stops_answering_leaves_the_light_off():
    sim = Simulation("bd6590")
    dac, wired = sim.dac(), [True]

    def write(value):
        if not wired:
            raise OSError(5, "EIO")
        dac.value = value

    light = AnalogLight(sim.light, write)
    light.on()
    wired.clear()
    for _ in range(2):
        with pytest.raises(BacklitError, match="DAC does not answer"):
            light.level = 20000
        assert (light.level, light.actual_level, sim.chip.state) == (0, 0, "off")
    light.off()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reference": 0}, "reference"),
        ({"reference": math.nan}, "reference"),
        ({"bits": 4}, "bits"),
        ({"floor": 5}, "floor"),
        ({"resistors": 1000}, "two values"),
        ({"resistors": (1000, 0)}, "resistor"),
        ({"resistors": (1e6, 100)}, "no steps"),
    ],
)
def test_nonsense_is_refused_before_the_dac_is_written(options, message):
    written = []
    with pytest.raises(ValueError, match=message):
        AnalogLight(Simulation("bd6142").light, written.append, **options)
    assert written == []


def test_a_bad_request_changes_nothing():
    sim = analog("bd6142")
    sim.light.fade(1, 1)
    for request in (-1, 1), (math.nan, 1), (0.5, -1), (0.5, None):
        with pytest.raises(ValueError, match="must be"):
            sim.light.fade(*request)
    with pytest.raises(ValueError, match="65535"):
        sim.light.level = 65536
    assert sim.light.fading


@pytest.mark.parametrize("chip", ["bl9590", "bd1601"])
def test_a_chip_with_no_analog_input_says_so(chip):
    with pytest.raises(ValueError, match="no input for a DAC"):
        AnalogLight(Simulation(chip).light, print)
