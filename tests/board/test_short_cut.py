"""The link's short cut for `level` and `brightness` answers exactly as the long way does."""

from binascii import crc32

from hypothesis import given, settings
from hypothesis import strategies as st

from backlit_agent import Agent, Link
from backlit_host.sim import Simulation

NAMES = [b"level", b"brightness", b"Level", b"frequency", b"bye", b"\xff", b""]
VALUES = [b"0", b"1", b"007", b"65536", b"0.4", b".5", b"2.", b"1.2.3", b".", b"-1", b"9" * 100]
REQUESTS = st.tuples(
    st.sampled_from([1, 1, 1, 0, 2]),  # how far the id moves on
    st.sampled_from(NAMES[:2]) | st.sampled_from(NAMES),
    st.sampled_from(VALUES),
    st.sampled_from([0, 0, 0, 1]),  # damage to the checksum
)


@given(st.lists(REQUESTS, max_size=12))
@settings(derandomize=True, max_examples=150, deadline=None)
def test_a_whole_line_gets_the_answer_that_its_pieces_do(requests):
    sims = Simulation("bd6142"), Simulation("bd6142")
    whole, pieces = (Link(Agent(sim.light)) for sim in sims)
    number = 0
    for step, name, value, damage in [(1, b"hello", b"", 0), *requests]:
        number += step
        line = b"#%%d.%d %s %s " % (number, name, value)
        line += b"*%08x\n" % (crc32(line) ^ damage)
        assert whole.feed(line) == pieces.feed(line[:3]) + pieces.feed(line[3:])
        assert sims[0].light.level == sims[1].light.level
