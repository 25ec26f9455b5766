"""`backlit select`: which chips can drive these LEDs from this supply."""

import json
import re
from dataclasses import asdict
from typing import Any

import click

from backlit_host._cli._options import board_option, json_option, light_option

_RANGE = re.compile(r"(?<=[\dVv])\s*(?:\.\.|[-–:~]|to)\s*")


@click.command()
@click.option("--strings", metavar="N", help="Strings in parallel.")
@click.option("--series", metavar="N", help="LEDs in each string.")
@click.option("--vf", metavar="VOLTS", help="One LED's forward voltage: 3.2V, or 2.9-3.5V.")
@click.option("--current", metavar="AMPS", help="The current in one string, such as 20mA.")
@click.option("--supply", metavar="VOLTS", help="The supply: 12V, or 7-21V.")
@click.option("--chip-supply", metavar="VOLTS", help="Another rail that may power the chip alone.")
@board_option
@light_option
@json_option
def select(board: str | None, light: str | None, as_json: bool, **given: str | None) -> None:
    """Say which chips fit these LEDs and this supply, and why the others do not.

    What the options leave out comes from the board file. Exits 1 if no chip fits.

    \b
    backlit select --strings 6 --series 8 --vf 3.0-3.4V --current 20mA --supply 7-21V
    """
    from backlit_host import boardfile
    from backlit_host.design import select as select_chips

    flags = ("strings", "series", "vf", "current", "supply")
    needs_file = board or light or not all(given[flag] for flag in flags)
    found = boardfile.find(board, light) if needs_file else None
    leds = asdict(found.leds) if found else {}
    if found and found.leds.current is None:
        leds["current"] = found.led_current
    supply = asdict(found.supply) if found else {}
    for flag in "strings", "series", "current":
        leds |= _read(flag, given[flag], "leds", flag)
    if given["vf"]:
        leds |= {"vf": None} | _read("vf", given["vf"], "leds", "vf_min", "vf_max")
    supply |= _read("supply", given["supply"], "supply", "min", "max")
    supply |= _read("chip-supply", given["chip_supply"], "supply", "chip")

    known = leds | {
        "vf": any(leds.get(key) for key in ("vf", "vf_min", "vf_max")),
        "supply": supply.get("min") and supply.get("max"),
    }
    if missing := [f"--{flag}" for flag in flags if not known.get(flag)]:
        raise ValueError(f"give {', '.join(missing)}, or a board file with [leds] and [supply]")
    settings = found.tables.get("design", {}) if found else {}
    if found and found.dac_volts:
        settings = settings | {"dac": found.dac_volts}
    designs = select_chips(boardfile.Leds(**leds), boardfile.Supply(**supply), **settings)

    if as_json:
        fits = [each.board.chip for each in designs if each.ok]
        chips = {each.board.chip: each.to_dict() for each in designs}
        click.echo(json.dumps({"format": 1, "fits": fits, "chips": chips}, indent=2))
    else:
        click.echo("\n".join(line for each in designs for line in _describe(each)))
    raise SystemExit(0 if designs[0].ok else 1)


def _read(flag: str, text: str | None, table: str, *keys: str) -> dict[str, Any]:
    """An option as the board file's keys. Two keys take a range, or one value for both."""
    from backlit_host.boardfile.schema import TABLES

    if text is None:
        return {}
    ends = _RANGE.split(text, 1) if len(keys) > 1 else [text]
    try:
        values = sorted(TABLES[table][keys[0]](end) for end in ends)
    except ValueError as error:
        raise ValueError(f"--{flag}: {error}") from None
    return {keys[0]: values[0], keys[-1]: values[-1]}


def _describe(design: Any) -> list[str]:
    from backlit_host._base.chips import design_module
    from backlit_host.design.steps import CURRENT, LOAD
    from backlit_host.design.text import paragraphs

    name, rail = design.board.chip, design.board.supply.chip
    verdict = click.style("fits", "green") if design.ok else click.style("does not fit", "red")
    if design.ok and rail:
        verdict += f", with the chip on the {rail:g} V rail"
    if design.ok and (joined := design.board.leds.sinks_per_string) > 1:
        verdict += f", with [leds] sinks_per_string = {joined}"
    head = f"{click.style(name.upper(), bold=True)} ({design_module(name).CHIP.summary}): {verdict}"
    if design.ok:
        return [head, *paragraphs("Warning", "yellow", design.warnings, "  ")]
    # A load that the chip cannot take at all upsets every later step, which would only be noise.
    failed = [check for check in design.checks if check.verdict == "fail"]
    causes = [check for check in failed if check.section in (LOAD, CURRENT)] or failed
    return [head, *paragraphs("Problem", "red", (check.message for check in causes), "  ")]
