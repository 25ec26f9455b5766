"""How many more times a fault may be cleared with no help from the program, and when."""

from ._util import const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._types import Clock

_WAIT_MS = const(100)


class Retries:
    def __init__(self, clock: "Clock") -> None:
        self.allowed = self.left = 0
        self.renew_after: float | None = None
        self.hidden_ms = 0  # how long a restart can hide a fault that is still there
        self._clock = clock
        self._fault_ms = 0  # when the last fault was found

    def note_fault(self) -> None:
        quiet_ms = since(self._clock, self._fault_ms)
        if self.renew_after and quiet_ms >= max(self.renew_after * 1000, self.hidden_ms):
            self.left = self.allowed
        self._fault_ms = self._clock.ticks_ms()

    def due_ms(self) -> "int | None":
        """Until the last fault may be retried, or None if it may not."""
        return max(0, _WAIT_MS - since(self._clock, self._fault_ms)) if self.left else None
