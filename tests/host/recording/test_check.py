"""`backlit check`: channels, false alarms, the light, and the command line."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.recording import check, save
from backlit_host.trace import MS, NS, US, Change, Run, Trace
from waveforms import Wave, started

CAPTURES = Path(__file__).parents[4] / "shared" / "captures"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(line):
    return CliRunner().invoke(cli, ["check", *line.split()])


def result(line):
    return json.loads(run(f"{line} --json").stdout)


def renamed(trace, *names):
    return Trace(names, trace.initial, trace.events, end=trace.end)


def runts():
    return started("bd6142").pwm("pwm", MS, 2 * US, 3).trace()


def rules_in(findings):
    return [finding.rule for finding in findings]


def test_says_which_rule_broke_when_and_by_how_much():
    save(renamed(runts(), "D0", "D1"), "a.sr", "24 MHz")
    line = "a.sr --chip BD6142AMUV --pin pwm=D0 --pin Enable=d1"
    found = result(line)
    expected = {"rule": "pwm_high", "pin": "pwm", "time_s": 0.007, "count": 3}
    assert found["violations"][0].items() >= (expected | {"measured": 2e-6, "limit": 5e-6}).items()
    assert (len(found["violations"]), found["warnings"], found["ok"]) == (1, [], False)
    assert found["pins"] == {"pwm": "D0", "enable": "D1", "fault": None}
    text = run(line)
    assert text.exit_code == 1
    assert "3 times from 7 ms: PWM high time is 2 µs; the minimum is 5 µs" in text.stdout


@pytest.mark.parametrize(
    "shdn", ["SHDN", "/SHDN", "nSHDN", "SHDN_N", "~{SHDN}", "top.dut.shdn", "Shutdown", "BL_SHDN#"]
)
def test_names_match_whatever_their_decoration(shdn):
    names = ["SCL", "ENA", shdn, "top.pwm"]
    assert check(Trace(names, end=MS), "bl9590").pins == {
        "brt": "top.pwm",
        "shdn": shdn,
        "ena": "ENA",
    }


def test_the_closest_name_wins():
    pins = check(Trace(["FAN_PWM", "PWM", "en", "Enable", "PWM_EN"], end=MS), "bd6142").pins
    assert pins == {"pwm": "PWM", "enable": "Enable", "fault": None}


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["Channel 0", "Channel 1"], "", "--pin 'pwm=Channel 0' --pin 'enable=Channel 1'"),
        (["D0", "enable"], "", "The channels are 'D0', 'enable'. Say which is which"),
        (["a.pwm", "b.pwm"], "", "could each be the pwm pin: choose one, as in --pin pwm=a.pwm"),
        (["D0", "D1"], "--pin pwm=D7", "choose from 'D0', 'D1'"),
        (["D0", "D1"], "--pin brt=D0", "choose from pwm, enable, fault"),
        (["D0", "D1"], "--pin pwm", "write it like --pin pwm=D0"),
        (["D0", "D1"], "--pin en=D0 --pin enable=D1", "given twice"),
        (["D0", "D1"], "--pin pwm=high --pin enable=high", "no channel is named"),
        (["pwm", "en"], "--samplerate fast", 'write it like "24MHz"'),
        (["pwm", "en"], "--option rfset=500k", "--option: "),
        (["pwm", "en"], "--report a.vcd", "already uses that file"),
    ],
)
def test_a_wrong_request_says_what_to_write(names, options, message):
    save(renamed(runts(), *names), "a.vcd")
    refused = run(f"a.vcd --chip bd6142 {options}")
    assert (refused.exit_code, refused.stdout) == (2, "")
    assert message in refused.stderr


def test_a_channel_may_be_given_by_number_and_may_drive_two_pins():
    trace = Trace(["Channel 0", "Channel 1"], 1, [Run(MS, 1, 2, 2 * MS, 30 * US, 1)], end=5 * MS)
    analysis = check(trace, "bd6586", {"pwm": "D0", "en1": "1", "en2": "1"})
    assert rules_in(analysis.verdict.violations) == ["en1_high", "en2_high"]


@pytest.mark.parametrize("pins", [{}, {"enable": "high"}, {"enable": "none"}])
def test_rules_that_need_a_missing_pin_are_not_checked(pins):
    trace = Trace(["pwm"], 0, [Run(MS, 0, 1, MS, 2 * US, 5)], end=7 * MS)
    verdict = check(trace, "bd6142", pins).verdict
    assert rules_in(verdict.violations) == ["pwm_high"]
    assert {"enable_low", "soft_start_high"} <= set(rules_in(verdict.not_checked))
    assert not set(rules_in(verdict.not_checked)) & set(rules_in(verdict.margins))


def test_a_pin_given_as_low_keeps_the_chip_off():
    trace = Trace(["pwm"], 0, [Run(MS, 0, 1, MS, 2 * US, 5)], end=7 * MS)
    analysis = check(trace, "bd6142", {"enable": "LOW"})
    assert (analysis.verdict.violations, analysis.light.mean_output) == ([], 0)


def test_a_channel_that_never_has_a_level_counts_as_missing():
    Path("a.csv").write_text("Time [us],pwm,enable\n0,0,X\n100,1,X\n102,0,X\n900,0,X\n")
    found = result("a.csv --chip bd6142")
    assert (found["pins"]["enable"], found["violations"][0]["rule"]) == (None, "pwm_high")


def test_a_recording_with_no_edges_is_not_called_a_pass():
    save(Trace(["en"], end=MS), "a.vcd")
    assert "Nothing to judge" in run("a.vcd --chip bd1601").stdout


def test_cut_pulses_and_a_running_chip_are_not_blamed():
    # Highs of 9 µs are legal, but not during soft start; the first and last are cut to 1 µs.
    wave = Wave("bd6142", enable=1, pwm=1).wait(US).set(MS, pwm=0).pwm("pwm", MS, 9 * US, 20)
    save(wave.set(US, pwm=1).trace(), "a.sr", 24e6)
    found = result("a.sr --chip bd6142")
    assert (found["violations"], found["warnings"]) == ([], [])
    assert result("a.sr --chip bd6142 --cold-start")["violations"][0]["rule"] == "soft_start_high"


@pytest.mark.parametrize("name", ["a.sr", "a.vcd", "a.csv"])
def test_a_width_within_one_sample_of_its_limit_is_a_warning(name):
    save(started("bd6142").wait(100 * NS).pwm("pwm", MS, 4800 * NS, 3).trace(), name, 1e6)
    outcome = run(f"{name} --chip bd6142")
    assert outcome.exit_code == 0
    assert "sample rate is too low to tell" in outcome.stdout


def test_a_million_repeats_are_one_entry():
    save(started("bd6142").pwm("pwm", 50 * US, 2 * US, 1_000_000).trace(), "a.vcd")
    violations = check("a.vcd", "bd6142").verdict.violations
    assert [(each.rule, each.count) for each in violations] == [("pwm_high", 1_000_000)]


def test_brightness_over_time():
    wave = Wave("bd6142", enable=1).pwm("pwm", MS, 250 * US, 50).pwm("pwm", MS, 750 * US, 50)
    save(wave.set(50 * MS, enable=0).trace(), "a.vcd")
    light = result("a.vcd --chip bd6142")["light"]
    for time, output in (0.025, 0.25), (0.075, 0.75), (0.125, 0):
        point = min(light["points"], key=lambda point: abs(point["time_s"] - time))
        assert point["output"] == pytest.approx(output, abs=0.001)
    assert light["mean_output"] == pytest.approx(1 / 3)


def test_bd1601_steps_are_decoded():
    wave = Wave("bd1601").wait(MS).pwm("en", 4 * US, 2 * US, 9).set(5 * MS, en=1)
    wave.set(2 * US, en=0).set(5 * MS, en=1).set(5 * MS, en=0)
    save(wave.trace(), "a.sr", 24e6)
    steps = result("a.sr --chip bd1601")["light"]["steps"]
    assert [entry["step"] for entry in steps] == [10, 11, 0]
    assert "10 at 1.036 ms, 11 at 6.038 ms, off at" in run("a.sr --chip bd1601").stdout


@pytest.mark.parametrize("from_file", [False, True])
def test_fault_pin_events(from_file):
    events = [Change(MS, 7), Change(3 * MS, 3), Change(5 * MS, 7), Change(8 * MS, 3)]
    trace = Trace(["pwm", "enable", "nFAULT"], 3, events, end=9 * MS)
    save(trace, "a.vcd")
    light = check("a.vcd" if from_file else trace, "bd6142").light
    assert (light.faults, light.fault_count) == ([(0, 0.001), (0.003, 0.002), (0.008, None)], 3)


@pytest.mark.parametrize(
    ("period_us", "allowed", "low_risk"),
    [(12500, 0.02, False), (5000, 0.16, False), (1000, 0.8, False), (800, 1, True), (50, 1, True)],
)
def test_flicker_against_the_low_risk_line(period_us, allowed, low_risk):
    wave = started("bd6142").pwm("pwm", period_us * US, period_us * US // 2, 10)
    flicker = check(wave.trace(), "bd6142").light.flicker
    assert flicker[1:] == (pytest.approx(1e6 / period_us), 1, pytest.approx(allowed), low_risk)


def test_the_chip_and_its_options_come_from_the_board_file_or_the_command_line():
    wave = Wave("bl9590", ena=1).wait(MS).set(5 * MS, shdn=1).pwm("brt", 3 * MS, MS, 8)
    save(wave.trace(), "a.vcd")
    assert "--chip" in run("a.vcd").stderr
    unchecked = result("a.vcd --chip bl9590")["not_checked"]
    assert {"rule": "capture_period_min", "reason": "rfset was not given"} in unchecked
    assert run("a.vcd --chip bl9590 --option rfset=500k").exit_code == 1
    Path("backlit.toml").write_text('chip = "bl9590"\ndimming = "analog"\nrfset = "500k"\n')
    assert result("a.vcd")["violations"][0]["rule"] == "capture_period_min"
    assert run("a.vcd --option rfset=300k").exit_code == 0
    assert "drop one" in run("a.vcd --chip bd6142 --board backlit.toml").stderr


def test_a_recording_of_brt_alone_is_judged_in_the_boards_mode():
    trace = Trace(["brt"], 0, [Run(MS, 0, 1, 2500 * US, 30 * US, 8)], end=22 * MS)
    assert rules_in(check(trace, "bl9590").verdict.violations) == ["brt_high"]
    assert check(trace, "bl9590", dimming="analog").verdict.violations == []


@pytest.mark.skipif(not CAPTURES.is_dir(), reason="the captures are not in ../shared/captures")
def test_real_captures():
    found = check(CAPTURES / "led_strip_red_brightness_min.sr", "bd6142", {"pwm": "Red"})
    assert (found.verdict.violations, found.verdict.warnings) == ([], [])
    assert found.light.flicker.frequency_hz == pytest.approx(146.2, abs=0.1)
    assert found.light.mean_output == pytest.approx(0.0313, abs=0.0002)
    fast = check(CAPTURES / "pwmtest_snippet.sr", "bd6142", {"pwm": "4"}).verdict.violations
    assert {each.rule: each.measured for each in fast} == {
        "pwm_high": pytest.approx(4.75e-6),
        "pwm_period_min": pytest.approx(16e-6, rel=0.05),
    }


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
def test_progress_shows_on_a_terminal_and_nowhere_else():
    save(runts(), "a.vcd")
    code = "from backlit_host._cli import _recordings as r, main; r._QUIET_SECONDS = 0; main()"
    command = [sys.executable, "-c", code, "check", "a.vcd", "--chip", "bd6142", "--json"]
    assert subprocess.run(command, capture_output=True).stderr == b""
    screen, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm"}
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.write(terminal, b"end")
    assert b"Reading" in os.read(screen, 4096)
    assert json.loads(done.stdout)["ok"] is False
    os.close(screen)
    os.close(terminal)


def test_naming_the_board_files_chip_keeps_its_options():
    save(Wave("bl9590").trace(), "a.vcd")

    def unchecked(line):
        return {rule["rule"] for rule in result(line)["not_checked"]}

    assert "capture_period_min" in unchecked("a.vcd --chip bl9590")
    Path("backlit.toml").write_text('chip = "bl9590"\nrfset = "470k"')
    assert "capture_period_min" not in unchecked("a.vcd --chip BL9590")
    Path("backlit.toml").write_text('chip = "bd6586"\nstrings = 3')
    assert "capture_period_min" in unchecked("a.vcd --chip bl9590")
