"""`backlit init`: start a board file."""

import click

from backlit_host._cli._options import board_option
from backlit_host.boardfile.schema import PLATFORMS


@click.command()
@click.argument("chip")
@click.option(
    "--platform",
    type=click.Choice(list(PLATFORMS), case_sensitive=False),
    default="micropython",
    show_default=True,
    help="What drives the pins; linux is a Raspberry Pi.",
)
@board_option
@click.option("--force", is_flag=True, help="Replace the board file if there is one.")
def init(chip: str, platform: str, board: str | None, force: bool) -> None:
    """Write a commented board file for CHIP, and print its wiring.

    CHIP is bd6590, bd6586, bl9590, bd6142 or bd1601, with or without its suffix.
    """
    from backlit_host._base.chips import chip_name
    from backlit_host.boardfile import loads
    from backlit_host.boardfile.template import template
    from backlit_host.boardfile.wiring import wiring_table

    path, text = board or "backlit.toml", template(chip_name(chip), platform)
    table = wiring_table(loads(text))
    try:
        with open(path, "w" if force else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise ValueError(
            f"{path} exists: add --force to replace it, or name another with --board"
        ) from None
    start = "serve" if platform == "linux" else "deploy"
    click.echo(f"Wrote {path}. Wire the chip like this, or change [pins]:\n\n{table}\n")
    click.echo("Put your own LEDs, supply and parts in the file, and check them: `backlit design`.")
    click.echo(f"Then light them: `backlit {start}`, and `backlit set 40%`.")
