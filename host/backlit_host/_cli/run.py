"""`backlit run`: a user's program on a virtual Pico, with its pins held to the datasheet."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from backlit_host._base.files import TRACE
from backlit_host._cli._options import (
    board_option,
    chip_option,
    json_option,
    light_option,
    report_option,
)
from backlit_host._cli._outputs import Output
from backlit_host._cli._recordings import echo_analysis, progress_bar, strict_option

if TYPE_CHECKING:
    from backlit_host._run import Outcome, Scene
    from backlit_host.recording import Analysis

_LONGEST_S = 86400


@click.command()
@click.argument("script", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--for", "duration", default="5s", show_default=True, metavar="TIME", help="Simulated time."
)
@click.option(
    "--firmware",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="FILE.uf2",
    help="Run the script on this MicroPython or CircuitPython image, in an emulated RP2040.",
)
@click.option(
    "--trace", type=Output(TRACE), metavar="FILE", help="Save the pins to a .vcd, .sr or .csv file."
)
@click.option(
    "--inject",
    "faults",
    multiple=True,
    metavar="FAULT@TIME",
    help="Cause a fault: led_short@2s, or keys.led_open:3@1s..2s for one light's string 3 and "
    "one second.",
)
@click.option(
    "--input",
    "inputs",
    multiple=True,
    metavar="PIN=VALUE@TIME",
    help="Drive an input: GP5=0@1s..1.1s presses a button; also GP26=1.2V@2s, temperature=60@3s.",
)
@click.option(
    "--i2c",
    "devices",
    multiple=True,
    metavar="ADDRESS=FILE.py:NAME",
    help="A Python object that answers at an I2C address; or ADDRESS=none, where nothing does.",
)
@board_option
@light_option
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
    firmware: Path | None,
    trace: str | None,
    faults: tuple[str, ...],
    inputs: tuple[str, ...],
    devices: tuple[str, ...],
    board: str | None,
    light: str | None,
    chip: str | None,
    pins: tuple[str, ...],
    platform: str | None,
    strict: bool,
    report: str | None,
    as_json: bool,
) -> None:
    """Run a MicroPython or CircuitPython program, or a .uf2, against simulated chips.

    The program needs no change, and need not use backlit's drivers. Exits 1 if its pins break a
    datasheet rule, or if it raises an exception.

    \b
    backlit run main.py --for 10s --inject led_short@2s --input GP5=0@1s
    backlit run code.py --chip bd6142 --pin pwm=15 --pin enable=14
    backlit run main.py --firmware micropython.uf2
    """
    from backlit_host._base.units import parse
    from backlit_host._cli._scene import read_boards, read_devices, read_injection, read_input
    from backlit_host._run import Scene, ScriptError

    seconds = parse(duration, "s")
    if not 0 < seconds <= _LONGEST_S:
        raise ValueError(f"--for must be above 0 and at most {_LONGEST_S} s, not {duration}")
    boards, light = read_boards(board, chip, light, pins)
    injections = [read_injection(text, seconds) for text in faults]
    driven = [read_input(text, seconds) for text in inputs]
    scene = Scene(boards, injections, driven, read_devices(devices), light)

    def echo(text: str) -> None:
        click.echo(text, nl=False, err=as_json)

    try:
        outcome = _run(script, firmware, seconds, scene, platform, echo)
    except ScriptError as error:
        click.echo(str(error), nl=False, err=True)
        if as_json:
            failure = {"ok": False, "violations": [], "warnings": [], "errors": [str(error)]}
            click.echo(json.dumps(failure | {"lights": []}))
        raise SystemExit(1) from None

    analyses = outcome.analyse()
    found = _as_dict(outcome, analyses)
    click.echo("".join(outcome.errors), nl=False, err=True)
    if as_json:
        click.echo(json.dumps(found))
    else:
        _echo_analyses(outcome, analyses)
    if trace:
        outcome.trace.save(trace)
    if report:
        from backlit_host.recording import write_report

        write_report(report, analyses, outcome.title)
    if not found["strict_ok" if strict else "ok"]:
        raise SystemExit(1)


def _run(
    script: Path,
    firmware: Path | None,
    seconds: float,
    scene: "Scene",
    platform: str | None,
    echo: Callable[[str], None],
) -> "Outcome":
    is_image = script.suffix.lower() == ".uf2"
    if not firmware and not is_image:
        from backlit_host._run import run_script

        return run_script(script, seconds, scene, platform=platform, echo=echo)
    if is_image and (firmware or platform):
        raise ValueError(f"{script} is run as it is: drop --firmware and --platform")
    try:
        from backlit_host._emulator.program import run_firmware
    except ImportError as error:
        raise ValueError(str(error)) from None
    with progress_bar("Emulating") as progress:
        return run_firmware(
            firmware or script, firmware and script, seconds, scene, platform, echo, progress
        )


def _as_dict(outcome: "Outcome", analyses: "list[Analysis]") -> dict[str, Any]:
    """The first light's keys, but for `ok` and `strict_ok`, which are the whole run's."""
    lights = [
        analysis.as_dict() | {"output": light.output}
        for light, analysis in zip(outcome.lights, analyses, strict=True)
    ]
    return lights[0] | {
        "ok": not outcome.errors and all(each.verdict.ok for each in analyses),
        "strict_ok": not outcome.errors and all(each.strict_ok for each in analyses),
        "platform": outcome.platform,
        "firmware": outcome.firmware,
        "finished_s": outcome.finished,
        "restarts": [{"time_s": time, "cause": cause} for time, cause in outcome.restarts],
        "errors": outcome.errors,
        "lights": [{"name": a.name} | b for a, b in zip(outcome.lights, lights, strict=True)],
    }


def _echo_analyses(outcome: "Outcome", analyses: "list[Analysis]") -> None:
    for number, analysis in enumerate(analyses):
        click.echo("\n" * bool(number), nl=False)
        echo_analysis(analysis)
    broken = [a.name for a, b in zip(outcome.lights, analyses, strict=True) if not b.verdict.ok]
    if broken and len(analyses) > 1:
        click.secho(f"\nA rule broke on {', '.join(broken)}.", fg="red", bold=True)
    if outcome.errors:
        click.secho("The script raised an exception: see above.", fg="red", bold=True)
