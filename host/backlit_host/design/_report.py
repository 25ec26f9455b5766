"""A design as one self-contained HTML page."""

from os import PathLike

from .._html import write_page
from ..boardfile._wiring import wiring
from . import _bom, _text
from ._result import Design
from ._schematic import Schematic


def write_html(design: Design, path: str | PathLike[str]) -> None:
    write_page(
        path,
        "design.html",
        design=design,
        headline=_text.headline(design),
        verdict=_text.verdict(design),
        schematic=Schematic(design),
        wires=wiring(design.board),
        parts=_bom.rows(design),
        sections=_text.sections(design),
    )
