"""The CircuitPython backend, on the virtual board."""

import random
import sys

import pytest

from backlit import BacklitError, backends
from backlit_host._base.chips import driver_class, model_class
from backlit_host._virtual.circuitpython.pins import DigitalInOut, Pull, PWMOut
from backlit_host._virtual.cpu import BUILTIN_TIME
from backlit_host.trace import NS, US
from exercise import EDGE_HERTZ, EDGE_LEVELS, MODES
from virtual_pico import circuitpython, gpios_for


@pytest.fixture
def pico():
    with circuitpython("bd6142") as pico:
        yield pico


def bd6142(pico, **keywords):
    return driver_class("bd6142")(**pico.pins | keywords)


@pytest.mark.parametrize(("chip", "mode"), MODES)
def test_random_calls_break_no_rule_and_end_at_the_right_light(chip, mode):
    options, rng = model_class(chip).modes[mode], random.Random(chip + mode)
    with circuitpython(chip, gpios_for(chip, mode), **options) as pico:
        with driver_class(chip)(**pico.pins, **options) as light:
            assert pico.chip.output == 0
            for _ in range(150):
                name, value = rng.choice(
                    [
                        *[("level", rng.choice(EDGE_LEVELS))] * 2,
                        ("level", rng.randrange(65536)),
                        ("frequency", rng.choice(EDGE_HERTZ)),
                        ("frequency", round(10 ** rng.uniform(2, 4.4))),
                        ("dimming", rng.choice(["driver", "power", "direct", "analog"])),
                    ]
                )
                try:
                    if hasattr(light, name):
                        setattr(light, name, value)
                except ValueError:
                    assert name != "level"
                pico.cpu.wait(rng.choice([0, 45, 600, 3000, 11000]) * US)
                light.poll()
                if rng.random() < 0.1:
                    pico.advance(0.25)
                    delivered = max(pico.chip.strings) * 65535
                    assert delivered == pytest.approx(light.actual_level, abs=1)
        assert pico.violations == []
        assert pico.claimed == []
        assert pico.released_high == []


def test_frequency_reads_back_as_the_timer_runs(pico):
    light = bd6142(pico, frequency=1000)
    assert light.frequency == 984.45  # 125 MHz / (31/16) / 65535


def test_a_frequency_that_rounds_out_of_the_chips_range_is_nudged_back():
    with circuitpython("bl9590") as pico:
        light = driver_class("bl9590")(**pico.pins, dimming="analog", rfset=500_000, frequency=250)
        assert 247 < light.frequency <= 250  # asked for 250, the timer would give 250.15


@pytest.mark.parametrize("hz", [100, 1000, 1907, 1908, 2000, 3814, 3815, 9973, 25000])
def test_duty_gives_the_count_that_the_contract_names(pico, hz):
    channel = backends._default().pwm(pico.modules.board.GP0)
    channel.tune(hz)
    timer = pico.gpios[0].channel
    assert channel.counts == timer.next_counts
    assert channel.period_ns == -(-timer.next_counts * timer.tick // 1000)
    for level in *range(0, 65536, 61), *EDGE_LEVELS:
        channel.duty(level)
        assert timer.next_compare == (level * channel.counts + 32767) // 65535, level
    with pytest.raises(TypeError):
        channel.duty(100.5)


def test_tune_outlasts_a_period_that_began_with_more_counts(pico):
    channel = backends._default().pwm(pico.modules.board.GP0)
    channel.tune(25000)
    timer = pico.gpios[0].channel
    timer.catch_up(pico.cpu.now)
    assert timer.began + timer.counts * timer.tick - pico.cpu.now <= 40 * US


def test_another_kind_of_timer_is_taken_at_its_word(pico, monkeypatch):
    monkeypatch.setattr(PWMOut, "frequency", property(lambda _: 1250, PWMOut.frequency.fset))
    assert bd6142(pico, frequency=1000).frequency == 1250


def test_a_shared_slice_is_explained_and_no_pin_stays_claimed(pico):
    PWMOut(pico.modules.board.GP1)
    with pytest.raises(ValueError, match=r"GP16 has no PWM timer to itself"):
        bd6142(pico, pwm=pico.modules.board.GP16)
    assert pico.claimed == [1]


def test_only_the_dimming_pin_takes_a_slice(pico):
    bd6142(pico)
    assert [n for n, each in enumerate(pico.slices) if each.channels[0].running] == [7]


def test_a_busy_pin_is_refused_before_any_is_claimed(pico):
    DigitalInOut(pico.pins["fault"])
    with pytest.raises(ValueError, match="GP13 in use"):
        bd6142(pico)
    assert pico.claimed == [13]


def test_a_number_is_not_a_pin(pico):
    with pytest.raises(ValueError, match=r"enable must be a pin such as board\.GP15, not 14"):
        bd6142(pico, enable=14)


def test_a_ready_made_pin_serves_for_a_slow_job_and_stays_its_owners(pico):
    enable, fault = DigitalInOut(pico.pins["enable"]), DigitalInOut(pico.pins["fault"])
    with bd6142(pico, enable=enable, fault=fault) as light:
        light.on()
        assert enable.value
    assert (enable.value, fault.pull, pico.claimed) == (False, Pull.UP, [13, 14])
    with pytest.raises(ValueError, match="cannot do PWM"):
        bd6142(pico, pwm=enable, enable=None, fault=None)


def test_a_fault_is_found_by_polling(pico):
    light = bd6142(pico)
    light.on()
    pico.advance(0.02)
    assert (light.poll(), light.fault) == (7, False)
    pico.inject("led_short", 1)
    pico.advance(0.05)
    assert light.fault


def test_a_fade_crosses_the_wrap_of_the_ticks(pico):
    pico.advance(65.536 - 0.5)
    light = bd6142(pico, curve="linear")
    light.fade(1, seconds=1)
    pico.advance(0.75)
    light.poll()
    assert pico.modules.supervisor.ticks_ms() < 1000
    assert light.brightness == pytest.approx(0.75, abs=0.02)


def test_sleep_is_never_short(pico):
    pico.cpu.wait(900 * NS)  # just before an edge of the timer
    backends._default().sleep_us(50)
    assert pico.cpu.now - 900 * NS - BUILTIN_TIME >= 50 * US


def test_a_halted_state_machine_raises_instead_of_hanging():
    with circuitpython("bd1601") as pico:
        light = driver_class("bd1601")(**pico.pins)
        pico.machines[0].active(0)
        with pytest.raises(BacklitError, match="has stopped"):
            light.on()


@pytest.mark.parametrize("lack", ["machine", "module"])
def test_without_pio_there_is_no_software_fallback(lack):
    with circuitpython("bd1601") as pico:
        pico.machines.clear()
        if lack == "module":
            sys.modules["rp2pio"] = None
        with pytest.raises(BacklitError, match="no PIO state machine is free"):
            driver_class("bd1601")(**pico.pins)
        assert pico.claimed == []
