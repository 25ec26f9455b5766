"""The fault monitor: blanking, debounce, one callback a fault, and bounded recovery."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from backlit._light import Light

_DEBOUNCE_US = 100
_RETRY_MS = 100
_SAMPLE_MS = 7  # without interrupts; prime, so as not to beat with a flag that dimming gates


class Monitor:
    """Watches an active-low fault pin while the chip runs."""

    def __init__(self, light: "Light", pin: "Any", blank_ms: int) -> None:
        self._light = light
        self._backend = backend = light._backend
        self._blank_ms = blank_ms
        self._read = backend.input(pin)
        # The interrupt handler may not allocate, so all that it stores exists before it runs.
        self.faulted = self._armed = self._blanking = self._seen = False
        self._since_ms = self._calls_owed = 0
        self._fell_us = -1
        self._sample_ms = None if backend.watch(pin, self._edge) else _SAMPLE_MS

    def arm(self, running: bool) -> None:
        """The chip has just started, or is about to stop."""
        self.sample()
        self._since_ms = self._backend.ticks_ms()
        self._seen = False
        self._armed = self._blanking = running

    def sample(self) -> bool:
        if self._blanking and not self._left(self._blank_ms):
            self._blanking = False
        if self._armed and not (self.faulted or self._blanking) and (self._seen or self._low()):
            self.faulted = True
            self._calls_owed += 1
            self._since_ms = self._backend.ticks_ms()
        return self.faulted

    def poll(self) -> "int | None":
        light = self._light
        self.sample()
        if self._calls_owed:
            self._calls_owed -= 1
            if light.on_fault:
                light.on_fault(light)
            return 0  # the callback may have changed anything
        if not self._armed:
            return None
        if not self.faulted:
            return self._left(self._blank_ms) if self._blanking else self._sample_ms
        if not light._retries_left:
            return None
        wait_ms = self._left(_RETRY_MS)
        if not wait_ms:
            light._retries_left -= 1
            light._reset()
        return wait_ms

    def _left(self, wait_ms: int) -> int:
        """What remains of a wait that began with the chip's start, or with the fault."""
        elapsed = self._backend.ticks_diff(self._backend.ticks_ms(), self._since_ms)
        return wait_ms - elapsed if 0 <= elapsed < wait_ms else 0

    def _low(self) -> bool:
        for _ in range(4):
            if self._read():
                return False
            self._backend.sleep_us(_DEBOUNCE_US // 4)
        return not self._read()

    def _edge(self, _: object) -> None:
        now = self._backend.ticks_us()
        if not self._read():
            self._fell_us = now
        elif self._fell_us >= 0:
            glitch = 0 <= self._backend.ticks_diff(now, self._fell_us) < _DEBOUNCE_US
            self._fell_us = -1
            if not (glitch or (self._blanking and self._left(self._blank_ms))):
                self._seen = True
