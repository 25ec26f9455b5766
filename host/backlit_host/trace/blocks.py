"""Any trace as NumPy arrays."""

from collections.abc import Iterator

import numpy as np

from backlit_host.trace._waveform import Block, Change, Run, Waveform

_AT_ONCE = 1 << 15


def blocks(trace: Waveform) -> Iterator[Block]:
    """Any trace's events as blocks of a bounded size, none of them empty."""
    loose: dict[int, int] = {}

    def gathered() -> Iterator[Block]:
        if loose:
            yield Block(np.array(list(loose), np.int64), np.array(list(loose.values()), np.uint64))
            loose.clear()

    for event in trace.events:
        if isinstance(event, Change) or (isinstance(event, Run) and event.cycles < 64):
            if len(loose) >= _AT_ONCE:
                yield from gathered()
            loose.update(event.changes())
            continue
        yield from gathered()
        if isinstance(event, Run):
            levels = np.array([event.state | event.mask, event.state], np.uint64)
            for done in range(0, event.cycles, _AT_ONCE):
                cycles = np.arange(done, min(done + _AT_ONCE, event.cycles), dtype=np.int64)
                times = np.repeat(event.time + cycles * event.period, 2)
                times[1::2] += event.high
                yield Block(times, np.tile(levels, len(cycles)))
        elif len(event.times):
            yield event
    yield from gathered()
