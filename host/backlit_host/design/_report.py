"""A design as one self-contained HTML page."""

from os import PathLike
from typing import TYPE_CHECKING

from backlit_host._base.html import write_page
from backlit_host.boardfile.wiring import wiring
from backlit_host.design import _bom, text
from backlit_host.design._schematic import Schematic

if TYPE_CHECKING:
    from backlit_host.design._result import Design


def write_html(design: "Design", path: str | PathLike[str]) -> None:
    write_page(
        path,
        "design.html",
        design=design,
        headline=text.headline(design),
        verdict=text.verdict(design),
        schematic=Schematic(design),
        wires=wiring(design.board),
        parts=_bom.rows(design),
        sections=text.sections(design),
    )
