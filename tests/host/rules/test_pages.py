"""Each chip's page lists the pins, rules and faults that the code has."""

from pathlib import Path

import pytest

from backlit_host._base.chips import CHIPS, model_class
from backlit_host._base.units import show
from backlit_host.rules import rules_for


@pytest.mark.parametrize("chip", CHIPS)
def test_the_page_is_up_to_date(chip):
    page = (Path(__file__).parents[3] / "docs" / "chips" / f"{chip}.md").read_text("utf-8")
    model = model_class(chip)
    for name in (*model.faults, *(pin.name for pin in model.pins)):
        assert f"| `{name}` |" in page
    for rule in rules_for(chip):
        row = next(line for line in page.splitlines() if line.startswith(f"| `{rule.id}` |"))
        assert ("| fails |" if rule.severity == "violation" else "| warns |") in row
        assert rule.limit is None or f" {show(rule.limit, rule.unit, 6)} |" in row
