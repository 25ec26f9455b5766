"""Whatever `design` chooses passes its own check, and lights the LEDs at the current asked for."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backlit_host._base.chips import CHIPS, design_module
from backlit_host.boardfile import loads
from backlit_host.design import design
from backlit_host.sim import Simulation
from designs import board_text, having

# Requirements that each chip can meet at any combination: (sinks, LEDs, mA, supply).
WITHIN_REACH = {
    "bd6590": ((1, 6), (2, 7), (10, 30), (4.5, 5.5)),
    "bd6586": ((2, 4), (2, 5), (10, 25), (4.0, 5.5)),
    "bl9590": ((1, 6), (7, 14), (15, 27), (5.5, 19)),
    "bd6142": ((1, 8), (6, 9), (10, 30), (9, 16)),
    "bd1601": ((1, 4), (1, 1), (0.5, 30), (2.7, 5.5)),
}
STEPS = {"E24": 0.154, "E48": 0.056, "E96": 0.031, "E192": 0.019, "E24+E96": 0.031}


def floats(low, high):
    return st.floats(low, high).map(lambda number: round(number, 2))


@st.composite
def requirements(draw, chip, ranges):
    strings, series, milliamps, supply = ranges
    low, high = sorted(draw(st.tuples(floats(*supply), floats(*supply))))
    vf_min, vf_max = sorted(draw(st.tuples(floats(2.9, 3.5), floats(2.9, 3.5))))
    methods = list(design_module(chip).CHIP.dimming)
    return {
        "dimming": draw(st.sampled_from(methods)) if len(methods) > 1 else None,
        "leds": {
            "strings": draw(st.integers(*strings)),
            "series": draw(st.integers(*series)),
            "current": f"{draw(floats(*milliamps))}mA",
            "vf": None,
            "vf_min": vf_min,
            "vf_max": vf_max,
        },
        "supply": {"min": low, "max": high},
        "design": {"resistor_series": draw(st.sampled_from(list(STEPS)))},
    }


def pinned(chip, changes, result):
    """The board file with the design's own output pasted in."""
    options, heading, parts = result.to_toml().partition("[parts]")
    return options + board_text(chip, **changes) + heading + parts


@pytest.mark.parametrize("chip", CHIPS)
@settings(derandomize=True, deadline=None, max_examples=40)
@given(data=st.data())
def test_a_chosen_design_passes_and_simulates(chip, data, tmp_path_factory):
    changes = data.draw(requirements(chip, WITHIN_REACH[chip]))
    chosen = design(loads(board_text(chip, **changes)))
    assert chosen.problems == []

    path = tmp_path_factory.getbasetemp() / f"chosen-{chip}.toml"
    path.write_text(pinned(chip, changes, chosen))
    again = design(loads(path.read_text()))
    assert "chosen" not in {part.source for part in again.parts.values()}
    assert (again.problems, again.warnings) == ([], chosen.warnings)

    sim = Simulation.from_file(path)
    sim.light.on()
    sim.advance(0.1)
    asked = chosen.board.leds.current
    series_step = asked * STEPS[changes["design"]["resistor_series"]]
    step = series_step if "riset" in chosen.parts else 30e-3 / 64
    assert abs(sim.chip.current - asked) <= step
    assert sim.chip.current == pytest.approx(chosen.led_current, rel=1e-3)
    assert sim.violations == []


@pytest.mark.parametrize("chip", CHIPS)
@settings(derandomize=True, deadline=None, max_examples=40)
@given(data=st.data())
def test_any_requirements_get_a_verdict_that_holds_when_fitted(chip, data):
    changes = data.draw(requirements(chip, ((1, 12), (1, 30), (0.1, 90), (0.5, 45))))
    chosen = design(loads(board_text(chip, **changes)))
    names = [line.name for line in (*chosen.checks, *chosen.figures)]
    assert len(names) == len(set(names))
    assert all(problem.endswith(".") for problem in chosen.problems)
    if chosen.ok:
        assert having(design(loads(pinned(chip, changes, chosen))), "fail") == set()
