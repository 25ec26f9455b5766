"""`--light`: a photodiode's or a shunt's channel. Expected figures are from the definitions."""

import json
import math

import numpy as np
import pytest
from click.testing import CliRunner

import scopes
from backlit_host._cli import cli
from backlit_host.recording import check, write_report

TIMES = np.arange(50_000) * 2e-5


@pytest.fixture
def light_of(tmp_path):
    def light_of(volts, noise=0.004, times=TIMES, **pins):
        path = scopes.table(tmp_path / "a.csv", times, diode=scopes.noisy(volts, noise), **pins)
        analysis = check(path, "bd6142" if pins else None, light="diode")
        write_report(tmp_path / "out.html", [analysis])
        return analysis.light

    return light_of


@pytest.mark.parametrize("gain", [1, -1, 0.02])
@pytest.mark.parametrize(("hertz", "duty"), [(230, 0.1), (1700, 0.65)])
def test_pwm_is_fully_modulated_and_its_index_is_its_dark_share(light_of, hertz, duty, gain):
    light = light_of(gain * scopes.pwm(TIMES, hertz, duty, 0, 0.8), 0.004 * abs(gain))
    assert light.measured[1:4] == pytest.approx((100, 1 - duty, hertz), rel=0.02)
    assert (light.flashes, light.dropouts, light.flicker.low_risk) == ([], [], hertz > 1250)


@pytest.mark.parametrize("depth", [0.03, 0.3, 0.9])
@pytest.mark.parametrize("hertz", [5, 31, 120, 1000])
def test_a_sine(light_of, hertz, depth):
    light = light_of(0.5 * (1 + depth * np.sin(2 * np.pi * hertz * TIMES)))
    assert light.measured[1:4] == pytest.approx((100 * depth, depth / math.pi, hertz), rel=0.05)
    assert light.flicker[1:3] == pytest.approx((hertz, depth), rel=0.1)


def test_a_shallow_square_ripple(light_of):
    light = light_of(scopes.pwm(TIMES, 410, 0.5, 0.45, 0.55))
    assert light.measured[1:4] == pytest.approx((10, 0.05, 410), rel=0.03)


def test_a_steady_light_has_no_flicker(light_of):
    light = light_of(0.5 + 0 * TIMES)
    assert light.measured.percent_flicker < 1
    assert (light.measured.frequency_hz, light.ok) == (None, True)


def test_a_duty_that_wanders_under_fast_pwm(light_of):
    times = np.arange(200_000) * 2e-6
    duty = 0.4 * (1 + 0.2 * np.sin(2 * np.pi * 27 * times))
    light = light_of(scopes.pwm(times, 3000, duty, 0, 0.8), times=times)
    assert light.measured.frequency_hz == pytest.approx(3000, rel=0.01)
    assert light.flicker[1:3] == pytest.approx((27, 0.2), rel=0.08)


@pytest.mark.parametrize("pulsed", [True, False])
def test_a_flash_and_a_dropout(light_of, tmp_path, pulsed):
    volts = scopes.pwm(TIMES, 2000, 0.2, 0, 1) if pulsed else 0.2 + 0 * TIMES
    volts[(TIMES > 0.3) & (TIMES < 0.312)] = 1
    volts[(TIMES > 0.7) & (TIMES < 0.73)] = 0
    light = light_of(volts)
    assert [blip[:2] for blip in light.flashes] == [pytest.approx((0.3, 0.012), abs=0.001)]
    assert [blip[:2] for blip in light.dropouts] == [pytest.approx((0.7, 0.03), abs=0.001)]
    page = (tmp_path / "out.html").read_text(encoding="utf-8")
    assert page.count('aria-label="The light at') == 2


@pytest.mark.parametrize(("share", "count"), [(1, 0), (0.5, 1), (0, 1)])
def test_where_the_light_is_not_what_the_pins_asked_for(light_of, share, count):
    pwm = scopes.pwm(TIMES, 1300, np.where(TIMES < 0.5, 0.3, 0.6))
    volts = 0.2 * pwm * np.where((TIMES > 0.6) & (TIMES < 0.75), share, 1)
    found = light_of(volts, pwm=pwm, enable=3.3 + 0 * pwm).measured.differences
    assert found == [pytest.approx((0.6, 0.15, 0.6 * share, 0.6), abs=0.02)] * count


def test_leds_that_never_light_differ_all_along(light_of):
    pwm = scopes.pwm(TIMES, 1300, 0.4)
    light = light_of(0 * TIMES, pwm=pwm, enable=3.3 + 0 * pwm)
    assert light.measured.differences == [pytest.approx((0, 1, 0, 0.4), abs=0.01)]
    assert not light.ok


@pytest.mark.parametrize(
    ("volts", "message"), [(0 * TIMES, "shows no light"), (np.sin(700 * TIMES), "DC-coupled")]
)
def test_a_channel_that_cannot_be_a_light_is_refused(light_of, volts, message):
    with pytest.raises(ValueError, match=message):
        light_of(volts)


def test_the_command_needs_no_chip(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scopes.table("a.csv", TIMES, CH2=scopes.pwm(TIMES, 200, 0.25, 0, 0.8), D0=TIMES > 0.1)

    def run(*arguments):
        return CliRunner().invoke(cli, ["check", "a.csv", "--light", *arguments])

    light = json.loads(run("CH2", "--json").output)["light"]
    figures = light["percent_flicker"], light["flicker_index"], light["frequency_hz"]
    assert figures == pytest.approx((100, 0.75, 200), rel=0.01)
    assert (run("CH2").exit_code, run("CH2", "--strict").exit_code) == (0, 1)
    assert "No pin was judged" in run("CH2").output
    assert (run("D0").exit_code, run("CH9").exit_code) == (2, 2)


@pytest.mark.parametrize(
    ("light", "spell"),
    [
        (scopes.pwm(TIMES, 1300, 0.4, 0.5, 0), (0, 1)),
        (scopes.pwm(TIMES, 1300, 0.4, 0, 0.5, phase=0.63), (0, 1)),
        (scopes.pwm(TIMES, 1300, 0.4, 0, 0.5, phase=np.where(TIMES < 0.7, 0.13, 0.6)), (0.7, 0.3)),
        (scopes.pwm(TIMES, 1810, 0.4, 0, 0.5), (0, 1)),
        (scopes.pwm(TIMES - 60e-6, 1300, 0.4, 0, 0.5), None),
    ],
    ids=["inverted", "half a cycle late", "from some time on", "another rate", "a slow sensor"],
)
def test_pulses_that_are_out_of_step_with_the_pins(light_of, light, spell):
    pwm = scopes.pwm(TIMES, 1300, 0.4)
    found = light_of(light, pwm=pwm, enable=3.3 + 0 * pwm).measured.differences
    assert [each[:2] for each in found] == ([pytest.approx(spell, abs=0.02)] if spell else [])


def test_a_narrow_pulse_may_be_late_by_its_whole_width(light_of):
    times = np.arange(40_000) * 1e-6
    pwm, late = (scopes.pwm(times - delay, 1300, 0.01) for delay in (0, 9e-6))
    assert light_of(late, times=times, pwm=pwm).measured.differences == []


def test_the_depth_of_a_clipped_light_is_not_made_up(light_of):
    volts = 0.5 + 0.2 * np.sin(700 * TIMES)
    with pytest.raises(ValueError, match="wider range"):
        light_of(np.where(volts > 0.6, np.inf, volts))
