"""Injected faults: their detection, their latches and what they do to each string."""

import math
from collections.abc import Callable

from backlit_host.models.facts import FaultFacts
from backlit_host.trace import SECOND

NEVER = math.inf


class Fault:
    """A fault whose cause is there, or whose latch is still set."""

    def __init__(self, facts: FaultFacts, string: int | None) -> None:
        self.facts, self.string = facts, string
        self.present = True
        self.reset()

    def reset(self) -> None:
        self.detected = False
        self.due: float = NEVER
        self._left = self.facts.detection_s * SECOND
        self._since: float = NEVER
        self._rate = 0.0

    def watch(self, time: int, sensed: Callable[[FaultFacts], tuple[float, float]]) -> None:
        """Run the chip's timer up to `time`, then on as `sensed` says: from when, how fast."""
        if self.detected:
            return
        if time > self._since:
            self._left -= (time - self._since) * self._rate
        since, self._rate = sensed(self.facts)
        self._since = max(time, since)
        if self._since == NEVER or not self._rate:
            self.due = NEVER
        else:
            self.due = self._since + max(0, round(self._left / self._rate))
        if self.due <= time:
            self.detected, self.due = True, NEVER

    def spares(self, string: int) -> bool:
        """Whether a string, counted from 1, can still light."""
        harms = (
            self.facts.darkens if self.present else "none",
            self.facts.shuts if self.detected else "none",
        )
        return "all" not in harms and ("string" if string == self.string else "others") not in harms
