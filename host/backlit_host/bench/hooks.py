"""The pytest plugin's work. It loads only in a run that uses one of the fixtures."""

from collections.abc import Callable, Iterator
from os import PathLike
from typing import Any

import pytest

from backlit import BacklitError
from backlit_host._base.chips import CHIPS, chip_name, model_class
from backlit_host._base.pytest_keys import BENCHES, FINISHERS, FOUND
from backlit_host.bench._bench import Bench
from backlit_host.bench._results import Findings
from backlit_host.bench.rig import Unavailable
from backlit_host.bench.station import Station
from backlit_host.bench.targets import Target, chips_named, soak_seconds, targets
from backlit_host.sim import Simulation

_TARGETS = pytest.StashKey[list[Target]]()


def chosen_targets(config: pytest.Config) -> list[Target]:
    if _TARGETS not in config.stash:
        option = config.option
        try:
            if option.backlit_bench not in (None, *BENCHES):
                choices = ", ".join(BENCHES)
                raise ValueError(f"no bench {option.backlit_bench!r}: choose one of {choices}")
            soak_seconds(option.backlit_soak)
            config.stash[_TARGETS] = targets(
                option.backlit_bench or "sim",
                option.backlit_chip or (),
                option.backlit_board or (),
                option.backlit_port or (),
                option.backlit_light,
            )
        except ValueError as error:
            raise pytest.UsageError(f"backlit: {error}") from None
    return config.stash[_TARGETS]


def _unfit(node: Any, chip: str) -> str | None:
    """Why a test's `backlit_only` marks rule this chip out."""
    for mark in node.iter_markers("backlit_only"):
        named = not mark.args or chip in map(chip_name, mark.args)
        if not (named and mark.kwargs.get("where", bool)(model_class(chip))):
            return mark.kwargs.get("reason", "it is for other chips")
    return None


def parametrize(metafunc: pytest.Metafunc) -> None:
    """Run a test on each board, and with `backlit_fault` once for each of its chip's faults."""
    with_fault = "backlit_fault" in metafunc.fixturenames
    grouped = hasattr(metafunc.config.option, "dist")  # pytest-xdist is loaded
    everywhere = chosen_targets(metafunc.config)
    fitting = [t for t in everywhere if not (t.board and _unfit(metafunc.definition, t.board.chip))]
    cases = []
    for target in fitting or everywhere[:1]:  # where none fits, one case says why it is skipped
        marks = [pytest.mark.xdist_group(_owner(metafunc.config, target))] if grouped else []
        if with_fault:
            chips = [target.board.chip] if target.board else CHIPS
            for fault in dict.fromkeys(f for chip in chips for f in model_class(chip).faults):
                cases.append(pytest.param(target, fault, id=f"{target.name}-{fault}", marks=marks))
        else:
            cases.append(pytest.param(target, id=target.name, marks=marks))
    names = ["_backlit_target", "backlit_fault"] if with_fault else ["_backlit_target"]
    metafunc.parametrize(names, cases, indirect=True)


def _owner(config: pytest.Config, target: Target) -> str:
    """The lights of a real board share its port, so they go to one worker."""
    if config.option.backlit_bench != "serial":
        return target.name
    return next(other.name for other in chosen_targets(config) if other.port == target.port)


def group_by_board(config: pytest.Config, items: list[Any]) -> None:
    """Put each board's tests together, so that it starts once. Other tests keep their places."""
    order = [target.name for target in chosen_targets(config)]
    places = [n for n, item in enumerate(items) if "_backlit_target" in _parameters(item)]
    ours = [items[n] for n in places]
    ours.sort(key=lambda item: order.index(_parameters(item)["_backlit_target"].name))
    for n, item in zip(places, ours, strict=True):
        items[n] = item


def _parameters(item: Any) -> dict[str, Any]:
    return item.callspec.params if hasattr(item, "callspec") else {}


