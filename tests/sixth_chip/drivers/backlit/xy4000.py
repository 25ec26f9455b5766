"""The driver of an invented chip, with four inputs and a setting of its own."""

from ._fault import Monitor
from ._light import either
from ._pwm import PwmLight


class XY4000(PwmLight):
    PINS = ("pwm", "spread", "rstb", "enable", "fault")
    SETTINGS = dict(PwmLight.SETTINGS, spectrum=str)  # noqa: RUF012
    _CONTROLS = ("pwm", "spread", "enable", "rstb")
    _RESET_US = 1000

    def __init__(
        self,
        *,
        pwm=None,
        spread=None,
        rstb=None,
        enable=None,
        fault=None,
        frequency=None,
        spectrum="narrow",
        **common,
    ):
        self._spectrum = either("spectrum", spectrum, "narrow", "wide")
        super().__init__((pwm, spread, rstb, enable, fault), **common)
        self._begin(("pwm", "pwm", 100, 8000, 1000, 10), frequency)
        if fault is not None:
            self._monitor = Monitor(self, self._pins["fault"], 2)

    @property
    def spectrum(self):
        """How far the converter's clock wanders. It can change while the chip is lit."""
        return self._spectrum

    @spectrum.setter
    def spectrum(self, spectrum):
        self._spectrum = either("spectrum", spectrum, "narrow", "wide")
        self._out["spread"](self.is_on and spectrum == "wide")

    def _start(self, duty):
        self._out["rstb"](1)
        self._out["spread"](self._spectrum == "wide")
        self._out["enable"](1)
        self._backend.sleep_us(1100)
