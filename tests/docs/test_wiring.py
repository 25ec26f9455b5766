"""docs/wiring.md holds what `backlit init` prints. Run this file with Python to update it."""

from pathlib import Path

import pytest

from backlit_host._base.chips import CHIPS
from backlit_host.boardfile import loads
from backlit_host.boardfile.template import template
from backlit_host.boardfile.wiring import wiring, wiring_table

PAGE = Path(__file__).resolve().parents[2] / "docs" / "wiring.md"
HEADINGS = {
    "micropython": "Pico with MicroPython",
    "circuitpython": "Pico with CircuitPython",
    "linux": "Raspberry Pi",
}


def page():
    """The page's introduction as it stands, and then the tables."""
    parts = [PAGE.read_text(encoding="utf-8").partition("\n## ")[0].rstrip()]
    for chip in CHIPS:
        parts.append(f"## {chip.upper()}")
        for platform, heading in HEADINGS.items():
            parts += [
                f"### {chip.upper()}: {heading}",
                wiring_table(loads(template(chip, platform))),
            ]
    return "\n\n".join(parts) + "\n"


def test_the_page_has_the_table_of_every_chip_and_platform():
    assert PAGE.read_text(encoding="utf-8") == page(), "update it: python tests/docs/test_wiring.py"


@pytest.mark.parametrize("chip", CHIPS)
def test_circuitpython_asks_for_a_firm_pull_down_on_every_input(chip):
    for wire in wiring(loads(template(chip, "circuitpython"))):
        assert ("8.2 kΩ or less to ground" in wire.pull) != wire.is_output


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
