"""What a driver needs from a backend. Only type checkers and the host load this module."""

from collections.abc import Callable
from typing import Any, Protocol

Write = Callable[[int], Any]
# A dimming method: its name and pin; lowest, highest and default hertz; shortest pulse in us.
Mode = tuple[str, str, int, int, int, int]


class Pwm(Protocol):
    """A hardware PWM channel. A period starts high, and a new duty waits for the next period."""

    period_ns: int  # as the timer really runs, rounded up
    counts: int  # timer counts in one period

    @property
    def duty(self) -> Write:
        """Makes the high `round(level * counts / 65535)` counts; TypeError for a non-integer."""

    def tune(self, hz: int) -> None:
        """Set the frequency. Called only while the output rests low.

        On return, the next period starts no more than one new period from now.
        """


class Backend(Protocol):
    """Pins and a clock. A platform's backend is a module of these functions."""

    def bind(self, light: Any, pins: dict[str, Any]) -> dict[str, Any]:
        """Check a new driver's pins, touching none; two ways to name one pin come back equal."""

    def output(self, pin: Any) -> Write:
        """Claim a pin and drive it low."""

    def input(self, pin: Any) -> Callable[[], int]:
        """Claim a pin as an input with a pull-up."""

    def watch(self, pin: Any, handler: Callable[[Any], None] | None) -> bool:
        """Call `handler` from an interrupt on both edges; False where that cannot be done."""

    def pwm(self, pin: Any) -> Pwm:
        """Claim a pin for PWM. It rests low on return, and `tune` comes next."""

    def pulser(self, pin: Any) -> Callable[[int], bool]:
        """Claim a pin, low. The result sends n short lows and ends high, or for 0 goes low.

        It returns when that is done: True, or False if a low may have lasted 100 us.
        """

    def release(self, pin: Any) -> None:
        """Give up a pin that rests low, or an input. A pin that is not claimed is left alone."""

    def ticks_ms(self) -> int: ...

    def ticks_us(self) -> int: ...

    def ticks_diff(self, later: int, earlier: int) -> int: ...

    def sleep_us(self, us: int) -> None:
        """Wait at least this long."""
