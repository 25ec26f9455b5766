"""The BD6586MUV's limits on its control pins."""

from collections.abc import Iterable

from backlit_host.models.bd6586 import CODE, CODE_FOR, LIT, POWERED, PWM, SINKS, soft_start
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


class _CodeChanges(Watcher):
    """Changes from one choice of sinks to another: 1 if the LEDs are lit across it, else 0."""

    def begin(self, start: Start) -> None:
        self.listens = CODE

    def edge(self, time: int, old: int, new: int) -> None:
        if old & CODE and new & CODE:
            self.observe("lit", old & new & PWM, time)

    def skip(self, train: Train) -> None:
        if train.lower & CODE and (train.lower ^ train.upper) & CODE:
            lit = train.high * 0 + (train.lower & PWM)
            self.observe_train("lit", train, lit, train.fall)
            self.observe_train("lit", train, lit, train.rise + train.period)


class _UnwiredSinks(Watcher):
    """Each spell in which a sink with no string on it is switched on."""

    def begin(self, start: Start) -> None:
        wired = set(SINKS[CODE_FOR[start.options["strings"]]])
        self._stray = [LIT[state] and not set(SINKS[state & CODE]) <= wired for state in range(8)]
        self._since = start.time

    def edge(self, time: int, old: int, new: int) -> None:
        if self._stray[old]:
            if not self._stray[new]:
                self.observe("spell", time - self._since, self._since)
        elif self._stray[new]:
            self._since = time
        elif LIT[new]:
            self.observe("spell", 0, time)

    def skip(self, train: Train) -> None:
        upper, lower = self._stray[train.upper], self._stray[train.lower]
        if upper and not lower:
            self.observe_train("spell", train, train.high, train.rise)
            self._since = train.end
        elif lower and not upper:
            self.observe_train("spell", train, train.low, train.fall)

    def unfinished(self, end: int, state: int) -> Iterable[tuple[str, float, int]]:
        if self._stray[state] and end > self._since:
            yield "spell", end - self._since, self._since


_DIMMING = "Brightness Control"
_SELECT = "Start Control and Select Constant Current Driver"
_POWER_DIMMING = all_high(PWM)


def _enable_rules(pin: str) -> tuple[Rule, ...]:
    label = pin.upper()
    # fmt: off
    return (
        Rule(f"{pin}_high", pin, "violation", "min", 50e-6,
             f"{label} high time", _DIMMING, high_time()),
        Rule(f"{pin}_low", pin, "violation", "min", 50e-6,
             f"{label} low time", _DIMMING, low_time()),
        Rule(f"{pin}_period_min", pin, "warning", "min", 1e-3, f"Steady {label} period",
             _DIMMING, fast_dimming(_POWER_DIMMING), "Dim at 1 kHz or less"),
        Rule(f"{pin}_period_max", pin, "warning", "max", 10e-3, f"Steady {label} period",
             _DIMMING, slow_dimming(_POWER_DIMMING), "Dim at 100 Hz or more"),
    )
    # fmt: on


# fmt: off
RULES = (
    Rule("pwm_high", "pwm", "violation", "min", 20e-6,
         "PWM high time", _DIMMING, high_time(POWERED)),
    Rule("pwm_low", "pwm", "violation", "min", 20e-6,
         "PWM low time", _DIMMING, low_time(POWERED)),
    Rule("pwm_period_min", "pwm", "warning", "min", 100e-6,
         "Steady PWM period", _DIMMING, fast_dimming(POWERED), "Dim at 10 kHz or less"),
    Rule("pwm_period_max", "pwm", "warning", "max", 10e-3,
         "Steady PWM period", _DIMMING, slow_dimming(POWERED), "Dim at 100 Hz or more"),
    *_enable_rules("en1"),
    *_enable_rules("en2"),
    Rule("soft_start", "pwm", "warning", "min", 1e-3,
         "Powered time before the fourth pulse", "Soft start",
         time_before_fourth_pulse(soft_start),
         "Soft start is lost: keep the chip enabled for 1 ms before pulsing it",
         needs=("en1", "en2"), blur=3),
    Rule("en_code_change", "en1", "warning", "max", 0,
         "PWM level while the choice of sinks changes", _SELECT, Measure(_CodeChanges, "lit"),
         "Change EN1 and EN2 with PWM low", unit="", needs=("en2", "pwm"), blur=0),
    Rule("unwired_sink", "pwm", "warning", "max", 0,
         "Time with an unwired sink switched on", _SELECT, Measure(_UnwiredSinks, "spell"),
         "The chip takes it for an open string: check EN1 and EN2",
         needs=("en1", "en2"), option="strings"),
)
# fmt: on

LEVELS = dict.fromkeys(
    ("pwm", "en1", "en2"), Levels("Electrical Characteristics", low=0.4, high=1.4, absolute=7)
)
