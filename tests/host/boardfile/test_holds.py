"""What a board file says holds on a simulated board, and in the settings for a real one."""

import pytest

from backlit_host.boardfile import BoardFileError, loads
from backlit_host.boardfile.settings import agent_settings
from backlit_host.sim import Simulation
from designs import board_text


def simulated(chip, level=65535, **changes):
    sim = Simulation._from_board(loads(board_text(chip, **changes)))
    sim.light.level = level
    sim.advance(0.1)
    return sim


@pytest.mark.parametrize("dimming", ["driver", "power"])
@pytest.mark.parametrize(("strings", "joined"), [(5, 1), (1, 1), (2, 2)])
def test_a_bd6590_looks_for_its_unused_sinks(dimming, strings, joined):
    changes = {"dimming": dimming, "leds": {"strings": strings, "sinks_per_string": joined}}
    assert agent_settings(loads(board_text("bd6590", **changes)))["options"]["detect_strings"]
    assert simulated("bd6590", 900, **changes).warnings == []


@pytest.mark.parametrize("level", [40, 30000, 65535])
@pytest.mark.parametrize("frequency", [130, 25000, "auto"])
@pytest.mark.parametrize("unused_sinks", ["quiet", "fault"])
def test_a_bd6142s_unused_channels_are_no_fault_on_either_reading(unused_sinks, frequency, level):
    changes = {"unused_sinks": unused_sinks, "frequency": frequency, "leds": {"strings": 5}}
    sim = simulated("bd6142", level, **changes)
    for start in sim.light.clear_fault, lambda: (sim.light.off(), sim.light.fade(0.5, 0.2)):
        sim.advance(2)
        assert (sim.light.fault, sim.chip.state) == (False, "on")
        start()
    sim.advance(2)
    assert (sim.light.fault, sim.violations, sim.warnings) == (False, [], [])
    sim.chip.inject("led_open", string=4)
    sim.advance(0.1)
    assert sim.light.fault


def test_a_bd6142_that_does_not_look_takes_them_for_an_open_string():
    sim = simulated("bd6142", unused_sinks="fault", detect_strings=False, leds={"strings": 5})
    assert sim.light.fault


def test_a_bd6590_that_does_not_look_is_warned_of():
    (warning,) = simulated("bd6590", detect_strings=False, leds={"strings": 5}).warnings
    assert (warning.rule, warning.measured) == ("string_detection", pytest.approx(4e-3, rel=0.02))


@pytest.mark.parametrize(("strings", "joined"), [(6, 1), (3, 2), (1, 6)])
def test_a_bd6590_with_every_sink_in_use_does_not_blink(strings, joined):
    leds = {"strings": strings, "sinks_per_string": joined}
    assert "detect_strings" not in loads(board_text("bd6590", leds=leds)).options
    assert simulated("bd6590", leds=leds).warnings == []


@pytest.mark.parametrize(
    ("chip", "riset", "strings", "joined", "sink"),
    [
        ("bd6586", "24k", 2, 2, 0.020),
        ("bd6586", "30k", 1, 3, 0.016),
        ("bd6586", "48k", 1, 2, 0.010),
        ("bd6590", "27k", 2, 3, 0.016),
        ("bd6142", "36k", 3, 2, 0.020),
    ],
)
def test_joined_sinks_add_up_once(chip, riset, strings, joined, sink):
    leds = {"strings": strings, "sinks_per_string": joined}
    sim = simulated(chip, leds=leds, parts={"riset": riset})
    assert sim.chip.strings == (1.0,) * strings
    assert sim.chip.current == pytest.approx(joined * sink)
    assert sim.sensor()() == pytest.approx(strings * joined * sink)


def test_joined_sinks_add_up_behind_a_dac_and_a_sensor():
    leds = {"strings": None, "sinks_per_string": 2}
    sim = simulated(
        "bd6586", leds=leds, parts={"riset": "470k", "rdac": "24k"}, analog={}, sensor={}
    )
    sim.advance(2)
    assert (sim.light.current, sim.light.fault) == (pytest.approx(4 * 0.02102, rel=1e-3), False)


@pytest.mark.parametrize(("reading", "left"), [(None, 0), ("all", 0), ("String", 5 / 6)])
def test_the_file_chooses_what_a_string_fault_shuts(reading, left):
    sim = simulated("bl9590", string_fault=reading)
    sim.chip.inject("led_short", string=4)
    sim.advance(0.1)
    assert sim.chip.output == pytest.approx(left)


def test_an_assumption_is_checked_and_stays_on_the_host():
    board = loads('chip = "bl9590"\npll_lock_s = "200 ms"')
    assert (board.model_options(), agent_settings(board)["options"]) == ({"pll_lock_s": 0.2}, {})
    with pytest.raises(BoardFileError, match="did you mean string_fault"):
        loads('chip = "bl9590"\nstring_faults = "all"')
    with pytest.raises(BoardFileError, match="choose from quiet, fault"):
        loads('chip = "bd6142"\nunused_sinks = "loud"')
