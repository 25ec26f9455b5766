"""A link that drops, repeats, delays, splits and corrupts bytes, and a run of commands over it."""

import random
from collections import Counter

from backlit_agent import Agent, Link
from backlit_host import LinkError, connect
from backlit_host._link import connection, session
from backlit_host.sim import Simulation


class Mangler:
    """One direction of the link. What it delays comes out before, or after, later bytes."""

    def __init__(self, rng, rate, harms):
        self._rng, self._rate, self._harms = rng, rate, harms
        self._held = b""

    def pass_on(self, data):
        """The chunks that arrive now."""
        rng, held, self._held = self._rng, self._held, b""
        if not data or rng.random() >= self._rate:
            return [held, data]
        harm = rng.choice(["drop", "lose", "repeat", "delay", "reorder", "split", "flip", "break"])
        self._harms[harm] += 1
        a, b = sorted(rng.randrange(len(data) + 1) for _ in range(2))
        if harm == "drop":
            return [held, data[:a], data[b:]]
        if harm == "lose":
            return [held]
        if harm == "repeat":
            return [held, *rng.choice([(data, data), (data[:b], data[a:])])]
        if harm == "delay":
            self._held = held + data
            return []
        if harm == "reorder":
            self._held = held + data  # a copy turns up after the next exchange has begun
            return [data]
        if harm == "split":
            self._held = data[b:]
            return [held, data[:a], data[a:b]]
        a = min(a, len(data) - 1)
        byte = 10 if harm == "break" else data[a] ^ 1 << rng.randrange(8)
        return [held, data[:a] + bytes([byte]) + data[a + 1 :]]


class FaultyPort:
    """Stands where the client's serial port does. Its clock is virtual, so a wait costs nothing."""

    name = "the faulty link"

    def __init__(self, agent, seed, rate):
        rng = random.Random(seed)
        self.harms = Counter()
        self.now = 0.0
        self._link = Link(agent)
        self._up, self._down = (Mangler(rng, rate, self.harms) for _ in range(2))
        self._arrived = []

    def write(self, data):
        for chunk in self._up.pass_on(data):
            self._arrived += self._down.pass_on(self._link.feed(chunk))

    def read(self):
        if not any(self._arrived):
            self.now += 0.02
            self.write(b"")
        return self._arrived.pop(0) if self._arrived else b""

    def close(self):
        pass


def run_commands(patch, commands, rate, seed=1):
    """Set `commands` different levels through the link. Returns what there is to check."""
    sim = Simulation("bd6142")
    sets = Counter()
    level_property = type(sim.light).level

    def counted(driver, level):
        sets[level] += 1
        level_property.fset(driver, level)

    patch(type(sim.light), "level", level_property.setter(counted))
    port = FaultyPort(Agent(sim.light), seed, rate)
    clock = type("Clock", (), {"monotonic": lambda: port.now, "sleep": lambda _: None})
    patch(connection, "open_transport", lambda name: port)
    patch(connection, "time", clock)
    patch(session, "time", clock)

    light = None
    while light is None:
        try:
            light = connect("/faulty")
        except LinkError:
            continue
    acknowledged, failed = [], []
    levels = random.Random(seed).sample(range(2000, 65000), commands)
    for level in levels:
        try:
            light.level = level
            acknowledged.append(level)
            assert sim.light.level == level
        except LinkError:
            failed.append(level)
        sim.advance(0.0005)
    sim.advance(0.1)
    assert set(sets) <= set(levels), "a damaged command was applied"
    return sim, acknowledged, failed, sets, port.harms
