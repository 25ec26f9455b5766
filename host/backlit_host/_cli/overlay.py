"""`backlit overlay`: give a Pi's light to the kernel."""

import textwrap

import click

from backlit_host._base.files import Kind, write_text
from backlit_host._cli._options import board_option, light_option
from backlit_host._cli._outputs import Output

_OVERLAY = Kind("an overlay from backlit", r"\A// Written by `backlit overlay`")


@click.command()
@click.option(
    "--out", type=Output(_OVERLAY), metavar="FILE.dts", help="Where it goes.  [default: stdout]"
)
@click.option(
    "--pi",
    "model",
    type=click.IntRange(0, 5),
    metavar="MODEL",
    help="5 for a Pi 5, 500 or CM5; 4 for any older one.  [default: this machine]",
)
@click.option(
    "--panel",
    metavar="NODE",
    help="The display's device-tree node, such as /panel. The light then blanks with it.",
)
@board_option
@light_option
def overlay(
    out: str | None, model: int | None, panel: str | None, board: str | None, light: str | None
) -> None:
    """Write a Raspberry Pi device-tree overlay that puts the light in /sys/class/backlight.

    brightnessctl, the desktop and systemd then drive it, with no `backlit serve`.
    """
    from backlit_host._overlay import install_steps, make_plan, notes, source
    from backlit_host.boardfile import load, load_all

    if out is not None and out.lower().endswith((".dtb", ".dtbo")):
        raise ValueError(f"this writes source, which dtc then compiles: end {out} in .dts")
    plan = make_plan(load(board, light), load_all(board), model, panel)
    text = source(plan)
    if out is None:
        click.echo(text, nl=False)
        return
    write_text(out, text)
    paragraphs = [textwrap.fill(note, 88, break_on_hyphens=False) for note in notes(plan)]
    click.echo("\n\n".join([f"Wrote {out}.", *paragraphs, "\n".join(install_steps(plan, out))]))
