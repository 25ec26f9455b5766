"""The light that each model gives for its pins."""

import subprocess
import sys

import pytest

from backlit_host._base.chips import CHIPS, model_class
from backlit_host.trace import MS, SECOND, US, Change, Run
from waveforms import Wave, play, started


def burst(wave, edges):
    return wave.pwm("en", 2 * US, US, edges - 1).set(en=1)


@pytest.mark.parametrize("chip", [chip for chip in CHIPS if chip != "bd1601"])
def test_output_is_the_duty_then_the_static_level(chip):
    wave = started(chip)
    model = play(wave.pwm(wave.pins[0], MS, 123_456 * 1000, 10))
    assert model.output == 0.123456
    assert model.current == pytest.approx(0.123456 * 0.020)
    assert model.strings == (0.123456,) * model.max_strings
    assert play(wave.wait(MS)).output == 0
    assert play(wave.wait(SECOND).set(**{wave.pins[0]: 1})).output == 1


@pytest.mark.parametrize("chip", CHIPS)
def test_a_day_of_pwm_is_not_taken_edge_by_edge(chip, mocker):
    wave = started(chip)
    edges = mocker.spy(model_class(chip), "_edge")
    play(wave.pwm(wave.pins[0], 40 * US, 10 * US, 25_000 * 86_400), history=True)
    assert 0 < edges.call_count < 1000


