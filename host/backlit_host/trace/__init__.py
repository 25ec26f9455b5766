"""The levels of some pins over time, whoever produced them.

Times are integer picoseconds. A *state* is an integer whose bit n is the level of `pins[n]`.
"""

from backlit_host.trace._trace import Trace
from backlit_host.trace._waveform import MS, NS, SECOND, US, Block, Change, Event, Run

__all__ = ["MS", "NS", "SECOND", "US", "Block", "Change", "Event", "Run", "Trace"]
