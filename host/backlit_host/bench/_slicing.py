"""Cutting traces in time and joining them, with steady PWM kept as runs."""

from collections import deque
from collections.abc import Iterable, Iterator

from backlit_host.trace import Block, Change, Run, Trace


class Cursor:
    """Hands out a trace's events piece by piece. `state` holds the levels after the last piece."""

    def __init__(self, trace: Trace) -> None:
        self.state = trace.initial
        self._events = deque(plain(trace))

    def until(self, time: int) -> list[Change | Run]:
        events, taken = self._events, []
        while events and events[0].time <= time:
            event = events.popleft()
            if isinstance(event, Run) and event.end > time:
                events.extendleft(reversed(_split(event, time)))
            else:
                taken.append(event)
                self.state = event.state
        return taken


def plain(trace: Trace) -> Iterator[Change | Run]:
    for event in trace.events:
        if isinstance(event, Block):
            yield from event.changes()
        else:
            yield event


def _split(run: Run, time: int) -> list[Change | Run]:
    """A run in parts, none of which straddles `time`."""
    whole = max(0, (time - run.time - run.high) // run.period + 1)
    cut = run._replace(time=run.time + whole * run.period, cycles=1)
    rest = cut._replace(time=cut.time + run.period, cycles=run.cycles - whole - 1)
    parts: list[Change | Run] = [run._replace(cycles=whole), *cut.changes(), rest]
    return [part for part in parts if isinstance(part, Change) or part.cycles]


def _shifted(events: Iterable[Change | Run], by: int) -> list[Change | Run]:
    return [event._replace(time=event.time + by) for event in events]


def window(trace: Trace, start: int) -> Trace:
    """What follows `start`, on a clock that reads 0 there."""
    cursor = Cursor(trace)
    if start > trace.start:
        cursor.until(start)
    initial = cursor.state
    events = _shifted(cursor.until(trace.end), -start)
    return Trace(trace.pins, initial, events, end=trace.end - start, resolution=trace.resolution)


def final_state(trace: Trace) -> int:
    cursor = Cursor(trace)
    cursor.until(trace.end)
    return cursor.state


def joined(first: Trace, second: Trace) -> Trace:
    """One trace after another, as if no time had passed between them."""
    by = first.end - second.start
    return Trace(
        first.pins,
        first.initial,
        [*first.events, *_shifted(plain(second), by)],
        start=first.start,
        end=second.end + by,
        resolution=max(first.resolution, second.resolution),
    )
