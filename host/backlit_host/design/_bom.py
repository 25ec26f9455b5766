"""The parts list, with one row for components that are alike."""

import csv
import io
from os import PathLike
from typing import TYPE_CHECKING, NamedTuple

from backlit_host._base.chips import design_module
from backlit_host._base.files import write_text
from backlit_host.design._circuit import Circuit

if TYPE_CHECKING:
    from backlit_host.design._result import Design


class Row(NamedTuple):
    reference: str
    description: str
    value: str
    ratings: str
    source: str
    designators: str = ""
    quantity: int = 0


def rows(design: "Design") -> list[Row]:
    """The components, then the keys of `[parts]` that are none, such as a strap."""
    circuit, keys = Circuit(design), design_module(design.board.chip).PARTS
    alike: dict[Row, list[str]] = {}
    for each in circuit.components:
        row = Row(each.name, each.description, each.value, each.ratings, each.source)
        alike.setdefault(row, []).append(each.designator)
    found = [
        row._replace(designators=" ".join(designators), quantity=len(designators))
        for row, designators in alike.items()
    ]
    for name, part in design.parts.items():
        if name not in circuit and not keys[name].rates:
            value = part.text
            if isinstance(part.value, str):
                value = "left open" if value == "open" else f"tied to {value.upper()}"
            found.append(Row(name, part.description, value, "", part.source))
    return found


def write_csv(design: "Design", path: str | PathLike[str]) -> None:
    # Every value carries its unit, so none is a number, date or formula to a spreadsheet;
    # the byte-order mark makes one read Ω and µ as UTF-8.
    table = io.StringIO()
    header = [field.capitalize() for field in Row._fields]
    csv.writer(table, quoting=csv.QUOTE_ALL).writerows([header, *rows(design)])
    write_text(path, table.getvalue(), "utf-8-sig")
