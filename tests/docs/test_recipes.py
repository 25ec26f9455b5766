"""The recipes of docs/products.md, against the libraries that can run here."""

import runpy
from pathlib import Path

from luma.core.interface.serial import noop

RECIPES = Path(__file__).parents[2] / "examples/recipes"


def test_luma_switches_the_light_through_backlit(backlit_sim):
    sim = backlit_sim("bd6142")
    with sim.patch():
        display = runpy.run_path(RECIPES / "with_luma.py")["open_display"](noop())
    sim.advance(0.6)
    assert sim.light.brightness == 0.6
    display.cleanup()
    display.persist = True  # or luma does that again as pytest exits
    assert (sim.chip.state, sim.flashes) == ("off", [])
