"""A dimming method's limits, and what the two kinds of dimmer have in common."""

from ._util import FULL, clamp

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from array import array

        from ._fade import Fade
        from ._types import Write


class Mode:
    """`width_us` is the shortest high and low. `floor` is a lowest level at any frequency."""

    def __init__(
        self,
        name: str,
        pin: str,
        *,
        slowest_hz: int,
        fastest_hz: int,
        default_hz: int,
        width_us: int,
        floor: int = 1,
        one_rate: bool = False,
    ) -> None:
        self.name = name
        self.pin = pin
        self.slowest_hz = slowest_hz
        self.fastest_hz = fastest_hz
        self.default_hz = default_hz
        self.width_us = width_us
        self.floor = floor
        self.one_rate = one_rate  # the chip must not see the frequency change


class Dimmer:
    """Makes the pulses on a chip's dimming pin."""

    plays = False  # whether it takes a whole fade at once
    detoured = False  # it is away from its frequency, until `dim` is called again
    capped = False  # a level below full must not be rounded up to full
    lowest = highest = 0  # the levels between which it pulses

    def nearest(self, level: int) -> int:
        """The nearest level above 0 that it can make."""
        if level * 2 > self.highest + FULL and not self.capped:
            return FULL
        return clamp(level, self.lowest, self.highest)

    if __debug__ and TYPE_CHECKING:

        def floor(self) -> int:
            """The lowest level that it can make once the chip has started."""
            raise NotImplementedError

        def actual_level(self, level: int) -> int:
            raise NotImplementedError

        def frequency(self, level: int) -> float:
            raise NotImplementedError

        def begin(self) -> None:
            """The chip is about to power up."""

        def stay_low(self, us: int) -> None:
            """Let the first pulse come no sooner than this."""

        def go_high(self) -> None:
            """From low to a steady high, which is on the pin on return."""

        def prime(self, us: int, gate: Write) -> None:
            """From low, make one high of `us`, and raise `gate` just before it ends."""

        def dim(self, level: int, fade: Fade | None, gently: bool) -> None:
            """Give a level above 0. A dimmer that `plays` gives the rest of the fade."""

        def open_shortcut(self, dial: array[int], lowest: int, highest: int) -> None:
            """Let the backend set these levels by itself, if it can and the chip is ready."""

        def narrow_to(self, us: int) -> None:
            """Set the shortest high for the next `dim`."""

        def settle(self) -> None:
            """Wait until the last `dim` has reached the pin."""

        def stop(self) -> None:
            """Let the last pulse finish. The pin is low on return."""

        def reclock(self, level: int) -> None:
            """The system clock has changed, with the pin at this level."""
