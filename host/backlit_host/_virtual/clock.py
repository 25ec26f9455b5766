"""The board's time. As it passes, self-running outputs make their edges, and chips follow."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from backlit_host._virtual.chip import WiredChip
from backlit_host.trace import Run

FOREVER = 1 << 80
BOOT_HZ = 125_000_000

Reach = dict[WiredChip, int]  # the chips that a signal goes to, each with a mask of its pins


class Steady(NamedTuple):
    """One cycle, which an output repeats from now up to a time."""

    period: int
    high: int
    until: int = FOREVER


class Output(Protocol):
    """Makes edges with no help from the program. It is stepped only while it reaches a chip."""

    @property
    def high(self) -> bool: ...

    @property
    def due(self) -> int | None:
        """When `step` has something to do; None while the output rests."""

    def step(self) -> None:
        """Do what happens at `due`, which need not be an edge."""

    @property
    def steady(self) -> Steady | None:
        """None unless it is repeating a cycle. If it is, and is low, `due` is its next rise."""

    def skip(self, cycles: int) -> None:
        """Pass over whole cycles from that rise, leaving the output low."""


@dataclass(frozen=True)
class _Inverse:
    source: Output
    steady = None

    @property
    def high(self) -> bool:
        return not self.source.high

    @property
    def due(self) -> int | None:
        return self.source.due

    def step(self) -> None:
        self.source.step()

    def skip(self, cycles: int) -> None:
        """It is never steady."""


def inverse(output: Output) -> Output:
    """What an output gives behind an inverting stage."""
    return output.source if isinstance(output, _Inverse) else _Inverse(output)


class Clocked(Protocol):
    """Counts the system clock, whether or not it reaches a chip."""

    def follow_clock(self, was_hz: int) -> None:
        """The clock's `hz` has just changed. The cycles still to come take the new time each."""

    def postpone(self, time: int) -> None:
        """The clock has just stood still for this long, so all that was due comes later."""

    def stop(self) -> None:
        """Halt where it stands, with the output high or low."""


class Clock:
    def __init__(self) -> None:
        self.now = 0
        self.hz = BOOT_HZ  # the system clock, which outputs count
        self.chips: list[WiredChip] = []
        self.outputs: dict[Output, Reach] = {}

    @property
    def deadline(self) -> int:
        """The next time at which a fault pin may change with no edge on an input."""
        soonest = FOREVER
        for chip in self.chips:
            soonest = min(soonest, chip.model.deadline or FOREVER)
        return soonest

    def run_to(self, end: int, *, stop_at_fault_pin: bool = False) -> None:
        """Let time pass. It can stop early, at a change of a chip's fault pin."""
        arrived = False
        while not (self._follow_fault_pins() and stop_at_fault_pin) and not arrived:
            limit = max(self.now, min(end, self.deadline))
            first, when = None, limit + 1
            for output in self.outputs:
                due = output.due
                if due is not None and due < when:
                    first, when = output, due
            if first is None:
                self._advance(limit)
                arrived = limit >= end
            elif not self._skip(first, when, limit):
                self.now = when
                first.step()
                for chip, mask in self.outputs[first].items():
                    chip.drive(mask, first.high, when)
        if not arrived:
            self._advance(self.now)

    def _advance(self, time: int) -> None:
        self.now = time
        for chip in self.chips:
            chip.model.advance(time)

    def _follow_fault_pins(self) -> bool:
        moved = False
        for chip in self.chips:
            moved |= chip.follow_fault_pin()
        return moved

    def _skip(self, output: Output, rise: int, limit: int) -> bool:
        """Give an output's chips its steady cycles as one run. They are then ahead of `now`, so
        the run ends before anything that could touch them or move a fault pin.
        """
        reach, steady = self.outputs[output], None if output.high else output.steady
        if not steady or rise + 2 * steady.period > limit or not _are_quiet(reach):
            return False
        limit = min(limit, steady.until)
        for other, theirs in self.outputs.items():
            if other is not output and (due := other.due) is not None:
                harmless = reach.keys().isdisjoint(theirs) and _are_quiet(theirs) and other.steady
                limit = min(limit, harmless.until if harmless else due)
        cycles = (limit - rise) // steady.period
        if cycles < 2:
            return False
        output.skip(cycles)
        for chip, mask in reach.items():
            chip.feed(Run(rise, chip.state, mask, steady.period, steady.high, cycles))
        return True


def _are_quiet(reach: Reach) -> bool:
    return all(chip.model.quiet for chip in reach)
