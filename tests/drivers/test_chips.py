"""Each chip's own sequences, read off its pins. The figures are the datasheets'."""

import pytest

from backlit import BacklitError
from backlit_host.sim import Simulation
from backlit_host.trace import MS, SECOND, US


@pytest.fixture
def simulate():
    made = []
    yield lambda chip, **keywords: made.append(Simulation(chip, **keywords)) or made[-1]
    assert [sim.violations + sim.warnings for sim in made] == [[]] * len(made)


def widths(sim, pin, level=1):
    return [width for _, width in sim.trace.pulses(pin, level)]


def times(sim, pin, level):
    return [time for time, new in sim.trace.edges(pin) if new == level]


def extra_light(sim, seconds=0.5):
    """Seconds of full light beyond what the steady level would have given, from now."""
    began, charge = sim.time, sim.chip.charge
    sim.light.level = 1
    sim.advance(seconds)
    return sim.chip.charge - charge - sim.light.actual_level / 65535 * (sim.time - began)


@pytest.mark.parametrize(
    ("chip", "dimming", "hertz", "pin", "least_us"),
    [
        ("bd6142", None, 25000, "pwm", 5),
        ("bd6142", None, 100, "pwm", 5),
        ("bd6590", "driver", 25000, "pwmdrv", 5),
        ("bd6590", "power", 1000, "pwmpow", 50),
        ("bd6586", "driver", 10000, "pwm", 20),
        ("bd6586", "power", 200, "en1", 50),
        ("bl9590", "direct", 2000, "brt", 50),
    ],
)
def test_both_ends_of_the_range_reach_the_shortest_pulse(
    simulate, chip, dimming, hertz, pin, least_us
):
    sim = simulate(chip, frequency=hertz, **{"dimming": dimming} if dimming else {})
    band = least_us * hertz * 65535 / 1e6
    for level, high in (1, 1), (65535 - round(band * 0.6), 0):
        sim.light.level = level
        sim.advance(0.1)
        assert least_us * US <= min(widths(sim, pin, high)) <= (least_us + 0.35) * US
    sim.light.level = 65535 - round(band * 0.4)
    assert sim.light.actual_level == 65535


@pytest.mark.parametrize("hertz", [100, 150, 1000, 3333, 25000])
@pytest.mark.parametrize("phase", [0, 0.3, 0.9])
def test_bd6142_holds_pwm_high_once_for_a_dim_start(simulate, hertz, phase):
    sim = simulate("bd6142", frequency=hertz)
    sim.advance(phase / hertz)
    assert extra_light(sim) < 0.00505
    first, *rest = widths(sim, "pwm")
    assert 5000 * US <= first < 5050 * US
    assert max(rest) < 6 * US
    assert sim.chip.soft_start_done


def test_bd6142_lets_wide_pulses_carry_soft_start(simulate):
    sim = simulate("bd6142", frequency=25000)
    sim.light.level = 26300  # 16 us: the datasheet's example, which takes 172 ms
    sim.advance(0.3)
    assert sim.chip.soft_start_done
    sim.light.level = 1
    sim.advance(0.01)
    assert max(widths(sim, "pwm")) < 17 * US


def test_bd6142_holds_for_the_rest_when_dimmed_during_soft_start(simulate):
    sim = simulate("bd6142")
    sim.light.level = 7537  # 115 us, so 100 us of soft start in each millisecond
    sim.advance(0.030)
    assert not sim.chip.soft_start_done
    sim.light.level = 1
    sim.advance(0.01)
    assert sim.chip.soft_start_done
    assert 1300 * US < max(widths(sim, "pwm")) < 2600 * US


