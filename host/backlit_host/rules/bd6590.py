"""The BD6590MUV's limits on its control pins."""

from collections.abc import Iterable

from backlit_host.models.bd6590 import POWERED, PWMDRV, RSTB, Model, soft_start
from backlit_host.models.facts import all_high
from backlit_host.rules._levels import Levels
from backlit_host.rules._rule import Measure, Rule
from backlit_host.rules._watchers import (
    Start,
    Watcher,
    fast_dimming,
    high_time,
    low_time,
    slow_dimming,
    time_before_fourth_pulse,
)
from backlit_host.trace.trains import Train

__all__ = ["RULES"]


class _StringDetection(Watcher):
    """How long the sinks were off in the soft start in which the chip looks for unused ones.

    That is the first after all three inputs were low, since only that makes the chip forget them.
    """

    def begin(self, start: Start) -> None:
        unused = Model.used_sinks(**start.options) < Model.max_strings
        self._length = soft_start().length if unused else 0
        self._left = self._length if start.cold or not start.state else 0
        self._off = 0
        self._since = self._began = start.time

    def edge(self, time: int, old: int, new: int) -> None:
        if self._left and POWERED[old]:
            self._left, self._off = self._until(time, old)
            if not self._left:
                self.observe("off", self._off, self._began)
        if not new:
            self._left, self._off = self._length, 0
        self._since = time
        if self._left == self._length:
            self._began = time

    def _until(self, time: int, state: int) -> tuple[int, int]:
        spent = min(self._left, time - self._since)
        return self._left - spent, self._off + (0 if state & PWMDRV else spent)

    def span(self, train: Train) -> int:
        looks = self._left or (self._length and not train.lower)
        return 0 if looks and (POWERED[train.upper] or not train.lower) else train.cycles

    def skip(self, train: Train) -> None:
        self._since = train.end

    def unfinished(self, end: int, state: int) -> Iterable[tuple[str, float, int]]:
        if self._left and POWERED[state]:
            yield "off", self._until(end, state)[1], self._began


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
    Rule("string_detection", "pwmdrv", "warning", "max", 100e-6,
         "PWMDRV low time in the soft start that finds unused sinks",
         "How to select the number of LED lines of the current driver",
         Measure(_StringDetection, "off"),
         "Hold all three inputs high for the first 4 ms, as detect_strings does",
         needs=("pwmpow", "rstb"), option="strings"),
)
# fmt: on

_ELECTRICAL = "Electrical characteristic"
LEVELS = dict.fromkeys(("pwmdrv", "pwmpow"), Levels(_ELECTRICAL, low=0.9, high=2.1, absolute=7))
LEVELS |= dict.fromkeys(("rstb", "failflag"), Levels(_ELECTRICAL, absolute=7))  # no thresholds
