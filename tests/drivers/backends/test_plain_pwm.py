"""The backend for other MicroPython ports, over a timer that follows ports/esp32/machine_pwm.c."""

import importlib
import random
import sys
import time
from types import SimpleNamespace

import pytest

from backlit_host._virtual.pwm import Channel
from backlit_host.sim._backend import VirtualBackend
from backlit_host.trace import SECOND
from exercise import MODES, Exercise, random_step, simulate

PULSED = [(chip, mode) for chip, mode in MODES if chip != "bd1601"]


class Ledc:
    """It drops a duty's low bits, rounds its divider to 8 bits, and restarts at `freq()`."""

    def __init__(self, backend, pin, clock_hz, most_bits):
        self._backend, self._pin, self._clock_hz, self._most_bits = (
            backend,
            pin,
            clock_hz,
            most_bits,
        )
        self._channel, self._duty = Channel(), 0
        self.freq(1000)

    def freq(self, hz):
        self._backend.access(self._pin)
        board, channel = self._backend._board, self._channel
        self._bits = min(self._most_bits, (self._clock_hz // hz).bit_length() - 1)
        divider = round(256 * self._clock_hz / (hz << self._bits))
        channel.tick = divider * SECOND // (256 * self._clock_hz)
        channel.counts = channel.next_counts = 1 << self._bits
        channel.compare = channel.next_compare = self._duty >> 16 - self._bits
        channel.running, channel.began = True, board.now
        channel.catch_up(board.now)
        board.attach(self._pin, channel)

    def duty_u16(self, duty):
        self._backend.access(self._pin)
        self._duty = 65536 if duty == 65535 else duty
        self._channel.catch_up(self._backend._board.now)
        self._channel.next_compare = self._duty >> 16 - self._bits


@pytest.fixture(params=[(80_000_000, 16), (40_000_000, 13)], ids=["ESP32", "C3 on its crystal"])
def esp32(request, monkeypatch):
    machine = SimpleNamespace()
    monkeypatch.setitem(sys.modules, "machine", machine)
    monkeypatch.setattr(time, "sleep_us", None, raising=False)
    plain = importlib.import_module("backlit.backends._plain_pwm")
    del sys.modules[plain.__name__]

    def pwm(backend, pin):
        backend._claim(pin)
        machine.PWM = lambda pin, **_: Ledc(backend, pin, *request.param)
        plain.sleep_us = backend.sleep_us
        return plain.PlainPwm(pin, False)

    monkeypatch.setattr(VirtualBackend, "pwm", pwm)
    monkeypatch.setattr(VirtualBackend, "can_play", lambda _: False)


@pytest.mark.parametrize(("chip", "mode"), PULSED)
def test_random_calls_break_no_rule(esp32, chip, mode):
    exercise, rng = Exercise(chip, mode), random.Random(3)
    while exercise.calls < 500:
        random_step(exercise, rng)
    exercise.check_rules()


def test_auto_is_one_rate_above_the_low_risk_line(esp32):
    sim = simulate("bd6142", "pwm", frequency="auto")
    for brightness in 0.02, 0.9:
        sim.light.fade(brightness, 0.5)
        sim.advance(3)
        assert sim.light.frequency == pytest.approx(1300)
    assert (sim.flashes, sim.violations) == ([], [])
