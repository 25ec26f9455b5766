"""What the LEDs did during a trace, according to the chip's model and its fault pin."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from backlit_host.trace import SECOND, Block, Event

_MOST_FAULTS = 1000


def low_risk_depth(frequency_hz: float) -> float:
    """The deepest modulation, 0 to 1, that IEEE 1789-2015 counts as low risk."""
    percent_per_hertz = 0.025 if frequency_hz < 90 else 0.08
    return min(1.0, frequency_hz * percent_per_hertz / 100)


class Flicker(NamedTuple):
    """The slowest steady modulation of the light. `depth` is (max - min) / (max + min)."""

    time_s: float
    frequency_hz: float
    depth: float
    low_risk_depth: float
    low_risk: bool


class FaultEvent(NamedTuple):
    """A spell with the fault pin low. `duration_s` is None if it outlasts the recording."""

    time_s: float
    duration_s: float | None


@dataclass(frozen=True)
class Light:
    """Outputs are shares of full LED current, 0 to 1, with PWM averaged out."""

    mean_output: float
    points: list[tuple[float, float]]  # (time, output until the next point)
    states: list[tuple[float, str]]
    steps: list[tuple[float, int | None]]  # of a counting chip: 0 is off, None unknown
    flicker: Flicker | None
    faults: list[FaultEvent] | None  # None where no fault pin was recorded
    fault_count: int
    truncated: bool  # a list stopped at its thousandth entry

    def as_dict(self) -> dict[str, Any]:
        return {
            "mean_output": self.mean_output,
            "points": [{"time_s": time, "output": output} for time, output in self.points],
            "states": [{"time_s": time, "state": state} for time, state in self.states],
            "steps": [{"time_s": time, "step": step} for time, step in self.steps],
            "flicker": self.flicker and self.flicker._asdict(),
            "faults": self.faults and [fault._asdict() for fault in self.faults],
            "fault_count": self.fault_count,
            "truncated": self.truncated,
        }


class FaultWatcher:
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


def summarise(model: Any, seconds: float, faults: FaultWatcher | None) -> Light:
    """`model` has been fed the whole trace, which lasts `seconds`."""
    history, flicker = model.history, None
    if seen := history.flicker:
        limit = low_risk_depth(seen.frequency_hz)
        flicker = Flicker(seen.time_s, seen.frequency_hz, seen.depth, limit, seen.depth <= limit)
    fault_count = faults.count if faults else 0
    return Light(
        mean_output=model.charge / seconds if seconds else model.output,
        points=history.points,
        states=history.states,
        steps=history.steps,
        flicker=flicker,
        faults=faults.events() if faults else None,
        fault_count=fault_count,
        truncated=history.truncated or fault_count > _MOST_FAULTS,
    )
