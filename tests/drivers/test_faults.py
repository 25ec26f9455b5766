"""The fault monitor, and each chip's clear sequence."""

import asyncio

import pytest

from backlit_host.sim import Simulation
from backlit_host.sim._backend import VirtualBackend


@pytest.fixture(params=["bd6142", "bd6590"])
def chip(request):
    return request.param


def lit(chip, **keywords):
    calls = []
    sim = Simulation(chip, on_fault=calls.append, **keywords)
    sim.light.level = 40000
    sim.advance(0.1)
    return sim, calls


def glitch(sim, seconds):
    sim.chip.inject("output_short")
    sim.advance(seconds, poll=False)
    sim.chip.heal()
    sim.advance(0.01, poll=False)


def test_a_fault_is_called_back_once_from_poll_and_stays_until_cleared(chip):
    sim, calls = lit(chip)
    assert sim.light.fault is False
    sim.chip.inject("led_short", string=2)
    sim.advance(0.1, poll=False)
    assert (sim.light.fault, calls) == (True, [])
    sim.advance(1)
    sim.chip.heal()
    sim.light.off()
    sim.light.on()
    sim.advance(1)
    assert (sim.light.fault, calls) == (True, [sim.light])
    sim.light.clear_fault()
    sim.advance(0.1)
    assert (sim.light.fault, sim.light.level, len(calls)) == (False, 40000, 1)
    assert min(sim.chip.strings) == pytest.approx(40000 / 65535, abs=1e-4)


@pytest.mark.parametrize(("seconds", "seen"), [(90e-6, False), (110e-6, True)])
def test_a_short_fault_between_polls_is_kept_and_a_glitch_is_not(chip, seconds, seen):
    sim, calls = lit(chip)
    glitch(sim, seconds)
    sim.light.off()
    sim.advance(0)
    assert (sim.light.fault, len(calls)) == (seen, seen)


def test_the_pin_is_ignored_while_the_chip_starts(mocker):
    sim = Simulation("bd6142")
    flag = mocker.patch.object(type(sim.chip), "fault_level", new_callable=mocker.PropertyMock)
    sim.light.on()
    flag.return_value = 0
    sim.advance(0.0043)
    flag.return_value = 1
    sim.advance(0.1)
    assert sim.light.fault is False


def test_without_interrupts_poll_keeps_sampling(chip, mocker):
    mocker.patch.object(VirtualBackend, "watch", return_value=False)
    sim, calls = lit(chip)
    assert 0 < sim.light.poll() <= 10
    sim.chip.inject("led_open")
    sim.advance(0.02)
    assert len(calls) == 1


@pytest.mark.parametrize("interrupts", [True, False])
def test_bd6590_sees_a_flag_that_power_dimming_gates(mocker, interrupts):
    if not interrupts:
        mocker.patch.object(VirtualBackend, "watch", return_value=False)
    sim, calls = lit("bd6590", dimming="power")
    sim.chip.inject("led_short")
    sim.advance(0.2)
    assert len(calls) == 1


def test_recovery_is_opt_in_and_bounded(chip):
    for retries in 0, 3:
        sim, calls = lit(chip, retries=retries)
        sim.chip.inject("led_short")
        sim.advance(10)
        assert (len(calls), sim.light.fault, sim.violations) == (retries + 1, True, [])
    sim.light.clear_fault()
    sim.advance(0.05)
    sim.chip.heal()
    sim.advance(1)
    assert sim.light.fault is False


def test_a_callback_may_turn_the_light_off(chip):
    sim, _ = lit(chip, retries=2)
    sim.light.on_fault = lambda light: light.off()
    sim.light.fade(1.0, 5)
    sim.chip.inject("led_open")
    sim.advance(1)
    assert (sim.chip.output, sim.light.fault) == (0, True)


@pytest.mark.parametrize(
    ("chip", "keywords", "fault"),
    [
        ("bd6142", {"fault": None}, "over_temperature"),
        ("bd6586", {}, "led_open"),
        ("bl9590", {}, "led_open"),
        ("bd1601", {}, "over_current"),
    ],
)
def test_where_nothing_can_tell_the_clear_sequence_still_works(chip, keywords, fault):
    sim, _ = lit(chip, **keywords)
    healthy = sim.chip.output
    sim.chip.inject(fault)
    sim.advance(1)
    sim.chip.heal()
    sim.advance(1)
    assert sim.light.fault is None
    assert sim.chip.output < healthy * 0.8
    sim.light.clear_fault()
    sim.advance(0.1)
    assert sim.chip.output == pytest.approx(healthy)


@pytest.mark.parametrize("interrupts", [True, False])
def test_each_new_fault_is_called_back(chip, mocker, interrupts):
    if not interrupts:
        mocker.patch.object(VirtualBackend, "watch", return_value=False)
    sim, calls = lit(chip)
    for count in 1, 2:  # one that is not latched, and comes back
        sim.chip.inject("output_short")
        sim.advance(0.5)
        sim.chip.heal()
        sim.advance(0.5)
        assert len(calls) == count
    sim.chip.inject("led_short")
    sim.advance(0.5)
    sim.light.off()
    sim.light.on()  # which meets the same short again
    sim.advance(0.5)
    assert (len(calls), sim.light.fault) == (4, True)


def test_an_error_in_the_callback_is_reported_and_stops_nothing(chip, capsys):
    sim, _ = lit(chip, retries=1)
    sim.light.on_fault = lambda light: 1 / 0
    sim.light.fade(0, 1)
    sim.chip.inject("led_short")
    sim.advance(0.05)
    assert "ZeroDivisionError" in capsys.readouterr().err
    errors = []
    sim.light.on_error = errors.append
    sim.advance(1.1)
    assert ([type(error) for error in errors], sim.chip.state) == ([ZeroDivisionError], "off")


@pytest.mark.parametrize(("renew_after", "cleared"), [(None, 1), (5, 4), (30, 1)])
def test_retries_are_renewed_after_a_time_without_a_fault(chip, renew_after, cleared):
    sim, _ = lit(chip, retries=1, renew_after=renew_after)
    outcomes = []
    for _ in range(4):
        glitch(sim, 0.01)
        sim.advance(6)
        outcomes.append(sim.light.fault)
    assert outcomes.count(False) == cleared


@pytest.mark.parametrize("frequency", [1000, "auto"])
def test_run_sleeps_until_a_request_or_a_fault_wakes_it(chip, mocker, frequency):
    sim, calls = lit(chip, frequency=frequency)
    poll = mocker.spy(sim.light, "poll")

    async def main():
        task = asyncio.create_task(sim.light.run())
        await asyncio.sleep(60)
        assert poll.call_count <= 2
        sim.light.fade(0.5, 0.1)
        await asyncio.sleep(0.2)
        assert (sim.light.brightness, sim.light.fading) == (0.5, False)
        sim.chip.inject("led_short")
        await asyncio.sleep(0.01)
        assert len(calls) == 1
        sim.light.deinit()
        await task

    with sim.patch():
        asyncio.run(main())


def test_a_fault_that_soft_start_hides_renews_no_retries():
    calls = []
    sim = Simulation("bd6142", frequency="auto", retries=2, renew_after=1, on_fault=calls.append)
    sim.chip.inject("led_short")
    sim.light.level = 100
    sim.advance(30)
    assert len(calls) == 3
