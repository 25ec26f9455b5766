"""The BL9590's limits on its control pins."""

from backlit_host.models.bl9590 import ANALOG, BRT, ENA, SHDN
from backlit_host.models.facts import all_high, table
from backlit_host.rules._levels import Levels
from backlit_host.rules._rule import Measure, Rule
from backlit_host.rules._watchers import (
    Start,
    Watcher,
    fast_dimming,
    high_time,
    low_time,
    slow_dimming,
    steady_duty,
)
from backlit_host.trace import MS
from backlit_host.trace.trains import Each, Train

__all__ = ["RULES"]

_PAUSE = 20 * MS  # twice the longest period: BRT has stopped
_ABRUPT = 0.1


def _step(period: Each, previous: Each) -> Each:
    return abs(period - previous) / previous


class _Pll(Watcher):
    """How long BRT had kept one frequency when the PLL took over, and its steps after that."""

    def begin(self, start: Start) -> None:
        self._rose: int | None = None
        self._period = 0
        self._steady_since = start.time
        self._analog_since = start.time
        # The PLL may have locked before the trace began.
        self._excused = bool(start.state & SHDN) and not start.cold
        self._start = start.time
        self._tied = bool(start.state & ENA)  # a board with ENA tied high has no choice
        self._judged = False

    def edge(self, time: int, old: int, new: int) -> None:
        if not new & ENA:
            self._judged = self._tied = False
        elif not old & ENA:
            self._analog_since = time
        if not new & SHDN:
            self._rose, self._period, self._excused, self._judged = None, 0, False, False
            return
        if new & ~old & BRT:
            self._rise(time, bool(new & ENA))
        pulsing = self._period and self._rose is not None and time - self._rose <= _PAUSE
        if new & ENA and pulsing and not self._judged:
            self._judged = True
            if not (self._excused or self._tied):
                began = max(self._analog_since, self._steady_since)
                self.observe("lock", began - self._steady_since, began)

    def _rise(self, time: int, analog: bool) -> None:
        rose, self._rose, previous = self._rose, time, self._period
        if rose is None or not 0 < time - rose <= _PAUSE:
            self._period, self._steady_since, self._judged = 0, time, False
            self._excused &= rose is None and time - self._start <= _PAUSE
            return
        self._period = time - rose
        if previous:
            step = _step(self._period, previous)
            if analog and self._analog_since <= rose:
                self.observe("step", step, rose)
            if step > _ABRUPT:
                self._steady_since, self._excused = rose, False

    def span(self, train: Train) -> int:
        flipped = train.lower ^ train.upper
        if not train.lower & SHDN:
            return train.cycles
        if flipped != BRT:  # ENA is pulsing, and each rise is judged while BRT runs
            if flipped & BRT:
                return 0
            return (
                train.cycles
                if self._rose is None
                else train.leading(train.rise > self._rose + _PAUSE)
            )
        last = train.back(1).period
        running = (train.period <= _PAUSE) & (last <= _PAUSE)
        if not self._period:
            return train.leading(train.period > _PAUSE)
        return train.leading(running & (_step(train.period, last) <= _ABRUPT))

    def skip(self, train: Train) -> None:
        flipped = train.lower ^ train.upper
        if flipped & ENA:
            self._analog_since = train.end
        if not (flipped & BRT and train.upper & SHDN):
            return
        self._rose = train.end
        if not self._period:
            self._steady_since = train.end
            return
        self._period = train.last(train.period)
        if train.lower & ENA:
            self.observe_train("step", train, _step(train.period, train.back(1).period), train.rise)


def _pll_period(rfset: float) -> float:
    return 10 * rfset * 800e-12


_MODES = "Dimming Control, Table 2"
_PINS = "Pin Description, BRT"
_RUNNING = all_high(SHDN)
_ANALOG = all_high(ANALOG)
_DIRECT = table(lambda state: state & ANALOG == SHDN)
_CAPTURE = "The PLL locks only from 0.6 to 1 times the frequency that RFSET gives it"

# fmt: off
RULES = (
    Rule("brt_high", "brt", "violation", "min", 50e-6,
         "BRT high time in direct mode", _MODES, high_time(_DIRECT)),
    Rule("brt_low", "brt", "warning", "min", 50e-6,
         "BRT low time in direct mode", _PINS, low_time(_DIRECT),
         "The 50 µs pulse width may apply to lows too"),
    Rule("brt_period_min", "brt", "violation", "min", 500e-6,
         "Steady BRT period", _MODES, fast_dimming(_RUNNING), "Dim at 2 kHz or less"),
    Rule("brt_period_max", "brt", "violation", "max", 10e-3,
         "Steady BRT period", _MODES, slow_dimming(_RUNNING), "Dim at 100 Hz or more"),
    Rule("brt_duty", "brt", "violation", "min", 0.01,
         "Steady BRT duty", _PINS, steady_duty(_RUNNING), unit="", blur=1 / 2e-3),
    Rule("analog_period_min", "brt", "violation", "min", 2e-3,
         "Steady BRT period in analog mode", _MODES, fast_dimming(_ANALOG),
         "Dim at 500 Hz or less, or take ENA low", needs=("ena",)),
    Rule("capture_period_min", "brt", "violation", "min", None,
         "Steady BRT period in analog mode", "Dimming Control", fast_dimming(_ANALOG), _CAPTURE,
         needs=("ena",), option="rfset", limit_for=_pll_period),
    Rule("capture_period_max", "brt", "violation", "max", None,
         "Steady BRT period in analog mode", "Dimming Control", slow_dimming(_ANALOG), _CAPTURE,
         needs=("ena",), option="rfset", limit_for=lambda rfset: _pll_period(rfset) / 0.6),
    Rule("frequency_step", "brt", "warning", "max", _ABRUPT,
         "Relative step in BRT period in analog mode", "Dimming Control", Measure(_Pll, "step"),
         "The LEDs may flash: take ENA low until the PLL has locked again",
         unit="", needs=("ena",), blur=2 / 2e-3),
    Rule("pll_lock", "brt", "warning", "min", 0.5,
         "Time at one BRT frequency before ENA rose", "Choosing the Appropriate Dimming Mode",
         Measure(_Pll, "lock"), "The LEDs may flash: keep ENA low until the PLL has locked",
         needs=("ena",), option="pll_lock_s", limit_for=float),
)
# fmt: on

# The datasheet's table of absolute maximum ratings lists no voltage.
LEVELS = dict.fromkeys(
    ("brt", "shdn", "ena"), Levels("Electrical Characteristics", low=0.8, high=2.1)
)
