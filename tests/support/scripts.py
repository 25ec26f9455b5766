"""Runs a few lines as a board's program."""

from textwrap import dedent

from click.testing import CliRunner

from backlit_host._cli import cli
from backlit_host._run import Scene, run_script
from backlit_host.boardfile import Board

BD6142 = Board("bd6142", pins={"pwm": 15, "enable": 14, "fault": 13})


def backlit_run(*arguments):
    return CliRunner().invoke(cli, ["run", *map(str, arguments)], catch_exceptions=False)


def run(folder, source, seconds=1, board=BD6142, platform=None, **scene):
    """Returns the outcome, and the words that the program printed."""
    script = folder / "main.py"
    script.write_text(dedent(source))
    printed = []
    around = Scene([board] if board else [], **scene)
    outcome = run_script(script, seconds, around, platform=platform, echo=printed.append)
    return outcome, "".join(printed).split()


def run_clean(folder, source, *arguments, **keywords):
    outcome, words = run(folder, source, *arguments, **keywords)
    assert outcome.errors == []
    return outcome, words
