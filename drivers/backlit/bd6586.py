"""ROHM BD6586MUV: a boost driver for two to four strings, dimmed on PWM or on its EN pins."""

from ._light import either, whole
from ._modes import ModalLight

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from ._types import Mode

        __all__ = ["BD6586"]

# The datasheet's EN table, "Brightness control" and "Soft start".
_HIGH = {4: ("en1",), 3: ("en2",), 2: ("en2", "en1")}  # strings -> the EN pins, in rising order
_DRIVER = ("driver", "pwm", 100, 10000, 1000, 20)
_EN_WIDTH_US = 50
_SOFT_START_US = 1050  # up to 1 ms


class BD6586(ModalLight):
    """An EN pin that is left out is taken as strapped to the level that `strings` needs.

    `strings` defaults to 4, or to 2 where `en1` and `en2` are one pin.
    """

    PINS = ("pwm", "en1", "en2")
    SETTINGS = dict(ModalLight.SETTINGS, strings=int)
    _CONTROLS = ("pwm", "en1", "en2")
    _RESET_US = 1000  # none is given
    _DAC = (0, 600, 24000, 470000)  # "Analog Style Optical Application"; see backlit.analog

    def __init__(
        self,
        *,
        pwm: "Any" = None,
        en1: "Any" = None,
        en2: "Any" = None,
        frequency: "float | None" = None,
        dimming: str = "driver",
        strings: "int | None" = None,
        **common: "Any",
    ) -> None:
        self._strings = 4 if strings is None else whole("strings", strings, 2, 4)
        super().__init__((pwm, en1, en2), **common)
        pins = self._pins
        self._shared = en1 is not None and pins["en1"] == pins.get("en2")
        if self._shared:
            del pins["en2"]
            self._strings = whole("strings on one EN pin", strings or 2, 2, 2)
        for name in ("pwm",) + (() if self._shared else _HIGH[self._strings]):
            if name not in pins:
                self._strapped = name
        if pwm is None and (self._strapped != "pwm"):
            raise ValueError("with pwm and %s strapped, nothing turns it off" % self._strapped)
        if self._retries:  # checked anew, now that the straps are known
            self.retries = self._retries
        self._begin(self._mode_for(dimming), frequency)

    @property
    def strings(self) -> int:
        """How many sinks run: 4, 3 (LED2 to LED4) or 2 (LED2 and LED3). Settable while lit."""
        return self._strings

    @strings.setter
    def strings(self, strings: int) -> None:
        self._check()
        strings = whole("strings", strings, 2, 4)
        if strings == self._strings:
            return
        for name in "en1", "en2":
            if name not in self._pins and (
                self._shared or (name in _HIGH[strings]) != (name in _HIGH[self._strings])
            ):
                raise ValueError("%d strings need %s on a pin of its own" % (strings, name))
        if self._mode is not _DRIVER:
            self._switch(self._mode_for("power", strings))
        elif self.level and "pwm" in self._pins:
            self._while_dark(self._select, strings, self._hz)
        else:
            level = self._down()
            self._strings = strings
            self._set(level)
        self._strings = strings

    def _mode_for(self, dimming: str, strings: int = 0) -> "Mode":
        if either("dimming", dimming, "driver", "power") == "driver":
            return _DRIVER
        high = _HIGH[strings or self._strings]
        if len(high) > 1 and not self._shared:
            raise ValueError("power dimming of 2 strings needs en1 and en2 on one pin")
        return ("power", high[-1], 100, 1000, 200, _EN_WIDTH_US)

    def _select(self, strings: int) -> None:
        """Change the EN code while PWM is low. Rising first, it never passes through off."""
        self._strings = strings
        for name in _HIGH[strings]:
            self._out[name](1)
        for name in "en1", "en2":
            if name not in _HIGH[strings]:
                self._out[name](0)
        self._backend.sleep_us(_EN_WIDTH_US)

    def _start(self, duty: int) -> None:
        # Short pulses spend the soft start, so it runs first, with the sinks off.
        if self._mode is _DRIVER:
            self._select(self._strings)
            self._backend.sleep_us(_SOFT_START_US)
        else:
            self._hold(_SOFT_START_US, duty, self._out["pwm"])
