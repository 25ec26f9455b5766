"""The driver of an invented chip, with four inputs and a setting of its own."""

from ._fault import Monitor
from ._mode import Mode
from ._pwm import PwmLight
from ._util import one_of

_MODE = Mode("pwm", "pwm", slowest_hz=100, fastest_hz=8000, default_hz=1000, width_us=10)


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
        self._spectrum = one_of("spectrum", spectrum, "narrow", "wide")
        super().__init__((pwm, spread, rstb, enable, fault), **common)
        self._begin(_MODE, frequency)
        if fault is not None:
            self._monitor = Monitor(self, self._pins["fault"], 2)

    @property
    def spectrum(self):
        """How far the converter's clock wanders. It can change while the chip is lit."""
        return self._spectrum

    @spectrum.setter
    def spectrum(self, spectrum):
        self._spectrum = one_of("spectrum", spectrum, "narrow", "wide")
        self._out["spread"](self.is_on and spectrum == "wide")

    def _power_up(self):
        self._out["rstb"](1)
        self._out["spread"](self._spectrum == "wide")
        self._out["enable"](1)
        self._backend.sleep_us(1100)
