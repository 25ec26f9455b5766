"""Watchers measure quantities at the pins, and hand the values to the rules' meters."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from backlit_host.models.soft_start import TimedStart
from backlit_host.rules._meter import Meter
from backlit_host.rules._rule import ALWAYS, Measure
from backlit_host.trace.trains import BLINK, Train, greater, lesser, steady

Gate = tuple[bool, ...]


class Start(NamedTuple):
    """How a trace begins."""

    time: int
    state: int
    cold: bool
    options: dict[str, Any]


class Watcher:
    """Follows the input `pin`, a bit of the state. `span` and `skip` are as in `EdgeReader`."""

    def __init__(self, pin: int, gate: Gate, start: Start) -> None:
        self.pin, self.gate = pin, gate
        self.listens = ~0  # the inputs whose edges it needs: all of them
        self.meters: defaultdict[str, list[Meter]] = defaultdict(list)
        self.begin(start)

    def begin(self, start: Start) -> None:
        raise NotImplementedError

    def edge(self, time: int, old: int, new: int) -> None:
        raise NotImplementedError

    def span(self, train: Train) -> int:
        return train.cycles

    def skip(self, train: Train) -> None:
        raise NotImplementedError

    def unfinished(self, end: int, state: int) -> Iterable[tuple[str, float, int]]:
        """The quantity, value and time of what is still going on, but already proves something."""
        return ()

    def observe(self, quantity: str, value: float, time: int) -> None:
        for meter in self.meters[quantity]:
            meter.observe(value, time)

    def observe_train(self, quantity: str, train: Train, *series: Any) -> None:
        for meter in self.meters[quantity]:
            meter.observe_train(train, *series)

    def toggles(self, train: Train) -> bool:
        return bool((train.lower ^ train.upper) & self.pin)


class Widths(Watcher):
    """Each high and low that has both its edges, and that ends while the gate is open."""

    def begin(self, start: Start) -> None:
        self.listens = self.pin
        self._since: int | None = None
        self._highs, self._lows = self.meters["high"], self.meters["low"]

    def edge(self, time: int, old: int, new: int) -> None:
        since, self._since = self._since, time
        if since is not None and self.gate[old]:
            for meter in self._highs if old & self.pin else self._lows:
                meter.observe(time - since, since)

    def skip(self, train: Train) -> None:
        if self.toggles(train):
            if self.gate[train.upper]:
                self.observe_train("high", train, train.high, train.rise)
            if self.gate[train.lower]:
                self.observe_train("low", train, train.low, train.fall)
            self._since = train.end


class Periods(Watcher):
    """The time from each rise to the next, with the gate open throughout.

    The steady quantities need three like periods in a row, and take the one of the three that is
    kindest to the rule, so that a single odd period at a change of setting proves nothing.
    """

    def begin(self, start: Start) -> None:
        self._rose: int | None = None
        self._fell = 0
        self._periods = (10 * BLINK, 10 * BLINK)
        self._duties = (0.0, 0.0)

    def edge(self, time: int, old: int, new: int) -> None:
        if not self.gate[new]:
            self._rose = None
        elif old & ~new & self.pin:
            self._fell = time
        elif new & ~old & self.pin:
            rose, self._rose = self._rose, time
            if rose is None or rose == time:
                self._periods = (10 * BLINK, 10 * BLINK)
                return
            period, (previous, earlier), meters = time - rose, self._periods, self.meters
            duty, duties = (self._fell - rose) / period, self._duties
            self._periods, self._duties = (period, previous), (duty, duties[0])
            for meter in meters["period"]:
                meter.observe(period, rose)
            if steady(period, previous, earlier):
                began = rose - previous - earlier
                for meter in meters["slow"]:
                    meter.observe(min(period, previous, earlier), began)
                for meter in meters["fast"]:
                    meter.observe(max(period, previous, earlier), began)
                for meter in meters["duty"]:
                    meter.observe(max(duty, *duties), began)

    def skip(self, train: Train) -> None:
        if not (self.toggles(train) and self.gate[train.upper]):
            return
        self._rose = train.end
        if not self.gate[train.lower]:
            return
        trio = (train, train.back(1), train.back(2))
        a, b, c = (each.period for each in trio)
        began, counts = trio[2].rise, steady(a, b, c)
        self.observe_train("period", train, a, train.rise)
        if self.meters["slow"]:
            self.observe_train("slow", train, lesser(lesser(a, b), c), began, counts)
        if self.meters["fast"]:
            self.observe_train("fast", train, greater(greater(a, b), c), began, counts)
        if self.meters["duty"]:
            x, y, z = (each.high / each.period for each in trio)
            self.observe_train("duty", train, greater(greater(x, y), z), began, counts)
            self._duties = (train.last(x), train.last(y))
        self._periods = (train.last(a), train.last(b))


def high_time(gate: Gate = ALWAYS) -> Measure:
    return Measure(Widths, "high", gate)


def low_time(gate: Gate = ALWAYS) -> Measure:
    return Measure(Widths, "low", gate)


def every_period(gate: Gate) -> Measure:
    return Measure(Periods, "period", gate)


def slow_dimming(gate: Gate) -> Measure:
    """The period of steady dimming, for a rule on the longest."""
    return Measure(Periods, "slow", gate)


def fast_dimming(gate: Gate) -> Measure:
    """The period of steady dimming, for a rule on the shortest."""
    return Measure(Periods, "fast", gate)


def steady_duty(gate: Gate) -> Measure:
    return Measure(Periods, "duty", gate)


def time_before_fourth_pulse(soft_start: Callable[[], TimedStart]) -> Measure:
    """How long a soft start had run when the pulse that ends it began."""

    class FourthPulse(Watcher):
        def begin(self, start: Start) -> None:
            self._start = soft_start()
            self._start.begin(start.time, start.state, start.cold)

        def edge(self, time: int, old: int, new: int) -> None:
            if self._start.edge(time, old, new):
                self.observe("elapsed", self._start.elapsed, time)

        def span(self, train: Train) -> int:
            return self._start.span(train)

        def skip(self, train: Train) -> None:
            self._start.skip(train)

    return Measure(FourthPulse, "elapsed")
