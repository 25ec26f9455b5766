"""ROHM BD6142AMUV: a boost driver for eight strings, dimmed on its PWM pin."""

from ._fault import Monitor
from ._light import whole
from ._pwm import PwmLight

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        __all__ = ["BD6142"]

# The datasheet's "How to activate": its timing table, and the soft-start example.
_MODE = ("driver", "pwm", 100, 25000, 1000, 5)  # t11; t8 and t10
_DEAD_US = 15  # t15: this much of each high does nothing for soft start


class BD6142(PwmLight):
    """Soft start takes its time from PWM highs of more than 15 us. Where the level asks for
    shorter ones before it has finished, PWM is held high once for the rest of `soft_start_us`.
    """

    PINS = ("pwm", "enable", "fault")
    _CONTROLS = ("pwm", "enable")
    _RESET_US = 60  # t5 is 50
    _DAC = (733, 50, 1200, 120900)  # "Analog dimming"; backlit.analog says what each is
    _SAGS = True

    def __init__(
        self,
        *,
        pwm: "Any" = None,
        enable: "Any" = None,
        fault: "Any" = None,
        frequency: "float | None" = None,
        soft_start_us: int = 5000,
        **common: "Any",
    ) -> None:
        self._soft_start_us = self._owed_us = whole("soft_start_us", soft_start_us, 4315, 20000)
        self._gain_us = self._since_ms = 0
        if enable is None:
            self._strapped = "enable"
        super().__init__((pwm, enable, fault), **common)
        self._begin(_MODE, frequency)
        if fault is not None:
            self._monitor = Monitor(self, self._pins["fault"], self._soft_start_us // 1000 + 1)

    def _tune(self, hz: int) -> None:
        super()._tune(hz)
        self._carrying = self._duty_for((_DEAD_US + 1) * 1000)

    def _start(self, duty: int) -> None:
        if not self._strapped:
            self._owed_us = self._soft_start_us
        self._gain_us = 0
        self._out["enable"](1)

    def _dim(self, duty: int) -> bool:
        if self._owed_us > 0:
            self._soft_start(duty)
        self._fast[2](duty)
        return self._owed_us <= 0

    def _soft_start(self, duty: int) -> None:
        """Count what the pulses so far are sure to have given, and hold if `duty` gives nothing."""
        now = self._backend.ticks_ms()
        elapsed_ms = self._backend.ticks_diff(now, self._since_ms)
        if not 0 <= elapsed_ms < 60000:
            elapsed_ms = 60000
        # Ticks can be 2 ms off. The period of the write, and the present one, may not count.
        pulses = (elapsed_ms - 2) * 1000 // (self._period_ns // 1000 + 1) - 2
        high_us = ((duty * (self._period_ns >> 10) >> 6) - 80) // 1000  # 80 ns: timer rounding
        gain_us = max(1, high_us - _DEAD_US) if duty >= self._carrying else 0
        if pulses > 0 or not self._gain_us:
            self._owed_us -= max(pulses, 0) * self._gain_us
            self._since_ms = now
            self._gain_us = gain_us
        else:
            self._gain_us = min(self._gain_us, gain_us)
        if duty and not gain_us and self._owed_us > 0:
            self._hold(max(self._owed_us, _DEAD_US + 1), duty)
            self._owed_us = 0
