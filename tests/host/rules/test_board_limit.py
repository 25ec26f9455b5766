"""A BD1601 on a board whose LEDs take less than its 30 mA. Each step is 30/64 mA."""

import json
import random

import pytest
from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host.rules import check
from backlit_host.sim import Simulation
from backlit_host.trace import MS, US
from waveforms import Wave

BOARD = 'chip = "bd1601"\n[pins]\nen = 7\n[leds]\ncurrent = "20 mA"\n'  # step 42 is 19.7 mA


def count(wave, edges, hold=5 * MS, period=4 * US):
    return wave.set(2 * US, en=0).pwm("en", period, period - 2 * US, edges - 1).set(hold, en=1)


def warned(wave, **options):
    verdict = check(wave.trace(), "bd1601", **options)
    assert (verdict.ok, verdict.not_checked) == (True, [])
    return [(each.rule, round(each.measured / 0.030 * 64), each.count) for each in verdict.warnings]


@pytest.mark.parametrize("options", [{"max_step": 42}, {"max_level": 43007}, {"max_level": 44000}])
def test_a_step_above_the_limit_warns(options):
    assert warned(count(Wave("bd1601").wait(MS), 42), **options) == []
    assert warned(count(Wave("bd1601").wait(MS), 43), **options) == [("led_current", 43, 1)]


def test_a_board_with_no_limit_has_no_such_rule():
    verdict = check(count(Wave("bd1601").wait(MS), 64).trace(), "bd1601", max_step=64)
    assert "led_current" not in json.dumps(verdict.as_dict())


@pytest.mark.parametrize(("period", "found"), [(4 * US, 0), (90 * US, 1)])
def test_a_wrap_may_pass_through_higher_steps_for_an_instant(period, found):
    wave = count(count(Wave("bd1601").wait(MS), 40), 44, period=period)
    assert len(warned(wave, max_step=42)) == found


def test_the_step_that_was_held_is_named_and_off_starts_the_count_again():
    wave = count(count(Wave("bd1601").wait(MS), 50), 30).set(MS, en=0)
    assert warned(count(wave, 41), max_step=42) == [("led_current", 50, 1)]


def test_an_unknown_step_is_not_judged():
    verdict = check(count(Wave("bd1601", en=1).wait(MS), 50).trace(), "bd1601", max_step=42)
    assert [each.exercised for each in verdict.margins if each.rule == "led_current"] == [False]


def test_our_own_driver_keeps_the_limit(tmp_path):
    (tmp_path / "board.toml").write_text(BOARD)
    sim, choose = Simulation.from_file(tmp_path / "board.toml"), random.Random(3)
    for _ in range(60):
        sim.light.fade(choose.choice([0, 1, choose.random()]), choose.choice([0, 0.02]))
        sim.advance(choose.choice([0, 0.003, 0.03]))
    (margin,) = (each for each in sim.verdict.margins if each.rule == "led_current")
    assert (sim.warnings, margin.measured) == ([], pytest.approx(0.030 * 42 / 64))


def test_run_and_check_take_the_limit_from_the_board_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "backlit.toml").write_text(BOARD)
    program = "import time\nfrom backlit.bd1601 import BD1601\nBD1601(en=7).on()\ntime.sleep(0.1)"
    (tmp_path / "main.py").write_text(program)
    for words in ["run", "main.py", "--trace", "a.vcd"], ["check", "a.vcd", "--report", "a.html"]:
        result = CliRunner().invoke(cli, words)
        assert (
            result.exit_code,
            "30 mA; the maximum is 19.6875 mA" in " ".join(result.output.split()),
        ) == (0, True)
        assert CliRunner().invoke(cli, [*words, "--strict"]).exit_code == 1