def station(config: pytest.Config) -> Station:
    option = config.option
    return Station(
        option.backlit_bench or "sim", option.backlit_firmware, soak_seconds(option.backlit_soak)
    )


def bench(request: pytest.FixtureRequest, station: Station, target: Target) -> Iterator[Bench]:
    item = request.node
    found = item.stash.setdefault(FOUND, {})
    found["board"] = {"name": target.name, "bench": request.config.option.backlit_bench or "sim"}
    _skip_if_unfit(item, target.board.chip if target.board else None)
    try:
        bench = station.take(target)
    except Unavailable as error:
        pytest.skip(str(error))
    except (BacklitError, ValueError, OSError) as error:
        found["unreachable"] = str(error)
        raise pytest.fail.Exception(f"{target.name}: {error}", pytrace=False) from None
    found["board"] = station.identity(target)

    def finish() -> Findings:
        findings = bench._finish()
        findings.board = found["board"]
        return findings

    item.stash.setdefault(FINISHERS, []).append(finish)
    try:
        chip = bench.light.chip
        _skip_if_unfit(item, chip)
        wanted = [name for name, _ in chips_named(request.config.option.backlit_chip or ())]
        if wanted and chip not in wanted:
            pytest.skip(f"this board has a {chip}")
        fault = _parameters(item).get("backlit_fault")
        if fault and fault not in bench.model.faults:
            pytest.skip(f"not for the {chip}: it has no {fault} fault")
        yield bench
    finally:
        # The test may never have run, and another fixture may have lit the chip since.
        try:
            bench._stop()
        except BacklitError:
            station.close()


def _skip_if_unfit(item: pytest.Item, chip: str | None) -> None:
    if chip and (reason := _unfit(item, chip)):
        pytest.skip(f"not for the {chip}: {reason}")


class Simulations:
    """Makes simulations as `Simulation` does, and keeps them to be checked."""

    def __init__(self) -> None:
        self._made: list[Simulation] = []

    def __call__(self, chip: str, **keywords: Any) -> Simulation:
        self._made.append(Simulation(chip, **keywords))
        return self._made[-1]

    def from_file(self, path: str | PathLike[str] | None = None) -> Simulation:
        self._made.append(Simulation.from_file(path))
        return self._made[-1]


def simulations(item: pytest.Item) -> Iterator[Simulations]:
    factory = Simulations()

    def finish() -> Findings:
        findings = Findings()
        for sim in factory._made:
            for each in map(sim.sibling, sim.lights):
                findings.add_verdict(each.trace, each.verdict)
        return findings

    item.stash.setdefault(FINISHERS, []).append(finish)
    yield factory
    for sim in factory._made:
        for light in sim.lights.values():
            light.deinit()


def judge(item: pytest.Item, finishers: list[Callable[[], Findings]], failed: bool) -> str:
    """End a test's use of its fixtures. Returns why it must fail, if it must."""
    findings = Findings()
    for finish in finishers:
        for name, value in vars(finish()).items():
            ours = getattr(findings, name)
            ours.update(value) if isinstance(ours, dict) else ours.extend(value)
    about = " ".join((getattr(item, "obj", None).__doc__ or "").split())
    item.stash.setdefault(FOUND, {}).update(findings.as_dict(), about=about)
    properties = [(f"backlit {key}", value) for key, value in findings.board.items()]
    properties += [(m.name, f"{m.reading} ({m.limits})") for m in findings.measurements]
    item.user_properties += properties
    failures = findings.failures()
    lines = failures + findings.notes
    option = item.config.option
    if failures or failed or option.backlit_keep:
        folder = item.config.invocation_params.dir / option.backlit_out
        try:
            lines += [f"pins saved in {path}" for path in findings.save_traces(folder, item.nodeid)]
        except OSError as error:
            lines.append(f"could not save the pins: {error}")
    if lines and (failed or not failures):
        item.add_report_section("call", "backlit", "\n".join(lines))
    return "\n".join(lines) if failures else ""
