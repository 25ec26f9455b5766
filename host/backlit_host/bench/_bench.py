"""`Bench`: one test's hold on one board."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import pytest

from backlit import BacklitError
from backlit_host._base.chips import model_class
from backlit_host._link.client import RemoteLight
from backlit_host.bench._limits import Limits, limits_for
from backlit_host.bench._recording import Recording
from backlit_host.bench._results import Findings, Measurement
from backlit_host.bench.rig import HOST_TIMEOUT_S, Rig
from backlit_host.boardfile import Board
from backlit_host.models import ChipModel
from backlit_host.rules import check

_SLICE_S = HOST_TIMEOUT_S / 4
_LEAD_IN_S = 0.001  # of rest, so that a model of a counting chip knows that it starts from off


class Bench:
    """The light is off and healthy when a test begins, and off again however the test ends.

    With `strict` set, a datasheet's advice fails the test just as its limits do.
    """

    def __init__(self, rig: Rig, name: str, options: dict[str, Any], soak: float | None) -> None:
        self.name = name
        self.strict = False
        self.soak = rig.soak_s if soak is None else soak
        self._rig = rig
        self._options = options
        self._recording = False
        self._findings = Findings()

    @property
    def light(self) -> RemoteLight:
        return self._rig.light

    @property
    def board(self) -> Board:
        """The board file. Without one, a `Board` that holds what is known."""
        return self._rig.board

    @property
    def model(self) -> type[ChipModel]:
        """The class of the chip's model, for its facts."""
        return model_class(self.light.chip)

    @property
    def options(self) -> dict[str, Any]:
        """The driver's keywords and the board's facts, as they were when the test began."""
        return dict(self._options)

    @property
    def pins(self) -> tuple[str, ...]:
        """The chip's pins that are wired to the controller."""
        return tuple(self._rig.board.pins) or tuple(pin.name for pin in self.model.pins)

    @property
    def limits(self) -> Limits:
        return limits_for(self.light.chip, self._options)

    @property
    def faults(self) -> tuple[str, ...]:
        """The faults that this bench can inject."""
        return self._rig.faults

    @property
    def real_time(self) -> bool:
        """Whether the board's time also passes between calls."""
        return self._rig.real_time

    @property
    def time(self) -> float:
        """Seconds on the board's clock, from no particular moment."""
        return self._rig.now()

    def advance(self, seconds: float) -> None:
        """Let the board run. Unlike `time.sleep`, this keeps the host timeout from tripping."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be 0 or more, not {seconds!r}")
        while seconds > 0:
            self._rig.advance(min(seconds, _SLICE_S))
            seconds -= _SLICE_S
            if self._rig.now() - self._greeted >= _SLICE_S * 0.99:
                self._greet()

    def inject(self, fault: str, string: int | None = None) -> None:
        """Cause a fault. The test is skipped where this bench has no way to."""
        if fault not in self.model.faults and fault not in self.faults:
            raise ValueError(
                f"the {self.light.chip.upper()} has no fault {fault!r}: "
                f"choose one of {', '.join(self.model.faults)}"
            )
        if fault not in self.faults:
            pytest.skip(f"cannot inject {fault}: the board file's [faults] has no GPIO for it")
        self._rig.inject(fault, string)

    def heal(self) -> None:
        """Remove the cause of every fault. A latch stays set until `light.clear_fault()`."""
        self._rig.heal()

    def current(self) -> float | None:
        """Amps in all strings together, or None where nothing measures them."""
        return self._rig.current()

    @contextmanager
    def record(self) -> Iterator[Recording]:
        """Record the pins during a `with` block. The test is skipped where nothing can."""
        if self._rig.no_recorder:
            pytest.skip(self._rig.no_recorder)
        if self._recording:
            raise BacklitError("one recording is already running: end its `with` block first")
        recording = Recording(self.light.chip, self._options, self.pins)
        self._rig.begin_recording()
        self._recording = True
        try:
            yield recording
        finally:
            self._recording = False
        recording._fill(*self._rig.end_recording())

    def measure(
        self,
        name: str,
        value: float,
        unit: str = "",
        *,
        low: float | None = None,
        high: float | None = None,
    ) -> bool:
        """Report a result, and say if it is within its limits. If not, the test goes on, and fails
        at its end.
        """
        limits = (None if limit is None else float(limit) for limit in (low, high))
        measurement = Measurement(str(name), float(value), str(unit), *limits)
        self._findings.measurements.append(measurement)
        return measurement.ok

    def plot(
        self, title: str, points: Iterable[tuple[float, float]], x: str = "", y: str = ""
    ) -> None:
        """Add a curve to the HTML report. `x` and `y` are the axes' units, such as "s" or "A"."""
        pairs = [(float(a), float(b)) for a, b in points]
        self._findings.plots.append({"title": str(title), "points": pairs, "x": x, "y": y})

    def _greet(self) -> None:
        self.light.request("timeout")
        self._greeted = self._rig.now()

    def _begin(self) -> None:
        self._rig.begin_test()
        self._rig.advance(_LEAD_IN_S)
        self._greeted = self._rig.now()

    def _stop(self) -> None:
        self.light._link.closed = (
            False  # a test may have closed the link; the next request opens it
        )
        try:
            self.light.off()
        finally:
            self._rig.heal()

    def _finish(self) -> Findings:
        """Turn the light off, and hold all that was seen since `_begin` to the rules."""
        findings, self._findings = self._findings, Findings()
        try:
            self._stop()
        except BacklitError as error:
            findings.problems.append(f"could not turn the light off: {error}")
        evidence = self._rig.end_test()
        findings.notes += evidence.gaps
        findings.problems += evidence.problems
        for trace in evidence.traces:
            verdict = check(trace, self.light.chip, **self._options)
            findings.add_verdict(trace, verdict, strict=self.strict)
        return findings
