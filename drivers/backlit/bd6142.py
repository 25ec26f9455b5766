"""ROHM BD6142AMUV: a boost driver for eight strings, dimmed on its PWM pin."""

from ._fault import Monitor
from ._mode import Mode
from ._pwm import PwmLight
from ._util import whole_number

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BD6142"]

# The datasheet's "How to activate": t11, t8 and t10 in its timing table.
_MODE = Mode("driver", "pwm", slowest_hz=100, fastest_hz=25000, default_hz=1000, width_us=5)


class BD6142(PwmLight):
    """Soft start takes its time from PWM highs of more than 15 us, so this chip has dimmers of
    its own. They allow `soft_start_us` for it.

    `detect_strings=True` is for a board whose unused channels latch FAULT at every start.
    """

    PINS = ("pwm", "enable", "fault")
    _CONTROLS = ("pwm", "enable")
    _RESET_US = 60  # t5 is 50
    # "Analog dimming": the ABC pin, and its inner pull-up.
    _DAC = {"full_mv": 733, "least_mv": 50, "pull_up_mv": 1200, "pull_up_ohms": 120900}

    def __init__(
        self,
        *,
        pwm: "Any" = None,
        enable: "Any" = None,
        fault: "Any" = None,
        frequency: "float | str | None" = None,
        soft_start_us: int = 5000,
        detect_strings: bool = False,
        **common: "Any",
    ) -> None:
        self._detect = detect_strings
        self._soft_start_us = whole_number("soft_start_us", soft_start_us, 4315, 20000)
        if enable is None:
            self._tied = "enable"
            if detect_strings:
                raise ValueError("detect_strings needs the enable pin")
        super().__init__((pwm, enable, fault), **common)
        self._begin(_MODE, frequency)
        self._retries.hidden_ms = self._soft_start_us // 2  # it is carried at 0.2 % or more
        if fault is not None:
            self._monitor = Monitor(self, self._pins["fault"], self._soft_start_us // 1000 + 1)

    def _fixed(self, *arguments: "Any") -> "Any":
        from ._soft_fixed import SoftFixed

        if "pwm" not in self._pins:  # a pin that is tied high carries soft start by itself
            return super()._fixed(*arguments)
        return SoftFixed(self._soft_start_us, not self._tied, *arguments)

    def _auto(self, *arguments: "Any") -> "Any":
        from ._soft_auto import SoftAuto

        return SoftAuto(self._soft_start_us, not self._tied, *arguments)

    def _power_up(self) -> None:
        enable, sleep_us = self._out["enable"], self._backend.sleep_us
        if self._detect:
            # Enable low clears FAULT. With PWM still high, the chip remembers what it found.
            self._dimmer.go_high()
            enable(1)
            sleep_us(self._soft_start_us)
            enable(0)
            sleep_us(self._RESET_US)
            self._dimmer.begin()  # its soft start begins again
        enable(1)
