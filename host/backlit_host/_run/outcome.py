"""What came of a run, by either route, and whose fault an error is."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from backlit import BacklitError
from backlit_host._base.units import show
from backlit_host._run.lights import Light
from backlit_host.trace import Change, Trace

if TYPE_CHECKING:
    from backlit_host.recording import Analysis

MOST_ERRORS = 10
_OF_A_PI = "PIL RPi gpiod gpiozero lgpio luma periphery pigpio smbus smbus2 spidev wiringpi"


class ScriptError(Exception):
    """The script raised before there was a chip to check. The message is its traceback."""


@dataclass(frozen=True)
class Outcome:
    title: str
    platform: str  # or "native", for a .uf2 that is run as it is
    firmware: str | None  # the image's name, if the emulator ran it
    lights: list[Light]
    finished: float | None  # when the script ended, if it did
    line: str | None  # where it stood at the end, if it had not
    restarts: list[tuple[float, str]]  # each time and cause
    errors: list[str]  # tracebacks
    notes: list[str]

    @property
    def output(self) -> float:
        """The first light's share of full LED current, at the end."""
        return self.lights[0].output

    @property
    def trace(self) -> Trace:
        """Every chip's pins. With several, each pin's name begins with its light's."""
        traces = {light.name: light.wired.trace() for light in self.lights}
        if len(traces) == 1:
            return traces.popitem()[1]
        joined = _Joined(list(traces.values()))
        pins = [f"{name}_{pin}" for name, trace in traces.items() for pin in trace.pins]
        return Trace(pins, joined.initial, joined, end=max(t.end for t in traces.values()))

    def analyse(self) -> "list[Analysis]":
        """One for each light. The first has the notes on the run as a whole."""
        analyses: list[Analysis] = []
        for light in self.lights:
            analysis = light.analyse()
            notes = [*self._story(), *self.notes] * (not analyses) + analysis.notes
            if not analysis.light.mean_output:
                notes.append("The LEDs never lit: check that the program drives the GPIOs above.")
            title = self.title + f", {light.name}" * (len(self.lights) > 1)
            analyses.append(replace(analysis, title=title, notes=notes))
        return analyses

    def _story(self) -> Iterator[str]:
        if self.firmware:
            yield f"{self.firmware} ran on an emulated RP2040."
        for cause, count in Counter(cause for _, cause in self.restarts).items():
            first = show(next(time for time, why in self.restarts if why == cause), "s", 4)
            times = f"{count} times, from" if count > 1 else "at"
            yield f"The program was restarted by {cause} {times} {first}."
        for error in self.errors:
            yield f"It raised {error.splitlines()[-1]}"
        if self.finished is not None:
            yield f"The {self.platform} script ended at {show(self.finished, 's', 4)}."
        elif self.platform != "native":
            where = f" ({self.line})" if self.line else ""
            yield f"The {self.platform} script was still running at the end{where}."


class _Joined:
    """The changes of several traces, side by side in one state."""

    def __init__(self, traces: list[Trace]) -> None:
        shifts = [sum(len(trace.pins) for trace in traces[:n]) for n in range(len(traces))]
        self._parts = list(zip(traces, shifts, strict=True))
        self.initial = sum(trace.initial << shift for trace, shift in self._parts)

    def __iter__(self) -> Iterator[Change]:
        def flips(trace: Trace, shift: int) -> Iterator[tuple[int, int]]:
            before = trace.initial
            for time, state in trace.changes():
                yield time, (state ^ before) << shift
                before = state

        state = self.initial
        for time, flipped in heapq.merge(*(flips(*part) for part in self._parts)):
            state ^= flipped
            yield Change(time, state)


def why_no_module(name: str) -> str:
    if name.partition(".")[0] in _OF_A_PI.split():
        return (
            f"{name} is for a Raspberry Pi, whose programs are not simulated here: "
            "test with backlit_host.sim, or record the pins and use `backlit check`"
        )
    return (
        f"the module {name} is not simulated: put its .py beside the script or in lib there, "
        "or give --firmware a .uf2 that has it built in or can load its .mpy"
    )


def not_its_fault(error: str, guesses: Iterable[str]) -> BacklitError:
    """For an error that came after the program was given data that no board would give."""
    return BacklitError(
        "the program raised this, but perhaps only because of what is not simulated. "
        f"{' '.join(guesses)}\n{error.rstrip()}"
    )
