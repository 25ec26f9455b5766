"""The RP2040's PWM slices: two channels on one counter.

While a slice runs, new TOP and CC values wait for the wrap and a new divider does not. While it is
stopped, its outputs keep their levels.
"""

from backlit_host._virtual.timer import Channel
from backlit_host.trace import SECOND


class Slice:
    """Call `catch_up` before changing anything."""

    def __init__(self, clock_hz: int) -> None:
        self.channels = (Channel(), Channel())
        self.running = False
        self.sixteenths = 16  # the divider
        self.counts = 65536  # TOP + 1
        self._now = 0
        self._count = 0  # while stopped
        self.set_divider(16, clock_hz)

    def catch_up(self, now: int) -> None:
        self._now = now
        if self.running:
            for channel in self.channels:
                channel.catch_up(now)

    def set_divider(self, sixteenths: int, clock_hz: int) -> None:
        self.sixteenths = sixteenths
        tick = sixteenths * SECOND // (16 * clock_hz)
        for channel in self.channels:
            channel.began = self._now - (self._now - channel.began) * tick // channel.tick
            channel.tick = tick

    def set_counts(self, counts: int) -> None:
        self.counts = counts
        for channel in self.channels:
            channel.next_counts = counts

    def clear_counter(self) -> None:
        self._count = 0
        for channel in self.channels:
            channel.began = self._now

    def start(self) -> None:
        if not self.running:
            self.running = True
            for channel in self.channels:
                channel.counts, channel.compare = channel.next_counts, channel.next_compare
                channel.began = self._now - self._count % channel.counts * channel.tick
                channel.catch_up(self._now)

    def stop(self) -> None:
        if self.running:
            self.running = False
            self._count = (self._now - self.channels[0].began) // self.channels[0].tick
