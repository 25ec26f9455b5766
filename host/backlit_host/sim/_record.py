"""The simulation as a source of edges for the agent's `record` command."""

import sys
from array import array
from collections.abc import Callable

from backlit_host._link.capture.words import LAP, encode
from backlit_host._virtual.chip import WiredChip
from backlit_host.trace import NS, SECOND, Change, Run


class SimulatedSource:
    capacity = 500_000
    clock = SECOND // NS
    cycles = 1

    def __init__(self, chip: WiredChip, pads: Callable[[], int] | None = None) -> None:
        """`pads` gives the levels that the controller sees, where they are not the chip's."""
        self._chip = chip
        self._pads = pads or (lambda: chip.state)
        self.bits = {pin: bit for bit, pin in enumerate(chip.pins)}

    def start(self) -> None:
        chip = self._chip
        chip.follow_fault_pin()
        self._began = chip.model.time
        self._tick, self._levels = 0, self._pads()
        self._edges = 0
        self._words = array("I", [encode(0, self._levels)])
        chip.listener = self._hear

    def stop(self) -> memoryview | None:
        chip = self._chip
        chip.follow_fault_pin()
        chip.listener = None
        if not self._add(chip.model.time, self._pads()):
            return None
        if sys.byteorder == "big":
            self._words.byteswap()
        return memoryview(self._words)

    def _hear(self, event: Change | Run) -> None:
        for time, state in event.changes():
            self._edges += 1
            if not self._add(time, state):
                return

    def _add(self, time: int, levels: int) -> bool:
        """False once the recording has overflowed."""
        words = self._words
        tick = max(1, (time - self._began) // NS)  # tick 0 holds the levels at the start
        laps = tick // LAP - self._tick // LAP
        if self._edges > self.capacity or len(words) + laps > 2 * self.capacity:
            self._edges = self.capacity + 1
            return False
        words.extend([encode(0, self._levels)] * laps)
        if tick == self._tick or not tick % LAP:
            words.pop()
        words.append(encode(tick, levels))
        self._tick, self._levels = tick, levels
        return True
