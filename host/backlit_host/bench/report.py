"""Gathers a run's results by board, for the terminal and for the HTML report."""

import math
import platform
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import pytest

from backlit_host._base.files import REPORT, CannotWrite, check_output
from backlit_host.bench._results import Measurement, amount

WHAT_IS_REAL = {
    "sim": "The agent, the drivers, the protocol and the serial port were real.",
    "micropython": "The agent and the drivers ran in the real MicroPython interpreter.",
    "emulator": "The agent and the drivers ran in a Pico's real firmware, on an emulated RP2040.",
    "serial": "The suite ran in real time, against the agent on each port.",
}
_OUTCOMES = ("passed", "skipped", "failed")  # a test's is the worst of its phases'


@dataclass
class Case:
    """One test on one board."""

    name: str
    outcome: str = "passed"
    seconds: float = 0.0
    reason: str = ""
    found: dict[str, Any] = field(default_factory=dict)

    @property
    def measurements(self) -> list[Measurement]:
        return [Measurement(*values) for values in self.found.get("measurements", ())]


@dataclass
class BoardRun:
    identity: dict[str, str] = field(default_factory=dict)
    cases: dict[str, Case] = field(default_factory=dict)

    @property
    def counts(self) -> Counter[str]:
        return Counter(case.outcome for case in self.cases.values())

    @property
    def tally(self) -> str:
        counts = self.counts
        return ", ".join(f"{counts[x]} {x}" for x in ("failed", "passed", "skipped") if counts[x])

    @property
    def kind(self) -> str:
        return "fail" if self.counts["failed"] else "pass" if self.counts["passed"] else "warn"

    @property
    def margins(self) -> list[dict[str, Any]]:
        """For each rule, the nearest that any test came to its limit."""
        worst: dict[str, dict[str, Any]] = {}
        for case in self.cases.values():
            for margin in case.found.get("margins", ()):
                if margin["margin"] < worst.get(margin["rule"], {"margin": math.inf})["margin"]:
                    worst[margin["rule"]] = margin | {"test": case.name}
        return sorted(worst.values(), key=lambda margin: margin["rule"])


class Reporter:
    """A pytest plugin. Under pytest-xdist it lives in the controller, and sees only reports."""

    def __init__(self, config: pytest.Config) -> None:
        self.bench = config.option.backlit_bench or "sim"
        self.boards: dict[str, BoardRun] = {}
        self._began = datetime.now().astimezone()
        self._cut_short = False
        self._only = config.option.keyword or config.option.markexpr
        self._path = None
        if config.option.backlit_report:
            self._path = config.invocation_params.dir / config.option.backlit_report
            try:
                check_output(self._path, REPORT, make_folder=True)  # now, not after a soak
            except CannotWrite as error:
                raise pytest.UsageError(str(error)) from None

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        found = getattr(report, "backlit", None)
        if found is None:
            return
        identity = found.get("board") or {"name": "simulations"}
        run = self.boards.setdefault(identity["name"], BoardRun())
        run.identity |= identity
        name = report.location[2].replace(f"[{identity['name']}]", "")
        case = run.cases.setdefault(report.nodeid, Case(name.replace(f"[{identity['name']}-", "[")))
        case.found |= found
        case.seconds += report.duration
        if _OUTCOMES.index(report.outcome) > _OUTCOMES.index(case.outcome):
            case.outcome = report.outcome
            if isinstance(report.longrepr, tuple):
                case.reason = report.longrepr[2].removeprefix("Skipped: ")
            else:
                case.reason = report.longreprtext[-4000:]

    def pytest_sessionfinish(self, session: pytest.Session, exitstatus: int) -> None:
        finished = exitstatus in (pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED)
        self._cut_short = not finished or bool(session.shouldfail)
        if self._path:
            self._write(self._path)

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self.boards:
            terminalreporter.section(f"backlit: the {self.bench} bench")
            width = max(map(len, self.boards))
            for name, run in self._sorted():
                facts = (run.identity.get(key) for key in ("chip", "port", "runtime"))
                where = ", ".join(filter(None, facts))
                terminalreporter.line(f"{name:{width}}  {run.tally}" + f" ({where})" * bool(where))
            if self._simulated():
                terminalreporter.line(self._simulated())
        if self._path:
            terminalreporter.line(f"Report: {self._path}")

    def _sorted(self) -> list[tuple[str, BoardRun]]:
        return sorted(self.boards.items(), key=lambda pair: pair[0])

    def _simulated(self) -> str:
        kinds = {run.identity.get("chip is") for run in self.boards.values()}
        if "simulated" not in kinds:
            return ""
        if "on the board" in kinds:
            return "Some of the chips were simulated."
        return "The chips were simulated: no physical board took part."

    def _verdict(self) -> tuple[str, str]:
        counts = sum((run.counts for run in self.boards.values()), Counter[str]())
        skipped = f", {counts['skipped']} skipped" * bool(counts["skipped"])
        if counts["failed"]:
            return "fail", f"Failed: {counts['failed']} failed, {counts['passed']} passed{skipped}"
        if self._cut_short:
            return "warn", f"Incomplete: the run was cut short after {counts['passed']} passed"
        if not counts["passed"]:
            return "warn", f"Nothing was tested{skipped}"
        return "pass", f"Passed: {counts['passed']} passed{skipped}"

    def _write(self, path: Any) -> None:
        from backlit_host._base.html import write_page

        write_page(
            path,
            "bench.html",
            bench=self.bench,
            about=f"{WHAT_IS_REAL[self.bench]} {self._simulated()}",
            began=self._began.strftime("%Y-%m-%d %H:%M:%S %z"),
            only=self._only,
            host=f"{platform.system()}, Python {platform.python_version()}",
            verdict=self._verdict(),
            boards=[run for _, run in self._sorted()],
            amount=amount,
            draw=_draw,
        )


def _draw(curve: dict[str, Any]) -> object:
    from backlit_host._base.html.plots import Axis, Plot

    points = sorted((x, y) for x, y in curve["points"] if math.isfinite(x + y))
    if not points:
        return ""
    # An axis in percent takes shares of 1.
    across, up = (0.01 if curve[axis] == "%" else 1 for axis in "xy")
    points = [(x * across, y * up) for x, y in points]
    xs, ys = zip(*points, strict=True)
    x, y = Axis(min(0, *xs), max(xs), curve["x"]), Axis(min(0, *ys), max(ys) * 1.05, curve["y"])
    plot = Plot(x, y, curve["title"], height=200, width=640)
    plot.line(points, "light", fill=True)
    return plot
