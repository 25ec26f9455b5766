"""A virtual RP2040 PWM channel.

The counter runs from 0 to TOP, and the output is high while it is below CC. New TOP and CC values
wait for the wrap, but a new divider counts from the moment it is written: that is why a frequency
change on a lit output makes one wrong pulse.
"""

from backlit_host.trace import SECOND

_CLOCK_HZ = 125_000_000
_SIXTEENTH = SECOND // (16 * _CLOCK_HZ)  # the divider has four fraction bits


class Channel:
    """One output, in the form that a virtual board steps."""

    def __init__(self) -> None:
        self.mask = 0  # the chip's pins that it reaches
        self.inverted = False
        self.began = 0  # when the counter was 0, reckoned at the present divider
        self.tick = 1
        self.counts = self.next_counts = 65536
        self.compare = self.next_compare = 0
        self.below = False  # the counter is below `compare`

    @property
    def high(self) -> bool:
        return self.below != self.inverted

    @property
    def latched(self) -> bool:
        return self.counts == self.next_counts and self.compare == self.next_compare

    @property
    def steady(self) -> bool:
        """Whether the periods to come can be told as one run, which starts with a rise."""
        return self.latched and not self.inverted

    @property
    def due(self) -> int | None:
        """When `step` has something to do; None while the output is static."""
        if self.below and self.compare < self.counts:
            return self.began + self.compare * self.tick
        if self.latched and not 0 < self.compare < self.counts:
            return None
        return self.began + self.counts * self.tick

    def step(self) -> None:
        """Do what happens at `due`: the fall, or the wrap."""
        if self.below and self.compare < self.counts:
            self.below = False
        else:
            self.began += self.counts * self.tick
            self.counts, self.compare = self.next_counts, self.next_compare
            self.below = self.compare > 0

    def catch_up(self, now: int) -> None:
        """Pass over the periods that nobody stepped."""
        if now >= self.began + self.counts * self.tick:
            self.began += self.counts * self.tick
            self.counts, self.compare = self.next_counts, self.next_compare
            self.began = now - (now - self.began) % (self.counts * self.tick)
        self.below = now < self.began + self.compare * self.tick


class Timer(Channel):
    """A channel on a slice of its own, set up as MicroPython does it."""

    def __init__(self, mask: int, now: int) -> None:
        super().__init__()
        self.mask = mask
        self.began = now
        self.tick = 16 * _SIXTEENTH
        self.counts = self.next_counts = 65535
        self._level = 0

    def set_duty(self, level: int, now: int) -> None:
        self.catch_up(now)
        self._level = level
        self.next_compare = (level * self.next_counts + 32767) // 65535

    def set_frequency(self, hz: int, now: int) -> None:
        """Choose the smallest divider that fits, as MicroPython does."""
        sixteenths = max(16, -(-16 * _CLOCK_HZ // (65534 * hz))) if hz > 0 else 4096
        if sixteenths >= 4096 or hz > _CLOCK_HZ // 2:
            raise ValueError(f"the timer runs from 8 Hz to 62.5 MHz, not at {hz} Hz")
        self.catch_up(now)
        tick = sixteenths * _SIXTEENTH
        self.began = now - (now - self.began) * tick // self.tick
        self.tick = tick
        self.next_counts = (16 * _CLOCK_HZ + sixteenths * hz // 2) // (sixteenths * hz)
        self.set_duty(self._level, now)
