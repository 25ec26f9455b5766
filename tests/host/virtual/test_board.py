"""Several chips on one clock, the wiring, and what the clock asks of a self-running output."""

import random
from itertools import pairwise

import pytest

from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.clock import Steady
from backlit_host._virtual.pwm import Channel, Slice
from backlit_host.trace import MS, SECOND, US, Run
from virtual_pico import Repl


def pwm(board, gpio, hz, duty, inverted=False):
    timer = Slice(board)
    timer.set_frequency(hz)
    timer.set_duty(1, duty)
    timer.channels[1].inverted = inverted
    timer.start()
    board.attach(gpio, timer.channels[1])
    return timer


def test_inputs_with_no_gpio_are_tied_and_two_may_share_one():
    board = VirtualBoard()
    board.run_to(MS)
    chip = board.fit("bd6590", {"pwmdrv": 7, "pwmpow": 7}, {})
    board.write(7, 1)
    board.run_to(2 * MS)
    edges = {pin: list(chip.trace().edges(pin)) for pin in chip.model.inputs()}
    assert edges == {"pwmdrv": [(MS, 1)], "pwmpow": [(MS, 1)], "rstb": [(0, 1)]}
    assert chip.straps == {"rstb": 1}


def test_a_pin_that_the_chip_lacks_is_refused():
    with pytest.raises(ValueError, match="no pin 'pwm', only en"):
        VirtualBoard().fit("bd1601", {"pwm": 3}, {})


def test_a_steady_hour_of_two_chips_at_unrelated_rates_is_a_run_for_each(mocker):
    board = VirtualBoard()
    first, second = board.fit("bd6142", {"pwm": 3}, {}), board.fit("bd6142", {"pwm": 20}, {})
    pwm(board, 3, 25000, 39321)
    pwm(board, 20, 1250, 13107, inverted=True)
    steps = mocker.spy(Channel, "step")
    board.run_to(3600 * SECOND)
    assert steps.call_count < 200
    for chip, hz, share in (first, 25000, 0.6), (second, 1250, 0.8):
        assert max(getattr(event, "cycles", 0) for event in chip.trace().events) > 3599 * hz
        assert chip.model.output == pytest.approx(share, abs=1e-4)
        assert chip.verdict().violations == []


def eventful_second(seed):
    """Three chips, two of them on one PWM, with faults, and interrupts that move other pins."""
    rng, board = random.Random(seed), VirtualBoard()
    chips = [
        board.fit("bd6142", {"pwm": 1, "enable": 4, "fault": 6}, {}),
        board.fit("bd6590", {"pwmpow": 2, "pwmdrv": 3, "rstb": 5, "failflag": 7}, {}),
        board.fit("bd6142", {"pwm": 1, "fault": 6}, {}),
    ]
    board.watchers = {
        6: lambda level: board.write(5, level),
        7: lambda level: board.write(4, level),
    }
    for gpio in 3, 4, 5:
        board.write(gpio, 1)
    timers, stops = [pwm(board, 1, 2311, 30000), pwm(board, 2, 773, 50000, seed % 2)], []
    for _ in range(40):
        model, choice = rng.choice(chips).model, rng.random()
        if choice < 0.2:
            model.inject(rng.choice(model.faults))
        elif choice < 0.5:
            model.heal()
        elif choice < 0.8:
            rng.choice(timers).set_duty(1, rng.choice([0, 65535, rng.randrange(65536)]))
        elif choice < 0.85:
            pwm(board, 3, 1999, 60000)
        board.run_to(board.now + rng.randrange(50 * MS), stop_at_fault_pin=rng.random() < 0.5)
        stops.append(board.now)
    return stops, [list(chip.trace().changes()) for chip in chips]


@pytest.mark.parametrize("seed", range(8))
def test_skipping_steady_cycles_changes_no_edge_of_any_chip(monkeypatch, seed):
    skipped = eventful_second(seed)
    monkeypatch.setattr(Channel, "steady", None)
    assert skipped == eventful_second(seed)


def test_a_shared_fault_line_is_low_while_any_chip_pulls_it():
    board, heard = VirtualBoard(), []
    chips = [board.fit("bd6142", {"fault": 9}, {}) for _ in range(2)]
    board.watchers[9] = heard.append
    levels = []
    for act in "inject", "heal":
        for chip in chips:
            getattr(chip.model, act)("output_short")
            board.run_to(board.now + 20 * MS)
            levels.append(board.read(9))
    assert (levels, heard) == ([False, False, False, True], [False, True])


class Burst:
    """An output with an end: so many cycles of 100 us, high for 30."""

    def __init__(self, cycles):
        self.high, self.due, self.steps = False, 0, 0
        self.steady = Steady(100 * US, 30 * US, until=cycles * 100 * US)

    def step(self):
        self.steps += 1
        self.high = not self.high
        self._wait(30 * US if self.high else 70 * US)

    def skip(self, cycles):
        self._wait(cycles * 100 * US)

    def _wait(self, time):
        self.due = self.due + time if self.due + time < self.steady.until else None


def test_another_kind_of_output_is_skipped_only_as_far_as_it_is_steady():
    board, burst = VirtualBoard(), Burst(5003)
    chip = board.fit("bd6142", {"pwm": 21}, {})
    board.attach(21, burst)
    board.run_to(123 * MS + 10 * US)
    board.run_to(SECOND)
    assert chip.trace().events[-1] == Run(0, chip.state, chip.mask("pwm"), 100 * US, 30 * US, 5003)
    assert burst.steps < 5


def test_one_program_drives_two_chips():
    with Repl("bd6142", {"pwm": 19, "enable": 8, "fault": 27}, {}) as pico:
        keys = pico.board.fit("bd1601", {"en": 22}, {})
        pico.exec("""
            import time
            from backlit.bd1601 import BD1601
            from backlit.bd6142 import BD6142
            panel = BD6142(pwm=19, enable=8, fault=27, frequency=2500)
            keys = BD1601(en=22)
            panel.level = 26214
            keys.step = 5
            keys.step = 24
            time.sleep(600)
        """)
        assert (pico.output, keys.model.output) == (pytest.approx(0.4, abs=1e-4), 24 / 64)
        assert pico.violations == keys.verdict().violations == []
        assert pico.trace.end == keys.trace().end > 600 * SECOND
        lows = [start for start, _ in keys.trace().pulses("en", 0)][-19:]
        assert {later - earlier for earlier, later in pairwise(lows)} == {2560_000}