@pytest.mark.parametrize("level", [1, 700, 30000, 64000, 65535])
def test_a_change_of_frequency_makes_no_gap_and_no_flash(simulate, level):
    sim = simulate("bd6142", frequency=1000)
    sim.light.level = level
    sim.advance(0.7)
    began = sim.time
    for hertz in 5000, 100, 25000, 103, 100, 1001, 1000:
        sim.advance(0.1237)
        sim.light.frequency = hertz
        assert sim.light.frequency == pytest.approx(hertz, rel=2e-4)
    sim.advance(0.2)
    light = sim.judge_light(since=began)
    assert (times(sim, "enable", 0), light.flashes, light.dropouts) == ([], [], [])


@pytest.mark.parametrize("hertz", [100, 240, 250, 1000])
@pytest.mark.parametrize(("chip", "pin", "ms"), [("bd6590", "pwmpow", 4), ("bd6586", "en1", 1)])
def test_power_dimming_starts_dark_and_keeps_its_soft_start(simulate, chip, pin, ms, hertz):
    sim = simulate(chip, dimming="power", frequency=1000)
    sim.light.frequency = hertz
    assert extra_light(sim) < 60e-6
    assert sim.flashes == []
    assert widths(sim, pin)[0] >= ms * MS


@pytest.mark.parametrize("chip", ["bd6590", "bd6586", "bl9590"])
def test_the_other_dim_starts_give_no_extra_light(simulate, chip):
    assert extra_light(simulate(chip)) < 30e-6


@pytest.mark.parametrize("dimming", ["driver", "power"])
def test_bd6590_holds_all_inputs_high_to_find_unused_sinks(simulate, dimming):
    sim = simulate("bd6590", dimming=dimming, detect_strings=True)
    assert extra_light(sim) > 0.0039


def test_bd6590_rstb_is_up_first_and_down_last(simulate):
    sim = simulate("bd6590")
    sim.light.level = 30000
    sim.advance(0.1)
    sim.light.off()
    order = ["rstb", "pwmpow", "pwmdrv"]
    assert sorted(order, key=lambda pin: times(sim, pin, 1)[0]) == order
    assert sorted(order, key=lambda pin: -times(sim, pin, 0)[-1]) == order


@pytest.mark.parametrize("level", [30000, 65535])
def test_bd6586_changes_its_code_only_while_pwm_is_low_and_stays_on(simulate, level):
    sim = simulate("bd6586")
    sim.light.level = level
    for strings, lit in (3, [0, 1, 1, 1]), (2, [0, 1, 1, 0]), (4, [1, 1, 1, 1]), (3, [0, 1, 1, 1]):
        sim.light.strings = strings
        sim.advance(0.25)
        assert [int(share > 0) for share in sim.chip.strings] == lit
    states = [change.state for change in sim.trace.changes()]
    assert all(state & 0b110 for state in states)
    assert all(not (a | b) & 1 for a, b in zip(states, states[1:], strict=False) if (a ^ b) & 0b110)  # noqa: RUF007


def test_bd6586_with_a_strapped_en_offers_only_the_codes_that_it_can_make(simulate):
    sim = simulate("bd6586", en1=None)  # strapped high: 4 strings or 2
    sim.light.on()
    sim.light.strings = 2
    with pytest.raises(ValueError, match="en1"):
        sim.light.strings = 3


def test_bl9590_raises_ena_only_after_the_pll_has_had_a_second(simulate):
    sim = simulate("bl9590", dimming="analog", rfset=500_000)
    assert sim.light.frequency == pytest.approx(200, abs=0.01)  # 0.8 of 250 Hz
    sim.light.level = 30000
    sim.advance(2)
    assert times(sim, "brt", 1)[0] - times(sim, "shdn", 1)[0] >= 4200 * US
    assert times(sim, "ena", 1)[0] - times(sim, "brt", 1)[0] >= SECOND
    changed = sim.time * SECOND
    sim.light.frequency = 160
    sim.advance(2)
    assert times(sim, "ena", 0)[0] < changed + 100 * US
    assert times(sim, "ena", 1)[1] > changed + SECOND
    sim.light.level = 65535
    sim.advance(2)
    assert (len(times(sim, "ena", 0)), len(times(sim, "ena", 1))) == (2, 2)


