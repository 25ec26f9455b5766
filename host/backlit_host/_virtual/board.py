"""A virtual clock and pins, wired to a chip model and to the datasheet's rules."""

from collections.abc import Callable
from typing import Any

from backlit_host._base.chips import chip_name, model_class
from backlit_host._virtual.timer import Channel
from backlit_host.rules import Checker, Verdict
from backlit_host.trace import Change, Run, Trace
from backlit_host.trace.log import EventLog


class VirtualBoard:
    """Times are picoseconds. `options` are the model's and the rules'."""

    def __init__(self, chip: str, options: dict[str, Any], *, keep_trace: bool = True) -> None:
        model = model_class(chip)
        options = {"cold_start": True} | options  # the supply comes up at time 0
        self.pins = tuple(pin.name for pin in model.pins)
        self.fault_mask = self.mask(model.fault_pin) if model.fault_pin else 0
        self.now = 0
        self.state = self.fault_mask
        self.chip = model(self.pins, self.state, 0, **options)
        self.timers: list[Channel] = []
        self.on_fault_pin: Callable[[], None] | None = None  # an interrupt handler
        self.listener: Callable[[Change | Run], None] | None = None  # hears every event
        self._checker = Checker(chip_name(chip), self.pins, self.state, 0, **options)
        self._log = EventLog(self.state) if keep_trace else None

    def mask(self, pin: str) -> int:
        return 1 << self.pins.index(pin)

    def write(self, mask: int, level: object) -> None:
        """Drive the pins in `mask`, at the present time."""
        state = self.state | mask if level else self.state & ~mask
        if state != self.state:
            self._emit(Change(self.now, state))
            self._follow_fault_pin()

    def run_to(self, end: int, *, stop_at_fault_pin: bool = False) -> None:
        """Let time pass. It can stop early, at a change of the chip's fault pin."""
        chip = self.chip
        while not (self._follow_fault_pin() and stop_at_fault_pin) and self.now <= end:
            deadline = chip.deadline
            limit = end if deadline is None else max(self.now, min(end, deadline))
            timer = None
            when = limit + 1
            running = 0
            for candidate in self.timers:
                due = candidate.due
                if due is not None:
                    running += 1
                    if due < when:
                        timer, when = candidate, due
            if timer is None:
                self.now = limit
                chip.advance(limit)
                if limit == end:
                    self._follow_fault_pin()
                    return
            elif not (running == 1 and self._skip(timer, when, limit)):
                self.now = when
                timer.step()
                state = self.state | timer.mask if timer.high else self.state & ~timer.mask
                if state != self.state:
                    self._emit(Change(when, state))
        chip.advance(self.now)

    def trace(self) -> Trace:
        self.run_to(self.now)
        events = list(self._log.events) if self._log else []
        return Trace(self.pins, self.fault_mask, events, end=self.now)

    def verdict(self) -> Verdict:
        return self._checker.verdict(self.now)

    def _skip(self, timer: Channel, rise: int, limit: int) -> bool:
        """Pass over the whole periods before `limit` as one run, if nothing can come of them."""
        period = timer.counts * timer.tick
        cycles = (limit - rise) // period
        if cycles < 2 or self.state & timer.mask or not (timer.steady and self.chip.quiet):
            return False
        run = Run(rise, self.state, timer.mask, period, timer.compare * timer.tick, cycles)
        timer.began += cycles * period
        self.now = run.end
        self._emit(run)
        return True

    def _emit(self, event: Change | Run) -> None:
        self.state = event.state
        self.chip.feed(event)
        self._checker.feed(event)
        if self._log:
            self._log.add(event)
        if self.listener:
            self.listener(event)

    def _follow_fault_pin(self) -> bool:
        mask = self.fault_mask
        if not mask or bool(self.state & mask) == bool(self.chip.fault_level):
            return False
        self._emit(Change(self.now, self.state ^ mask))
        if self.on_fault_pin:
            self.on_fault_pin()
        return True
