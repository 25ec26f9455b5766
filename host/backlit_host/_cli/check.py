"""`backlit check`: hold a recording of a chip's pins to its datasheet."""

import json
import re
from typing import Any

import click

from backlit_host._base.chips import CHIPS
from backlit_host._cli._options import (
    board_option,
    chip_option,
    json_option,
    read_pairs,
    report_option,
)
from backlit_host._cli._recordings import (
    echo_analysis,
    file_argument,
    progress_bar,
    samplerate_option,
    strict_option,
    threshold_option,
    time_unit_option,
    tune_process,
)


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
    options |= _read_settings(chip or "", read_pairs("--option", settings, "rfset=500k"))
    with progress_bar() as progress:
        analysis = recording.check(
            file,
            chip,
            read_pairs("--pin", pins, "pwm=D0"),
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
        echo_analysis(analysis)
        if report:
            click.echo(f"Report: {click.format_filename(report)}")
    if not (analysis.strict_ok if strict else analysis.verdict.ok):
        raise SystemExit(1)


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
