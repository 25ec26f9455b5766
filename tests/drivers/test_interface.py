"""What every driver offers, on the simulator."""

import asyncio
import itertools
import math
import time

import pytest

from backlit import BacklitError
from backlit._fade import level_of
from backlit_host._base.chips import CHIPS
from backlit_host.sim import Simulation
from exercise import MODES, simulate


@pytest.fixture(params=MODES, ids="-".join)
def sim(request):
    sim = simulate(*request.param)
    yield sim
    assert sim.violations + sim.warnings == []


def cie(brightness):
    return ((100 * brightness + 16) / 116) ** 3 if brightness > 0.08 else 100 * brightness / 903.3


def test_construction_gives_no_light(sim):
    sim.advance(1)
    assert (sim.chip.charge, sim.light.is_on, sim.light.level) == (0, False, 0)


@pytest.mark.parametrize("level", [1, 16384, 49152, 65535])
def test_a_level_needs_no_poll_and_is_never_dark(sim, level):
    sim.light.level = level
    sim.advance(0.2, poll=False)
    assert sim.light.level == level
    assert sim.chip.output * 65535 == pytest.approx(sim.light.actual_level, abs=1)
    assert sim.chip.output == pytest.approx(level / 65535, abs=0.021)
    assert sim.chip.output > 0


def test_full_and_off_are_static(sim):
    for level in 65535, 0:
        sim.light.level = level
        sim.advance(0.05)
        edges = len(list(sim.trace.changes()))
        sim.advance(2)
        assert len(list(sim.trace.changes())) == edges
        assert sim.chip.output == level / 65535


@pytest.mark.parametrize("chip", CHIPS)
@pytest.mark.parametrize("level", [30000, 64800])
def test_the_model_is_dark_when_off_returns(chip, level):
    sim = Simulation(chip)
    sim.light.level = level
    sim.advance(0.1)
    sim.light.off()
    assert sim.chip.output == 0


def test_on_returns_to_the_last_light_or_to_full(sim):
    light = sim.light
    light.on()
    assert light.level == 65535
    light.level = 20000
    light.level = 21000
    light.off()
    light.off()
    light.on()
    assert light.level == 21000
    light.fade(0, 0.3)
    sim.advance(0.4)
    assert not light.is_on
    light.on()
    assert light.level == 21000


@pytest.mark.parametrize(
    ("name", "value", "limit"),
    [
        ("brightness", 1.2, "0 to 1"),
        ("brightness", math.nan, "0 to 1"),
        ("brightness", "40%", "0 to 1"),
        ("level", 65536, "0 to 65535"),
        ("level", -1, "0 to 65535"),
        ("level", 30000.5, "0 to 65535"),
        ("level", None, "0 to 65535"),
        ("frequency", 99, r"\d+ to \d+|no PWM"),
        ("frequency", math.inf, r"\d+ to \d+|no PWM"),
        ("retries", -1, "0 to"),
    ],
)
def test_nonsense_names_the_limit_and_takes_no_step(sim, name, value, limit):
    sim.light.level = 30000
    sim.advance(0.1)
    sim.light.level = 30001
    before = sim.time
    with pytest.raises(ValueError, match=limit):
        setattr(sim.light, name, value)
    assert (sim.time, sim.light.level) == (before, 30001)


def test_deinit_leaves_every_pin_low_and_later_calls_raise(sim):
    with sim.light as light:
        light.level = 30000
        sim.advance(1.5)
    trace = sim.trace
    *_, last = trace.changes()
    assert not any(last.state & trace.mask(pin) for pin in sim.chip.inputs())
    light.deinit()
    for call in light.on, light.off, light.poll, light.clear_fault, lambda: light.fade(1, 1):
        with pytest.raises(BacklitError, match="deinit"):
            call()


def test_ctrl_c_in_a_power_up_leaves_the_chip_off(sim, mocker):
    backend = sim.backend
    real, calls = backend.access, itertools.count()

    def access(pin):
        if next(calls) == len(sim.chip.inputs()) // 2:
            raise KeyboardInterrupt
        return real(pin)

    mocker.patch.object(backend, "access", access)
    with pytest.raises(KeyboardInterrupt):
        sim.light.level = 30000
    sim.advance(0.2)
    assert (sim.light.is_on, sim.chip.output, sim.chip.state) == (False, 0, "off")


@pytest.mark.parametrize("brightness", [0, 0.01, 0.08, 0.25, 0.4, 0.5, 0.999, 1])
def test_brightness_is_cie_lightness_and_reads_back(brightness):
    light = Simulation("bd6142").light
    light.brightness = brightness
    assert (light.level, light.brightness) == (round(cie(brightness) * 65535), brightness)