def test_charge_is_the_time_lit():
    model = play(started("bd6142").pwm("pwm", MS, MS // 4, 1000))
    assert model.charge == pytest.approx(0.005 + 0.25)


@pytest.mark.parametrize("state", range(8))
def test_bd6590_lights_only_with_all_three_high(state):
    model = model_class("bd6590")(["pwmdrv", "pwmpow", "rstb"], state)
    assert (model.output, model.state) == (state == 7, "on" if state >= 6 else "off")


@pytest.mark.parametrize(
    ("en1", "en2", "sinks"),
    [(0, 0, (0, 0, 0, 0)), (1, 0, (1, 1, 1, 1)), (0, 1, (0, 1, 1, 1)), (1, 1, (0, 1, 1, 0))],
)
def test_bd6586_picks_its_sinks(en1, en2, sinks):
    wave = Wave("bd6586", pwm=1, en1=en1, en2=en2)
    assert play(wave).strings == sinks
    assert play(wave, strings=3).strings == sinks[1:]
    assert play(wave, strings=2).strings == sinks[1:3]


@pytest.mark.parametrize("chip", CHIPS)
def test_every_mode_lights_fully_from_its_dimming_pins_alone(chip):
    cls = model_class(chip)
    for options in cls.modes.values():
        pins = cls.dimming_pins(**options)
        model = cls(["unrelated", *pins], **options)
        assert model.output == 0
        model.feed(Run(MS, 0, (1 << len(pins)) - 1 << 1, 2 * US, US, 63))
        model.feed(Change(MS + 126 * US, (1 << len(pins)) - 1 << 1))
        model.advance(SECOND)
        assert model.output == 1


@pytest.mark.parametrize(
    ("chip", "levels", "length"),
    [
        ("bd6590", {"rstb": 1, "pwmpow": 1}, 4 * MS),
        ("bd6586", {"en2": 1}, MS),
        ("bl9590", {"shdn": 1}, 4200 * US),
        ("bd6142", {"enable": 1, "pwm": 1}, 4315 * US),
    ],
)
def test_soft_start_takes_its_time(chip, levels, length):
    wave = Wave(chip).wait(MS).set(length - 1, **levels)
    assert (play(wave).state, play(wave).soft_start_done) == ("soft_start", False)
    assert (play(wave.wait(1)).state, play(wave).soft_start_done) == ("on", True)


def test_bd6142_soft_start_needs_highs_over_15_us():
    def after(high, cycles):
        return play(Wave("bd6142").set(MS, enable=1).pwm("pwm", 40 * US, high, cycles)).state

    assert [after(16 * US, 4299), after(16 * US, 4300)] == ["soft_start", "on"]
    assert after(15 * US, 10**9) == "soft_start"


def test_bl9590_is_dark_during_its_scan():
    wave = Wave("bl9590").wait(MS).set(4 * MS, shdn=1, brt=1)
    assert play(wave).output == 0
    assert play(wave.wait(MS)).charge == pytest.approx(0.8e-3)


@pytest.mark.parametrize(
    ("chip", "volts", "milliamps"),
    [
        ("bd6586", 0.05, 19.4),
        ("bd6586", 0.4, 7.7),
        ("bd6586", 0.6, 1.0),
        ("bd6586", 0.7, 0),
        ("bd6590", 0, 20.56),
        ("bd6590", 0.6, 0.92),
        ("bd6142", 0.733, 20),
        ("bd6142", 0.3665, 10),
    ],
)
def test_analog_dimming_follows_the_datasheets_examples(chip, volts, milliamps):
    model = model_class(chip)([])
    model.analog_volts = volts
    assert model.current * 1000 == pytest.approx(milliamps, abs=0.05)
    model.analog_volts = None
    assert model.output == 1


@pytest.mark.parametrize(
    ("edges", "step", "milliamps"), [(1, 1, 0.5), (33, 33, 15.5), (64, 64, 30), (65, 1, 0.5)]
)
def test_bd1601_counts_rising_edges(edges, step, milliamps):
    model = play(burst(Wave("bd1601").wait(MS), edges).wait(SECOND))
    assert (model.step, round(model.current * 1000, 1)) == (step, milliamps)


@pytest.mark.parametrize(
    ("low", "step"), [(100 * US, 11), (100 * US + 1, None), (640 * US - 1, None), (640 * US, 1)]
)
def test_bd1601_reads_a_low_by_its_length(low, step):
    wave = burst(Wave("bd1601").wait(MS), 10).wait(MS).set(low, en=0).set(en=1)
    assert play(wave).step == step


def test_bd1601_step_is_unknown_until_it_has_been_off():
    assert play(burst(Wave("bd1601").wait(US), 5)).step is None
    wave = Wave("bd1601", en=1).wait(MS)
    assert (play(wave).step, play(wave).state) == (None, "unknown")
    assert play(wave.set(MS, en=0)).step == 0
    assert play(burst(wave, 7)).step == 7


def test_history_follows_the_mean_light_in_bounded_space():
    wave = started("bd6142").pwm("pwm", 5 * MS, MS, 200_001).pwm("pwm", 40 * US, 30 * US, 10**7)
    history = play(wave.set(100 * SECOND, enable=0), history=True).history
    assert 500 < len(history.points) <= 1024
    for first, last, mean in ((5, 995, 0.2), (1005, 1395, 0.75), (1405, 1500, 0)):
        means = [value for time, value in history.points if first < time < last]
        assert (min(means), max(means)) == pytest.approx((mean, mean))
    assert [state for _, state in history.states] == ["off", "soft_start", "on", "off"]
    assert history.flicker[1:] == (200, 1)


def test_history_of_a_short_trace_shows_no_pulses():
    wave = Wave("bd6590", rstb=1, pwmdrv=1).pwm("pwmpow", 5 * MS, MS, 10).wait(-2 * MS)
    history = play(wave, history=True).history
    assert {round(value, 9) for _, value in history.points} == {0.2}
    assert [state for _, state in history.states] == ["off", "on", "off"]


@pytest.mark.parametrize(("high", "flickers"), [(625 * US, False), (624 * US, True)])
def test_bl9590_analog_mode_is_dc_from_one_eighth_up(high, flickers):
    model = play(Wave("bl9590", shdn=1, ena=1).pwm("brt", 5 * MS, high, 100), history=True)
    assert model.output == high / (5 * MS)
    assert (model.history.flicker is not None) == flickers


def test_bl9590_is_dark_once_ena_and_shdn_fall_between_two_pulses():
    wave = Wave("bl9590", shdn=1, ena=1).pwm("brt", 4300 * US, 800 * US, 20)
    wave.set(2 * US, ena=0).set(150 * MS, shdn=0)
    points = play(wave, history=True).history.points
    assert {output for time, output in points if time > 0.1} == {0}


def test_history_lists_the_steps_that_the_bd1601_rests_on():
    wave = Wave("bd1601").wait(MS)
    burst(wave, 10).wait(5 * MS).set(US, en=0)
    burst(wave, 60).wait(5 * MS).set(MS, en=0)
    assert [step for _, step in play(wave, history=True).history.steps] == [10, 6, 0]
    history = play(wave.pwm("en", SECOND, SECOND // 2, 600), history=True).history
    assert (len(history.steps), len(history.states), history.truncated) == (1000, 1000, True)


def test_pwm_on_the_bd1601_flickers_as_a_sawtooth():
    wave = Wave("bd1601").wait(MS).pwm("en", 100 * US, 50 * US, 10_000)
    assert play(wave, history=True).history.flicker[1:] == (10_000 / 64, 63 / 65)


def test_bad_input_gets_a_clear_error():
    with pytest.raises(ValueError, match="cannot go back"):
        model_class("bd6142")([], start=5).advance(4)
    with pytest.raises(ValueError, match="1 to 8 strings"):
        model_class("bd6142")([], strings=9)
    with pytest.raises(ValueError, match="led_current"):
        model_class("bd6142")([], led_current=0)
    with pytest.raises(ValueError, match="no input for a dimming voltage"):
        model_class("bl9590")([]).analog_volts = 0.5


def test_models_and_rules_load_neither_drivers_nor_numpy():
    code = (
        "import sys; from backlit_host._base.chips import CHIPS; from backlit_host import rules\n"
        "from backlit_host.trace import Trace\n"
        "for chip in CHIPS: rules.check(Trace([]), chip)\n"
        "print([m for m in ('numpy', *('backlit.' + c for c in CHIPS)) if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"