def test_bl9590_stops_at_one_percent(simulate):
    sim = simulate("bl9590", frequency=100)
    sim.light.level = 1
    sim.advance(0.1)
    assert 0.01 <= sim.chip.output < 0.0101


def test_a_mode_that_forbids_the_frequency_is_refused(simulate):
    light = simulate("bd6590", frequency=5000).light
    with pytest.raises(ValueError, match="100 to 1000"):
        light.dimming = "power"
    assert light.dimming == "driver"


def test_bd1601_reaches_every_step_from_every_side(simulate):
    sim = simulate("bd1601")
    for step in [*range(65), *range(63, -1, -1), 64, 1, 33, 32]:
        sim.light.step = step
        assert (sim.chip.step, sim.light.step) == (step, step)
        assert sim.chip.current == pytest.approx(0.030 * step / 64)


def test_bd1601_goes_down_by_wrapping(simulate):
    sim = simulate("bd1601")
    sim.light.step = 10
    sim.light.step = 9
    assert len(times(sim, "en", 1)) == 10 + 63
    assert max(widths(sim, "en", 0)) < 100 * US


def test_bd1601_never_passes_its_cap(simulate):
    sim = simulate("bd1601", max_step=20)
    light = sim.light
    light.on()
    assert (light.step, light.level) == (20, 20480)
    light.step = 19
    light.fade(1.0, 0.1)
    sim.advance(0.2)
    with pytest.raises(ValueError, match="0 to 20"):
        light.step = 21
    step, peak = 1, 1
    for low in widths(sim, "en", 0):
        step = 1 if low > 640 * US else step + 1
        peak = max(peak, step)
    assert peak == 20


def test_bd1601_starts_from_an_unknown_step_and_resyncs(simulate):
    sim = simulate("bd1601")
    sim.light.step = 37
    sim.light._open = False  # dropped without deinit(), as by a soft reset
    sim.backend._claimed.clear()
    light = type(sim.light)(en="en", backend=sim.backend)
    light.step = 5
    assert sim.chip.step == 5
    sim.chip.inject("under_voltage")
    sim.advance(0.01)
    sim.chip.heal()
    assert sim.chip.step != 5
    light.resync()
    assert sim.chip.step == 5


@pytest.mark.parametrize(
    ("chip", "pin"),
    [("bd6142", "enable"), ("bd6590", "rstb"), ("bd6586", "en1"), ("bl9590", "shdn")],
)
def test_a_strapped_enable_dims_but_cannot_clear(simulate, chip, pin):
    sim = simulate(chip, **{pin: None})
    sim.light.level = 1
    sim.advance(0.1)
    assert sim.chip.output * 65535 == pytest.approx(sim.light.actual_level, abs=1)
    with pytest.raises(BacklitError, match=pin):
        sim.light.clear_fault()


@pytest.mark.parametrize(("chip", "pin"), [("bd6142", "pwm"), ("bd6586", "pwm"), ("bl9590", "brt")])
def test_a_strapped_dimming_pin_leaves_on_and_off(simulate, chip, pin):
    sim = simulate(chip, **{pin: None})
    for level, output in (100, 1), (0, 0), (65535, 1):
        sim.light.level = level
        sim.advance(0.2)
        assert (sim.chip.output, sim.light.actual_level) == (output, output * 65535)


@pytest.mark.parametrize("chip", ["bd6590", "bd6586", "bl9590", "bd6142"])
@pytest.mark.parametrize(("level", "hertz"), [(65535, 1000), (30000, 100)])
@pytest.mark.parametrize("seconds", [0.01, 0.03, 0.09])
def test_regular_frequency_changes_do_not_add_up_to_slow_dimming(
    simulate, chip, level, hertz, seconds
):
    sim = simulate(chip, frequency=hertz)
    sim.light.level = level
    for step in range(1, 9):
        sim.advance(seconds)
        sim.light.frequency = hertz + step
    assert sim.violations + sim.warnings == []
