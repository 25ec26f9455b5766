"""The virtual clock, pins and PWM."""

import asyncio
import sys
import threading
import time
from types import ModuleType

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlit import BacklitError
from backlit.bd1601 import BD1601
from backlit.bd6142 import BD6142
from backlit_host.sim import Simulation
from backlit_host.trace import US, Change, Trace
from backlit_host.trace.log import EventLog


class Raw:
    PINS = BD6142.PINS
    _open = False


@pytest.fixture
def raw():
    """A simulation whose PWM the test drives itself."""
    sim = Simulation("bd6142")
    sim.backend.bind(Raw(), {"pwm": 1, "enable": 2})
    return sim, sim.backend.pwm(1)


def highs(sim):
    return [round(width / US) for _, width in sim.trace.pulses("pwm")]


def test_the_divider_rounds_as_the_rp2040s_does(raw):
    _, pwm = raw
    pwm.tune(1000)  # 125 MHz / (31/16) / 64516
    assert (pwm.counts, pwm.period_ns) == (64516, 999998)
    pwm.tune(25000)
    assert (pwm.counts, pwm.period_ns) == (5000, 40000)


def test_a_duty_waits_for_the_wrap(raw):
    sim, pwm = raw
    pwm.tune(1000)
    pwm.duty(32768)
    while not list(sim.trace.edges("pwm")):
        sim.advance(50e-6)
    pwm.duty(655)
    sim.advance(0.0025)
    assert highs(sim) == [500, 10, 10]


def test_a_frequency_change_on_a_lit_output_makes_one_wrong_pulse(raw):
    sim, pwm = raw
    pwm.tune(200)
    pwm.duty(32768)
    while not list(sim.trace.edges("pwm")):
        sim.advance(50e-6)
    pwm.tune(2000)
    sim.advance(0.002)
    first, *rest = highs(sim)
    assert set(rest) == {250}
    assert 250 < first < 2500


def test_steady_pwm_is_one_run_however_time_is_advanced():
    sim = Simulation("bd6142", frequency=25000)
    sim.light.level = 40000
    for seconds in [13e-6] * 200 + [0.0071] * 50 + [3600]:
        sim.advance(seconds)
    events = list(sim.trace.events)
    assert len(events) <= 3
    assert events[1].cycles == pytest.approx((sim.time - events[1].time / 1e12) * 25000, abs=1.5)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.tuples(st.sampled_from([0, 1, 1, 1, 2]), st.sampled_from([1, 1, 1, 1, 2, 3]))))
def test_folding_into_runs_loses_no_edge(steps):
    log, changes, now, state = EventLog(0), [], 0, 0
    for gap, mask in steps:
        now, state = now + gap, state ^ mask
        changes.append(Change(now, state))
        log.add(changes[-1])
    assert list(Trace("ab", 0, log.events).changes()) == changes


def test_poll_false_never_polls():
    sim = Simulation("bd6142")
    sim.light.fade(1, 0.1)
    sim.advance(1, poll=False)
    assert (sim.light.fading, sim.chip.output) == (True, 0)


def test_application_code_runs_unchanged_inside_patch():
    sim = Simulation("bd6142")
    with sim.patch():
        light = BD6142(enable=14, pwm=15, fault=13, frequency=2000)
        light.brightness = 0.4
        time.sleep(1000)
        light.fade(1.0, seconds=0.5)
        while light.fading:
            light.poll()
        other = threading.Thread(target=time.sleep, args=(0.001,))
        before = sim.time
        other.start()
        other.join()
        assert sim.time - before < 0.0005
    sim.advance(0.01)
    assert (sim.light, sim.chip.output, sim.violations) == (light, 1, [])
    assert sim.time == pytest.approx(1000.5, abs=0.1)
    assert time.sleep.__module__ == "time"


def test_misuse_is_refused():
    sim = Simulation("bd6142")
    with pytest.raises(ValueError, match="of a BD6142, not of a BD1601"):
        BD1601(en=1, backend=sim.backend)
    with pytest.raises(ValueError, match="0 or more"):
        sim.advance(-1)
    with pytest.raises(ValueError, match="choose one of"):
        Simulation("bd9999")
    sim.backend.bind(Raw(), {"enable": 2})
    write = sim.backend.output(2)
    sim.backend.release(2)
    with pytest.raises(BacklitError, match="release"):
        write(1)


def test_from_file_uses_the_wiring_the_options_and_the_parts(tmp_path):
    path = tmp_path / "backlit.toml"
    path.write_text(
        'chip = "bd6142"\nfrequency = "2 kHz"\n[pins]\npwm = 15\nenable = 14\n'
        '[parts]\nriset = "24k"\n'
    )
    sim = Simulation.from_file(path)
    sim.light.on()
    sim.advance(0.1)
    assert (sim.light.frequency, sim.light.fault) == (2000, None)
    assert sim.chip.current == pytest.approx(0.030)


def import_application(monkeypatch):
    application = ModuleType("application")
    monkeypatch.setitem(sys.modules, "application", application)
    exec("from time import perf_counter, sleep as delay", vars(application))
    return application


def test_patch_reaches_names_imported_before_it(monkeypatch):
    application = import_application(monkeypatch)
    sim = Simulation("bd6142")
    with sim.patch():
        began = application.perf_counter()
        application.delay(2)
        assert application.perf_counter() - began == pytest.approx(2, abs=0.001)
    assert sim.time == pytest.approx(2, abs=0.01)
    assert application.delay is time.sleep


def test_names_imported_inside_one_patch_follow_the_next(monkeypatch):
    first, second = Simulation("bd6142"), Simulation("bd6142")
    with first.patch():
        application = import_application(monkeypatch)
    before = first.time
    application.delay(0.001)
    with second.patch():
        application.delay(2)
    assert (first.time, second.time) == (before, pytest.approx(2, abs=0.01))


def test_patches_nest():
    outer, inner = Simulation("bd6142"), Simulation("bd6142")
    with outer.patch():
        with inner.patch():
            asyncio.run(asyncio.sleep(2))
        time.sleep(1)
    assert (outer.time, inner.time) == pytest.approx((1, 2), abs=0.01)


def test_a_fault_pin_that_falls_during_a_poll_gets_another():
    calls = []
    sim = Simulation("bd6142", on_fault=lambda _: calls.append(sim.time))
    sim.light.on()
    sim.advance(0.1)
    poll = sim.light.poll

    def slow_poll():
        due = poll()
        sim.chip.inject("led_short")
        sim.backend.sleep_us(2000)
        return due

    sim.light.poll = slow_poll
    sim.advance(1)
    assert calls == [pytest.approx(0.1, abs=0.01)]
