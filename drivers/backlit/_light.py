"""The interface that every driver shares.

A chip supplies `_apply`, `_stop` and `actual_level`. Everything that changes the light goes through
`_set`, except the fast path in the `level` setter. The helpers live here too, because each further
module costs a board over 100 bytes.
"""

from . import BacklitError, backends

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any, Self

        from ._fade import Fade
        from ._fault import Monitor
        from ._types import Backend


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


def to_level(brightness: float, curve: str) -> int:
    """The "cie" curve is CIE 1931 lightness: brightness as the eye sees it."""
    try:
        valid = 0 <= brightness <= 1
    except TypeError:
        valid = False
    if not valid:
        raise ValueError("brightness must be 0 to 1, not %r" % (brightness,))
    share = brightness
    if curve == "cie":
        share = ((share + 0.16) / 1.16) ** 3 if share > 0.08 else share / 9.033
    return int(share * 65535 + 0.5) or int(brightness > 0)


def to_brightness(level: int, curve: str) -> float:
    """The shortest decimal that gives `level`, so that 0.4 reads back as 0.4."""
    share = level / 65535
    if curve == "cie":
        share = 1.16 * share ** (1 / 3) - 0.16 if level > 580 else share * 9.033
    for digits in 2, 3, 4, 5:
        brightness = round(share, digits)
        if to_level(brightness, curve) == level:
            break
    return brightness


class Light:
    PINS: "tuple[str, ...]"
    # Each property that can be set on a running driver, and the type of its value. The wrappers,
    # the agent, the client, the benches and the board file all go by this table.
    SETTINGS: "dict[str, type]" = {"level": int, "brightness": float, "retries": int}
    _retries = _retries_left = 0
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
        # It is one list because MicroPython is slow to store attributes of a class with properties.
        self._fast: list[Any] = [1, 0, None, 0]
        self._fade: Fade | None = None
        self._monitor: Monitor | None = None
        self._open = True
        self._curve = either("curve", curve, "cie", "linear")
        self.on_fault = on_fault
        if retries != 0:
            self.retries = retries
        self._backend: Backend = backend or backends._default()
        wired = {}
        for n, name in enumerate(self.PINS):
            if pins[n] is not None:
                wired[name] = pins[n]
        self._pins = self._backend.bind(self, wired)

    @property
    def level(self) -> int:
        """0 to 65535, linear in average LED current. 0 is off."""
        return self._fast[3]

    @level.setter
    def level(self, level: int) -> None:
        # With one more local, a board would put this call's frame on the heap, at twice the cost.
        try:
            if level >= self._fast[0] and level <= self._fast[1]:
                self._fast[2](level)
                self._fast[3] = level
                return
        except TypeError:
            pass
        self._change(level)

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
        from ._fade import start

        start(self, brightness, seconds)

    @property
    def fading(self) -> bool:
        return self._fade is not None

    def poll(self) -> "int | None":
        """Do what is due. Returns the milliseconds until more is, or None if nothing will be."""
        self._check()
        due = self._fade.step() if self._fade else None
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
        """Automatic attempts to clear a fault. `poll()` makes them; `clear_fault()` renews them."""
        return self._retries

    @retries.setter
    def retries(self, retries: int) -> None:
        self._recovery().allow(self, retries)

    def clear_fault(self) -> None:
        """Run the chip's reset sequence, then restore the light."""
        self._recovery().clear(self)

    def deinit(self) -> None:
        """Turn the chip off and give up its pins."""
        if self._open:
            self._fade = None
            try:
                self._down()
            finally:
                self._open = False
                for pin in self._pins.values():
                    self._backend.release(pin)

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()

    def _check(self) -> None:
        if not self._open:
            raise BacklitError("used after deinit()")

    def _change(self, level: int) -> None:
        """Setting `level`, where the fast path does not serve."""
        level = whole("level", level, 0, 65535)
        self._check()
        if not level and (not self._fade or self._fade.target):
            self._last = self.level or self._last
        self._fade = None
        self._set(level)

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

    def _recovery(self) -> "Any":
        from . import _recovery

        return _recovery

    if __debug__ and TYPE_CHECKING:

        @property
        def actual_level(self) -> int:
            """What the pins deliver after the chip's limits and the timer's rounding."""
            raise NotImplementedError

        def _apply(self, level: int, lit: int) -> int:
            """Give a level above 0, powering up unless `lit`. Returns what `level` then reads."""
            raise NotImplementedError

        def _stop(self) -> None:
            """Power down from any state, and stay down long enough to reset the chip."""


def _sooner(one: "int | None", other: "int | None") -> "int | None":
    return one if other is None or (one is not None and one < other) else other
