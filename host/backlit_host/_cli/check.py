"""`backlit check`: hold a recording of a chip's pins to its datasheet."""

import json
import re
from typing import TYPE_CHECKING, Any

import click

from backlit_host._base.chips import CHIPS
from backlit_host._cli._options import board_option, chip_option, json_option, report_option
from backlit_host._cli._recordings import (
    file_argument,
    printable,
    progress_bar,
    samplerate_option,
    strict_option,
    threshold_option,
    time_unit_option,
    tune_process,
)

if TYPE_CHECKING:
    from backlit_host.recording import Analysis

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


@click.command()
@file_argument
@chip_option
@click.option(
    "--pin",
    "pins",
    multiple=True,
    metavar="NAME=CHANNEL",
    help="The channel that recorded a pin, or !CHANNEL if inverted; high or low for one that was "
    "not recorded; none to leave one out.  [default: match by name]",
)
@click.option(
    "--option",
    "settings",
    multiple=True,
    metavar="KEY=VALUE",
    help="A fact that some rules need, as in the board file: rfset=500k, strings=3.",
)
@click.option(
    "--cold-start", is_flag=True, help="The chip's supply came up as the recording began."
)
@click.option(
    "--light",
    metavar="CHANNEL",
    help="The analog channel of a photodiode or a shunt: the light is measured, not modelled.",
)
@strict_option
@board_option
@samplerate_option
@time_unit_option
@threshold_option
@report_option
@json_option
def check(
    file: str,
    chip: str | None,
    pins: tuple[str, ...],
    settings: tuple[str, ...],
    cold_start: bool,
    strict: bool,
    board: str | None,
    samplerate: str | None,
    time_unit: str | None,
    threshold: float | None,
    light: str | None,
    report: str | None,
    as_json: bool,
) -> None:
    """Check a recording against the datasheet, and judge its light.

    FILE is from a logic analyser or an oscilloscope: .sr, .dsl, VCD, CSV, or Saleae's binary.
    Exits 1 if a rule was broken.

    \b
    backlit check capture.sr --chip bd6142 --pin pwm=D0 --pin enable=D1
    """
    tune_process()
    from backlit_host import recording

    chip, options = _chip_and_options(
        chip, board, is_needed=light is None or bool(pins or settings)
    )
    options |= _read_settings(chip or "", _pairs("--option", settings, "rfset=500k"))
    with progress_bar() as progress:
        analysis = recording.check(
            file,
            chip,
            _pairs("--pin", pins, "pwm=D0"),
            samplerate=samplerate,
            time_unit=time_unit,
            threshold=threshold,
            light=light,
            progress=progress,
            cold_start=cold_start,
            **options,
        )
        if report:
            recording.write_report(report, [analysis])
    if as_json:
        click.echo(json.dumps(analysis.as_dict()))
    else:
        _echo(analysis)
        if report:
            click.echo(f"Report: {click.format_filename(report)}")
    if not (analysis.strict_ok if strict else analysis.verdict.ok):
        raise SystemExit(1)


def _pairs(option: str, texts: tuple[str, ...], example: str) -> dict[str, str]:
    pairs = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise ValueError(f"cannot read {option} {text!r}: write it like {option} {example}")
        if name in pairs:
            raise ValueError(f"{option} gives {name!r} twice: keep one")
        pairs[name] = value
    return pairs


def _chip_and_options(
    chip: str | None, path: str | None, is_needed: bool
) -> tuple[str | None, dict[str, Any]]:
    from backlit_host.boardfile import settle

    board = settle(chip, path)
    if board is None and not is_needed:
        return None, {}
    if board is None:
        raise ValueError(
            f"which chip was recorded? Add --chip with one of {', '.join(CHIPS)}, "
            "or run this beside a backlit.toml"
        )
    return board.chip, board.model_options() if board.path else {}


def _read_settings(chip: str, settings: dict[str, str]) -> dict[str, Any]:
    """Each setting as a one-line board file, so that it is read and checked as it is there."""
    options: dict[str, Any] = {}
    for key, value in settings.items():
        from backlit_host import boardfile

        if not re.fullmatch(r"[\w-]+", key, re.ASCII):
            raise ValueError(f"{key!r} is no option: write it like --option rfset=500k")
        table = "[leds]\n" if key.lower() == "strings" else ""
        text = f'chip = "{chip}"\n{table}{key} = {json.dumps(value, ensure_ascii=False)}'
        try:
            options |= boardfile.loads(text).model_options()
        except ValueError as error:
            raise ValueError(str(error).replace("board file", "--option", 1)) from None
    return options


def _echo(analysis: "Analysis") -> None:
    from backlit_host.recording import wording

    def line(label: str, text: object, colour: str | None = None) -> None:
        click.echo(f"{click.style(label.ljust(12), fg=colour)} {printable(str(text))}")

    verdict = analysis.verdict
    click.echo(printable(f"{analysis.title}: {wording.subject(analysis)}") + "\n")
    for violation in verdict.violations:
        line("Violation", violation, "red")
    for warning in verdict.warnings:
        line("Warning", warning, "yellow")
    for rule in verdict.not_checked:
        line("Not checked", rule, "yellow")
    for note in analysis.notes:
        line("Note", note)
    for name, text in wording.light_facts(analysis.light).items():
        line(name, text)
    kind, sentence = wording.headline(analysis)
    click.secho(f"\n{sentence}", fg=_COLOURS[kind], bold=True)
