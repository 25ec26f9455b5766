"""The interface that every driver shares.

A chip supplies `_apply`, `_stop` and `actual_level`. Everything that changes the light goes through
`_set`, except the fast path in the `level` setter.
"""

from backlit import BacklitError, backends
from backlit._curve import to_brightness, to_level

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Self

    from backlit._fade import Fade
    from backlit._fault import Monitor
    from backlit._types import Backend


def whole(name: str, value: "Any", low: int, high: int) -> int:
    """`value` as an int, or ValueError naming the limits."""
    try:
        if low <= value <= high and value == int(value):
            return int(value)
    except TypeError:
        pass
    raise ValueError("%s must be a whole number, %d to %d, not %r" % (name, low, high, value))


def either(name: str, value: str, one: str, other: str) -> str:
    if value != one and value != other:
        raise ValueError("%s must be %r or %r, not %r" % (name, one, other, value))
    return value


class Light:
    PINS: "tuple[str, ...]"
    _fade: "Fade | None" = None
    _monitor: "Monitor | None" = None
    _last = 65535  # what on() returns to
    _strapped = ""  # a pin that the chip's reset needs and the board ties high

    def __init__(
        self,
        pins: "tuple[Any, ...]",
        *,
        backend: "Backend | None" = None,
        curve: str = "cie",
        on_fault: "Callable[[Any], object] | None" = None,
        retries: int = 0,
    ) -> None:
        # [lowest, highest, write, level]: a level from lowest to highest needs only write(level).
        # It is one list because MicroPython is slow to reach attributes of a class with properties.
        self._fast: list[Any] = [1, 0, None, 0]
        self._open = True
        self._curve = either("curve", curve, "cie", "linear")
        self.on_fault = on_fault
        self.retries = retries
        self._backend: Backend = backend or backends._default()
        wired = {name: pins[n] for n, name in enumerate(self.PINS) if pins[n] is not None}
        self._pins = self._backend.bind(self, wired)

    @property
    def level(self) -> int:
        """0 to 65535, linear in average LED current. 0 is off."""
        return self._fast[3]

    @level.setter
    def level(self, level: int) -> None:
        fast = self._fast
        try:
            if level >= fast[0] and level <= fast[1]:
                fast[2](level)
                fast[3] = level
                return
        except TypeError:
            pass
        level = whole("level", level, 0, 65535)
        self._check()
        if not level and (not self._fade or self._fade.target):
            self._last = fast[3] or self._last
        self._fade = None
        self._set(level)

    @property
    def brightness(self) -> float:
        """0.0 to 1.0, as the eye sees it."""
        return to_brightness(self.level, self._curve)

    @brightness.setter
    def brightness(self, brightness: float) -> None:
        self.level = to_level(brightness, self._curve)

    @property
    def curve(self) -> str:
        """How brightness maps to level: "cie" or "linear"."""
        return self._curve

    @property
    def is_on(self) -> bool:
        return self.level > 0

    def on(self) -> None:
        """Return to the last light, or to full if there was none. This ends a fade."""
        fade = self._fade
        self.level = self._last if fade and not fade.target else self.level or self._last

    def off(self) -> None:
        self.level = 0

    def fade(self, brightness: float, seconds: float) -> None:
        """Start a fade that is even to the eye. `poll()` advances it."""
        from backlit._fade import start

        self._check()
        start(self, to_level(brightness, self._curve), seconds)

    @property
    def fading(self) -> bool:
        return self._fade is not None

    def poll(self) -> "int | None":
        """Do what is due. Returns the milliseconds until more is, or None if nothing will be."""
        self._check()
        due = self._fade.step() if self._fade else None
        due = _sooner(due, self._tick())
        return _sooner(due, self._monitor.poll()) if self._monitor else due

    async def run(self) -> None:
        """Poll until `deinit()`."""
        import asyncio

        self._check()
        while self._open:
            await asyncio.sleep((_sooner(self.poll(), 10) or 0) / 1000)

    @property
    def fault(self) -> "bool | None":
        """True from a fault until it is cleared; None where nothing can tell."""
        return self._monitor.sample() if self._monitor else None

    @property
    def retries(self) -> int:
        """How often `poll()` may clear a fault by itself. `clear_fault()` renews the allowance."""
        return self._retries

    @retries.setter
    def retries(self, retries: int) -> None:
        if whole("retries", retries, 0, 1000) and self._strapped:
            raise ValueError("retries needs the %s pin" % self._strapped)
        self._retries = self._retries_left = int(retries)

    def clear_fault(self) -> None:
        """Run the chip's reset sequence, then restore the light."""
        self._check()
        if self._strapped:
            raise BacklitError("clear_fault needs the %s pin" % self._strapped)
        self._retries_left = self._retries
        self._reset()

    def deinit(self) -> None:
        """Turn the chip off and give up its pins."""
        if self._open:
            self._fade = None
            try:
                self._down()
            finally:
                self._open = False
                self._release()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()

    def _check(self) -> None:
        if not self._open:
            raise BacklitError("used after deinit()")

    def _set(self, level: int) -> None:
        fast = self._fast
        fast[1] = 0
        try:
            if level:
                lit = fast[3]
                fast[3] = self._apply(level, lit)
                if self._monitor and not lit:
                    self._monitor.arm(True)
            elif fast[3]:
                self._down()
        except BaseException:
            # Ctrl-C or a hardware error cut a sequence short. Only off is then a sure state.
            self._fade = None
            self._down()
            raise

    def _down(self) -> int:
        """Power down, and return the level that was."""
        fast = self._fast
        level = fast[3]
        fast[1] = fast[3] = 0
        try:
            if self._monitor:
                self._monitor.arm(False)
        finally:
            self._stop()
        return level

    def _reset(self) -> None:
        level = self._down()
        if self._monitor:
            self._monitor.faulted = False
        self._set(level)

    def _release(self) -> None:
        for pin in self._pins.values():
            self._backend.release(pin)

    def _tick(self) -> "int | None":
        """Advance the chip's own long sequence, if it has one. Returns as `poll()` does."""
        return None

    if TYPE_CHECKING:

        @property
        def actual_level(self) -> int:
            """What the pins deliver after the chip's limits and the timer's rounding."""

        def _apply(self, level: int, lit: int) -> int:
            """Give a level above 0, powering up unless `lit`. Returns what `level` then reads."""

        def _stop(self) -> None:
            """Power down from any state, and stay down long enough to reset the chip."""


def _sooner(one: "int | None", other: "int | None") -> "int | None":
    return one if other is None or (one is not None and one < other) else other
