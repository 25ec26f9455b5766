"""What the rules must not blame, and the near neighbours that they must."""

import numpy as np
import pytest

from backlit_host.rules import Checker, check, rules_for
from backlit_host.trace import MS, NS, SECOND, US, Block, Change, Run, Trace
from waveforms import Wave, started


def found(wave, resolution=0, **options):
    verdict = check(wave.trace(resolution), wave.chip, **options)
    return [v.rule for v in verdict.violations] + [f"{w.rule}?" for w in verdict.warnings]


def test_pulses_cut_by_the_ends_prove_nothing():
    wave = Wave("bd6142", enable=1, pwm=1).wait(US).set(MS, pwm=0).set(US, pwm=1)
    assert found(wave) == []


def test_pwm_is_free_while_the_chip_is_off():
    assert found(Wave("bd6142").wait(MS).pwm("pwm", 2 * US, US, 100)) == []


@pytest.mark.parametrize(
    ("chip", "levels", "pin", "period", "high", "blame"),
    [
        ("bd6142", {"enable": 1}, "pwm", 40 * US, 10 * US, "soft_start_high"),
        ("bd6586", {"en1": 1}, "pwm", 100 * US, 20 * US, "soft_start?"),
        ("bd6586", {"pwm": 1}, "en1 en2", 5 * MS, 100 * US, "soft_start?"),
        ("bd6590", {"rstb": 1, "pwmdrv": 1}, "pwmpow", 5 * MS, 100 * US, "soft_start?"),
    ],
)
def test_soft_start_is_judged_only_from_a_known_start(chip, levels, pin, period, high, blame):
    running = Wave(chip, **levels).wait(10 * US).pwm(pin, period, high, 50)
    assert found(running) == []
    assert found(running, cold_start=True) == [blame]
    assert found(Wave(chip).wait(MS).set(10 * US, **levels).pwm(pin, period, high, 50)) == [blame]


@pytest.mark.parametrize(("wide", "blame"), [(4300, []), (4299, ["soft_start_high"])])
def test_bd6142_soft_start_takes_the_datasheets_172_ms(wide, blame):
    wave = Wave("bd6142").wait(MS).set(US, enable=1).pwm("pwm", 40 * US, 16 * US, wide)
    assert found(wave.pwm("pwm", 40 * US, 5 * US, 10)) == blame


def test_bd6142_soft_start_a_sample_short_is_only_a_warning():
    wave = Wave("bd6142").wait(MS).set(4315 * US - 100 * NS, enable=1, pwm=1).set(MS, pwm=0)
    wave.pwm("pwm", 100 * US, 10 * US, 10)
    assert found(wave) == ["soft_start_high"]
    assert found(wave, 100 * NS) == ["soft_start_high?"]


def test_three_short_pulses_do_not_cost_the_bd6590_its_soft_start():
    wave = Wave("bd6590").wait(MS)
    for _ in range(3):
        wave.set(MS, rstb=1, pwmdrv=1).pwm("pwmpow", 2 * MS, 100 * US, 3).set(MS, pwmdrv=0)
    assert found(wave) == []


@pytest.mark.parametrize(("periods", "blame"), [(2, []), (3, ["brt_period_max"])])
def test_slow_dimming_takes_three_like_periods(periods, blame):
    assert found(started("bl9590").pwm("brt", 20 * MS, 5 * MS, periods + 1)) == blame


