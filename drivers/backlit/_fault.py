"""The fault monitor: blanking, debounce, and one callback a fault."""

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._light import Light

_DEBOUNCE_US = 100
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

    def arm(self, on: bool) -> None:
        """The chip has just started, or is about to stop."""
        self.sample()
        self._since_ms = self._backend.ticks_ms()
        self._seen = False
        self._armed = self._blanking = on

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
        if self._armed and not self.faulted:
            return self._left(self._blank_ms) if self._blanking else self._sample_ms
        return light._recovery().retry(light, self) if self._armed and light._retries_left else None

    def _left(self, ms: int) -> int:
        """What remains of a wait that began with the chip's start, or with the fault."""
        elapsed = self._backend.ticks_diff(self._backend.ticks_ms(), self._since_ms)
        return ms - elapsed if 0 <= elapsed < ms else 0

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
