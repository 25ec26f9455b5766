"""A program's virtual time, with its timers and interrupts. Times are picoseconds."""

import heapq
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import NoReturn

from backlit_host.trace import US

# Roughly what the interpreters take on a Pico.
LOOP_TIME = 3 * US
CALL_TIME = 8 * US
BUILTIN_TIME = 4 * US
FOREVER = 1 << 80
EPOCH = 1609459200  # a Pico wakes up on 1 January 2021

Action = Callable[[], object]


class Halt(BaseException):
    """The run is over. From then on, whatever takes time raises this again."""


class Clock:
    """The program runs ahead of the pins until `due`, when something outside it may happen."""

    def __init__(self, end: int) -> None:
        self.now = self.due = 0
        self.end = end
        self.epoch = EPOCH  # the date at time 0, in seconds since 1970
        self.halted = False
        self.refusal: str | None = None  # why the run could not go on
        self.masked = False  # interrupts are disabled
        self.handled = 0  # how many handlers have run
        # Brings the pins up to a time, and says when an input may next change.
        self.follow: Callable[[int], int] = lambda _: FOREVER
        self.on_error: Callable[[BaseException], None] = lambda _: None
        self.on_halt: Callable[[], None] = lambda: None
        self._alarms: list[tuple[int, int, Action]] = []
        self._order = count()
        self._pending: tuple[deque[Action], deque[Action]] = (deque(), deque())  # soft, hard
        self._priority = 0  # 1 in a soft handler, 2 in a hard one

    def spend(self, time: int = BUILTIN_TIME) -> bool:
        self.now += time
        if self.now >= self.due:
            self._attend()
        return True

    def wait(self, time: int, *, wake: bool = False) -> None:
        """Sleep, while handlers run. With `wake`, the first of them ends the sleep."""
        until, handled = self.now + time, self.handled
        self.spend(0)
        while self.now < until and not (wake and self.handled != handled):
            self.spend(max(0, min(until, self.due) - self.now))

    def at(self, time: int, action: Action) -> None:
        """Do something outside the program, such as raising an interrupt."""
        heapq.heappush(self._alarms, (time, next(self._order), action))
        self.due = 0

    def interrupt(self, handler: Action, *, hard: bool = False) -> None:
        if handler not in self._pending[hard]:
            self._pending[hard].append(handler)
        self.due = 0

    def refuse(self, reason: str) -> NoReturn:
        """End the run in a way that the program cannot catch."""
        if not self.halted:
            self.refusal = reason
            self.end = min(self.end, self.now)
        self._halt()

    def unsimulated(self, what: str, stand_in: str = "") -> NoReturn:
        """`stand_in` is a module that a file of the user's may replace."""
        otherwise = f", or put a {stand_in}.py beside the script to stand in for it"
        self.refuse(f"{what} is not simulated: leave it out of this run{stand_in and otherwise}")

    def _halt(self) -> NoReturn:
        self.now, self.due = self.end, 0
        if not self.halted:
            self.halted = True
            self.on_halt()
        raise Halt

    def _attend(self) -> None:
        if self.halted:
            self._halt()
        alarms = self._alarms
        while alarms and alarms[0][0] <= min(self.now, self.end):
            time, _, action = heapq.heappop(alarms)
            self.follow(time)
            action()
        if self.now >= self.end:
            self._halt()
        self.due = min(self.follow(self.now), self.end, alarms[0][0] if alarms else FOREVER)
        outer = self._priority
        for priority in 2, 1:
            handlers = self._pending[priority - 1]
            while handlers and outer < priority and not self.masked:
                self._priority = priority
                self.handled += 1
                try:
                    handlers.popleft()()
                except Exception as error:  # a board prints it and carries on
                    self.on_error(error)
                finally:
                    self._priority = outer
