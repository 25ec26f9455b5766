"""The BD6142AMUV's limits on its control pins."""

import math

from backlit_host.models.bd6142 import ENABLE, LIT, PWM, soft_start
from backlit_host.models.facts import all_high
from backlit_host.rules._levels import Levels
from backlit_host.rules._rule import Measure, Rule
from backlit_host.rules._watchers import (
    Start,
    Watcher,
    every_period,
    high_time,
    low_time,
    slow_dimming,
)
from backlit_host.trace.trains import Train

__all__ = ["RULES"]


class _SoftStartHighs(Watcher):
    """The PWM highs that begin before soft start is over.

    Soft start surely runs once Enable and PWM have both been low: those highs are "first". The
    datasheet disagrees with itself on whether it runs after Enable alone: those are "again".
    """

    def begin(self, start: Start) -> None:
        self._start = soft_start()
        self._start.lit_at = start.time
        self._rose: int | None = None
        self._quantity = "first"
        self._blamed = False
        if start.cold or not start.state & ENABLE:
            self._start.arm()
            if start.state and not start.cold:
                self._quantity = "again"

    def edge(self, time: int, old: int, new: int) -> None:
        start = self._start
        if new & ~old & PWM:
            self._rose = time
        if not new & ENABLE:
            if not new or not start.left:
                self._quantity = "again" if new else "first"
            self._blamed = False
            start.arm()
        elif not start.left:
            return
        elif new == LIT:
            start.lit_at = time
        elif old == LIT:
            if self._rose is not None:
                self._judge(time - self._rose, self._rose)
            start.darken(time)

    def _judge(self, high: int, time: int) -> None:
        start = self._start
        self.observe(self._quantity, high, time)
        if high < start.toll and not self._blamed:
            # Each earlier high may have been a sample longer than it looks.
            self._blamed = True
            doubt = start.left / start.pulses if start.pulses else math.inf
            for meter in self.meters[self._quantity]:
                meter.doubt = max(meter.doubt or 0, doubt)

    def span(self, train: Train) -> int:
        if train.lower != ENABLE or not self._start.left:
            return train.cycles
        span = self._start.span(train)
        return span if self._blamed else min(span, train.leading(train.high >= self._start.toll))

    def skip(self, train: Train) -> None:
        if self.toggles(train):
            self._rose = train.end
        if train.lower == ENABLE:
            if self._start.left:
                self.observe_train(self._quantity, train, train.high, train.rise)
            self._start.skip(train)
        else:
            self._start.lit_at = train.end


class _DarkSpells(Watcher):
    """Each PWM low that ends with PWM resuming, Enable having been high all along."""

    def begin(self, start: Start) -> None:
        self._fell: int | None = None

    def edge(self, time: int, old: int, new: int) -> None:
        if new == LIT and self._fell is not None:
            self.observe("low", time - self._fell, self._fell)
        self._fell = time if old == LIT and new == ENABLE else None

    def skip(self, train: Train) -> None:
        if train.lower == ENABLE:
            self.observe_train("low", train, train.low, train.fall)


_TIMING = "How to activate, input timing"
_ENABLED = all_high(ENABLE)
_WIDEN = "Keep PWM highs longer than 15 µs until their excess adds up to 4.3 ms"

# fmt: off
RULES = (
    Rule("pwm_high", "pwm", "violation", "min", 5e-6,
         "PWM high time", f"{_TIMING} t8", high_time(_ENABLED)),
    Rule("pwm_low", "pwm", "violation", "min", 5e-6,
         "PWM low time", f"{_TIMING} t10", low_time(_ENABLED)),
    Rule("pwm_period_min", "pwm", "violation", "min", 40e-6,
         "PWM period", f"{_TIMING} t11", every_period(_ENABLED), "Dim at 25 kHz or less"),
    Rule("pwm_period_max", "pwm", "violation", "max", 10e-3,
         "Steady PWM period", f"{_TIMING} t11", slow_dimming(_ENABLED), "Dim at 100 Hz or more"),
    Rule("enable_low", "enable", "violation", "min", 50e-6,
         "Enable low time", f"{_TIMING} t5", low_time()),
    Rule("soft_start_high", "pwm", "violation", "min", 15e-6,
         "PWM high time during soft start", f"{_TIMING} t15",
         Measure(_SoftStartHighs, "first"), _WIDEN, needs=("enable",)),
    Rule("restart_high", "pwm", "warning", "min", 15e-6,
         "PWM high time after a restart by Enable alone", "Soft start",
         Measure(_SoftStartHighs, "again"), _WIDEN, needs=("enable",)),
    Rule("dark_spell", "pwm", "warning", "max", 10e-3,
         "PWM low time before resuming with Enable still high", "Control Signal input timing",
         Measure(_DarkSpells, "low"),
         "The chip restarts with no soft start: take Enable low in between", needs=("enable",)),
)
# fmt: on

_ELECTRICAL = "Electrical characteristics"
LEVELS = {
    "pwm": Levels(_ELECTRICAL, low=0.8, high=1.3, absolute=15, edge_s=100e-6),  # t7 and t9
    "enable": Levels(_ELECTRICAL, low=0.8, high=2.0, absolute=30.5, edge_s=100e-6),  # t3 and t4
    "fault": Levels(_ELECTRICAL, absolute=7),
}
