"""One quick pass over a trace, for what a writer must know before it starts."""

from math import gcd
from typing import NamedTuple

from backlit_host.trace._waveform import Change, Run, Waveform


class Survey(NamedTuple):
    changes: int
    step: int  # every time is `trace.start` plus a multiple of this; 0 if nothing ever changes
    end: int


def survey(trace: Waveform) -> Survey:
    changes = step = 0
    last = trace.start
    for event in trace.events:
        if isinstance(event, Change):
            changes += 1
            step = gcd(step, event.time - trace.start)
            last = event.time
        elif isinstance(event, Run):
            changes += 2 * event.cycles
            period = event.period if event.cycles > 1 else 0
            step = gcd(step, event.time - trace.start, event.high, period)
            last = event.end
        elif len(event.times):
            import numpy as np

            changes += len(event.times)
            step = gcd(step, int(np.gcd.reduce(event.times - trace.start)))
            last = int(event.times[-1])
    return Survey(changes, step, max(last, trace.end))
