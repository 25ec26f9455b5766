"""Injected faults: what they do to the light and the fault pin, when, and for how long."""

import pytest

from backlit_host._base.chips import CHIPS, model_class
from backlit_host.trace import MS, SECOND, US, Change, Run
from waveforms import Wave, play, started

# The output with the cause present, the fault pin, then both again once the cause has gone.
DARK, DARK_FLAGGED, UNHARMED = (0, 1, 1, 1), (0, 0, 1, 1), (1, 1, 1, 1)
EFFECTS = {
    "bd6590": {
        "led_open": (5 / 6, 0, 5 / 6, 0),
        "led_short": (5 / 6, 0, 5 / 6, 0),
        "over_current": (1, 0, 1, 1),
        **dict.fromkeys(["output_short", "diode_open", "over_voltage"], DARK_FLAGGED),
        **dict.fromkeys(["over_temperature", "under_voltage", "iset_short", "ocpset_open"], DARK),
    },
    "bd6586": {
        "led_open": (3 / 4, 1, 3 / 4, 1),
        "led_short": (1 / 4, 1, 1, 1),
        "over_current": UNHARMED,
        **dict.fromkeys(["output_short", "diode_open", "over_voltage"], DARK),
        **dict.fromkeys(["over_temperature", "under_voltage", "iset_short"], DARK),
    },
    "bl9590": {
        **dict.fromkeys(["led_open", "led_short"], (0, 1, 0, 1)),
        "over_current": UNHARMED,
        **dict.fromkeys(["over_voltage", "over_temperature", "under_voltage"], DARK),
    },
    "bd6142": {
        **dict.fromkeys(["led_open", "led_short"], (7 / 8, 0, 7 / 8, 0)),
        **dict.fromkeys(["output_short", "diode_open"], DARK_FLAGGED),
        "over_voltage": (0, 0, 1, 0),
        **dict.fromkeys(["over_current", "over_temperature"], (0, 0, 0, 0)),
        **dict.fromkeys(["under_voltage", "iset_short"], DARK),
    },
    "bd1601": {
        "led_open": (3 / 4, 1, 1, 1),
        "over_voltage": UNHARMED,
        "over_temperature": DARK,
        **dict.fromkeys(["output_short", "over_current", "under_voltage"], (0, 1, 0, 1)),
    },
}


def lit(chip, **options):
    wave = started(chip)
    return play(wave.pwm(wave.pins[0], 2 * US, US, 63).set(SECOND, **{wave.pins[0]: 1}), **options)


def step(model, state, hold):
    model.feed(Change(model.time, state))
    model.advance(model.time + hold)


@pytest.mark.parametrize(
    ("chip", "fault"), [(chip, fault) for chip in CHIPS for fault in model_class(chip).faults]
)
def test_each_fault_and_its_recovery(chip, fault):
    model = lit(chip)
    model.inject(fault)
    model.advance(model.time + SECOND)
    seen = [model.output, model.fault_level]
    model.heal(fault)
    assert [*seen, model.output, model.fault_level] == pytest.approx(EFFECTS[chip][fault])
    assert model.fault_facts[fault].flagged == (seen[1] == 0)

    wave = started(chip)
    on = wave.state | 1
    step(model, 0, 10 * MS)
    model.feed(Run(model.time, on - 1, 1, 2 * US, US, 63))
    model.advance(model.time + US)
    step(model, on, SECOND)
    assert (model.output, model.fault_level, model.state) == (1, 1, "on")


def test_no_fault_is_missing():
    for chip in CHIPS:
        assert set(model_class(chip).faults) == set(EFFECTS[chip])


