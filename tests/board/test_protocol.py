"""The line protocol, as docs/protocol.md gives it."""

import random
from binascii import crc32

import pytest

from backlit import BacklitError
from backlit_agent import Agent, Link
from backlit_host.sim import Simulation


@pytest.fixture
def sim():
    return Simulation("bd6142")


@pytest.fixture
def link(sim):
    return Link(Agent(sim.light))


def checked(text):
    return b"%s *%08x\n" % (text, crc32(text + b" "))


def test_a_person_can_type_it(link):
    assert link.feed(b"brightness 40%\r") == b"ok\n"
    assert link.feed(b"\nLEVEL\r\n") == b"ok level=7373\n"
    assert link.feed(b"#7 levx\x7fel\n\n  \n") == b"#7 ok level=7373\n"
    assert link.feed(b"on and on\x15status\n") == (
        b"ok on=true brightness=0.4 level=7373 actual_level=7373 frequency=1000 "
        b"fading=false fault=false faults=0\n"
    )
    assert link.feed(b"hello\n").startswith(b"ok protocol=1 version=")


@pytest.mark.parametrize(
    ("line", "reply"),
    [
        (b"dance", b"err command"),
        (b"#3", b"#3 err command"),
        (b"fade 1", b"err syntax"),
        (b"on now", b"err syntax"),
        (b"level 65536", b"err value level must be a whole number, 0 to 65535"),
        (b"level ten", b"err value"),
        (b"brightness nan", b"err value"),
        (b"timeout -1", b"err value"),
        (b"level \xff", b"err syntax"),
        (b"level 5 *00000000", b"err checksum"),
        (b"#a.1 hello", b"err checksum"),
        (b"level " + b"0" * 114 + b"5", b"err length"),
    ],
)
def test_a_bad_line_gets_one_error_and_moves_no_pin(sim, link, line, reply):
    answer = link.feed(line + b"\n")
    assert answer.startswith(reply)
    assert answer.count(b"\n") == 1
    assert list(sim.trace.changes()) == []


def test_a_checked_request_gets_a_checked_reply(link):
    assert checked(b"#1 level") == b"#1 level *%08x\n" % crc32(b"#1 level ")
    assert link.feed(checked(b"#1 level")) == checked(b"#1 ok level=0")


def test_a_repeated_request_is_answered_again_but_applied_once(sim, link):
    link.feed(checked(b"#a.1 hello") + checked(b"#a.2 on"))
    replies = [link.feed(checked(b"#a.3 clear")) for _ in range(3)]
    assert replies == [checked(b"#a.3 ok")] * 3
    link.feed(checked(b"#a.4 level 30000"))
    assert link.feed(checked(b"#a.3 clear")).startswith(b"#a.3 err stale")
    assert link.feed(checked(b"#b.9 off")).startswith(b"#b.9 err session")
    assert [level for _, level in sim.trace.edges("enable")] == [1, 0, 1]


def test_a_cut_line_cannot_pass_for_a_typed_one(sim, link):
    link.feed(checked(b"#a.1 hello"))
    assert link.feed(b"level 123\n").startswith(b"err checksum")
    assert sim.light.level == 0
    assert link.feed(b"bye\nlevel 123\n") == b"ok\nok\n"


def test_an_endless_line_takes_bounded_memory_and_is_refused_once(link):
    assert {link.feed(b"on " * 100) for _ in range(1000)} == {b""}
    assert len(link._partial) <= 121
    assert link.feed(b"\nlevel\n").split(b"\n")[1:] == [b"ok level=0", b""]


def test_a_failure_in_the_background_is_told_by_the_next_status(sim, mocker):
    agent = Agent(sim.light)
    poll = mocker.patch.object(sim.light, "poll", side_effect=BacklitError("too busy"))
    agent.poll()
    poll.side_effect = lambda: None
    assert agent.execute(["status"]) == "err hardware too busy"
    assert agent.execute(["status"]).startswith("ok")


def test_a_hundred_thousand_random_lines_neither_crash_it_nor_move_a_pin(sim):
    rng = random.Random(1)
    agent = Agent(sim.light)
    typed, program = Link(agent), Link(agent)
    program.feed(checked(b"#a.1 hello"))
    words = b"level fade frequency step timeout # #a. #. * % nan -1 1e999 0x10 .. \x00 \x1c".split()
    for number in range(100_000):
        if number % 3 == 0:
            link, line = typed, rng.randbytes(rng.randrange(4, 200))
        elif number % 3 == 1:
            link, line = typed, b" ".join(rng.choices(words, k=rng.randrange(5)))
        else:  # a real command with one byte damaged
            link, line = program, bytearray(checked(b"#a.%d level 30000" % number)[:-1])
            line[rng.randrange(len(line) - 8)] ^= rng.randrange(1, 256)
        for reply in link.feed(bytes(line) + b"\n").splitlines():
            assert reply.isascii()
            assert b"err internal" not in reply
    assert list(sim.trace.changes()) == []
    assert program.feed(checked(b"#a.2 level")) == checked(b"#a.2 ok level=0")
