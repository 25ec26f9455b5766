"""Counted pulses from software, where anything can stretch a low: so each one is timed."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlit._types import Write

_LONGEST_LOW_US = 98  # 100, less the clock's rounding at both ends


class BitBang:
    plays = False

    def __init__(self, write: "Write", clock: "Any") -> None:
        self._write = write
        self._clock = clock
        self._high = False

    def send(self, edges: int) -> bool:
        write = self._write
        ticks_us = self._clock.ticks_us
        if not edges:
            write(0)
            self._high = False
        elif not self._high:  # from off, the first edge has no low to time
            write(1)
            self._high = True
            edges -= 1
        for _ in range(edges):
            began = ticks_us()
            write(0)
            write(1)
            if self._clock.ticks_diff(ticks_us(), began) > _LONGEST_LOW_US:
                return False
        return True

    def cancel(self) -> None:
        """There is nothing to stop."""

    def reclock(self) -> None:
        """Each low is timed, so no clock matters."""
