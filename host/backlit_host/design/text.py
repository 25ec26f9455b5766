"""A design as text for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from backlit_host._base.chips import design_module
from backlit_host._base.units import show
from backlit_host.design import _bom
from backlit_host.design._entries import Check, Figure

if TYPE_CHECKING:
    from backlit_host.design._result import Design

COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


def headline(design: "Design") -> str:
    """The chip, its load and its supply in one line."""
    leds, supply = design.board.leds, design.board.supply
    volts = " to ".join(dict.fromkeys(show(end or 0, "V") for end in (supply.min, supply.max)))
    load = f"{count(leds.strings or 1, 'string')} of {count(leds.series or 1, 'LED')}"
    chip = design_module(design.board.chip).CHIP.part_number
    return f"{chip}: {load} at {show(design.led_current, 'A')}, from {volts}"


def verdict(design: "Design") -> tuple[str, str]:
    """The overall verdict, and a sentence for it."""
    problems, warnings = len(design.problems), len(design.warnings)
    if problems:
        return "fail", f"The design fails: {count(problems, 'problem')}."
    if warnings:
        return "warn", f"The design works, with {count(warnings, 'warning')}."
    return "pass", f"The design works: all {len(design.checks)} checks pass."


def sections(design: "Design") -> dict[str, tuple[list[Check], list[Figure]]]:
    found: dict[str, tuple[list[Check], list[Figure]]] = {}
    for check in design.checks:
        found.setdefault(check.section, ([], []))[0].append(check)
    for figure in design.figures:
        found.setdefault(figure.section, ([], []))[1].append(figure)
    return found


def render(design: "Design") -> str:
    parts = [
        (row.designators, row.reference, row.value, row.ratings, row.source)
        for row in _bom.rows(design)
    ]
    for key, value in design.options.items():
        parts.append(("", key, str(value), "driver option", "chosen"))
    lines = [click.style(headline(design), bold=True), ""]
    lines += columns([("", *map(_bold, ("Part", "Value", "Ratings")), ""), *parts], "<<<<<")

    rows: list[Sequence[str]] = []
    for section, (checks, figures) in sections(design).items():
        heads = ("", "", "") if rows else ("Value", "Limit", "Margin")
        rows += [("",) * 5, (_bold(section), *map(_bold, heads), "")]
        for check in checks:
            mark = click.style(check.verdict, COLOURS[check.verdict])
            rows.append((f"  {check.title}", check.text, check.limit_text, check.margin_text, mark))
        rows += [(f"  {figure.title}", figure.text, "", "", "") for figure in figures]
    lines += [*columns(rows, "<>>><"), ""]

    lines += paragraphs("Note", None, design.notes)
    lines += paragraphs("Warning", "yellow", design.warnings)
    lines += paragraphs("Problem", "red", design.problems)
    kind, sentence = verdict(design)
    if not design.ok:
        sentence += " `backlit select` shows which chips fit these LEDs."
    return "\n".join([*lines, "", click.style(sentence, COLOURS[kind], bold=True)])


def columns(rows: Sequence[Sequence[str]], alignment: str) -> list[str]:
    """Rows as lines, each cell aligned by its "<" or ">"."""
    widths = [max(len(click.unstyle(cell)) for cell in cells) for cells in zip(*rows, strict=True)]
    return [
        "  ".join(
            f"{cell:{side}{width + len(cell) - len(click.unstyle(cell))}}"
            for cell, side, width in zip(row, alignment, widths, strict=True)
        ).rstrip()
        for row in rows
    ]


def paragraphs(label: str, colour: str | None, texts: Iterable[str], indent: str = "") -> list[str]:
    return [
        textwrap.fill(
            f"{label}: {text}", 100, initial_indent=indent, subsequent_indent=indent + "  "
        ).replace(label, click.style(label, colour), 1)
        for text in texts
    ]


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _bold(text: str) -> str:
    return text and click.style(text, bold=True)
