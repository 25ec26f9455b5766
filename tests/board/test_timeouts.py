"""A host timeout belongs to the client that set it, and nothing in the background stops it."""

from binascii import crc32
from itertools import count

import pytest

from backlit_agent import Agent, Link
from backlit_host.sim import Simulation


@pytest.fixture
def sim():
    sim = Simulation("bd6142")
    sim.agent = Agent(sim.light)
    sim._shared.poll = sim.agent.poll
    return sim


def client(link, name):
    numbers = count(1)

    def ask(*commands):
        for command in commands:
            line = f"#{name}.{next(numbers)} {command} ".encode()
            reply = link.feed(line + b"*%08x\n" % crc32(line)).decode().split()[1:-1]
            assert reply[0] == "ok", reply
        return reply[1:]

    ask("hello")
    return ask


def lit_after(sim, seconds):
    sim.advance(seconds)
    return sim.chip.output > 0


@pytest.mark.parametrize("one_link", [True, False])
@pytest.mark.parametrize("gone_for", [0.3, 5])
def test_a_killed_clients_timeout_spares_a_later_light(sim, one_link, gone_for):
    link = Link(sim.agent)
    client(link, "a")("timeout 2", "on")
    if not one_link:
        link.close()
        link = Link(sim.agent)
    assert lit_after(sim, gone_for) == (gone_for < 2)
    client(link, "b")("brightness 40%", "bye")
    assert lit_after(sim, 60)


@pytest.mark.parametrize("killed", [True, False])
def test_another_client_neither_feeds_nor_withdraws_it(sim, killed):
    link = Link(sim.agent)
    client(link, "a")("timeout 2", "on")
    if killed:
        link.close()
    other = client(Link(sim.agent), "b")
    assert other("timeout") == ["timeout=0"]
    assert lit_after(sim, 1.9)
    other("timeout 30", "status", "level", "timeout 0", "bye")
    assert not lit_after(sim, 0.2)


def test_a_client_that_is_still_there_keeps_it_when_another_sets_the_light(sim):
    first, second = client(Link(sim.agent), "a"), client(Link(sim.agent), "b")
    first("timeout 2")
    second("on")
    assert not lit_after(sim, 2.1)
    second("on")
    assert lit_after(sim, 60)  # once for each silence
    first("status")
    assert (lit_after(sim, 1.9), lit_after(sim, 0.2)) == (True, False)


def test_lines_without_a_session_are_one_client(sim):
    for line in b"timeout 2\n", b"on\n", b"status\n":
        link = Link(sim.agent)
        assert link.feed(line).startswith(b"ok")
        link.close()
        sim.advance(1.5)
    assert (lit_after(sim, 0.4), lit_after(sim, 0.2)) == (True, False)


@pytest.mark.parametrize("error", [OSError(5, "no answer"), ZeroDivisionError("in on_fault")])
def test_an_error_in_every_poll_is_told_once_and_stops_no_timeout(sim, mocker, error):
    told = []
    sim.agent.log = told.append
    client(Link(sim.agent), "a")("timeout 2", "on")
    sim.advance(0.1)
    mocker.patch.object(type(sim.light), "poll", side_effect=error)
    assert (lit_after(sim, 1.8), lit_after(sim, 0.2)) == (True, False)
    assert error.args[-1] in told[0]
    assert told[1:] == ["a host with a timeout fell silent: the light is off"]
    assert error.args[-1] in sim.agent.execute(["status"])
