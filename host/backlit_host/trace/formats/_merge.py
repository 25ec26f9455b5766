"""Rows from channels that a file keeps apart, joined in order of time."""

from collections.abc import Iterator, Sequence

import numpy as np

from backlit_host.trace.formats.source import Rows, state_type


class _Lane:
    """One stream, and the bit of the joined state that each of its own bits goes to."""

    def __init__(self, rows: Iterator[Rows], bits: Sequence[int], dtype: np.dtype) -> None:
        self._rows, self._bits, self._dtype = rows, bits, dtype
        self.times = np.empty(0, np.int64)
        self.progress = 0.0
        # States over unknown bits. The first column holds what was in force before `times`.
        self._planes = np.array([[0], [sum(1 << bit for bit in bits)]], dtype)

    def fill(self) -> bool:
        """False once the stream has ended."""
        while not len(self.times):
            if (rows := next(self._rows, None)) is None:
                return False
            unknown = np.zeros_like(rows.states) if rows.unknown is None else rows.unknown
            own, moved = np.stack([rows.states, unknown]), np.zeros((2, len(unknown)), self._dtype)
            for place, bit in enumerate(self._bits):
                moved |= (own >> place & 1).astype(self._dtype) << self._dtype.type(bit)
            self.times, self.progress = rows.times, rows.progress
            self._planes = np.append(self._planes, moved, axis=1)
        return True

    def take(self, times: np.ndarray) -> np.ndarray:
        """The states and unknown bits at these times. Its rows up to the last are then spent."""
        places = self.times.searchsorted(times, "right")
        planes = self._planes[:, places]
        self.times, self._planes = self.times[places[-1] :], self._planes[:, places[-1] :]
        return planes


def merged(streams: Sequence[tuple[Iterator[Rows], Sequence[int]]]) -> Iterator[Rows]:
    """A channel is unknown before its first row, and keeps its level after its last."""
    dtype = state_type(sum(len(bits) for _, bits in streams))
    lanes = [_Lane(rows, bits, dtype) for rows, bits in streams]
    while running := [lane for lane in lanes if lane.fill()]:
        until = min(lane.times[-1] for lane in running)
        due = [lane.times[: lane.times.searchsorted(until, "right")] for lane in running]
        times = np.sort(np.concatenate(due), kind="stable")
        states, unknown = np.bitwise_or.reduce([lane.take(times) for lane in lanes])
        yield Rows(times, states, unknown, min(lane.progress for lane in running))
