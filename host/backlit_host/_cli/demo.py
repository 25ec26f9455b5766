"""`backlit demo`: the main job with no hardware."""

import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import click

from backlit_host._base.chips import CHIPS, chip_name
from backlit_host._base.files import REPORT, TRACE, check_output

if TYPE_CHECKING:
    from rich.console import Console

    from backlit_host.rules import Verdict
    from backlit_host.sim.demo import Step

_FOLDER = "backlit-demo"
_BAR_WIDTHS = 8, 24
_ACTION_WIDTH = 30
_RESULT_WIDTH = 30  # the percentage, and the longest note


@click.command()
@click.option("--chip", help=f"Only one of {', '.join(CHIPS)}.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help=f"Where the traces and the report go.  [default: {_FOLDER}]",
)
def demo(chip: str | None, out: Path | None) -> None:
    """Drive each chip, simulated, through the real agent over a serial link.

    Each goes through dimming, a fade, a fault and recovery, and its pins are checked against the
    datasheet. Writes DIR/<chip>.vcd and DIR/report.html.
    """
    from rich.console import Console

    from backlit_host.recording import write_report
    from backlit_host.sim.demo import drive

    chips = [chip_name(chip)] if chip else list(CHIPS)
    out = _writable_folder(out)
    for name in chips:
        check_output(out / f"{name}.vcd", TRACE)
    check_output(out / "report.html", REPORT)
    console = Console(highlight=False, markup=False, soft_wrap=True)
    steps: list[Step] = []
    runs = []
    passed = True

    def show(step: "Step") -> None:
        steps.append(step)
        _show_step(console, step)

    for name in chips:
        console.print(name.upper(), style="bold", end="")
        sim = drive(name, lambda port: console.print(f"  agent on {port}", style="dim"), show)
        sim.trace.save(out / f"{name}.vcd")
        runs.append((name.upper(), name, sim.trace, dict[str, object]()))
        _show_verdict(console, sim.verdict, sum(1 for _ in sim.trace.changes()))
        passed &= sim.verdict.ok
    write_report(out / "report.html", runs, title="backlit demo")
    if passed := passed and all(step.as_expected for step in steps):
        console.print("Every pin stayed within its datasheet.", style="bold green")
    else:
        console.print("The demo found something wrong: see above.", style="bold red")
    console.print(f"Report: {out / 'report.html'}\nTraces: {out / '<chip>.vcd'}")
    raise SystemExit(int(not passed))


def _writable_folder(asked: Path | None) -> Path:
    folder = asked or Path(_FOLDER)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        problem = f"cannot write to {folder} ({error.strerror})"
        if asked:
            raise ValueError(f"{problem}: give --out another folder") from error
        folder = Path(tempfile.mkdtemp(prefix=f"{_FOLDER}-"))
        click.echo(f"Using {folder}: {problem}.", err=True)
    return folder


def _show_step(console: "Console", step: "Step") -> None:
    from rich.text import Text

    full, empty = "#." if console.options.ascii_only else "█·"
    least, most = _BAR_WIDTHS
    action = f"  {step.action}".ljust(_ACTION_WIDTH)
    room = console.width - _ACTION_WIDTH - _RESULT_WIDTH
    if room < least:  # a narrow terminal gets two lines a step
        action, room = f"  {step.action}\n    ", console.width - 4 - _RESULT_WIDTH
    width = min(max(room, 1), most)
    lit = max(round(step.output * width), step.output > 0)
    console.print(
        Text.assemble(
            action,
            (full * lit, "yellow"),
            (empty * (width - lit), "dim"),
            f"{step.output:7.2%} light  ",
            (step.note, "dim") if step.as_expected else (f"{step.note}: UNEXPECTED", "red"),
        )
    )


def _show_verdict(console: "Console", verdict: "Verdict", edges: int) -> None:
    for findings, style in (verdict.violations, "red"), (verdict.warnings, "yellow"):
        for finding in findings:
            console.print(f"  {finding}", style=style)
    rules = sum(margin.exercised for margin in verdict.margins)
    console.print(
        f"  {'PASS' if verdict.ok else 'FAIL'}: {edges:,} edges checked against {rules} rules, "
        f"{len(verdict.violations)} violations, {len(verdict.warnings)} warnings\n",
        soft_wrap=False,
        style="green" if verdict.ok else "red",
    )
