"""`backlit init`: start a board file."""

import os

import click

from backlit_host._base.files import Kind, write_text
from backlit_host._cli._outputs import Output
from backlit_host.boardfile.schema import PLATFORMS

_BOARD_FILE = Kind(
    "a board file", r"""^\s*["']?chip["']?\s*=|^\s*\[lights\b""", own_name="backlit.toml"
)


@click.command()
@click.argument("chip")
@click.option(
    "--platform",
    type=click.Choice(list(PLATFORMS), case_sensitive=False),
    default="micropython",
    show_default=True,
    help="What drives the pins; linux is a Raspberry Pi.",
)
@click.option(
    "--board",
    type=Output(_BOARD_FILE),
    default="backlit.toml",
    metavar="FILE",
    help="The board file.  [default: backlit.toml in this folder]",
)
@click.option("--force", is_flag=True, help="Replace the board file if there is one.")
def init(chip: str, platform: str, board: str, force: bool) -> None:
    """Write a commented board file for CHIP, and print its wiring.

    CHIP is bd6590, bd6586, bl9590, bd6142 or bd1601, with or without its suffix.
    """
    from backlit_host._base.chips import chip_name
    from backlit_host.boardfile import loads
    from backlit_host.boardfile.template import template
    from backlit_host.boardfile.wiring import wiring_table

    text = template(chip_name(chip), platform)
    table = wiring_table(loads(text))
    if os.path.exists(board) and not force:
        raise ValueError(f"{board} exists: add --force to replace it, or name another with --board")
    write_text(board, text)
    start = "serve" if platform == "linux" else "deploy"
    click.echo(f"Wrote {board}. Wire the chip like this, or change [pins]:\n\n{table}\n")
    click.echo("Put your own LEDs, supply and parts in the file, and check them: `backlit design`.")
    click.echo(f"Then light them: `backlit {start}`, and `backlit set 40%`.")
