"""The BD1601MUV's limits on its one control pin."""

from collections.abc import Iterable
from typing import Any

from backlit_host.models.bd1601 import LONGEST_STEP, STEPS, SURELY_OFF, TYPICAL_OFF
from backlit_host.rules._levels import Levels
from backlit_host.rules._rule import Measure, Rule
from backlit_host.rules._watchers import Start, Watcher, high_time, low_time
from backlit_host.trace import MS
from backlit_host.trace.trains import Train

__all__ = ["RULES"]

_STEP_AMPS = 0.030 / STEPS
_INSTANT = 1 * MS  # a count may pass through higher steps for this long, as it must to wrap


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


def _top_step(options: dict[str, Any]) -> int:
    """The highest step that the board allows. A board file's `[leds] current` sets `max_level`."""
    step, level = options.get("max_step", STEPS), options.get("max_level", 65535)
    if not (isinstance(step, int) and isinstance(level, int)):
        raise ValueError(f"max_step and max_level must be whole numbers, not {step!r}, {level!r}")
    return max(1, min(step, (level + 1) * STEPS // 65536))


class _Current(Watcher):
    """The current of each step that is held. Steps in a row above the board's limit count as one,
    with the current of the longest.
    """

    def begin(self, start: Start) -> None:
        self._top, self._is_cold = _top_step(start.options), start.cold
        self._step = int(bool(start.state)) if start.cold else None  # 0 is off, None unknown
        self._is_first_low = not start.state
        self._began = self._rose = self._fell = start.time
        self._longest = 0, 0  # of the steps since `_began`: for how long, and which

    def edge(self, time: int, old: int, new: int) -> None:
        if not new:
            self._fell = time
            return
        low, step = time - self._fell, self._step
        if self._is_first_low:  # cut by the start of the trace, so it was longer than it looks
            following = 1 if self._is_cold or low > LONGEST_STEP else None
        elif low > LONGEST_STEP:
            following = 1 if low >= SURELY_OFF else None
        else:
            following = step and step % STEPS + 1
        end = self._fell if low > LONGEST_STEP else time
        if step and following and self._top < step < following:
            self._longest = max(self._longest, (end - self._rose, step))
        else:
            for held in self._held(end):
                self.observe(*held)
            self._began, self._longest = time, (0, 0)
        self._step, self._rose, self._is_first_low = following, time, False

    def span(self, train: Train) -> int:
        return 0

    def unfinished(self, end: int, state: int) -> Iterable[tuple[str, float, int]]:
        return self._held(end if state else self._fell)

    def _held(self, end: int) -> Iterable[tuple[str, float, int]]:
        if self._step and end - self._began > _INSTANT:
            _, step = max(self._longest, (end - self._rose, self._step))
            yield "held", step * _STEP_AMPS, self._began


def board_rules(options: dict[str, Any]) -> list[Rule]:
    """No part limits this chip's current, so only the count protects LEDs that take less."""
    top = _top_step(options)
    advice = f"That is the board's limit, not the chip's: stay at step {top} or below (max_step)"
    facts = top * _STEP_AMPS, "Current held in each sink", "UPIC interface"
    held = Measure(_Current, "held")
    rule = Rule("led_current", "en", "warning", "max", *facts, held, advice, "A", blur=0)
    return [rule] if top < STEPS else []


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
