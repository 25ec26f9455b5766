"""`backlit run`: a user's program on a virtual Pico, with its pins held to the datasheet."""

import json
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backlit_host._base.chips import CHIPS, design_module, driver_class
from backlit_host._base.files import TRACE
from backlit_host._cli._options import (
    board_option,
    chip_option,
    json_option,
    read_pairs,
    report_option,
)
from backlit_host._cli._outputs import Output
from backlit_host._cli._recordings import echo_analysis, strict_option

if TYPE_CHECKING:
    from backlit_host._run import Injection, Outcome
    from backlit_host.boardfile import Board

_LONGEST_S = 86400


@click.command()
@click.argument("script", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--for", "duration", default="5s", show_default=True, metavar="TIME", help="Simulated time."
)
@click.option(
    "--trace", type=Output(TRACE), metavar="FILE", help="Save the pins to a .vcd, .sr or .csv file."
)
@click.option(
    "--inject",
    "faults",
    multiple=True,
    metavar="FAULT@TIME",
    help="Cause a fault: led_short@2s, or led_open:3@1s..2s for string 3 and one second.",
)
@board_option
@chip_option
@click.option(
    "--pin",
    "pins",
    multiple=True,
    metavar="NAME=GPIO",
    help="The GPIO on one of the chip's pins.  [default: the board file's, or the driver's]",
)
@click.option(
    "--platform",
    type=click.Choice(["micropython", "circuitpython"]),
    help="[default: as the script's imports show]",
)
@strict_option
@report_option
@json_option
def run(
    script: Path,
    duration: str,
    trace: str | None,
    faults: tuple[str, ...],
    board: str | None,
    chip: str | None,
    pins: tuple[str, ...],
    platform: str | None,
    strict: bool,
    report: str | None,
    as_json: bool,
) -> None:
    """Run a MicroPython or CircuitPython program against a simulated chip.

    The program needs no change, and need not use backlit's drivers. Exits 1 if its pins break a
    datasheet rule, or if it raises an exception.

    \b
    backlit run main.py --for 10s --inject led_short@2s
    backlit run code.py --chip bd6142 --pin pwm=15 --pin enable=14
    """
    from backlit_host import recording
    from backlit_host._base.units import parse
    from backlit_host._run import ScriptError, run_script

    seconds = parse(duration, "s")
    if not 0 < seconds <= _LONGEST_S:
        raise ValueError(f"--for must be above 0 and at most {_LONGEST_S} s, not {duration}")
    try:
        outcome = run_script(
            script,
            seconds,
            _wiring(board, chip, pins),
            platform=platform,
            injections=[_injection(text, seconds) for text in faults],
            echo=lambda text: click.echo(text, nl=False, err=as_json),
        )
    except ScriptError as error:
        click.echo(str(error), nl=False, err=True)
        if as_json:
            failure = {"ok": False, "violations": [], "warnings": [], "errors": [str(error)]}
            click.echo(json.dumps(failure))
        raise SystemExit(1) from None

    analysis = recording.check(outcome.trace, outcome.chip, **outcome.options)
    notes = [_ending(outcome), *outcome.notes, *analysis.notes]
    if not analysis.light.mean_output:
        notes.append("The LEDs never lit: check that the script drives the GPIOs above.")
    wired: dict[str, str | None] = dict.fromkeys(analysis.pins)
    wired |= {pin: f"GP{gpio}" for pin, gpio in outcome.pins.items()}
    wired |= {pin: ("low", "high")[level] for pin, level in outcome.straps.items()}
    analysis = replace(analysis, title=script.name, notes=notes, pins=wired)
    click.echo("".join(outcome.errors), nl=False, err=True)
    ok = analysis.verdict.ok and not outcome.errors
    if as_json:
        extra = {"ok": ok, "platform": outcome.platform, "finished_s": outcome.finished}
        extra |= {"errors": outcome.errors, "output": outcome.output}
        click.echo(json.dumps(analysis.as_dict() | extra))
    else:
        echo_analysis(analysis)
        if outcome.errors:
            click.secho("The script raised an exception: see above.", fg="red", bold=True)
    if trace:
        outcome.trace.save(trace)
    if report:
        recording.write_report(report, [analysis])
    if not ok or (strict and not analysis.strict_ok):
        raise SystemExit(1)


def _wiring(path: str | None, chip: str | None, pins: tuple[str, ...]) -> "Board | None":
    from backlit_host._virtual.pico import GPIOS
    from backlit_host.boardfile import settle
    from backlit_host.boardfile.fields import Gpio, suggest

    board = settle(chip, path)
    if board is None:
        if pins:
            raise ValueError(f"--pin needs --chip, with one of {', '.join(CHIPS)}")
        return None
    names = driver_class(board.chip).PINS
    wired = dict(board.pins)
    for name, gpio in read_pairs("--pin", pins, f"{names[0]}=15").items():
        if name.lower() not in names:
            raise ValueError(f"the {board.chip.upper()} has no pin {name}: {suggest(name, names)}")
        wired[name.lower()] = Gpio()(gpio)
    for name, number in wired.items():
        if number >= GPIOS:
            raise ValueError(f"{name} is on GPIO {number}, but a Pico's end at {GPIOS - 1}")
        sharing = {other for other in wired if wired[other] == number}
        if len(sharing) > 1 and not sharing <= set(design_module(board.chip).CHIP.joinable_pins):
            others = ", ".join(sorted(sharing - {name}))
            raise ValueError(f"{name}: GPIO {number} is already used by {others}")
    return replace(board, pins=wired)


def _injection(text: str, seconds: float) -> "Injection":
    from backlit_host._base.units import parse
    from backlit_host._run import Injection

    match = re.fullmatch(r"([\w-]+)(?::([0-9]+))?@(.+?)(?:\.\.(.+))?", text.strip())
    if not match:
        raise ValueError(f"cannot read --inject {text!r}: write it like --inject led_short@2s")
    start = parse(match[3], "s")
    end = parse(match[4], "s") if match[4] else None
    if start >= seconds:
        raise ValueError(f"--inject {text} comes after the run's {seconds:g} s: raise --for")
    if end is not None and end <= start:
        raise ValueError(f"--inject {text} ends before it begins")
    name = match[1].lower().replace("-", "_")
    return Injection(name, int(match[2]) if match[2] else None, start, end)


def _ending(outcome: "Outcome") -> str:
    from backlit_host._base.units import show

    if outcome.finished is not None:
        return f"The {outcome.platform} script ended at {show(outcome.finished, 's', 4)}."
    where = f" ({outcome.line})" if outcome.line else ""
    return f"The {outcome.platform} script was still running at the end{where}."
