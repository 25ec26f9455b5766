"""What the LEDs did during a trace, according to the chip's model and its fault pin."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from backlit_host._base.chips import model_class
from backlit_host.models import ChipModel
from backlit_host.recording.light._flashes import Blip
from backlit_host.recording.light._flicker import Flicker, worst
from backlit_host.recording.light._judge import CloseUp, Judge
from backlit_host.trace import SECOND, Block, Change, Event, Trace

_MOST_FAULTS = 1000


class FaultEvent(NamedTuple):
    """A spell with the fault pin low. `duration_s` is None if it outlasts the recording."""

    time_s: float
    duration_s: float | None


class Difference(NamedTuple):
    """A spell in which the measured light is not what the pins asked for, on the pins' scale."""

    time_s: float
    duration_s: float
    measured: float
    asked: float


class Measured(NamedTuple):
    """A photodiode's or a shunt's signal as a whole."""

    channel: str
    percent_flicker: float  # 100 (max - min) / (max + min)
    flicker_index: float  # the share of the light that lies above its mean
    frequency_hz: float | None
    differences: list[Difference] | None  # None where no pins were recorded


@dataclass(frozen=True)
class Light:
    """Outputs are shares of full LED current, 0 to 1, with PWM averaged out.

    Where the light was `measured`, they are shares of its own peak.
    """

    mean_output: float
    points: list[tuple[float, float]]  # (time, output until the next point)
    states: list[tuple[float, str]]
    steps: list[tuple[float, int | None]]  # of a counting chip: 0 is off, None unknown
    flicker: Flicker | None  # the worst modulation
    faults: list[FaultEvent] | None  # None where no fault pin was recorded
    fault_count: int
    truncated: bool  # a list stopped at its thousandth entry
    flashes: list[Blip] = field(default_factory=list)
    dropouts: list[Blip] = field(default_factory=list)
    unsure_flicker: Flicker | None = None  # above the line, but the sampling could have made it
    close_ups: list[CloseUp] = field(default_factory=list, repr=False, compare=False)
    measured: Measured | None = None

    @property
    def ok(self) -> bool:
        """No flash, no dropout, no flicker above the low-risk line, and as the pins asked."""
        flickers = self.flicker and not self.flicker.low_risk
        differs = self.measured and self.measured.differences
        return not (self.flashes or self.dropouts or flickers or differs)

    def as_dict(self) -> dict[str, Any]:
        measured = self.measured._asdict() if self.measured else {}
        if differences := measured.get("differences"):
            measured["differences"] = [each._asdict() for each in differences]
        return {
            "measured": bool(measured),
            **measured,
            "mean_output": self.mean_output,
            "points": [{"time_s": time, "output": output} for time, output in self.points],
            "states": [{"time_s": time, "state": state} for time, state in self.states],
            "steps": [{"time_s": time, "step": step} for time, step in self.steps],
            "flicker": self.flicker and self.flicker._asdict(),
            "flashes": [flash._asdict() for flash in self.flashes],
            "dropouts": [dropout._asdict() for dropout in self.dropouts],
            "faults": self.faults and [fault._asdict() for fault in self.faults],
            "fault_count": self.fault_count,
            "truncated": self.truncated,
        }


class _FaultWatcher:
    """Collects the spells in which the pin `mask` is low."""

    def __init__(self, mask: int, initial: int, start: int) -> None:
        self._mask = mask
        self._is_low = not initial & mask
        self._edges = [start] * self._is_low  # a fall, its rise, the next fall...
        self.count = int(self._is_low)

    def feed(self, event: Event) -> None:
        if isinstance(event, Block):
            lows = np.append(self._is_low, event.states & self._mask == 0)
            self._add(event.times[lows[1:] != lows[:-1]].tolist())
        elif getattr(event, "mask", self._mask) & self._mask:
            for time, state in event.changes():
                if self._is_low != (not state & self._mask):
                    self._add([time])

    def _add(self, edges: list[int]) -> None:
        self.count += (len(edges) + (not self._is_low)) // 2
        self._is_low ^= len(edges) % 2 == 1
        self._edges += edges[: 2 * _MOST_FAULTS - len(self._edges)]

    def events(self) -> list[FaultEvent]:
        rises = [*self._edges[1::2], None]
        return [
            FaultEvent(fall / SECOND, None if rise is None else (rise - fall) / SECOND)
            for fall, rise in zip(self._edges[::2], rises, strict=False)
        ]


class LightWatcher:
    """Judges the light of a chip's model from now on, as it is fed the events of `trace`."""

    def __init__(self, model: ChipModel, trace: Trace, state: int, after_dark: bool) -> None:
        self._model, self._start, self._charge = model, model.time, model.charge
        self._judge = Judge(trace.resolution, after_dark)
        self._history = model.begin_history()
        self._history.listen(self._judge.feed)
        self._faults = None
        if model.fault_pin in trace.pins:
            self._faults = _FaultWatcher(trace.mask(model.fault_pin), state, model.time)

    def feed(self, event: Event) -> None:
        self._model.feed(event)
        if self._faults:
            self._faults.feed(event)

    def close(self, end: int) -> Light:
        model, history, judge, faults = self._model, self._history, self._judge, self._faults
        model.advance(max(end, model.time))
        judge.feed(history.unheard())
        judge.close()
        seconds = (model.time - self._start) / SECOND
        fault_count = faults.count if faults else 0
        return Light(
            mean_output=(model.charge - self._charge) / seconds if seconds else model.output,
            points=history.points,
            states=history.states,
            steps=history.steps,
            flicker=worst(history.flicker and Flicker.judged(*history.flicker), judge.flicker),
            faults=faults.events() if faults else None,
            fault_count=fault_count,
            truncated=history.truncated or judge.truncated or fault_count > _MOST_FAULTS,
            flashes=judge.flashes,
            dropouts=judge.dropouts,
            unsure_flicker=judge.unsure,
            close_ups=list(judge.close_ups.values()),
        )


def judge_light(trace: Trace, chip: str, *, since: float | None = None, **options: Any) -> Light:
    """Judge the light that a trace of a chip's pins asks for, or only its part from `since` on.

    The trace's pins have the chip's names for them. `options` are as for `check`.
    """
    model = model_class(chip)(trace.pins, trace.initial, trace.start, **options)
    start = trace.start if since is None else max(round(since * SECOND), trace.start)
    state, watcher = trace.initial, None

    def watch() -> LightWatcher:
        model.advance(start)
        after_dark = start == trace.start and bool(options.get("cold_start"))
        return LightWatcher(model, trace, state, after_dark)

    for event in _cut(trace, start):
        if not watcher and next(event.changes()).time >= start:
            watcher = watch()
        (watcher or model).feed(event)
        state = int(event.states[-1]) if isinstance(event, Block) else event.state
    if not watcher and start > trace.end:
        raise ValueError(f"since is {since} s, but the trace ends at {trace.end / SECOND:g} s")
    return (watcher or watch()).close(trace.end)


def _cut(trace: Trace, time: int) -> Iterator[Event]:
    """The trace's events, each of them wholly before `time` or wholly from then on."""
    for event in trace.events:
        if isinstance(event, Block):
            middle = event.times.searchsorted(time)
            halves = (Block(event.times[at], event.states[at]) for at in np.s_[:middle, middle:])
            yield from (half for half in halves if len(half.times))
        elif isinstance(event, Change):
            yield event
        elif event.cycles:
            yield from event.cut(time - 1)
