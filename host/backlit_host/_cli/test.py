"""`backlit test`: the bench suite, from an installed package."""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import click

from backlit import BacklitError
from backlit_host._base.files import REPORT, CannotWrite, Kind, replacing
from backlit_host._cli._outputs import Output

_FILE = click.Path(dir_okay=False)
_JUNIT = Kind("JUnit XML", r"\A(<\?xml[^>]*>)?\s*<testsuite")


@click.command()
@click.option(
    "--bench",
    type=click.Choice(["serial", "sim", "micropython", "emulator"]),
    default="serial",
    show_default=True,
    help="Where to run. Only serial uses your board.",
)
@click.option(
    "--board",
    multiple=True,
    type=_FILE,
    metavar="FILE",
    help="The board file: one for all ports, or one for each.  [default: backlit.toml, if there]",
)
@click.option(
    "--port",
    multiple=True,
    metavar="PORT",
    help="A board's port; repeat it for several.  [default: BACKLIT_PORT, or the one board]",
)
@click.option("--chip", multiple=True, metavar="CHIP[:MODE]", help="Test only this chip.")
@click.option("--light", metavar="NAME", help="Test only this one of a board's lights.")
@click.option("--firmware", type=_FILE, metavar="FILE.uf2", help="For the emulator bench.")
@click.option("--soak", metavar="TIME", help="The length of the soak, such as 8h.  [default: 10s]")
@click.option("-k", "only", metavar="WORDS", help="Run only matching tests, as pytest's -k does.")
@click.option("--parallel", is_flag=True, help="Test the boards at once; needs pytest-xdist.")
@click.option(
    "--junit", type=Output(_JUNIT, make_folder=True), metavar="FILE", help="Also write JUnit XML."
)
@click.option(
    "--report",
    type=Output(REPORT, make_folder=True),
    metavar="OUT.html",
    help="Also write a self-contained HTML report.",
)
@click.option("--out", metavar="DIR", help="For failed tests' VCDs.  [default: backlit-traces]")
@click.option("--keep", is_flag=True, help="Save the VCD of every test.")
def test(only: str | None, parallel: bool, junit: str | None, **options: Any) -> None:
    """Qualify a board: run the bench suite, and report each measurement against its limits.

    The light will run at full brightness, and flash.
    """
    import pytest

    from backlit_host._base.resources import resource

    if options["bench"] != "serial" and not (options["board"] or options["chip"]):
        options["board"] = ("backlit.toml",) * os.path.exists("backlit.toml")
    boards = _check(options)
    suite = str(resource("hil"))
    # The suite must run the same in any folder, beside any other plugins and their settings.
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    for name in "PYTEST_ADDOPTS", "PYTEST_PLUGINS":
        os.environ.pop(name, None)
    arguments = [suite, "-c", os.devnull, f"--rootdir={suite}", f"--confcutdir={suite}"]
    arguments += ["-p", "backlit_host._plugin", "-p", "no:cacheprovider", "--import-mode=importlib"]
    arguments += ["-q", "-rN", "--tb=short", "-W", "ignore::pytest.PytestAssertRewriteWarning"]
    for name, value in options.items():
        for each in value if isinstance(value, tuple) else [value] * bool(value):
            arguments.append(f"--backlit-{name}" + ("" if each is True else f"={each}"))
    if only:
        arguments += [f"-k={only}"]
    if junit:
        arguments += ["-o", "junit_family=xunit1"]
        arguments += ["-o", f"junit_suite_name=backlit {options['bench']} bench"]
    if parallel:
        arguments += _parallel(boards, options["bench"])
    outcomes = _Outcomes()
    with _junit_arguments(junit) as more:
        code = pytest.main(arguments + more, [outcomes])
    if outcomes.unreachable:
        raise BacklitError("; ".join(outcomes.unreachable))
    if code == pytest.ExitCode.TESTS_FAILED:
        raise SystemExit(1)
    if code not in (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED):
        raise BacklitError("the run did not finish")
    if not outcomes.passed:
        raise BacklitError("nothing was tested: no test matched, or each was skipped")


@contextmanager
def _junit_arguments(path: str | None) -> Iterator[list[str]]:
    """Pytest writes its XML in place, so it is given a draft."""
    if not path:
        yield []
        return
    with tempfile.TemporaryDirectory(prefix="backlit-") as folder:
        draft = Path(folder, "junit.xml")
        try:
            yield [f"--junitxml={draft}"]
        except OSError as error:
            if isinstance(error, CannotWrite | BrokenPipeError):
                raise
            raise CannotWrite(path, error.strerror or str(error)) from error
        if draft.exists():
            with replacing(path) as file:
                file.write(draft.read_bytes())


def _check(options: dict[str, Any]) -> int:
    """Give one clear error, not one for each test, where the run cannot begin. Counts the boards.

    Of several boards on ports, one that is dead does not hold up the rest.
    """
    from backlit_host.bench.rig import Unavailable
    from backlit_host.bench.station import Station
    from backlit_host.bench.targets import soak_seconds, targets

    soak_seconds(options["soak"])
    found = targets(
        options["bench"], options["chip"], options["board"], options["port"], options["light"]
    )
    ports = len({target.port for target in found})
    if ports == 1:
        with closing(Station(options["bench"], options["firmware"], None)) as station:
            try:
                station.take(found[0])
            except Unavailable as error:
                raise BacklitError(str(error)) from None
    return ports if options["bench"] == "serial" else len(found)


def _parallel(boards: int, bench: str) -> list[str]:
    from importlib.util import find_spec

    if not find_spec("xdist"):
        raise BacklitError("--parallel needs pytest-xdist: pip install pytest-xdist")
    workers = boards if bench == "serial" else min(boards, os.cpu_count() or 1)
    return ["-p", "xdist.plugin", f"-n{workers}"]


class _Outcomes:
    """A pytest plugin that notes what the exit code depends on, and says why tests were skipped."""

    def __init__(self) -> None:
        self.passed = 0
        self.unreachable: dict[str, None] = {}
        self._skips: Counter[str] = Counter()

    def pytest_runtest_logreport(self, report: Any) -> None:
        self.passed += report.passed and report.when == "call"
        if why := getattr(report, "backlit", {}).get("unreachable"):
            self.unreachable[why] = None
        if report.skipped:
            reason = report.longrepr[2].removeprefix("Skipped: ")
            self._skips["for other chips" if reason.startswith("not for the") else reason] += 1

    def pytest_terminal_summary(self, terminalreporter: Any) -> None:
        if self._skips:
            terminalreporter.section("skipped")
        for reason, count in self._skips.items():
            terminalreporter.line(f"{count:3}  {reason}")
