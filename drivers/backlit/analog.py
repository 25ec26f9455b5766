"""Analog dimming from a DAC, alone or with PWM below the DAC's range."""

from backlit import BacklitError
from backlit._light import Light
from backlit._util import FULL, clamp, const, whole_number, within
from backlit._wrapper import Wrapper
from backlit.ticks import sooner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    __all__ = ["AnalogLight"]

# ISET rests at 0.5 to 0.7 V. Where a typical chip gives a quarter, one at 0.5 V gives a tenth.
ISET_FLOOR = 0.25
_SETTLE_US = const(1000)  # for the DAC and its network, before the chip starts


def _line(facts: "dict[str, int]", resistors: "Any") -> "tuple[float, float, float]":
    """The DAC's volts for no current and for full current, and the datasheet's least share.

    `facts` is the driver's `_DAC`.
    """
    if resistors is not None:
        try:
            to_dac, to_ground = resistors
        except (TypeError, ValueError):
            raise ValueError("resistors must be two values in ohms: (to the DAC, to ground)")
        ratio = within("a resistor", to_dac, 1, 1e8) / within("a resistor", to_ground, 1, 1e8)
    if "iset_mv" in facts:  # ISET rests at that, and is dark once the DAC feeds all that it would
        example = facts["to_dac_ohms"] / facts["to_ground_ohms"]
        dark = facts["iset_mv"] / 1000 * (1 + (example if resistors is None else ratio))
        return dark, 0, example / (1 + example)
    full, least = facts["full_mv"] / 1000, facts["least_mv"] / facts["full_mv"]
    if resistors is None:
        return 0, full, least
    inner = to_dac / facts["pull_up_ohms"]
    dark = -inner * facts["pull_up_mv"] / 1000
    return dark, dark + full * (1 + ratio + inner), least


class AnalogLight(Light, Wrapper):
    """A BD6590, BD6586 or BD6142 driver, dimmed by a DAC. Use it in the driver's place.

    `dac` has a 16-bit `value`, or is a function that takes one. It has `bits` bits, and would give
    `reference` volts at 65536. `resistors` are the ohms from the chip's pin to the DAC and to
    ground; left out, the network is the datasheet's. The DAC dims down to `floor`, a share of full
    current; by default as far as every chip stays lit. Below that PWM takes over, unless `pwm` is
    False or the pin is strapped.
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
        self._shift = 16 - whole_number("bits", bits, 8, 16)
        dark, full, least = _line(light._DAC, resistors)
        if floor is None:
            floor = ISET_FLOOR if "iset_mv" in light._DAC else 0
        least = max(least, within("floor", floor, 0, 0.9))
        self._plan(dark, full, least, within("reference", reference, 0.1, 30))
        light.off()
        self._send(self._dim_code)
        # The driver's limits are for the light, so they move here. Its level is now only the duty.
        Light.__init__(self, light._backend, light.curve, light.min_level, light.max_level)
        light._limit(0, FULL)
        self._wakers = light._wakers
        self._wrap(light)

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
    def SETTINGS(self) -> "dict[str, type]":  # type: ignore[override]
        return self._light.SETTINGS

    @property
    def actual_level(self) -> int:
        """What the DAC's step and the pins deliver together, in a typical chip."""
        analog = self._dim_level + (self._code - self._dim_code) * self._levels // self._codes
        duty = self._light.actual_level
        return duty and max(1, (analog * duty + FULL // 2) // FULL)

    def _present(self) -> int:
        """The driver goes off by itself after an error of its own."""
        return 0 if self._lit and not self._light.is_on else Light._present(self)

    def _floor(self) -> int:
        duty = self._light._floor() if self._pwm else FULL
        return max(1, duty * self._dim_level // FULL)

    def _mend_clock(self) -> None:
        self._light._mend_clock()

    _follow_clock = _mend_clock

    def _power_up(self) -> None:
        """`_dim` does that, once the DAC is right."""

    def _dim(self, level: int, gently: bool) -> None:
        """The DAC's share and the duty both rise with the level, so that between the two writes
        the light is never outside the old and the new level.
        """
        light = self._light
        above = clamp(level - self._dim_level, 0, self._levels)
        code = self._dim_code + (above * self._codes + self._levels // 2) // self._levels
        if not light.is_on:
            self._send(code)
            self._backend.sleep_us(_SETTLE_US)
        elif code != self._code:
            self._send(code)
        below = self._pwm and level < self._dim_level
        duty = level * FULL // self._dim_level if below else FULL
        if duty != light.level:
            light._set(duty, gently)

    def _power_down(self) -> None:
        if self._light._open:
            self._light.off()

    def _release(self) -> None:
        self._light.deinit()

    def _attend(self) -> "int | None":
        return sooner(Light._attend(self), self._light.poll())

    def _send(self, code: int) -> None:
        try:
            if callable(self._dac):
                self._dac(code << self._shift)
            else:
                self._dac.value = code << self._shift
        except OSError as error:
            raise BacklitError("the DAC does not answer (%s): check its wiring" % error)
        self._code = code
