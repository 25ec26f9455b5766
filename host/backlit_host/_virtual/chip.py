"""A chip on a virtual board: its model, the datasheet's rules, and the trace of its pins."""

from collections.abc import Callable
from typing import Any

from backlit_host._base.chips import chip_name, model_class
from backlit_host.rules import Checker, Verdict
from backlit_host.trace import Change, Run, Trace
from backlit_host.trace.log import EventLog


class WiredChip:
    """Its supply comes up at time 0. `options` are the model's and the rules'."""

    def __init__(self, name: str, options: dict[str, Any], *, keep_trace: bool = True) -> None:
        model = model_class(name)
        self.options = options
        self.pins = tuple(pin.name for pin in model.pins)
        self.gpios: dict[str, Any] = {}  # by pin
        self.inverted: set[str] = set()  # the pins behind an inverting stage
        self.straps: dict[str, int] = {}  # the level of each input that is tied to a rail
        self.fault_mask = self.mask(model.fault_pin) if model.fault_pin else 0
        self.state = self._initial = self.fault_mask  # bit n is the level of `pins[n]`
        self.on_fault_pin: Callable[[], None] = lambda: None
        self.listener: Callable[[Change | Run], None] | None = None  # hears every event
        options = {"cold_start": True} | options
        self.model = model(self.pins, self.state, 0, **options)
        self._checker = Checker(chip_name(name), self.pins, self.state, 0, **options)
        self._log = EventLog(self.state) if keep_trace else None
        self._start = 0

    def mask(self, *pins: str) -> int:
        return sum(1 << self.pins.index(pin) for pin in pins)

    def drive(self, mask: int, level: object, time: int) -> None:
        state = self.state | mask if level else self.state & ~mask
        if state != self.state:
            self.feed(Change(time, state))

    def feed(self, event: Change | Run) -> None:
        self.state = event.state
        self.model.feed(event)
        self._checker.feed(event)
        if self._log:
            self._log.add(event)
        if self.listener:
            self.listener(event)

    def follow_fault_pin(self) -> bool:
        """Put the fault pin where the model has it. True if that moved it."""
        mask = self.fault_mask
        if not mask or bool(self.state & mask) == bool(self.model.fault_level):
            return False
        self.feed(Change(self.model.time, self.state ^ mask))
        self.on_fault_pin()
        return True

    def restart_trace(self) -> None:
        self._start, self._initial, self._log = self.model.time, self.state, EventLog(self.state)

    def trace(self) -> Trace:
        self.follow_fault_pin()
        events = list(self._log.events) if self._log else []
        return Trace(self.pins, self._initial, events, start=self._start, end=self.model.time)

    def verdict(self) -> Verdict:
        return self._checker.verdict(self.model.time)