def test_pauses_and_blinks_are_not_slow_dimming():
    wave = started("bl9590")
    for pause in (15, 30, 60, 20):
        wave.pwm("brt", 10 * MS, MS, 3).wait(pause * MS)
    assert found(wave.pwm("brt", SECOND // 2, SECOND // 4, 10)) == []


def test_switching_off_and_on_is_not_slow_dimming():
    assert found(Wave("bd6142").wait(MS).pwm("enable pwm", 30 * MS, 15 * MS, 10)) == []


def test_dark_spell_needs_pwm_to_resume_with_enable_still_high():
    assert found(started("bd6142").wait(SECOND)) == []
    assert found(Wave("bd6142").wait(MS).set(SECOND, enable=1).set(MS, pwm=1)) == []
    assert found(started("bd6142").wait(SECOND).set(MS, enable=0).set(enable=1, pwm=1)) == []
    assert found(started("bd6142").wait(SECOND).set(pwm=1)) == ["dark_spell?"]


def test_bl9590_analog_mode_allows_highs_under_50_us():
    wave = Wave("bl9590", shdn=1, ena=1).wait(MS).pwm("brt", 2 * MS, 20 * US, 10)
    assert found(wave) == []


def test_bl9590_relock_with_ena_low_is_clean_and_without_is_not():
    def locked():
        return started("bl9590").pwm("brt", 5 * MS, MS, 120).set(MS, brt=1, ena=1).set(brt=0)

    relock = locked().set(4 * MS, ena=0).pwm("brt", 4 * MS, MS, 150).set(brt=1, ena=1)
    assert found(relock) == []
    assert found(locked().wait(4 * MS).pwm("brt", 4 * MS, MS, 9)) == ["frequency_step?"]
    assert found(locked().wait(SECOND).pwm("brt", 5 * MS, MS, 9)) == ["pll_lock?"]


def test_a_wrong_sink_code_that_lasts_to_the_end_is_reported():
    assert found(Wave("bd6586").wait(MS).set(MS, en1=1, pwm=1), strings=2) == ["unwired_sink?"]


def test_repeats_are_one_entry_with_the_first_time_and_the_worst_value():
    wave = started("bd6142").pwm("pwm", 50 * US, 4 * US, 10**6).pwm("pwm", 50 * US, 3 * US, 1)
    (runt,) = check(wave.trace(), "bd6142").violations
    assert (runt.count, runt.time_s, runt.measured, runt.limit) == (10**6 + 1, 7e-3, 3e-6, 5e-6)
    assert "3 µs; the minimum is 5 µs" in str(runt)


def test_a_missing_pin_or_option_is_not_a_pass():
    verdict = check(Trace(["other", "pwm"], 0, [Run(MS, 0, 2, 50 * US, US, 5)], end=MS), "bd6142")
    assert [v.rule for v in verdict.violations] == ["pwm_high"]
    unchecked = {entry.rule for entry in verdict.not_checked}
    assert unchecked == {"enable_low", "soft_start_high", "restart_high", "dark_spell"}
    assert not unchecked & {margin.rule for margin in verdict.margins}
    reasons = [str(entry) for entry in check(started("bl9590").trace(), "bl9590").not_checked]
    assert reasons == [f"capture_period_{end}: rfset was not given" for end in ("min", "max")]


def test_a_rule_that_nothing_exercised_says_so():
    margins = {m.rule: m for m in check(started("bd6142").trace(), "bd6142").margins}
    assert not margins["enable_low"].exercised
    assert margins["pwm_high"].margin == pytest.approx(5e-3 - 5e-6)


@pytest.mark.parametrize("sample", [10 * NS, US, 2500 * NS])
@pytest.mark.parametrize("as_block", [False, True])
def test_the_resolution_can_be_given_last(sample, as_block):
    rises = np.arange(1, 2001) * MS
    spread = min(100, 5 * US // sample)
    highs = 5 * US + np.random.default_rng(1).integers(1 - spread, spread, len(rises)) * sample
    block = Block(np.column_stack([rises, rises + highs]).ravel(), np.tile([1, 0], len(rises)))
    checker = Checker("bd6142", ["pwm"])
    for event in [block] if as_block else block.changes():
        checker.feed(event)
    assert checker.verdict(3 * SECOND).violations[0].count == sum(highs < 5 * US)
    checker.resolution = sample
    verdict = checker.verdict(3 * SECOND)
    assert sum(v.count for v in verdict.violations) == sum(highs < 5 * US - sample)
    assert [w.count for w in verdict.warnings] == [sum(abs(highs - 5 * US) <= sample)]


def test_a_verdict_in_mid_run_changes_nothing():
    trace = Wave("bd6586").wait(MS).set(MS, en1=1, pwm=1).set(US, pwm=0).set(MS, pwm=1).trace()
    checker = Checker("bd6586", trace.pins, strings=2)
    for event in trace.events:
        checker.feed(event)
        checker.verdict(event.time + 1)
    assert checker.verdict(trace.end) == check(trace, "bd6586", strings=2)


def test_other_channels_do_not_disturb_a_block():
    times = np.arange(1, 4001) * 10 * US
    states = (np.arange(4000) % 2 | (np.arange(4000) // 4 % 2) << 40).astype(np.uint64)
    pins = [f"d{n}" for n in range(40)] + ["pwm"]
    margins = check(Trace(pins, 0, [Block(times, states)]), "bd6142").margins
    assert [m.measured for m in margins] == [40e-6, 40e-6, 80e-6, 80e-6]


def test_bad_input_gets_a_clear_error():
    with pytest.raises(ValueError, match="choose one of"):
        rules_for("bd9999")
    with pytest.raises(ValueError, match="rfset must be a number"):
        rules_for("bl9590", rfset="500k")
    with pytest.raises(ValueError, match="2 to 4 strings"):
        Checker("bd6586", ["pwm"], strings=1)
    with pytest.raises(TypeError, match="Change, a Run or a Block"):
        Checker("bd1601", ["en"]).feed(tuple(Change(1, 1)))
