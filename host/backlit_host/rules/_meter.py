"""Holds the values measured for one rule to its limit, in constant memory."""

import copy
import math
from typing import Any

from backlit_host._base.units import show
from backlit_host.rules._rule import Rule
from backlit_host.rules._verdict import Margin, Violation
from backlit_host.trace import SECOND, US
from backlit_host.trace.trains import Each, Train

_MOST_NEAR = 32
_NARROWEST = 1 * US  # allows for files that round their sample times


class _Tally:
    def __init__(self) -> None:
        self.count = 0
        self.first = self.worst = math.inf

    def add(self, spare: float, count: int, time: int) -> None:
        self.count += count
        self.first, self.worst = min(self.first, time), min(self.worst, spare)


class Meter:
    """Times are picoseconds. A value's *spare* is its distance from the limit, negative past it.

    The sample period may not be known until a file has been read through. It cannot exceed the
    gap between two different values, though, so only values that near the limit are kept apart
    until the verdict; the rest are tallied or dropped as they come.
    """

    def __init__(self, rule: Rule, limit: float) -> None:
        self.rule = rule
        self._si_limit = limit
        self._scale = SECOND if rule.unit == "s" else 1
        self.limit = round(limit * SECOND) if rule.unit == "s" else limit
        self._sign = 1 if rule.bound == "min" else -1
        self._blur = rule.blur * self._scale / SECOND
        # The sample period at which a watcher is no longer sure that the rule applied.
        self.doubt: float | None = None
        self._resolution = 0
        self._sample = 0.0  # the error that one sample makes
        self._grain = self._zone = math.inf if rule.blur else 0.0
        self._worst, self._worst_time = math.inf, 0
        self._near: dict[float, list[int]] = {}  # spare: [count, first time]
        self._broken, self._unsure = _Tally(), _Tally()

    def set_resolution(self, resolution: int) -> None:
        self._resolution = resolution
        # Edge times are whole picoseconds, and a sample period need not be.
        self._sample = (resolution + 2) * self._blur if resolution else 0.0
        self._zone = max(self._grain, self._sample)

    def observe(self, value: float, time: int) -> None:
        spare = (value - self.limit) * self._sign
        if spare < self._worst:
            self._worst, self._worst_time = spare, time
        if spare <= self._zone:
            self._keep(spare, 1, time)

    def observe_train(self, train: Train, values: Each, times: Each, where: Each = True) -> None:
        """As `observe` for each cycle in which `where` holds."""
        if not train.sampled:
            if where:
                self._observe_same(values, train.cycles, times)
            return
        if where is not True and not where.all():
            values, times = values[where], times[where]
            if not len(values):
                return
        worst = values.argmin() if self._sign > 0 else values.argmax()
        self._observe_same(values[worst].item(), 0, int(times[worst]))
        if (values[worst] - self.limit) * self._sign <= self._zone:
            self._keep_array((values - self.limit) * self._sign, times)

    def _observe_same(self, value: float, count: int, time: int) -> None:
        spare = (value - self.limit) * self._sign
        if spare < self._worst:
            self._worst, self._worst_time = spare, time
        if count and spare <= self._zone:
            self._keep(spare, count, time)

    def _keep_array(self, spares: Any, times: Any) -> None:
        import numpy as np

        if (far := spares < -self._zone).any():
            first = int(times[far.argmax()])
            self._broken.add(spares.min().item(), int(np.count_nonzero(far)), first)
        near = np.flatnonzero((spares <= self._zone) & ~far)
        spares = spares[near]
        for _ in range(4):  # sampled widths take few values, so this seldom comes to sorting
            if not len(near):
                return
            other = spares != spares[0]
            count = len(near) - int(np.count_nonzero(other))
            self._keep(spares[0].item(), count, int(times[near[0]]))
            near, spares = near[other], spares[other]
        spares, firsts, counts = np.unique(spares, return_index=True, return_counts=True)
        firsts, order = times[near[firsts]], np.argsort(abs(spares))
        for n in order[:_MOST_NEAR]:
            self._keep(spares[n].item(), int(counts[n]), int(firsts[n]))
        rest = order[_MOST_NEAR:]
        unsure, past = abs(spares[rest]) <= self._sample, spares[rest] < 0
        for group in (rest[unsure & past], rest[unsure & ~past], rest[~unsure & past]):
            if len(group):
                worst = spares[group].min().item()
                self._tally(worst, int(counts[group].sum()), int(firsts[group].min()))

    def _keep(self, spare: float, count: int, time: int) -> None:
        near = self._near
        if seen := near.get(spare):
            seen[0] += count
            return
        if self._grain > _NARROWEST * self._blur:
            gap = min((abs(spare - other) for other in near), default=math.inf)
            self._grain = min(self._grain, max(gap, _NARROWEST * self._blur))
            self._zone = max(self._grain, self._sample)
        if abs(spare) > self._zone:
            self._tally(spare, count, time)
            return
        near[spare] = [count, time]
        if len(near) > _MOST_NEAR:
            furthest = max(near, key=abs)
            self._tally(furthest, *near.pop(furthest))

    def _tally(self, spare: float, count: int, time: int) -> None:
        if self._sample and abs(spare) <= self._sample:
            if spare < 0 or self.rule.severity == "violation":
                self._unsure.add(spare, count, time)
        elif spare < 0:
            self._broken.add(spare, count, time)

    def snapshot(self) -> "Meter":
        """A copy that can be closed while this one goes on measuring."""
        twin = copy.copy(self)
        twin._near = {spare: seen.copy() for spare, seen in self._near.items()}
        twin._broken, twin._unsure = copy.copy(self._broken), copy.copy(self._unsure)
        return twin

    def close(self) -> list[Violation]:
        """The sure breaches and the unsure ones: at most one entry for each."""
        for spare, (count, time) in self._near.items():
            self._tally(spare, count, time)
        self._near = {}
        broken, unsure = self._broken, self._unsure
        if broken.count and self.doubt is not None and self.doubt <= self._resolution:
            unsure.add(broken.worst, broken.count, int(broken.first))
            broken.count = 0
        return [self._finding(tally, tally is unsure) for tally in (broken, unsure) if tally.count]

    def margin(self) -> Margin:
        rule, seen = self.rule, self._worst < math.inf
        measured = self._value(self._worst) if seen else None
        time = self._worst_time / SECOND if seen else None
        return Margin(
            rule.id, rule.pin, rule.severity, rule.bound, self._si_limit, rule.unit, measured, time
        )

    def _value(self, spare: float) -> float:
        return (self.limit + spare * self._sign) / self._scale

    def _finding(self, tally: _Tally, uncertain: bool) -> Violation:
        rule, measured, limit = self.rule, self._value(tally.worst), self._si_limit
        stated = show(limit, rule.unit, 6)
        digits = 12 if show(measured, rule.unit, 6) == stated else 6
        message = (
            f"{rule.description} is {show(measured, rule.unit, digits)}; "
            f"the {rule.bound}imum is {stated}"
        )
        if uncertain:
            sample = show(self._resolution / SECOND, "s")
            message += f". The sample rate is too low to tell: one sample is {sample}"
        elif rule.advice:
            message += f". {rule.advice}"
        return Violation(
            rule.id,
            rule.pin,
            tally.first / SECOND,
            measured,
            limit,
            rule.unit,
            tally.count,
            rule.section,
            message,
            uncertain,
        )
