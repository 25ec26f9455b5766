"""The fault monitor: blanking, debounce, and telling one fault from the next."""

from ._util import const
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._chip import Chip

_DEBOUNCE_US = const(100)
_SAMPLE_MS = const(7)  # without interrupts; prime, so as not to beat with a flag that dimming gates
_QUIET_MS = const(100)  # a pin that has been high for this long has ended its fault


class Monitor:
    """Watches an active-low fault pin while the chip runs."""

    def __init__(self, chip: "Chip", pin: "Any", blank_ms: int) -> None:
        # The interrupt handler may not allocate, so all that it stores exists before it runs.
        self.faulted = False  # from a fault until it is cleared
        self.gated = False  # dimming releases the pin, so a high pin proves nothing
        self._chip = chip
        self._backend = backend = chip._backend
        self._blank_ms = blank_ms
        self._armed = False
        self._armed_ms = 0
        self._blanking = False  # the chip is starting, and its pin means nothing
        self._standing = False  # a fault has been counted, and has not ended
        self._untold = 0  # faults that were counted and not yet taken
        self._was_low = False  # the interrupt has seen a whole low
        self._low_ms = 0  # when the pin was last known to be low
        self._fell_us = -1
        self._read = backend.input(pin)
        self._sample_ms = None if backend.watch(pin, self._edge) else _SAMPLE_MS

    def arm(self, on: bool) -> None:
        """The chip has just started, or is about to stop."""
        self.sample()
        self._armed_ms = self._low_ms = self._backend.ticks_ms()
        self._was_low = False
        if not self._chip._tied:  # or else off and on has reset nothing
            self._standing = False
        self._armed = self._blanking = on

    def sample(self) -> bool:
        """Look at the pin. Returns `faulted`."""
        if not self._armed or self._blank_left_ms():
            return self.faulted
        if self._standing:
            if self._read():
                self._end_if_quiet()
            else:
                self._low_ms = self._backend.ticks_ms()
        elif self._was_low or self._stays_low():
            self.faulted = self._standing = True
            self._untold += 1
            self._low_ms = self._backend.ticks_ms()
            self._chip._retries.note_fault()
        return self.faulted

    def take_fault(self) -> bool:
        """True once for each fault."""
        self.sample()
        if not self._untold:
            return False
        self._untold -= 1
        return True

    def due_ms(self) -> "int | None":
        return (self._blank_left_ms() or self._sample_ms) if self._armed else None

    def _blank_left_ms(self) -> int:
        if self._blanking:
            left_ms = self._blank_ms - since(self._backend, self._armed_ms)
            if left_ms > 0:
                return left_ms
            self._blanking = False
        return 0

    def _stays_low(self) -> bool:
        for _ in range(4):
            if self._read():
                return False
            self._backend.sleep_us(_DEBOUNCE_US // 4)
        return not self._read()

    def _end_if_quiet(self) -> None:
        if self._standing and not self.gated and since(self._backend, self._low_ms) >= _QUIET_MS:
            self._standing = self._was_low = False

    def _edge(self, _: object) -> None:
        now_us = self._backend.ticks_us()
        if not self._read():
            self._fell_us = now_us
            self._end_if_quiet()
        elif self._fell_us >= 0:
            glitch = 0 <= self._backend.ticks_diff(now_us, self._fell_us) < _DEBOUNCE_US
            self._fell_us = -1
            if not (glitch or self._blank_left_ms()):
                self._was_low = True
                self._low_ms = self._backend.ticks_ms()
        if not self._standing:
            self._chip._wake()
