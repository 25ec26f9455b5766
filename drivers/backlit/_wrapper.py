"""A driver inside another object with the same interface. A subclass overrides what it changes."""

from backlit import BacklitError
from backlit._light import _sooner, to_brightness, to_level

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Self


def _setting(name: str) -> "Any":
    return property(
        lambda self: getattr(self._light, name), lambda self, value: self._change(name, value)
    )


class Wrapper:
    level = _setting("level")

    def __init__(self, light: "Any") -> None:
        self._light = light
        self._clock = light._backend
        self._closed = False
        self.driver = getattr(light, "driver", light)
        # CircuitPython has no __setattr__, so each of the chip's settings needs a property.
        for name in self.driver.SETTINGS:
            if not hasattr(Wrapper, name):
                setattr(Wrapper, name, _setting(name))
        self.driver._outer = self  # a simulation polls the outermost object
        self.on_fault = light.on_fault
        light.on_fault = self._report

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._light, name)

    @property
    def brightness(self) -> float:
        """0.0 to 1.0, as the eye sees it."""
        return to_brightness(self.level, self._light.curve)

    @brightness.setter
    def brightness(self, brightness: float) -> None:
        self.level = to_level(brightness, self._light.curve)

    def off(self) -> None:
        self.level = 0

    async def run(self) -> None:
        """Poll until `deinit()`."""
        import asyncio

        self._check()
        while not self._closed:
            await asyncio.sleep((_sooner(self.poll(), 10) or 0) / 1000)

    def deinit(self) -> None:
        """Turn the chip off and give up its pins."""
        self._closed = True
        self._light.deinit()

    def __enter__(self) -> "Self":
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()

    def _check(self) -> None:
        if self._closed:
            raise BacklitError("used after deinit()")

    def _change(self, name: str, value: "Any") -> None:
        if name not in self.driver.SETTINGS:
            raise AttributeError("the %s has no setting %r" % (type(self.driver).__name__, name))
        setattr(self._light, name, value)

    def _report(self, _: object) -> None:
        if self.on_fault:
            self.on_fault(self)

    def _since(self, ticks_ms: int) -> int:
        """Milliseconds; a great many where the ticks wrapped while nobody polled."""
        elapsed = self._clock.ticks_diff(self._clock.ticks_ms(), ticks_ms)
        return elapsed if elapsed >= 0 else 1 << 29


def within(name: str, value: "Any", low: float, high: float) -> float:
    try:
        if low <= value <= high:
            return value
    except TypeError:
        pass
    raise ValueError("%s must be %s to %s, not %r" % (name, low, high, value))
