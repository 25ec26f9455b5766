"""The RP2040's PWM slices: two channels on one counter.

The counter runs from 0 to TOP, and a channel is high while it is below CC. New TOP and CC values
wait for the wrap, but a new divider counts from the moment it is written: that is why a frequency
change on a lit output makes one wrong pulse. A stopped slice's outputs keep their levels.
"""

from backlit_host._virtual.clock import Clock, Steady
from backlit_host.trace import SECOND

MAX_TOP = 65534  # as both firmwares have it, so that CC can be above TOP


class Channel:
    """A self-running `Output`."""

    def __init__(self) -> None:
        self.running = self.inverted = False
        self.began = 0  # when the counter was 0, reckoned at the present divider
        self.tick = 1
        self.counts = self.next_counts = 65536  # TOP + 1
        self.compare = self.next_compare = 0
        self._below = False  # the counter is below `compare`

    @property
    def high(self) -> bool:
        return self._below != self.inverted

    @property
    def due(self) -> int | None:
        if not self.running:
            return None
        if self._below and self.compare < self.counts:
            return self.began + self.compare * self.tick
        if self._is_latched() and not 0 < self.compare < self.counts:
            return None
        return self.began + self.counts * self.tick

    def step(self) -> None:
        if self._below and self.compare < self.counts:
            self._below = False
        else:
            self._wrap()
            self._below = self.compare > 0

    @property
    def steady(self) -> Steady | None:
        if not self._is_latched():
            return None
        high = self.counts - self.compare if self.inverted else self.compare
        return Steady(self.counts * self.tick, high * self.tick)

    def skip(self, cycles: int) -> None:
        self.began += cycles * self.counts * self.tick

    def catch_up(self, now: int) -> None:
        """Pass over the periods that nobody stepped."""
        if self.running:
            if now >= self.began + self.counts * self.tick:
                self._wrap()
                self.began = now - (now - self.began) % (self.counts * self.tick)
            self._below = now < self.began + self.compare * self.tick

    def _wrap(self) -> None:
        self.began += self.counts * self.tick
        self.counts, self.compare = self.next_counts, self.next_compare

    def _is_latched(self) -> bool:
        return self.counts == self.next_counts and self.compare == self.next_compare


class Slice:
    """Is `Clocked`."""

    def __init__(self, clock: Clock) -> None:
        self.channels = (Channel(), Channel())
        self._clock = clock
        self._count = 0  # while stopped
        self.set_period(16, 65536)

    def set_period(self, sixteenths: int, counts: int) -> None:
        """Write the divider, which has four fraction bits, and TOP + 1."""
        now, tick = self._clock.now, sixteenths * SECOND // (16 * self._clock.hz)
        self.sixteenths, self.counts = sixteenths, counts
        for channel in self.channels:
            channel.catch_up(now)
            channel.began = now - (now - channel.began) * tick // channel.tick
            channel.tick, channel.next_counts = tick, counts

    def follow_clock(self, was_hz: int) -> None:
        self.set_period(self.sixteenths, self.counts)

    def postpone(self, time: int) -> None:
        for channel in self.channels:
            channel.began += time

    def set_compare(self, side: int, compare: int) -> None:
        self.channels[side].catch_up(self._clock.now)
        self.channels[side].next_compare = compare

    def start(self, *, from_zero: bool = False) -> None:
        now, count = self._clock.now, 0 if from_zero else self._count
        for channel in self.channels:
            if not channel.running:
                channel.running = True
                channel.counts, channel.compare = channel.next_counts, channel.next_compare
                channel.began = now - count % channel.counts * channel.tick
                channel.catch_up(now)

    def stop(self) -> None:
        for channel in self.channels:
            if channel.running:
                channel.catch_up(self._clock.now)
                channel.running = False
                self._count = (self._clock.now - channel.began) // channel.tick

    def set_frequency(self, hz: int) -> None:
        """MicroPython's set-up: the smallest divider that fits. No frequency is too high for it."""
        clock = 16 * self._clock.hz
        sixteenths = max(16, -(-clock // (MAX_TOP * hz))) if hz else 4096
        if sixteenths >= 4096:
            raise ValueError("freq too small")
        self.set_period(sixteenths, rounded(clock, sixteenths * (hz % 2**32)) or 65536)

    def set_duty(self, side: int, duty: int) -> None:
        """As MicroPython's `duty_u16`, whose 32-bit sum wraps for a negative duty."""
        self.set_compare(side, (min(duty, 65535) * self.counts + 32767) % 2**32 // 65535 % 65536)


def rounded(numerator: int, denominator: int) -> int:
    return (numerator + denominator // 2) // denominator
