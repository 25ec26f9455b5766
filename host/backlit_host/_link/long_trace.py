"""Saving a server's trace, which may have grown for longer than a file or its disk can hold."""

from collections.abc import Iterator

from backlit_host._base.units import show
from backlit_host.trace import SECOND, Change, Run, Trace
from backlit_host.trace.formats import limits

_SIGROK_BYTES_A_SECOND = 24e6  # at the rate that the writer takes for exact times
_TEXT_BYTES_A_SECOND = 2000 * 25  # of 1 kHz PWM
_SHRINK = 0.9
_SHORTEST = SECOND // 100


def capacity(path: str) -> str:
    """What to expect of the file, said before the run."""
    if path.lower().endswith(".sr"):
        holds = f"{limits.WRITTEN / _SIGROK_BYTES_A_SECOND:.0f} s (a .vcd holds hours)"
    else:
        holds = f"{limits.WRITTEN / _TEXT_BYTES_A_SECOND / 3600:.0f} hours of 1 kHz PWM"
    return f"{path} is written on exit, and holds about {holds}. A longer run loses its end."


def save_what_fits(trace: Trace, path: str) -> str:
    """Save the trace, or as much of its beginning as fits. Returns what to say of any loss."""
    kept = trace
    while True:
        try:
            kept.save(path)
            break
        except ValueError:  # too large for a file, or for the disk
            length = int((kept.end - kept.start) * _SHRINK)
            if length < _SHORTEST:
                raise
            end = trace.start + length
            events = list(_until(kept, end))
            kept = Trace(trace.pins, trace.initial, events, start=trace.start, end=end)
    if kept is trace:
        return ""
    part, whole = (show((each.end - each.start) / SECOND, "s", 4) for each in (kept, trace))
    return f"{path} holds the first {part} of {whole}: no more would fit."


def _until(trace: Trace, end: int) -> Iterator[Change | Run]:
    for event in trace.events:
        if isinstance(event, Run) and event.end <= end:
            yield event
            continue
        if isinstance(event, Run) and (cycles := (end - event.time) // event.period) > 0:
            yield event._replace(cycles=cycles)
            event = event._replace(time=event.time + cycles * event.period)
        for change in event.changes():
            if change.time > end:
                return
            yield change
