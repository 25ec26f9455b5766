"""ROHM BD6142AMUV: a boost converter with eight current sinks and a fault pin."""

from typing import Any, ClassVar

from backlit_host.models._faults import NEVER, Fault
from backlit_host.models._model import ChipModel
from backlit_host.models.facts import (
    Assumption,
    FaultFacts,
    Pin,
    StartFacts,
    all_high,
    all_low,
)
from backlit_host.models.soft_start import PulsedStart
from backlit_host.trace import US
from backlit_host.trace.trains import Each, Train

__all__ = ["Model"]

PWM, ENABLE = 1, 2
LIT = PWM | ENABLE
_FAULT_MASK = 4300 * US
_UNUSED = 0  # stands for the channels that have no string; the strings count from 1
_TABLE = "Protection table"


def soft_start() -> PulsedStart:
    return PulsedStart(4300 * US, 15 * US)


class Model(ChipModel):
    name = "bd6142"
    pins = (
        Pin("pwm", "PWM", "switches the current sinks", inner_pull_ohms=100e3),
        Pin("enable", "Enable", "switches the whole chip", False, ("en",), 100e3),
        Pin("fault", "FAULT", "low during a fault", True, ("flt",)),
    )
    fault_pin = "fault"
    max_strings = 8
    start_facts = StartFacts(4.3e-3, 50e-6, first="enable")
    modes: ClassVar = {"pwm": {}}
    # Whether a channel with no string latches FAULT when the chip first finds it open.
    assumptions: ClassVar = {"unused_sinks": Assumption("quiet", ("quiet", "fault"))}
    fault_facts: ClassVar = {
        "led_open": FaultFacts(
            "A string is open; the chip drops it and the rest stay lit",
            _TABLE,
            darkens="string",
            shuts="string",
            flagged=True,
            latched=True,
            per_string=True,
        ),
        "led_short": FaultFacts(
            "Shorted LEDs lift a sink above 5 V; that string is switched off",
            _TABLE,
            darkens="none",
            shuts="string",
            flagged=True,
            latched=True,
            per_string=True,
        ),
        "output_short": FaultFacts(
            "The output is shorted to ground; switching stops", _TABLE, flagged=True
        ),
        "diode_open": FaultFacts(
            "The Schottky diode is open; switching stops",
            "External SBD open detect / Output Short protection",
            flagged=True,
        ),
        "over_voltage": FaultFacts(
            "The OVP pin reaches 1.2 V; switching stops while it lasts, and FAULT stays low",
            _TABLE,
            flagged=True,
            latched=True,
        ),
        "over_current": FaultFacts(
            "The switch current reaches 2.5 A; switching stops",
            _TABLE,
            shuts="all",
            flagged=True,
            latched=True,
        ),
        "over_temperature": FaultFacts(
            "The die reaches 130 °C; switching stops",
            _TABLE,
            shuts="all",
            flagged=True,
            latched=True,
        ),
        "under_voltage": FaultFacts(
            "VIN falls below 3.7 V; the chip stops", "Electrical characteristics"
        ),
        "iset_short": FaultFacts(
            "ISET is shorted to ground; the sinks switch off", "Electrical characteristics"
        ),
    }

    _POWERED = all_high(ENABLE)
    _LIT = all_high(LIT)
    _RESETS = all_low(ENABLE)

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        self._soft_start = soft_start()
        self._soft_start.lit_at = self.time
        self._dropped: set[int | None] = set()  # found open; only both pins low forgets them
        self._enabled_at = self.time if cold else self.time - _FAULT_MASK
        self._unused = self._assumed["unused_sinks"] == "fault" and self._sinks < self.max_strings
        if cold or not self._state & ENABLE:
            self._soft_start.arm()
            self._look_for_unused_sinks()
        else:
            self._dropped.add(_UNUSED)

    def _react(self, old: int, new: int) -> None:
        if not new & ENABLE:
            self._soft_start.arm()
            if self._faults or self._dropped:
                self._remember_open_strings(bool(new))
        elif old == LIT:
            self._soft_start.darken(self.time)
        else:
            self._soft_start.lit_at = self.time
            if not old & ENABLE:
                self._enabled_at = self.time
                self._look_for_unused_sinks()
        super()._react(old, new)

    def _look_for_unused_sinks(self) -> None:
        """They pass for an open string, once: the reset that clears the latch ends this fault."""
        if self._unused and _UNUSED not in self._dropped:
            fault = self._faults["led_open", _UNUSED] = Fault(self.fault_facts["led_open"], _UNUSED)
            fault.present = False

    def _remember_open_strings(self, keep: bool) -> None:
        self._dropped |= {
            string
            for (name, string), fault in self._faults.items()
            if name == "led_open" and fault.detected
        }
        if not keep:
            self._dropped.clear()
        self._weigh_strings()

    def _selects(self, state: int, string: int) -> float:
        return string not in self._dropped

    def _soft_start_ends(self) -> float:
        return self._soft_start.ends(self._lit)

    def _chip_span(self, train: Train) -> int:
        if self._unused and (train.lower ^ train.upper) & ENABLE:
            return 0
        if train.lower & ENABLE or (self.history and train.upper == LIT):
            return self._soft_start.span(train)
        return train.cycles

    def _chip_skip(self, train: Train) -> Each:
        if train.lower & ENABLE:
            self._soft_start.skip(train)
        else:
            self._enabled_at = self._soft_start.lit_at = train.end
        return super()._chip_skip(train)

    def _analog_gain(self, volts: float) -> float:
        if self._dac_resistors:  # a divider, against the pin's own 120.9 kΩ to 1.2 V
            top, bottom = self._dac_resistors
            volts = (volts / top + 1.2 / 120.9e3) / (1 / top + 1 / bottom + 1 / 120.9e3)
        return min(volts, 0.9) / 0.733

    def _senses(self, facts: FaultFacts) -> tuple[float, float]:
        since, rate = super()._senses(facts)
        if facts.per_string:  # a string cannot be judged until the output has come up
            since = max(since, self._soft_start_ends())
        return max(since, self._flag_from()) if facts.flagged else since, rate

    def _flag_from(self) -> float:
        return self._enabled_at + _FAULT_MASK if self._state & ENABLE else NEVER

    def _flag_rests(self) -> bool:
        return not (self._state & ENABLE and self.fault_level)
