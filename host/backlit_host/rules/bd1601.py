"""The BD1601MUV's limits on its one control pin."""

from backlit_host.models.bd1601 import TYPICAL_OFF
from backlit_host.rules._levels import Levels
from backlit_host.rules._rule import Measure, Rule
from backlit_host.rules._watchers import Start, Watcher, high_time, low_time
from backlit_host.trace.trains import Train

__all__ = ["RULES"]


class _Lows(Watcher):
    """Each EN low, as what a typical chip takes it for: a "step" or "off"."""

    def begin(self, start: Start) -> None:
        self._fell: int | None = None

    def edge(self, time: int, old: int, new: int) -> None:
        if not new:
            self._fell = time
        elif self._fell is not None:
            low = time - self._fell
            self.observe("step" if low < TYPICAL_OFF else "off", low, self._fell)

    def skip(self, train: Train) -> None:
        low, fall = train.low, train.fall
        self.observe_train("step", train, low, fall, low < TYPICAL_OFF)
        self.observe_train("off", train, low, fall, low >= TYPICAL_OFF)


_TABLE = "Electrical Characteristics, logic control terminal"
_UNKNOWN = "A low between 100 and 640 µs may step the chip or switch it off"

# fmt: off
RULES = (
    Rule("en_high", "en", "violation", "min", 50e-9, "EN high time", _TABLE, high_time()),
    Rule("en_low", "en", "violation", "min", 50e-9, "EN low time", _TABLE, low_time()),
    Rule("en_low_max", "en", "violation", "max", 100e-6,
         "EN low time between steps", _TABLE, Measure(_Lows, "step"), _UNKNOWN),
    Rule("en_off", "en", "violation", "min", 640e-6,
         "EN low time to switch off", "UPIC interface", Measure(_Lows, "off"), _UNKNOWN),
)
# fmt: on

# The datasheet rates only the supply, at 7 V.
LEVELS = {"en": Levels("Electrical Characteristics, logic control terminal", low=0.4, high=1.4)}
