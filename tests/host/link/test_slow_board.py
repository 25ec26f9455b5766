"""A board that answers slowly is not buried under repeats."""

import time

from backlit_agent import Agent, Link
from backlit_host._link.session import Session
from backlit_host.sim import Simulation


class SlowBoard:
    """Takes a second over each line, on a clock of its own."""

    name = "slow"

    def __init__(self):
        self.now = 0.0
        self.lines = []
        self._link = Link(Agent(Simulation("bd6142").light))

    def write(self, data):
        self.lines.append(data)

    def read(self):
        self.now += 0.125
        return self._link.feed(self.lines.pop(0)) if self.lines and self.now % 1 == 0 else b""


def test_a_long_timeout_slows_the_repeats(monkeypatch):
    board = SlowBoard()
    monkeypatch.setattr(time, "monotonic", lambda: board.now)
    session = Session(board, timeout=60)
    for _ in range(20):
        session.request("status")
    assert board.now == 21
