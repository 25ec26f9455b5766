"""Analog channels: their samples, their two levels, and the edges between those."""

from backlit_host.trace.analog._edges import Band, Edges, find_edges
from backlit_host.trace.analog._levels import Levels, find_levels
from backlit_host.trace.analog._logic import Logic, Thresholds
from backlit_host.trace.analog._signal import Samples, Signal, Spool

__all__ = [
    "Band",
    "Edges",
    "Levels",
    "Logic",
    "Samples",
    "Signal",
    "Spool",
    "Thresholds",
    "find_edges",
    "find_levels",
]
