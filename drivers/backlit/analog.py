"""Analog dimming from a DAC, alone or with PWM below the DAC's range."""

from backlit import BacklitError
from backlit._light import _sooner, to_level, whole
from backlit._wrapper import Wrapper, within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    __all__ = ["AnalogLight"]

_SETTLE_US = 1000  # for the DAC and its network, before the chip starts
_STEP_MS = 10


def _line(facts: "tuple[int, ...]", resistors: "Any") -> "tuple[float, float, float]":
    """The DAC's volts for no current and for full current, and the least share that is sure.

    A driver's `_DAC` starts with the datasheet's millivolts for full and for least current. On
    ISET, the ohms of its network follow. On a dimming pin, the millivolts and ohms of its inner
    pull-up do.
    """
    full, least = facts[0] / 1000, facts[1] / 1000
    if resistors is not None:
        try:
            to_dac, to_ground = resistors
        except (TypeError, ValueError):
            raise ValueError("resistors must be two values in ohms: (to the DAC, to ground)")
        ratio = within("a resistor", to_dac, 1, 1e8) / within("a resistor", to_ground, 1, 1e8)
    if full < least:  # ISET rests at `least`, and is dark once the DAC feeds all that it would
        dark = least * (1 + (facts[2] / facts[3] if resistors is None else ratio))
        return dark, full, facts[2] / (facts[2] + facts[3])
    if resistors is None:
        return 0, full, least / full
    inner = to_dac / facts[3]
    dark = -inner * facts[2] / 1000
    return dark, dark + full * (1 + ratio + inner), least / full


class AnalogLight(Wrapper):
    """A BD6590, BD6586 or BD6142 driver, dimmed by a DAC. Use it in the driver's place.

    `dac` has a 16-bit `value`, or is a function that takes one. It has `bits` bits, and would give
    `reference` volts at 65536. `resistors` are the ohms from the chip's pin to the DAC and to
    ground; left out, the network is the datasheet's. The DAC dims down to `floor`, a share of full
    current. Below that PWM takes over, unless `pwm` is False or the pin is strapped.
    """

    def __init__(
        self,
        light: "Any",
        dac: "Any",
        *,
        reference: float = 3.3,
        bits: int = 12,
        resistors: "tuple[float, float] | None" = None,
        floor: "float | None" = None,
        pwm: bool = True,
    ) -> None:
        if hasattr(light, "driver"):
            raise ValueError("AnalogLight takes the driver itself: put a SensedLight around it")
        if not hasattr(light, "_DAC"):
            raise ValueError("the %s has no input for a DAC" % type(light).__name__)
        # The class comes first: some DACs cannot be read.
        if not (callable(dac) or hasattr(type(dac), "value") or hasattr(dac, "value")):
            raise ValueError("dac must have a 16-bit value, or be a function that takes one")
        self._dac = dac
        self._pwm = pwm
        self._shift = 16 - whole("bits", bits, 8, 16)
        dark, full, least = _line(light._DAC, resistors)
        if floor is not None:
            least = max(least, within("floor", floor, 0, 0.9))
        self._plan(dark, full, least, within("reference", reference, 0.1, 30))
        light.off()
        self._level = 0
        self._last = 65535
        self._fade: Any = None  # began, milliseconds, from, to, and the level at each end
        self._send(self._dim_code)
        super().__init__(light)

    def _plan(self, dark: float, full: float, least: float, reference: float) -> None:
        """Find the two ends of the DAC's range, rounding inwards, and the level of each."""
        codes = 65536 >> self._shift
        dark *= codes / reference
        full *= codes / reference
        dim = dark + (full - dark) * least
        low = max(0, -int(-min(dim, full) // 1))
        high = min(codes - 1, int(max(dim, full)))
        if high - low < 2:
            raise ValueError("the DAC has no steps in the chip's range: check reference and bits")
        self._dim_code, top = (low, high) if dark < full else (high, low)
        self._codes = top - self._dim_code
        self._dim_level = int((self._dim_code - dark) / (full - dark) * 65535 + 0.5)
        self._levels = int((top - dark) / (full - dark) * 65535 + 0.5) - self._dim_level

    @property
    def level(self) -> int:
        """0 to 65535, linear in average LED current. 0 is off."""
        return self._level if self._light.is_on else 0

    @level.setter
    def level(self, level: int) -> None:
        level = whole("level", level, 0, 65535)
        self._check()
        self._end_fade()
        self._set(level)

    @property
    def actual_level(self) -> int:
        """What the DAC's step and the pins deliver together, in a typical chip."""
        analog = self._dim_level + (self._code - self._dim_code) * self._levels // self._codes
        duty = self._light.actual_level
        return duty and max(1, (analog * duty + 32767) // 65535)

    @property
    def fading(self) -> bool:
        return self._fade is not None

    def on(self) -> None:
        """Return to the last light, or to full if there was none. This ends a fade."""
        fade = self._fade
        self.level = self._last if fade and not fade[5] else self.level or self._last

    def fade(self, brightness: float, seconds: float) -> None:
        """Start a fade that is even to the eye. `poll()` advances it."""
        target = to_level(brightness, self._light.curve)
        ms = int(within("seconds", seconds, 0, 86400) * 1000 + 0.5)
        self._check()
        self._end_fade()
        if ms:
            began = self._clock.ticks_ms()
            self._fade = (began, ms, self.brightness, brightness, self.level, target)
        else:
            self._set(target)

    def poll(self) -> "int | None":
        """Do what is due. Returns the milliseconds until more is, or None if nothing will be."""
        self._check()
        if self._fade:
            began, ms, start, end, first, target = self._fade
            elapsed = self._since(began)
            if elapsed < ms:
                now = min(1, max(0, start + (end - start) * elapsed / ms))
                level = min(to_level(now, self._light.curve), max(first, target))
                self._set(max(level, min(first, target), 1))
                return _sooner(self._light.poll(), min(ms - elapsed, _STEP_MS))
            self._fade = None
            self._set(target)
        return self._light.poll()

    def deinit(self) -> None:
        """Turn the chip off and give up its pins."""
        self._fade = None
        super().deinit()

    def _end_fade(self) -> None:
        # After a fade to black, on() should return to where it began, not to its last dim step.
        if not self._fade or self._fade[5]:
            self._last = self.level or self._last
        self._fade = None

    def _set(self, level: int) -> None:
        """The DAC's share and the duty both rise with the level, so that between the two writes
        the light is never outside the old and the new level.
        """
        light = self._light
        try:
            if level:
                above = min(max(level - self._dim_level, 0), self._levels)
                code = self._dim_code + (above * self._codes + self._levels // 2) // self._levels
                if not light.is_on:
                    self._send(code)
                    self._clock.sleep_us(_SETTLE_US)
                elif code != self._code:
                    self._send(code)
                below = self._pwm and level < self._dim_level
                duty = level * 65535 // self._dim_level if below else 65535
                if duty != light.level:
                    light.level = duty
            else:
                light.off()
        except BaseException:
            self._fade = None
            light.off()  # the DAC may hold anything
            raise
        self._level = level

    def _send(self, code: int) -> None:
        try:
            if callable(self._dac):
                self._dac(code << self._shift)
            else:
                self._dac.value = code << self._shift
        except OSError as error:
            raise BacklitError("the DAC does not answer (%s): check its wiring" % error)
        self._code = code
