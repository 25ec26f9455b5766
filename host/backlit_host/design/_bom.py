"""The parts list as CSV, one component a row."""

import csv
import io
from os import PathLike
from typing import TYPE_CHECKING

from backlit_host._base.chips import design_module
from backlit_host._base.files import write_text
from backlit_host.design._parts import DEFAULTS, UNVALUED

if TYPE_CHECKING:
    from backlit_host.design._result import Design

_HEADER = ("Reference", "Description", "Value", "Ratings", "Source")


def rows(design: "Design") -> list[tuple[str, ...]]:
    """Reference, description, value, ratings and source of the chip and of each component."""
    module = design_module(design.board.chip)
    settings = DEFAULTS | design.board.tables.get("design", {})
    tolerances = {"Ω": settings["resistor_tolerance"], "H": settings["inductor_tolerance"]}
    heads = {"chip": (f"LED driver: {module.CHIP.summary}", module.CHIP.part_number, "fitted")}
    ratings: dict[str, list[str]] = {}
    for part in design.parts.values():
        if rates := module.PARTS[part.name].rates:
            component, wording = rates
            ratings.setdefault(component, []).append(wording.format(part.text))
            if component in UNVALUED:
                heads.setdefault(component, (UNVALUED[component], "", part.source))
        elif isinstance(part.value, str):
            tie = "left open" if part.value == "open" else f"tied to {part.value.upper()}"
            heads[part.name] = (part.description, tie, part.source)
        else:
            heads[part.name] = (part.description, part.text, part.source)
            if part.unit in tolerances:
                ratings[part.name] = [f"±{tolerances[part.unit] * 100:g} %"]
    return [
        (name, description, value, ", ".join(ratings.get(name, ())), source)
        for name, (description, value, source) in heads.items()
    ]


def write_csv(design: "Design", path: str | PathLike[str]) -> None:
    # Every value carries its unit, so no cell is a number, date or formula to a spreadsheet;
    # the byte-order mark makes one read Ω and µ as UTF-8.
    table = io.StringIO()
    csv.writer(table, quoting=csv.QUOTE_ALL).writerows([_HEADER, *rows(design)])
    write_text(path, table.getvalue(), "utf-8-sig")