def test_a_linear_curve_and_the_least_brightness():
    light = Simulation("bd6142", curve="linear").light
    light.brightness = 0.25
    assert light.level == 16384
    light.brightness = 1e-9
    assert light.level == 1


def test_the_fades_integer_curve_follows_cie_and_never_falls():
    levels = [level_of(lightness, True) for lightness in range(16384)]
    assert levels == sorted(levels)
    assert levels == pytest.approx([cie(n / 16383) * 65535 for n in range(16384)], rel=3e-3, abs=1)


def test_a_fade_is_even_to_the_eye_and_crosses_the_tick_wrap(sim):
    sim.light.brightness = 0.2
    sim.advance(2)
    began = sim.time
    sim.light.fade(1.0, seconds=2)
    assert sim.time - began < 0.001
    for share in 0.4, 0.6, 0.8:
        sim.advance(0.5)
        assert sim.light.brightness == pytest.approx(share, abs=0.01)
    sim.advance(0.55)
    assert (sim.light.fading, sim.light.level) == (False, 65535)


def test_a_new_request_takes_over_from_where_a_fade_stands(sim):
    light = sim.light
    light.brightness = 0.2
    light.fade(1.0, 1)
    sim.advance(0.5)
    light.fade(0.2, 1)
    sim.advance(0.5)
    assert light.brightness == pytest.approx(0.4, abs=0.02)
    light.level = 30000
    sim.advance(1)
    assert (light.fading, light.level) == (False, 30000)


def test_an_hour_long_fade():
    sim = Simulation("bd6142")
    sim.light.brightness = 0.2
    sim.light.fade(1.0, 3600)
    sim.advance(900, poll=False)
    sim.light.poll()
    assert sim.light.brightness == pytest.approx(0.4, abs=0.001)


@pytest.mark.parametrize("seconds", [-1, math.nan, math.inf, "2s"])
def test_a_fade_of_no_sensible_length(seconds):
    with pytest.raises(ValueError, match="seconds must be 0 to"):
        Simulation("bd6142").light.fade(1, seconds)


@pytest.mark.parametrize("chip", CHIPS)
def test_an_idle_poll_asks_for_no_other(chip):
    sim = Simulation(chip)
    sim.light.on()
    sim.advance(0.1)
    assert sim.light.poll() is None
    sim.light.fade(0.5, 1)
    assert 0 < sim.light.poll() <= (1000 if chip == "bd1601" else 20)  # hardware plays that one


def test_run_drives_a_fade_on_virtual_time():
    sim = Simulation("bd6142")

    async def main():
        task = asyncio.create_task(sim.light.run())
        sim.light.brightness = 0.2
        sim.light.fade(0.8, 60)
        await asyncio.sleep(30)
        halfway = sim.light.brightness
        sim.light.deinit()
        await task
        return halfway

    with sim.patch():
        began = time.monotonic()
        assert asyncio.run(main()) == pytest.approx(0.5, abs=0.01)
        assert time.monotonic() - began == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(
    ("chip", "keywords", "message"),
    [
        ("bd6142", {"curve": "gamma"}, "'cie' or 'linear'"),
        ("bd6142", {"frequency": 25001}, "100 to 25000"),
        ("bd6142", {"soft_start_us": 4000}, "4315 to"),
        ("bd6142", {"pwm": 3, "enable": 3}, "twice"),
        ("bd6142", {"enable": None, "retries": 1}, "needs the enable pin"),
        ("bd6590", {"dimming": "power", "frequency": 1001}, "100 to 1000"),
        ("bd6590", {"dimming": "analog"}, "'driver' or 'power'"),
        ("bd6586", {"strings": 1}, "2 to 4"),
        ("bd6586", {"strings": 2, "dimming": "power", "en1": 1, "en2": 2}, "one pin"),
        ("bd6586", {"strings": 3, "en1": 1, "en2": 1}, "one EN pin"),
        ("bl9590", {"dimming": "analog"}, "rfset"),
        ("bl9590", {"dimming": "analog", "rfset": 500_000, "frequency": 149}, "150 to 250"),
        ("bl9590", {"dimming": "analog", "rfset": 500_000, "ena": None}, "ena pin"),
        ("bd1601", {"max_step": 65}, "1 to 64"),
        ("bd1601", {"en": None}, "strapped"),
    ],
)
def test_a_driver_that_could_not_keep_the_promise_is_not_built(chip, keywords, message):
    with pytest.raises(ValueError, match=message):
        Simulation(chip, **keywords)
