"""The released names, signatures, flags and JSON keys. More may be added; none may change."""

import json
import pkgutil
import subprocess
import sys

import pytest

import surface
from backlit import BacklitError
from backlit.analog import AnalogLight
from backlit.sensor import SensedLight
from backlit_host import LinkError, boardfile, connect, design, recording, rules
from backlit_host.sim import Simulation
from surface import STORED

RELEASED = json.loads((STORED / "surface.json").read_text())
LIGHT = (
    "level brightness actual_level frequency on off is_on fade fading poll run fault clear_fault "
    "deinit on_fault retries __enter__ __exit__"
)
OWN = {
    "bd6590": "dimming",
    "bd6586": "dimming strings",
    "bl9590": "dimming",
    "bd6142": "",
    "bd1601": "step max_step resync",
}


def lacking(thing, names):
    return [name for name in names.split() if not hasattr(thing, name)]


def test_every_name_imports():
    for name in RELEASED["exports"]:
        assert pkgutil.resolve_name(name) is not None
    assert issubclass(LinkError, BacklitError)
    assert issubclass(boardfile.BoardFileError, ValueError)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_means_the_same(name):
    then, now = RELEASED["signatures"][name], surface.parameters(name)
    by_place = [key for key, form in then.items() if form.startswith("POSITIONAL")]
    assert list(now)[: len(by_place)] == by_place
    for key, form in then.items():
        # A parameter that every released call had to give may gain a default.
        today = now.get(key) if " = " in form else now.get(key, "").partition(" = ")[0]
        assert today in (form, form.replace("KEYWORD_ONLY", "POSITIONAL_OR_KEYWORD")), key
    newly_required = [key for key in now.keys() - then.keys() if " = " not in now[key]]
    assert [key for key in newly_required if not now[key].startswith("VAR_")] == []


@pytest.mark.parametrize("chip", surface.CHIPS)
def test_a_driver_takes_the_common_keywords(chip):
    plain = Simulation(chip).light
    plain.brightness = 0.4
    assert (plain.level, plain.retries, plain.on_fault) == (7373, 0, None)
    light = Simulation(chip, curve="linear", retries=3, on_fault=print).light
    light.brightness = 0.4
    assert (light.level, light.retries, light.on_fault) == (26214, 3, print)
    assert lacking(light, f"{LIGHT} {OWN[chip]}") == []


@pytest.mark.parametrize(
    ("chip", "options", "hertz"),
    [
        ("bd6590", {}, 1000),
        ("bd6590", {"dimming": "power"}, 200),
        ("bd6586", {}, 1000),
        ("bd6586", {"dimming": "power"}, 200),
        ("bl9590", {}, 200),
        ("bl9590", {"dimming": "analog", "rfset": 400_000}, 250),
        ("bd6142", {}, 1000),
    ],
)
def test_the_default_frequencies(chip, options, hertz):
    light = Simulation(chip, **options).light
    light.brightness = 0.4
    assert light.frequency == pytest.approx(hertz, rel=0.005)


def test_the_wrappers_have_the_drivers_interface():
    sim = Simulation("bd6586")
    driver = sim.light
    analog = AnalogLight(driver, sim.dac())
    sensed = SensedLight(analog, sim.sensor(), led_current=0.021, strings=4)
    assert sim.light is sensed
    assert analog.driver is driver
    assert lacking(analog, f"{LIGHT} dimming strings") == []
    assert lacking(sensed, f"{LIGHT} dimming strings driver current") == []


def test_a_simulation_and_its_chip():
    sim = Simulation("bd6142")
    assert lacking(sim, "light time violations warnings verdict trace chip backend") == []
    assert lacking(sim.chip, "output strings current charge state faults analog_volts") == []
    assert lacking(sim.trace, "pins start end resolution events") == []


def test_the_results_of_a_check():
    analysis = recording.check(STORED / "pins.vcd", "bd6142")
    assert lacking(analysis, "verdict light pins notes trace") == []
    verdict = rules.check(analysis.trace, "bd6142")
    assert lacking(verdict, "ok violations warnings margins not_checked") == []
    fields = "rule pin time_s measured limit unit count section message"
    assert lacking(verdict.violations[0], fields) == []
    pwm = recording.measure(recording.load(STORED / "pins.vcd"))["pwm"]
    assert lacking(pwm, "rising_edges frequency_hz duty min_high_s min_low_s") == []


def test_a_design():
    result = design.design(boardfile.load(STORED / "bd6142.toml"))
    fields = "ok board problems warnings led_current parts options checks figures notes"
    assert lacking(result, fields) == []
    assert result.parts["riset"].value == 36_000


@pytest.mark.backlit_only("bd6142")
def test_a_bench(backlit_bench):
    fields = "light time real_time faults strict limits name soak board pins options model"
    assert lacking(backlit_bench, fields) == []
    fields = "pin shortest_high shortest_low least_duty lowest_frequency highest_frequency"
    assert lacking(backlit_bench.limits, fields) == []
    with backlit_bench.record() as recorded:
        backlit_bench.advance(0.02)
    assert lacking(recorded, "output chip trace duration resolution") == []


def test_a_remote_light():
    with surface.serving("--chip", "bd6586") as port, connect(port) as light:
        assert lacking(light, f"{LIGHT} dimming strings chip port identity led_current") == []
        fields = "on brightness level actual_level frequency fading fault faults"
        assert lacking(light.status(), fields) == []
        assert len(light.status()) == 8, "a program may unpack it"


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_a_commands_flags(command):
    assert RELEASED["flags"][command].items() - surface.flags(command).items() == set()


def test_the_plugins_flags():
    shown = subprocess.check_output([sys.executable, "-m", "pytest", "--help"], text=True)
    names = "bench chip board port firmware soak report out keep"
    assert [name for name in names.split() if f"--backlit-{name}" not in shown] == []


def test_json_keys():
    with surface.serving("--board", "bd6142.toml"):
        lost = {
            command: missing
            for command, keys in RELEASED["json"].items()
            if (missing := set(keys) - surface.json_keys(command))
        }
    assert lost == {}
