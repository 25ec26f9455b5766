"""The BD6590MUV's limits on its control pins."""

from backlit_host.models.bd6590 import POWERED, PWMDRV, RSTB, soft_start
from backlit_host.models.facts import all_high
from backlit_host.rules._rule import Rule
from backlit_host.rules._watchers import (
    fast_dimming,
    high_time,
    low_time,
    slow_dimming,
    time_before_fourth_pulse,
)

__all__ = ["RULES"]

_DIMMING = "Brightness control"
_AWAKE = all_high(RSTB)
_POWER_DIMMING = all_high(RSTB | PWMDRV)
_INEXACT = "The LED current is specified only down to 5 µs"

# fmt: off
RULES = (
    Rule("pwmdrv_high", "pwmdrv", "violation", "min", 1e-6,
         "PWMDRV high time", _DIMMING, high_time(POWERED)),
    Rule("pwmdrv_low", "pwmdrv", "violation", "min", 1e-6,
         "PWMDRV low time", _DIMMING, low_time(POWERED)),
    Rule("pwmdrv_high_advised", "pwmdrv", "warning", "min", 5e-6,
         "PWMDRV high time", _DIMMING, high_time(POWERED), _INEXACT),
    Rule("pwmdrv_low_advised", "pwmdrv", "warning", "min", 5e-6,
         "PWMDRV low time", _DIMMING, low_time(POWERED), _INEXACT),
    Rule("pwmdrv_period_min", "pwmdrv", "warning", "min", 40e-6,
         "Steady PWMDRV period", _DIMMING, fast_dimming(POWERED), "Dim at 25 kHz or less"),
    Rule("pwmdrv_period_max", "pwmdrv", "warning", "max", 10e-3,
         "Steady PWMDRV period", _DIMMING, slow_dimming(POWERED), "Dim at 100 Hz or more"),
    Rule("pwmpow_high", "pwmpow", "violation", "min", 50e-6,
         "PWMPOW high time", _DIMMING, high_time(_AWAKE)),
    Rule("pwmpow_low", "pwmpow", "violation", "min", 50e-6,
         "PWMPOW low time", _DIMMING, low_time(_AWAKE)),
    Rule("pwmpow_period_min", "pwmpow", "warning", "min", 1e-3,
         "Steady PWMPOW period", _DIMMING, fast_dimming(_POWER_DIMMING), "Dim at 1 kHz or less"),
    Rule("pwmpow_period_max", "pwmpow", "warning", "max", 10e-3,
         "Steady PWMPOW period", _DIMMING, slow_dimming(_POWER_DIMMING), "Dim at 100 Hz or more"),
    Rule("soft_start", "pwmpow", "warning", "min", 4e-3,
         "Powered time before the fourth PWMPOW high", "Soft start",
         time_before_fourth_pulse(soft_start),
         "Soft start is lost: hold PWMPOW high for 4 ms before pulsing it",
         needs=("pwmdrv",), blur=3),
)
# fmt: on
