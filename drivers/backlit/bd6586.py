"""ROHM BD6586MUV: a boost driver for two to four strings, dimmed on PWM or on its EN pins."""

from ._methods import ModalLight
from ._mode import Mode
from ._util import const, one_of, whole_number
from .ticks import since

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BD6586"]

# The datasheet's EN table, "Brightness control" and "Soft start".
_HIGH = {4: ("en1",), 3: ("en2",), 2: ("en2", "en1")}  # strings -> the EN pins, in rising order
_DRIVER = Mode("driver", "pwm", slowest_hz=100, fastest_hz=10000, default_hz=1000, width_us=20)
_EN_WIDTH_US = const(50)
_SOFT_START_US = const(1050)  # up to 1 ms
_APART_MS = const(130)  # gaps in the light that are this far apart are blinks, and not dimming


class BD6586(ModalLight):
    """An EN pin that is left out is taken as strapped to the level that `strings` needs.

    `strings` defaults to 4, or to 2 where `en1` and `en2` are one pin.
    """

    PINS = ("pwm", "en1", "en2")
    SETTINGS = dict(ModalLight.SETTINGS, strings=int)
    _CONTROLS = ("pwm", "en1", "en2")
    _RESET_US = 1000  # none is given
    # "Analog Style Optical Application": ISET, and the example network on it.
    _DAC = {"iset_mv": 600, "to_dac_ohms": 24000, "to_ground_ohms": 470000}

    def __init__(
        self,
        *,
        pwm: "Any" = None,
        en1: "Any" = None,
        en2: "Any" = None,
        frequency: "float | str | None" = None,
        dimming: str = "driver",
        strings: "int | None" = None,
        **common: "Any",
    ) -> None:
        self._strings = 4 if strings is None else whole_number("strings", strings, 2, 4)
        self._gap_ms = 0  # when a change of strings last interrupted the light
        super().__init__((pwm, en1, en2), **common)
        pins = self._pins
        self._shared = en1 is not None and pins["en1"] == pins.get("en2")
        if self._shared:
            del pins["en2"]
            self._strings = whole_number("strings on one EN pin", strings or 2, 2, 2)
        for name in ("pwm",) + (() if self._shared else _HIGH[self._strings]):
            if name not in pins:
                self._tied = name
        if pwm is None and self._tied != "pwm":
            raise ValueError("with pwm and %s strapped, nothing turns it off" % self._tied)
        self.retries = self.retries  # checked anew, now that the straps are known
        self._begin(self._mode_for(dimming), frequency)

    @property
    def strings(self) -> int:
        """How many sinks run: 4, 3 (LED2 to LED4) or 2 (LED2 and LED3). Settable while lit."""
        return self._strings

    @strings.setter
    def strings(self, strings: int) -> None:
        self._check()
        strings = whole_number("strings", strings, 2, 4)
        if strings == self._strings:
            self._mend_clock()
            return
        for name in "en1", "en2":
            if name not in self._pins and (
                self._shared or (name in _HIGH[strings]) != (name in _HIGH[self._strings])
            ):
                raise ValueError("%d strings need %s on a pin of its own" % (strings, name))
        if self._mode is _DRIVER:
            self._change_code(strings)
        else:
            self._rewire(self._mode_for("power", strings), self._rate)
            self._strings = strings

    def _mode_for(self, dimming: str, strings: int = 0) -> Mode:
        if one_of("dimming", dimming, "driver", "power") == "driver":
            return _DRIVER
        high = _HIGH[strings or self._strings]
        if len(high) > 1 and not self._shared:
            raise ValueError("power dimming of 2 strings needs en1 and en2 on one pin")
        return Mode(
            "power",
            high[-1],
            slowest_hz=100,
            fastest_hz=1000,
            default_hz=200,
            width_us=_EN_WIDTH_US,
        )

    def _change_code(self, strings: int) -> None:
        """With PWM low. A row of such gaps would be slow dimming, which a restart breaks."""
        with self._request:
            self._follow_clock()
            if "pwm" not in self._pins or since(self._backend, self._gap_ms) < _APART_MS:
                self._switch_off()
            self._gap_ms = self._backend.ticks_ms()
            self._strings = strings
            if self._lit:
                self._dimmer.stop()
                self._select()
            self._refresh()

    def _select(self) -> None:
        """Set the EN pins. Rising first, they never pass through off."""
        high = _HIGH[self._strings]
        for name in high:
            self._out[name](1)
        for name in "en1", "en2":
            if name not in high:
                self._out[name](0)
        self._backend.sleep_us(_EN_WIDTH_US)

    def _power_up(self) -> None:
        # Short pulses spend the soft start, so it runs first, with the sinks off.
        if self._mode is _DRIVER:
            self._select()
            self._dimmer.stay_low(_SOFT_START_US)
        else:
            self._dimmer.prime(_SOFT_START_US, self._out["pwm"])
