"""ROHM BD1601MUV: a charge pump with four current sinks, set by counting edges on one pin."""

from itertools import pairwise
from typing import Any, ClassVar

from backlit_host.models._faults import NEVER
from backlit_host.models._model import ChipModel
from backlit_host.models.facts import FaultFacts, Pin, StartFacts, all_high, table
from backlit_host.trace import MS, US
from backlit_host.trace.trains import LONGEST_CYCLE, Each, Train, steady

__all__ = ["Model"]

EN = 1
STEPS = 64
LONGEST_STEP = 100 * US
TYPICAL_OFF = 512 * US
SURELY_OFF = 640 * US
_REST = 1 * MS  # a step held this long goes into the history
_PUMP = "Charge pump"
_RESETTING = ("output_short", "over_current", "under_voltage")


class Model(ChipModel):
    name = "bd1601"
    pins = (Pin("en", "EN", "each rising edge is one step up", False, ("enable",)),)
    max_strings = 4
    start_facts = StartFacts(0, 640e-6)
    modes: ClassVar = {"steps": {}}
    fault_facts: ClassVar = {
        "led_open": FaultFacts(
            "An LED is open; the chip takes no notice",
            "not covered by the datasheet",
            darkens="string",
            per_string=True,
        ),
        "output_short": FaultFacts(
            "The output falls below 1.5 V; the chip resets and loses its step", _PUMP
        ),
        "over_voltage": FaultFacts(
            "The output rises too far; the chip limits it",
            "OVP (Over Voltage Protection)",
            darkens="none",
        ),
        "over_current": FaultFacts(
            "The supply current passes 600 mA; the chip resets and loses its step", _PUMP
        ),
        "over_temperature": FaultFacts(
            "The die reaches 175 °C; the output is off until it cools", "Thermal shutdown (TSD)"
        ),
        "under_voltage": FaultFacts(
            "VBAT falls below 2.2 V; the chip shuts down and loses its step", "UVLO"
        ),
    }

    _LED_CURRENT = 0.030
    _POWERED = _LIT = all_high(EN)
    _RESETS = table(lambda state: False)

    @property
    def step(self) -> int | None:
        """1 to 64, or 0 when off. None where the pin does not tell: `output` is then a guess."""
        return self._count if self._known or not self._count else None

    @property
    def state(self) -> str:
        """One of off, on, fault, and unknown (on, at a step that the pin does not tell)."""
        if self._lit and any(self._faults[key].detected for key in self._protections()):
            return "fault"
        return "off" if not self._count else "on" if self._known else "unknown"

    def _protections(self) -> list[tuple[str, int | None]]:
        return [key for key, fault in self._faults.items() if not fault.facts.per_string]

    def _power_up(self, cold: bool, options: dict[str, Any]) -> None:
        self._known = cold
        self._count = 0 if not self._lit else 1 if cold else STEPS
        self._moved_at = self.time  # the last edge
        self._first_low = not self._lit
        self._cold = cold
        self._wraps: list[int] = []  # the last few, if the count has not rested since

    def _react(self, old: int, new: int) -> None:
        width, self._moved_at = self.time - self._moved_at, self.time
        if width >= (TYPICAL_OFF if new else _REST):
            self._wraps.clear()
        if not new:
            return
        if self._first_low:  # cut by the start of the trace, so it was longer than it looks
            self._known, self._first_low = self._cold or width > LONGEST_STEP, False
        elif width > LONGEST_STEP:
            self._known = width >= SURELY_OFF
        if self._count == STEPS:
            self._wrap(self.time)
        self._count = self._count % STEPS + 1
        if not self._lit:
            self._switch(True)

    def _wrap(self, time: int) -> None:
        """PWM on EN keeps the count going round, and the light is then a sawtooth."""
        self._wraps = [*self._wraps[-3:], time]
        laps = [later - earlier for earlier, later in pairwise(self._wraps)][::-1]
        if self.history and len(laps) == 3 and steady(*laps):
            self.history._add_flicker(time - laps[0], min(laps), (STEPS - 1) / (STEPS + 1))

    def _shine(self) -> tuple[float, float]:
        if self._faults and any(name in _RESETTING for name, _ in self._faults):
            self._count, self._known = 0, True
        due: float = NEVER
        history, since = self.history, self._moved_at
        if self._state:
            if history and self.time < since + _REST:
                due = since + _REST
            elif history:
                history._add_step(since if self.time == since + _REST else self.time, self.step)
        elif self._lit and self.time < since + TYPICAL_OFF:
            due = since + TYPICAL_OFF
        elif self._lit:
            self._count = 0
            self._switch(False)
            if history:
                history._add_step(self.time, 0)
        return self._count / STEPS * self._peaks[EN], due

    def _drive(self) -> float:
        return self._count / STEPS

    def _soft_start_ends(self) -> float:
        return -NEVER if self._count else NEVER

    def _lit_time(self, train: Train) -> Each:
        return train.high + TYPICAL_OFF if train.last(train.low) >= TYPICAL_OFF else train.period

    def _blinks(self, train: Train) -> bool:
        return True

    def _skip_cycles(self, train: Train, lag: int = 0) -> None:
        if train.last(train.low) >= TYPICAL_OFF:
            super()._skip_cycles(train, TYPICAL_OFF)

    def _span(self, train: Train) -> int:
        """Cycles whose lows all mean what the last three did: a step, off, or no telling which."""
        if any(name in _RESETTING for name, _ in self._faults):
            return 0
        kind = _kind(train.low)
        same = kind == _kind(train.back(1).low)
        same = same & (kind == _kind(train.back(2).low)) & (kind == _kind(train.back(3).low))
        if self.history:
            same = same & (train.high < _REST) & (train.period <= LONGEST_CYCLE)
            if self._pulsing():  # a count within a cycle of on and off is averaged with that cycle
                same = same & (train.low >= TYPICAL_OFF)
        span = train.leading(same)
        return span if train.sampled else span - span % STEPS

    def _chip_skip(self, train: Train) -> Each:
        self._moved_at = train.end
        peak = self._peaks[EN] / STEPS
        if train.last(train.low) >= TYPICAL_OFF:
            return (train.high + TYPICAL_OFF) * peak
        wraps = range(STEPS - self._count, train.cycles, STEPS) if self.history else range(0)
        if not train.sampled:  # whole laps of the counter, all alike
            times = [train.rise + (cycle + 1) * train.period for cycle in (*wraps[:4], *wraps[-4:])]
            for time in times[: min(4, len(wraps))]:
                self._wrap(time)
            if len(wraps) > 4:
                self._wraps = times[4:]
            return train.period * ((STEPS + 1) / 2 * peak)
        import numpy as np

        for time in (train.rise[wraps] + train.period[wraps]).tolist() if wraps else ():
            self._wrap(time)
        first = self._count - 1
        self._count = (first + train.cycles) % STEPS + 1
        return train.period * ((np.arange(first, first + train.cycles) % STEPS + 1) * peak)


def _kind(low: Each) -> Each:
    return (low > LONGEST_STEP) * 1 + (low >= TYPICAL_OFF) + (low >= SURELY_OFF)
