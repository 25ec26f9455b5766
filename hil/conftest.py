"""The suite's short option names and its fixtures. docs/bench.md says how to run it."""

from argparse import ArgumentError
from contextlib import suppress

import pytest

_TIMER_ROUNDING = 0.0005  # of full scale: one count of a 125 MHz timer at 25 kHz is 0.0002


def pytest_addoption(parser):
    """The plugin's --backlit-NAME options, as --NAME. Only a run of this folder has them."""
    group = parser.getgroup("backlit")
    actions = dict.fromkeys(["bench", "firmware", "light", "soak"], "store")
    actions |= dict.fromkeys(["chip", "board", "port"], "append")
    for name, action in actions.items():
        with suppress(ArgumentError, ValueError):  # another plugin has the name
            group.addoption(
                f"--{name}",
                dest=f"backlit_{name}",
                action=action,
                metavar=name.upper(),
                help=f"short for --backlit-{name}",
            )


@pytest.fixture
def bench(backlit_bench):
    """The drivers promise to keep a datasheet's advice too, so here a warning fails. With a pin
    strapped they cannot always, and the warning goes into the report.
    """
    backlit_bench.strict = set(backlit_bench.model.inputs()) <= set(backlit_bench.pins)
    return backlit_bench


@pytest.fixture
def meter(bench):
    return Meter(bench)


class Meter:
    """Reads the light from the pins, and knows what the datasheet lets this board make."""

    def __init__(self, bench):
        self.bench = bench
        self.pin = bench.limits.pin
        self.frequency = bench.light.frequency
        if self.frequency:  # on a board in "auto", tests begin at its usual rate, fixed
            self.tune(round(self.frequency))
        # A chip with no PWM counts steps, and its board may cap them.
        self.steps = None if self.frequency else bench.light.max_step
        self.top = 1.0 if self.frequency else self.steps / 64
        if self.pin not in bench.pins:
            pytest.skip(f"this board straps {self.pin}, so it cannot dim")
        if "analog" in bench.board.tables:
            pytest.skip("this board dims through a DAC, which no recorder sees")

    def tune(self, hertz):
        self.bench.light.frequency = hertz
        self.frequency = self.bench.light.frequency

    def extremes(self):
        """The lowest and the highest whole frequency of this mode."""
        limits = self.bench.limits
        if limits.lowest_frequency is None:
            pytest.skip("this mode's frequency range depends on a part: give the board file")
        return -int(-limits.lowest_frequency // 1), int(limits.highest_frequency)

    def settle(self):
        """A new duty waits for the next period, and reading it takes a whole one more. A high
        counts as static only once it outlasts the slowest dimming.
        """
        self.bench.advance(max(3.2 / self.frequency, 0.013) if self.frequency else 0.002)

    def watch(self, level=None):
        """Record a change of level, or just the present light."""
        with self.bench.record() as recording:
            if level is not None:
                self.bench.light.level = level
            self.settle()
        return recording

    def nearest(self, share):
        """The light nearest to `share` that the chip can give."""
        if not share:
            return 0.0
        if not self.frequency:
            return min(max(1, round(share * 64)), self.steps) / 64
        least, most = self.bench.limits.duties(self.frequency)
        return 1.0 if share > (most + 1) / 2 else min(max(share, least), most)

    def tolerance(self, recording):
        """Of a reading of the light, as a share of full scale."""
        return _TIMER_ROUNDING + 2 * recording.resolution * (self.frequency or 0)

    def expect(self, name, recording, share):
        """Measure the light at the end of a recording against the nearest to `share`."""
        wanted, slack = 100 * self.nearest(share), 100 * self.tolerance(recording) * (share > 0)
        low, high = max(0, wanted - slack), wanted + slack
        self.bench.measure(name, 100 * recording.output, "%", low=low, high=high)

    def need_reset(self):
        """Skip a test that resets the chip, where the board straps a pin that this takes."""
        model, options = self.bench.model, self.bench.options
        for pin in model.inputs():
            if pin not in self.bench.pins and model.strap(pin, **options):
                pytest.skip(f"this board straps {pin}, so it cannot reset the chip")