@pytest.mark.parametrize(
    ("chip", "levels", "fault", "mask"),
    [
        ("bd6590", {"rstb": 1, "pwmpow": 1}, "over_voltage", MS),
        ("bd6142", {"enable": 1}, "over_temperature", 4300 * US),
        ("bd6142", {"enable": 1, "pwm": 1}, "led_short", 4315 * US),
    ],
)
def test_the_fault_pin_is_masked_after_power_on(chip, levels, fault, mask):
    model = play(Wave(chip).wait(MS).set(**levels))
    assert (model.deadline, model.quiet) == (None, True)
    model.inject(fault)
    assert (model.deadline, model.quiet) == (MS + mask, False)
    model.advance(MS + mask - 1)
    assert model.fault_level == 1
    model.advance(MS + mask)
    assert (model.fault_level, model.deadline, model.quiet) == (0, None, True)


def test_a_string_fault_shows_only_once_current_flows():
    model = play(started("bd6142"))
    model.inject("led_short", string=2)
    model.advance(SECOND)
    assert (model.fault_level, model.deadline, model.quiet) == (1, None, False)
    step(model, 0b11, 0)
    assert (model.fault_level, model.strings) == (0, (1, 0, 1, 1, 1, 1, 1, 1))


def test_a_fault_returns_after_a_reset_if_its_cause_remains():
    model = lit("bd6142")
    model.inject("led_short")
    step(model, 0, MS)
    assert model.fault_level == 1
    step(model, 0b11, 5 * MS)
    assert model.fault_level == 0


def test_bd6142_forgets_an_open_string_only_with_both_pins_low():
    model = lit("bd6142")
    model.inject("led_open")
    model.heal()
    for reset, output in ((0b01, 7 / 8), (0b00, 1)):
        step(model, reset, MS)
        step(model, 0b11, SECOND)
        assert (model.fault_level, model.output) == (1, output)


def test_bd6590_releases_its_flag_with_pwmpow_low_but_keeps_the_latch():
    model = lit("bd6590", dimming="power")
    model.inject("led_short")
    model.heal()
    assert not model.quiet
    step(model, 0b100, MS)
    assert model.fault_level == 1
    step(model, 0b111, 0)
    assert (model.fault_level, model.deadline) == (1, model.time + MS)
    model.advance(model.deadline)
    assert model.fault_level == 0


@pytest.mark.parametrize(
    ("ena", "duty", "timeout"),
    [(0, 0.5, 0.130), (0, 0.01, 6.5), (1, 0.5, 0.065), (1, 0.125, 0.065), (1, 0.01, 0.8125)],
)
def test_bl9590_fault_timer_follows_the_duty(ena, duty, timeout):
    high = round(duty * 5 * MS)
    wave = Wave("bl9590", shdn=1, ena=ena).pwm("brt", 5 * MS, high, 10)
    for cycles, state in ((int(timeout / 5e-3) - 1, "on"), (int(timeout / 5e-3) + 2, "fault")):
        model = play(wave)
        model.inject("led_short")
        model.feed(Run(model.time, wave.state, 1, 5 * MS, high, cycles))
        assert model.state == state


def test_bl9590_ignores_a_fault_shorter_than_its_timer():
    model = lit("bl9590")
    model.inject("led_open", string=6)
    model.advance(model.time + 65 * MS - 1)
    assert model.strings == (1, 1, 1, 1, 1, 0)
    model.heal()
    model.advance(model.time + SECOND)
    assert model.output == 1


def test_bl9590_can_shut_only_the_faulty_string():
    model = lit("bl9590", string_fault="string")
    model.inject("led_short", string=1)
    model.advance(model.time + 65 * MS)
    assert model.strings == (0, 1, 1, 1, 1, 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("melted",), "choose one of led_open, led_short"),
        (("led_open", 0), "choose from 1 to 6"),
        (("led_open", 7), "choose from 1 to 6"),
        (("over_voltage", 1), "leave out the string"),
    ],
)
def test_bad_injections_name_the_choices(arguments, message):
    model = lit("bd6142", strings=6)
    with pytest.raises(ValueError, match=message):
        model.inject(*arguments)
    assert model.output == 1
