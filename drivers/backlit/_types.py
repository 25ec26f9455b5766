"""What a driver needs from a backend. Only type checkers and the host load this module.

A `Pwm` or a `Player` may also have `open_shortcut`: see backends/_native.py.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ._score import Score

Write = Callable[[int], Any]


class Pwm(Protocol):
    """A hardware PWM channel. A period starts high, and a new duty waits for the next period."""

    period_ns: int  # as the timer really runs, rounded up
    counts: int  # timer counts in one period
    glides: bool  # `tune` may stretch or shrink the period under way, but never cuts it off

    @property
    def duty(self) -> Write:
        """Makes the high `round(level * counts / 65535)` counts."""

    def tune(self, hz: int) -> None:
        """Set the frequency, and keep the duty. Unless it `glides`, the output rests low.

        On return, the next period starts no more than one new period from now.
        """


class Player(Protocol):
    """Plays a score on a pin, with no help from the program."""

    score: Score

    def hold(self) -> None:
        """Stop reading the score, so that it can be rewritten. The pulses go on."""

    def play(self) -> None:
        """Play the score from its start, once the cycle under way has ended."""

    def cut(self) -> None:
        """End a steady high, sooner than `play` could."""

    def reclock(self) -> None:
        """Give the tick its length again, after a change of the system clock."""


class Pulser(Protocol):
    """Sends short lows on a pin that otherwise rests."""

    plays: bool  # whether it has `play`

    def send(self, edges: int) -> bool:
        """Send so many lows and end high, or for 0 go low.

        It returns when that is done: True, or False if a low may have lasted 100 us.
        """

    def play(self, words: Sequence[int]) -> None:
        """Start on these waits and trains, which backends/_pulses.py describes."""

    def cancel(self) -> int | None:
        """Stop between two trains. Returns the step that the last led to, if there was one."""

    def reclock(self) -> None: ...


class Clock(Protocol):
    def ticks_ms(self) -> int: ...

    def ticks_us(self) -> int: ...

    def ticks_diff(self, later: int, earlier: int) -> int: ...

    def sleep_us(self, us: int) -> None:
        """Wait at least this long."""

    def clock_hz(self) -> int:
        """The system clock that the timers count, or any constant where they do not."""


class Backend(Clock, Protocol):
    """Pins and a clock. A platform's backend is a module of these functions.

    Levels are those at the chip: where a pin is `inverted`, its GPIO has the other one.
    """

    def bind(self, light: Any, pins: dict[str, Any]) -> dict[str, Any]:
        """Check a new driver's pins, touching none; two ways to name one pin come back equal."""

    def output(self, pin: Any, inverted: bool = False) -> Write:
        """Claim a pin and drive it low."""

    def input(self, pin: Any) -> Callable[[], int]:
        """Claim a pin as an input with a pull-up. It gives the GPIO's own level."""

    def watch(self, pin: Any, handler: Callable[[Any], None] | None) -> bool:
        """Call `handler` from an interrupt on both edges; False where that cannot be done."""

    def pwm(self, pin: Any, inverted: bool = False) -> Pwm:
        """Claim a pin for PWM. It rests low on return, and `tune` comes next."""

    def can_play(self) -> bool:
        """Whether it has `player`."""

    def player(self, pin: Any, tick_ns: int, inverted: bool = False) -> Player:
        """Claim a pin, low."""

    def pulser(self, pin: Any, inverted: bool = False) -> Pulser:
        """Claim a pin, low."""

    def release(self, pin: Any) -> None:
        """Give up a pin that rests low, or an input. A pin that is not claimed is left alone."""
