"""Fades at a fixed frequency and on the BD1601: no flash, and no time spent below the floor."""

import asyncio

import pytest

from backlit_host.sim import Simulation
from backlit_host.trace import SECOND
from exercise import MODES, simulate
from lightness import lightness


@pytest.fixture(params=MODES, ids="-".join)
def sim(request):
    sim = simulate(*request.param)
    yield sim
    assert sim.violations + sim.warnings == []


@pytest.mark.parametrize("brightness", [0.02, 0.3, 1])
def test_no_fade_flashes(sim, brightness):
    sim.advance(0.2)
    for target in brightness, 0:
        sim.light.fade(target, 0.8)
        sim.advance(2.5)
    assert sim.flashes == []
    assert sim.chip.state == "off"


def test_a_fade_from_off_begins_at_the_dimmest_light_and_takes_its_whole_time(sim):
    sim.light.level = 1
    floor = lightness(sim.light.actual_level / 65535) / 100
    sim.light.off()
    sim.light.fade(0.4, 4)
    sim.advance(1)
    assert sim.light.brightness == pytest.approx(floor + (0.4 - floor) / 4, abs=0.003)
    sim.advance(3.1)
    sim.light.fade(0, 4)
    sim.advance(3)
    assert sim.light.brightness == pytest.approx(floor + (0.4 - floor) / 4, abs=0.003)
    sim.advance(0.97)
    assert sim.chip.output > 0
    sim.advance(0.06)
    assert sim.chip.state == "off"


@pytest.mark.parametrize("hertz", [100, 333, 1000, 25000])
def test_bd6142_fades_through_its_soft_start_and_returns_to_its_frequency(hertz):
    sim = Simulation("bd6142", frequency=hertz)
    sim.light.fade(0.01, 0.3)
    sim.advance(4)
    assert sim.chip.soft_start_done
    assert sim.light.frequency == pytest.approx(hertz, rel=1e-3)
    assert max(width for _, width in sim.trace.pulses("pwm")) < 100e-6 * SECOND
    assert (sim.flashes, sim.violations, sim.warnings) == ([], [], [])


def test_bd6142_fades_out_of_an_unfinished_soft_start_with_no_flash():
    sim = Simulation("bd6142")
    sim.light.level = 1060  # 16 us, which adds 1 us a pulse
    sim.advance(1)
    sim.light.fade(0, 2)
    sim.advance(2.2)
    assert (sim.flashes, sim.violations, sim.chip.state) == ([], [], "off")


@pytest.mark.parametrize(("level", "polls"), [(20000, False), (1100, True)])
def test_bd6142_changes_its_frequency_in_a_soft_start_with_no_flash(level, polls):
    sim = Simulation("bd6142")
    sim.light.level = level
    sim.light.frequency = 25000
    sim.advance(0.3, poll=polls)
    assert (sim.light.frequency, sim.chip.soft_start_done) == (25000, True)
    assert (sim.flashes, sim.violations) == ([], [])


def test_target_and_a_repeated_call(sim):
    light = sim.light
    light.brightness = 0.25
    assert light.target == 0.25
    for _ in range(10):
        light.fade(0.75, 1)
        assert light.target == 0.75
        sim.advance(0.05)
    assert light.brightness == pytest.approx(0.5, abs=0.015)
    light.fade(0.75, 3)  # another length is another fade
    sim.advance(1)
    assert light.fading


def test_a_fade_to_black_from_off_gives_no_light(sim):
    sim.light.fade(0, 0.2)
    sim.advance(0.3)
    assert (sim.chip.charge, sim.light.fading) == (0, False)


@pytest.mark.parametrize("frequency", [None, "auto"])
@pytest.mark.parametrize("chip", ["bd6586", "bd1601"])
def test_wait_returns_when_the_fade_has_ended_or_is_overruled(chip, frequency):
    sim = Simulation(chip, frequency=frequency)

    async def overrule():
        await asyncio.sleep(0.4)
        sim.light.level = 9000

    async def main():
        await sim.light.wait()
        sim.light.fade(0.7, 1.5)
        await sim.light.wait()
        ended = sim.time
        sim.light.fade(0, 0.5)
        await sim.light.wait()
        assert sim.chip.state == "off"
        sim.light.fade(1, 60)
        await asyncio.gather(sim.light.wait(), overrule())
        return ended

    with sim.patch():
        assert asyncio.run(main()) == pytest.approx(1.5, abs=0.04)
    assert sim.time == pytest.approx(2.4, abs=0.08)


@pytest.mark.parametrize("options", [{}, {"max_step": 41}, {"curve": "linear"}], ids=str)
def test_bd1601_fades_with_no_poll(options):
    sim = Simulation("bd1601", **options)
    light = sim.light
    for target in 1, 0:
        light.fade(target, 2)
        for _ in range(21):
            sim.advance(0.0991, poll=False)
            assert abs(sim.chip.step - light.step) <= 1 or sim.chip.step in (0, 1)
        assert sim.chip.step == light.step == target * options.get("max_step", 64)
    assert sim.violations + sim.warnings == []


@pytest.mark.parametrize("options", [{}, {"max_step": 63}], ids=str)
def test_bd1601_knows_its_step_wherever_a_fade_is_cut_off(options):
    sim = Simulation("bd1601", **options)
    for n in range(120):
        sim.light.step = 60
        sim.light.fade(0, 0.05)
        sim.advance(n * 0.000457, poll=False)
        sim.light.step = 1 + n % 50
        assert sim.chip.step == 1 + n % 50
    assert sim.violations + sim.warnings == []
