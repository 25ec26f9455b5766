"""The rules on volts, inverted channels, and the doubts that a verdict names."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import scopes
from backlit_host._cli import cli
from backlit_host.recording import check, wording, write_report
from backlit_host.sim import Simulation
from backlit_host.trace import Change, Trace

TIMES = np.arange(8000) * 2e-6


def scope(tmp_path, pwm=None, enable=3.3, pins=None):
    pwm = scopes.pwm(TIMES, 1700, 0.4) if pwm is None else pwm
    volts = {"pwm": scopes.noisy(pwm, 0.01), "enable": scopes.noisy(enable + 0 * TIMES, 0.01)}
    return check(scopes.table(tmp_path / "a.csv", TIMES, **volts), "bd6142", pins)


def broken(analysis):
    return {each.rule: (each.measured, each.limit) for each in analysis.verdict.violations}


def test_good_volts_keep_every_rule(tmp_path):
    analysis = scope(tmp_path)
    margins = {each.rule: each.measured for each in analysis.verdict.margins}
    assert (broken(analysis), analysis.strict_ok) == ({}, True)
    assert (margins["pwm_high_volts"], margins["pwm_low_volts"]) == pytest.approx(
        (3.3, 0), abs=0.02
    )
    assert margins["enable_low_volts"] is None


# The limits are from the BD6142's "Electrical characteristics" and its absolute maximum ratings.
@pytest.mark.parametrize(
    ("low", "high", "enable", "rule", "measured", "limit"),
    [
        (0, 1.2, 3.3, "pwm_high_volts", 1.2, 1.3),
        (0.9, 3.3, 3.3, "pwm_low_volts", 0.9, 0.8),
        (0, 3.3, 1.8, "enable_high_volts", 1.8, 2.0),
        (0, 15.5, 3.3, "pwm_absolute_max", 15.5, 15),
    ],
)
def test_a_bad_level(tmp_path, low, high, enable, rule, measured, limit):
    analysis = scope(tmp_path, scopes.pwm(TIMES, 1700, 0.4, low, high), enable)
    assert broken(analysis) == {rule: (pytest.approx(measured, abs=0.05), limit)}
    write_report(tmp_path / "out.html", [analysis])
    assert (tmp_path / "out.html").read_text(encoding="utf-8").count(rule) >= 2


def test_one_weak_pulse_among_good_ones(tmp_path):
    pwm = scopes.pwm(TIMES, 1700, 0.4, 0, 1.6) * np.where(abs(TIMES - 0.0061) < 2.8e-4, 0.77, 1)
    (violation,) = scope(tmp_path, pwm).verdict.violations
    assert (violation.rule, violation.time_s) == (
        "pwm_high_volts",
        pytest.approx(0.00596, abs=1e-5),
    )


@pytest.mark.parametrize(("ramp_us", "is_slow"), [(110, False), (140, True)])
def test_the_bd6142s_edges_may_take_100_us(tmp_path, ramp_us, is_slow):
    found = broken(scope(tmp_path, enable=((TIMES - 0.003) / ramp_us * 1e6).clip(0, 1) * 3.3))
    assert (
        found == {"enable_edge_time": (pytest.approx(0.8e-6 * ramp_us, rel=0.02), 1e-4)}
        if is_slow
        else not found
    )


def test_a_pin_with_no_two_levels_is_not_judged(tmp_path):
    with pytest.raises(ValueError, match=r"cannot judge pwm.*--threshold"):
        scope(tmp_path, 1.65 + 1.65 * np.sin(TIMES * 1e4))


def test_the_volts_before_an_inverter_are_not_the_chips(tmp_path):
    analysis = scope(tmp_path, scopes.pwm(TIMES, 1700, 0.4, 24, 0), pins={"pwm": "!pwm"})
    assert (broken(analysis), analysis.pins["pwm"]) == ({}, "!pwm")
    assert analysis.light.mean_output == pytest.approx(0.4, abs=0.02)
    assert "pwm_volts" in [each.rule for each in analysis.verdict.not_checked]


def recorded(chip, flip=0, **options):
    """A start, steady light and a stop, on channels D0 and up, with some of them inverted."""
    sim = Simulation(chip, **options)
    sim.advance(0.02)
    sim.light.level = 20000
    sim.advance(0.1)
    sim.light.off()
    sim.advance(0.02)
    trace = sim.trace
    changes = [Change(time, state ^ flip) for time, state in trace.changes()]
    names = [f"D{bit}" for bit in range(len(trace.pins))]
    return Trace(names, trace.initial ^ flip, changes, end=trace.end), dict(
        zip(trace.pins, names, strict=True)
    )


@pytest.mark.parametrize(
    ("chip", "options"),
    [
        ("bd6142", {}),
        ("bd6590", {}),
        ("bd6590", {"dimming": "power"}),
        ("bl9590", {}),
        ("bd6586", {"strings": 3}),
        ("bd1601", {}),
    ],
)
def test_right_channels_raise_no_doubt(chip, options):
    trace, pins = recorded(chip, **options)
    assert check(trace, chip, pins).doubts == []


@pytest.mark.parametrize(
    ("chip", "pin", "bit"),
    [("bd6142", "enable", 1), ("bd6142", "pwm", 0), ("bd6590", "rstb", 2), ("bl9590", "shdn", 1)],
)
def test_an_inverted_channel_is_named_and_the_advice_works(chip, pin, bit):
    trace, pins = recorded(chip, flip=1 << bit)
    analysis = check(trace, chip, pins)
    kind, sentence = wording.headline(analysis)
    assert "looks inverted" in sentence
    assert f"--pin '{pin}=!D{bit}'" in sentence
    assert (kind == "pass", analysis.strict_ok) == (False, False)
    mended = check(trace, chip, pins | {pin: f"!D{bit}"})
    assert (mended.doubts, mended.verdict) == ([], check(recorded(chip)[0], chip, pins).verdict)


@pytest.mark.parametrize(
    ("chip", "a", "b"),
    [("bd6142", "pwm", "enable"), ("bl9590", "brt", "shdn"), ("bd6590", "pwmdrv", "rstb")],
)
def test_swapped_channels_are_named(chip, a, b):
    trace, pins = recorded(chip)
    sentence = wording.headline(check(trace, chip, pins | {a: pins[b], b: pins[a]}))[1]
    advice = f"try --pin {a}={pins[a]} --pin {b}={pins[b]}."
    assert f"look swapped, as {b} pulses and {a} does not: {advice}" in sentence


def test_a_recording_that_exercises_almost_nothing_says_so(tmp_path):
    trace, _ = recorded("bd6142")
    trace.save(tmp_path / "a.vcd")
    arguments = [
        "check",
        str(tmp_path / "a.vcd"),
        "--chip=bd6142",
        "--pin=pwm=D1",
        "--pin=enable=D2",
    ]
    result = CliRunner().invoke(cli, arguments)
    assert "Almost no rule was exercised" in result.output.splitlines()[-1]
    assert "--pin pwm=D0" in result.output.splitlines()[-1]
    assert json.loads(CliRunner().invoke(cli, [*arguments, "--json"]).output)["doubts"] == []
