"""Runs a chip's rule table over a trace."""

import math
from collections.abc import Sequence
from typing import Any

from backlit_host._base.chips import model_class, rule_module
from backlit_host.rules._meter import Meter
from backlit_host.rules._rule import Rule
from backlit_host.rules._verdict import NotChecked, Verdict
from backlit_host.rules._watchers import Start, Watcher
from backlit_host.trace import Trace
from backlit_host.trace.edges import EdgeReader
from backlit_host.trace.trains import Train


def rules_for(chip: str, **options: Any) -> list[Rule]:
    """A chip's rules, with the limits that follow from `options` filled in, and the board's own."""
    rules, module = [], rule_module(chip)
    for rule in module.RULES:
        value = options.get(rule.option)
        if rule.limit_for and value is not None:
            if not (isinstance(value, int | float) and 0 <= value < math.inf):
                raise ValueError(f"{rule.option} must be a number, 0 or more, not {value!r}")
            rule = rule._replace(limit=rule.limit_for(value))
        rules.append(rule)
    return rules + (module.board_rules(options) if hasattr(module, "board_rules") else [])


class Checker(EdgeReader):
    """Checks a trace as it arrives: `feed` it events, and ask for the `verdict` at any time.

    `options` are the driver's keywords and facts about the board; unknown ones are ignored. A chip
    that is enabled at `start` is not blamed for its soft start, unless `cold_start` says that its
    supply came up just then. The pins left out are then known to be strapped, too.
    """

    def __init__(
        self,
        chip: str,
        pins: Sequence[str],
        initial: int = 0,
        start: int = 0,
        resolution: int = 0,
        *,
        cold_start: bool = False,
        **options: Any,
    ) -> None:
        model = model_class(chip)
        model.fitted_strings(**options)
        inputs = model.inputs()
        super().__init__(inputs, pins, initial, lambda pin: model.strap(pin, **options))
        beginning = Start(start, self._state, cold_start, options)
        self._meters: list[Meter] = []
        self._not_checked: list[NotChecked] = []
        watchers: dict[object, Watcher] = {}
        for rule in rules_for(chip, **options):
            needs = (rule.pin,) if cold_start else (rule.pin, *rule.needs)
            if missing := [pin for pin in needs if pin not in pins]:
                reason = f"the trace has no {' or '.join(missing)} pin"
            elif rule.limit is None or (
                rule.option and not rule.limit_for and options.get(rule.option) is None
            ):
                reason = f"{rule.option} was not given"
            else:
                kind, quantity, gate = rule.measure
                key = (kind, 1 << inputs.index(rule.pin), gate)
                if key not in watchers:
                    watchers[key] = kind(key[1], gate, beginning)
                self._meters.append(Meter(rule, rule.limit))
                watchers[key].meters[quantity].append(self._meters[-1])
                continue
            self._not_checked.append(NotChecked(rule.id, reason))
        self._watchers = list(watchers.values())
        self._listeners = [
            [watcher.edge for watcher in self._watchers if watcher.listens & flipped]
            for flipped in range(1 << len(inputs))
        ]
        self.resolution = resolution

    @property
    def resolution(self) -> int:
        """The sample period, or 0 where times are exact. It may be set late."""
        return self._resolution

    @resolution.setter
    def resolution(self, resolution: int) -> None:
        if resolution < 0:
            raise ValueError(f"resolution must be 0 ps or more, not {resolution}")
        self._resolution = resolution
        for meter in self._meters:
            meter.set_resolution(resolution)

    def verdict(self, end: int) -> Verdict:
        """The findings on the trace up to `end`. Feeding can go on afterwards."""
        meters = {meter: meter.snapshot() for meter in self._meters}
        for watcher in self._watchers:
            for quantity, value, time in watcher.unfinished(end, self._state):
                for meter in watcher.meters[quantity]:
                    meters[meter].observe(value, time)
        verdict = Verdict([], [], [], self._not_checked.copy())
        for meter in meters.values():
            for finding in meter.close():
                fails = meter.rule.severity == "violation" and not finding.uncertain
                (verdict.violations if fails else verdict.warnings).append(finding)
            verdict.margins.append(meter.margin())
        verdict.violations.sort(key=lambda finding: finding.time_s)
        verdict.warnings.sort(key=lambda finding: finding.time_s)
        return verdict

    def _edge(self, time: int, state: int) -> None:
        old, self._state = self._state, state
        for edge in self._listeners[old ^ state]:
            edge(time, old, state)

    def _span(self, train: Train) -> int:
        return min((watcher.span(train) for watcher in self._watchers), default=train.cycles)

    def _skip(self, train: Train) -> None:
        for watcher in self._watchers:
            watcher.skip(train)


def check(trace: Trace, chip: str, **options: Any) -> Verdict:
    """Hold a whole trace to a chip's datasheet. `options` are as for `Checker`."""
    checker = Checker(chip, trace.pins, trace.initial, trace.start, trace.resolution, **options)
    for event in trace.events:
        checker.feed(event)
    checker.resolution = trace.resolution
    return checker.verdict(trace.end)
