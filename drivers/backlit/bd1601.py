"""ROHM BD1601MUV: a charge pump for four LEDs, whose 64 steps are counted in on one wire."""

from . import BacklitError
from ._light import Light, whole

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BD1601"]

# The datasheet's "UPIC interface".
_STEPS = 64
_OFF_US = 1000  # the chip is sure to be off after 640
_TRIES = 5  # counts from off, where a low can run long


class BD1601(Light):
    """Each rising edge is one step up, and step 64 wraps to 1. To go down, the driver wraps; with a
    `max_step` below 64 it turns the chip off and counts again, so that it never passes the cap.
    """

    PINS = ("en",)
    SETTINGS = dict(Light.SETTINGS, frequency=float, step=int, max_step=int)
    _step = 0  # MicroPython stores an attribute sooner if the object's own class has the name

    def __init__(self, *, en: "Any", max_step: int = _STEPS, **common: "Any") -> None:
        if en is None:
            raise ValueError("en cannot be strapped: it carries the count")
        self._max_step = whole("max_step", max_step, 1, _STEPS)
        super().__init__((en,), **common)
        self._send = self._backend.pulser(self._pins["en"])
        self._fast[2] = self._hop
        self._stop()  # the chip cannot be read, and may have been left on

    @property
    def step(self) -> int:
        """0 (off) to `max_step`. Each is 30/64 mA."""
        return self._step

    @step.setter
    def step(self, step: int) -> None:
        cap = self._max_step
        if step.__class__ is not cap.__class__ or step < 0 or step > cap:  # quicker than whole()
            step = whole("step", step, 0, cap)
        self.level = _level_of(step)

    @property
    def max_step(self) -> int:
        """Caps the current at max_step x 30/64 mA. Lowering it dims a brighter light."""
        return self._max_step

    @max_step.setter
    def max_step(self, max_step: int) -> None:
        self._check()
        self._max_step = whole("max_step", max_step, 1, _STEPS)
        self._set(self.level)

    @property
    def actual_level(self) -> int:
        """The level of the present step."""
        return _level_of(self._step)

    @property
    def frequency(self) -> None:
        """None: this chip has no PWM."""
        return None

    @frequency.setter
    def frequency(self, hz: float) -> None:
        raise ValueError("the BD1601 has no PWM frequency")

    def resync(self) -> None:
        """Turn the chip off and count again: after a brown-out, its step is unknown."""
        self.clear_fault()

    def _apply(self, level: int, lit: int) -> int:
        level = min(level, _level_of(self._max_step))
        step = _step_of(level)
        if step < self._step and self._max_step < _STEPS:
            self._stop()
        for _ in range(_TRIES):
            edges = step - self._step
            if not edges or self._send(edges + _STEPS if edges < 0 else edges):
                self._step = step
                if self._max_step == _STEPS and not self._fade:
                    self._fast[1] = 65535
                return level
            self._stop()
        raise BacklitError("a low on EN ran past 100 us in %d counts: too busy" % _TRIES)

    def _hop(self, level: int) -> None:
        """The fast path, for a lit chip with no cap."""
        step = _step_of(level)
        try:
            if step == self._step or self._send((step - self._step) & 63):
                self._step = step
                return
        except:  # bare, which keeps this call's frame off a board's heap
            self._down()
            raise
        self._down()
        self._set(level)

    def _stop(self) -> None:
        self._step = 0
        self._send(0)
        self._backend.sleep_us(_OFF_US)


def _step_of(level: int) -> int:
    return (level + 512) >> 10 or 1  # the nearest; the shift also refuses a float


def _level_of(step: int) -> int:
    return (step << 10) - (step > 32)  # step * 65535 / 64, rounded
