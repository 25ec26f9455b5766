"""Belling BL9590: a boost controller with six current sinks, dimmed directly or through a PLL."""

from typing import Any, ClassVar

from backlit_host.models._faults import NEVER
from backlit_host.models._model import ChipModel, is_cycle
from backlit_host.models.facts import (
    Assumption,
    FaultFacts,
    Pin,
    StartFacts,
    all_high,
    all_low,
)
from backlit_host.trace import US
from backlit_host.trace.trains import Each, Train

__all__ = ["Model"]

BRT, SHDN, ENA = 1, 2, 4
ANALOG = SHDN | ENA
_SCAN = 4200 * US
_LEAST_DC = 0.125  # below this duty, analog dimming chops a current of this size
_STRINGS = "Current-Source Fault Protection"


class Model(ChipModel):
    name = "bl9590"
    pins = (
        Pin("brt", "BRT", "its duty sets the brightness", False, ("pwm",)),
        Pin("shdn", "/SHDN", "low shuts the chip down", False, ("shutdown",)),
        Pin("ena", "ENA", "low for direct dimming, high for analog"),
    )
    max_strings = 6
    start_facts = StartFacts(4.2e-3, 10e-3, first="shdn", lock_pin="ena")
    modes: ClassVar = {
        "direct": {"dimming": "direct"},
        "analog": {"dimming": "analog", "rfset": 500_000},
    }
    assumptions: ClassVar = {
        "string_fault": Assumption("all", ("all", "string")),  # what a string's fault shuts down
        "pll_lock_s": Assumption(0.5, unit="s", low=0, high=600),
    }
    fault_facts: ClassVar = {
        "led_open": FaultFacts(
            "A string is open; the chip latches off when its fault timer runs out",
            _STRINGS,
            darkens="string",
            shuts="all",
            latched=True,
            detection_s=0.065,
            per_string=True,
        ),
        "led_short": FaultFacts(
            "Shorted or mismatched LEDs lift a sink above 5.6 V; the chip latches off when its "
            "fault timer runs out",
            _STRINGS,
            darkens="none",
            shuts="all",
            latched=True,
            detection_s=0.065,
            per_string=True,
        ),
        "over_voltage": FaultFacts(
            "The OV pin reaches 1.23 V; switching pauses", "Overvoltage Protection"
        ),
        "over_current": FaultFacts(
            "CS reaches 100 mV; the switch current is limited cycle by cycle",
            "Operation",
            darkens="none",
        ),
        "over_temperature": FaultFacts(
            "The die reaches 170 °C; the chip stops", "Thermal Shutdown"
        ),
        "under_voltage": FaultFacts(
            "VCC falls below 4.25 V; the chip stops", "Electrical Characteristics"
        ),
    }

    _POWERED = all_high(SHDN)
    _LIT = all_high(BRT | SHDN)
    _RESETS = all_low(SHDN)

    @classmethod
    def strap(cls, pin: str, **options: Any) -> int:
        return int(pin != "ena" or options.get("dimming") == "analog")

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        self._scanned_at = self.time + _SCAN if cold else self.time

    def _facts(self, name: str) -> FaultFacts:
        facts = super()._facts(name)
        return facts._replace(shuts=self._assumed["string_fault"]) if facts.per_string else facts

    def _react(self, old: int, new: int) -> None:
        if new & ~old & SHDN:
            self._scanned_at = self.time + _SCAN
        super()._react(old, new)

    def _soft_start_ends(self) -> float:
        return self._scanned_at if self._state & SHDN else NEVER

    def _drive(self) -> float:
        return super()._drive() if self.soft_start_done else 0.0

    def _shine(self) -> tuple[float, float]:
        if not self._state & SHDN:
            return 0.0, NEVER
        if self.time < self._scanned_at:
            return 0.0, self._scanned_at
        if self._state & ENA and self._pulsing():
            edge = max(self._fell, self._rose or self._fell)
            return self._duty * self._peaks[self._state], edge + self._cycle + 1
        return super()._shine()

    def _chops(self, duty: Each) -> Each:
        return duty < _LEAST_DC if self._state & ENA else True

    def _senses(self, facts: FaultFacts) -> tuple[float, float]:
        if not facts.per_string:
            return super()._senses(facts)
        # The timer runs only while current flows, which gives both of the datasheet's formulas.
        rate = min(1.0, self._drive() / _LEAST_DC) if self._state & ENA else float(self._lit)
        return self._soft_start_ends(), rate

    def _chip_span(self, train: Train) -> int:
        if not train.upper & SHDN:
            return train.cycles
        if not train.lower & SHDN:  # each cycle starts a new scan
            return 0 if self.history else train.leading(train.high <= _SCAN)
        if self.time < self._scanned_at:
            return 0
        if not train.upper & ENA:
            return train.cycles
        if not train.lower & ENA:
            return 0 if self._blinks(train) or self._pulsing() else train.cycles
        last = train.back(1).period
        follows = (train.high <= last) & (train.low <= last)
        return train.leading(follows & is_cycle(last, train.back(2).period))

    def _chip_skip(self, train: Train) -> Each:
        if not train.lower & SHDN:
            self._scanned_at = train.end + _SCAN
            return train.period * 0.0
        if train.lower & ENA:
            last = train.back(1)
            return last.high / last.period * self._peaks[train.upper] * train.period
        return super()._chip_skip(train)

    def _lit_time(self, train: Train) -> Each:
        return train.period if train.lower & ENA else train.high
