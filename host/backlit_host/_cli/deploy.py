"""`backlit deploy`: install the driver, the agent and the board file on a microcontroller."""

from pathlib import Path

import click

from backlit_host._cli._options import board_option, port_option


@click.command()
@board_option
@port_option
@click.option(
    "--drive",
    type=click.Path(path_type=Path),
    metavar="FOLDER",
    help="Where a CircuitPython board's drive is mounted.  [default: the one that is found]",
)
@click.option(
    "--force", is_flag=True, help="Back up and replace your own start-up files; allow old firmware."
)
@click.option("--no-agent", is_flag=True, help="Install only the driver, for your own program.")
@click.option(
    "--timeout",
    type=click.FloatRange(0, 3600, min_open=True),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="How long each wait for the board may last.",
)
def deploy(
    board: str | None,
    port: str | None,
    drive: Path | None,
    force: bool,
    no_agent: bool,
    timeout: float,
) -> None:
    """Install the driver, the agent and the board file on a board.

    Only what has changed is written. If it is interrupted, run it again.
    """
    from backlit_host import _deploy
    from backlit_host.boardfile import load_all

    first, *others = load_all(board)
    try:
        done = _deploy.deploy(
            first,
            port,
            others=others,
            drive=drive,
            force=force,
            agent=not no_agent,
            timeout=timeout,
            say=click.echo,
        )
    except KeyboardInterrupt:
        raise _deploy.DeployError("interrupted: run `backlit deploy` again to finish") from None
    if done.port:
        chips = ", ".join(f"{each.name} {each.chip.upper()}".strip() for each in (first, *others))
        click.echo(
            f"The agent answers on {done.port}: {chips}, "
            f"{done.identity['runtime']}. Try `backlit set 40%`."
        )
