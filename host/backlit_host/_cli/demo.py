"""`backlit demo`: the main job with no hardware."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from backlit_host._chips import CHIPS, chip_name

if TYPE_CHECKING:
    from rich.console import Console

    from backlit_host._demo import Step
    from backlit_host.rules import Verdict

_BAR_WIDTH = 24


@click.command()
@click.option("--chip", help=f"Only one of {', '.join(CHIPS)}.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="backlit-demo",
    show_default=True,
    metavar="DIR",
    help="Where the traces and the report go.",
)
def demo(chip: str | None, out: Path) -> None:
    """Drive each chip, simulated, through the real agent over a serial link.

    Each goes through dimming, a fade, a fault and recovery, and its pins are checked against the
    datasheet. Writes DIR/<chip>.vcd and DIR/report.html.
    """
    from rich.console import Console

    from backlit_host._demo import drive
    from backlit_host.recording import write_report

    chips = [chip_name(chip)] if chip else list(CHIPS)
    out.mkdir(parents=True, exist_ok=True)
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


def _show_step(console: "Console", step: "Step") -> None:
    from rich.text import Text

    full, empty = "#." if console.options.ascii_only else "█·"
    lit = max(round(step.output * _BAR_WIDTH), step.output > 0)
    console.print(
        Text.assemble(
            f"  {step.action:<28}",
            (full * lit, "yellow"),
            (empty * (_BAR_WIDTH - lit), "dim"),
            f" {step.output:6.1%} light  ",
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
        style="green" if verdict.ok else "red",
    )
