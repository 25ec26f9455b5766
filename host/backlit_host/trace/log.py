"""Collects a trace's events as they happen, and folds steady PWM into runs."""

from backlit_host.trace._waveform import Change, Event, Run


class EventLog:
    def __init__(self, initial: int) -> None:
        self.events: list[Event] = []
        self._state = self._before = initial  # now, and before the last event

    def add(self, event: Change | Run) -> None:
        events = self.events
        before, self._before, self._state = self._before, self._state, event.state
        if type(event) is Run:
            self._add_run(event)
            return
        rise = events[-1] if events else None
        if type(rise) is Change and event.state == before == rise.state & before:
            high = event.time - rise.time
            if high and rise.state != before:
                events.pop()
                self._add_run(Run(rise.time, before, rise.state ^ before, 2 * high, high, 1))
                return
        events.append(event)

    def _add_run(self, run: Run) -> None:
        last = self.events[-1] if self.events else None
        shape = run.state, run.mask, run.high
        if type(last) is Run and (last.state, last.mask, last.high) == shape:
            # A lone pulse has no period of its own yet.
            period = last.period if last.cycles > 1 else run.time - last.time
            follows = run.time == last.time + last.cycles * period and period > run.high
            if follows and (run.cycles == 1 or run.period == period):
                cycles = last.cycles + run.cycles
                self.events[-1] = Run(last.time, run.state, run.mask, period, run.high, cycles)
                return
        self.events.append(run)
