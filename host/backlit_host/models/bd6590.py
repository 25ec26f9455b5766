"""ROHM BD6590MUV: a boost converter with six current sinks and a fault flag."""

from typing import Any, ClassVar

from backlit_host.models._faults import NEVER
from backlit_host.models._timed import TimedModel
from backlit_host.models.facts import (
    ISET_VOLTS,
    FaultFacts,
    Pin,
    StartFacts,
    all_high,
    all_low,
    table,
)
from backlit_host.models.soft_start import TimedStart
from backlit_host.trace import MS
from backlit_host.trace.trains import Each, Train

__all__ = ["Model"]

PWMDRV, PWMPOW, RSTB = 1, 2, 4
POWERED = all_high(PWMPOW | RSTB)
_REARMS = table(lambda state: not state & RSTB or not state & (PWMPOW | PWMDRV))
_FLAG_MASK = 1 * MS
_DEFICIENCY = "Operating of the application deficiency"


def soft_start() -> TimedStart:
    return TimedStart(4 * MS, POWERED, POWERED, _REARMS)


class Model(TimedModel):
    name = "bd6590"
    pins = (
        Pin("pwmdrv", "PWMDRV", "switches the current sinks", False, ("drv",), 100e3),
        Pin("pwmpow", "PWMPOW", "switches the whole chip", False, ("pow",), 100e3),
        Pin("rstb", "RSTB", "low holds the chip in reset", False, ("rst", "reset")),
        Pin("failflag", "FAILFLAG", "low during a fault", True, ("fail", "fault")),
    )
    fault_pin = "failflag"
    max_strings = 6
    start_facts = StartFacts(4e-3, 1e-3, first="rstb")
    modes: ClassVar = {"driver": {"dimming": "driver"}, "power": {"dimming": "power"}}
    assumptions: ClassVar = {"iset_volts": ISET_VOLTS}
    fault_facts: ClassVar = {
        "led_open": FaultFacts(
            "A string is open; the chip drops it and the rest stay lit",
            _DEFICIENCY,
            darkens="string",
            shuts="string",
            flagged=True,
            latched=True,
            per_string=True,
        ),
        "led_short": FaultFacts(
            "Shorted LEDs lift a sink above 11.5 V; that string is switched off",
            _DEFICIENCY,
            darkens="none",
            shuts="string",
            flagged=True,
            latched=True,
            per_string=True,
        ),
        "output_short": FaultFacts(
            "The output is shorted to ground; the boost stops", "Protection", flagged=True
        ),
        "diode_open": FaultFacts(
            "The Schottky diode is open; the boost stops", "Protection", flagged=True
        ),
        "over_voltage": FaultFacts("VDET reaches 1 V; the boost stops", "Protection", flagged=True),
        "over_current": FaultFacts(
            "The switch current reaches its limit; the boost runs on at a lower duty",
            "Over Current Limit",
            darkens="none",
            flagged=True,
        ),
        "over_temperature": FaultFacts("The die reaches 175 °C; the chip stops", "Protection"),
        "under_voltage": FaultFacts(
            "VBAT falls below 3.3 V; the chip stops", "Electrical characteristic"
        ),
        "iset_short": FaultFacts(
            "ISET is shorted to ground; the sinks switch off", "Electrical characteristic"
        ),
        "ocpset_open": FaultFacts("The OCPSET resistor is open; the boost stops", _DEFICIENCY),
    }

    _POWERED = POWERED
    _LIT = all_high(PWMDRV | PWMPOW | RSTB)
    _RESETS = all_low(PWMDRV | PWMPOW | RSTB)

    @classmethod
    def dimming_pins(cls, **options: Any) -> tuple[str, ...]:
        return ("pwmpow",) if options.get("dimming") == "power" else ("pwmdrv",)

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        self._soft_start = soft_start()
        self._soft_start.begin(self.time, self._state, cold)
        self._powered_at = self.time if cold else self.time - _FLAG_MASK
        self._dims_power = options.get("dimming") == "power"

    def _react(self, old: int, new: int) -> None:
        if POWERED[new] and not POWERED[old]:
            self._powered_at = self.time
        super()._react(old, new)

    def _chip_skip(self, train: Train) -> Each:
        if not POWERED[train.lower]:
            self._powered_at = train.end
        return super()._chip_skip(train)

    def _analog_gain(self, volts: float) -> float:
        return self._iset_gain(432, (22e3, 470e3), volts)  # the datasheet's example network

    def _senses(self, facts: FaultFacts) -> tuple[float, float]:
        since, rate = super()._senses(facts)
        return max(since, self._flag_from()) if facts.flagged else since, rate

    def _flag_from(self) -> float:
        return self._powered_at + _FLAG_MASK if POWERED[self._state] else NEVER

    def _flag_rests(self) -> bool:
        if self._dims_power:
            return not self._state & RSTB
        return not (POWERED[self._state] and self.fault_level)
