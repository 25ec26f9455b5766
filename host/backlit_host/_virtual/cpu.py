"""The time that a program takes, with its timers and interrupts."""

import heapq
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import NamedTuple, NoReturn

from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.clock import FOREVER
from backlit_host.trace import US

# Roughly what the interpreters take on a Pico.
LOOP_TIME = 3 * US
CALL_TIME = 8 * US
BUILTIN_TIME = 4 * US
EPOCH = 1609459200  # a Pico wakes up on 1 January 2021
WATCHDOG, RESET, SOFT_RESET, DEEP_SLEEP = "the watchdog", "a reset", "a soft reset", "deep sleep"

Action = Callable[[], object]


class Halt(BaseException):
    """The program is over. From then on, whatever takes time raises this again."""


class Restart(NamedTuple):
    time: int
    cause: str  # for all but SOFT_RESET the whole RP2040 starts afresh, not the interpreter alone


class Cpu:
    """The program runs ahead of the board until `due`, when something outside it may happen."""

    def __init__(self, board: VirtualBoard, end: int) -> None:
        self._board = board
        self.now = self.due = 0
        self.end = end
        self.booted = self.began = 0  # when the RP2040 last started, and the program
        self.restarting: Restart | None = None  # why it halted, unless the run is over
        self.epoch = EPOCH  # the date at time 0, in seconds since 1970
        self.halted = False
        self.refusal: str | None = None  # why the run could not go on
        self.masked = False  # interrupts are disabled
        self.handled = 0  # how many handlers have run
        self.on_error: Callable[[BaseException], None] = lambda _: None
        self.on_halt: Callable[[], None] = lambda: None
        self._alarms: list[tuple[int, int, Action, bool]] = []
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

    def doze(self, time: int, *, wake: bool) -> None:
        """Sleep, while no handler runs. With `wake`, an interrupt ends the sleep."""
        until, masked, self.masked = self.now + time, self.masked, True
        self.due = 0
        while self.now < until and not (wake and any(self._pending)):
            self.spend(max(0, min(until, self.due) - self.now))
        self.masked, self.due = masked, 0

    def sync(self) -> None:
        """Bring the board up to the program's time."""
        self._board.run_to(self.now)

    def at(self, time: int, action: Action, *, lasting: bool = False) -> None:
        """Do something outside the program, such as raising an interrupt. A restart forgets it,
        unless it is `lasting`.
        """
        heapq.heappush(self._alarms, (time, next(self._order), action, lasting))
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

    def restart(self, cause: str) -> NoReturn:
        """End the program, as of the board's time. After `resume`, another can run."""
        if not self.halted:
            self.restarting = Restart(self._board.now, cause)
        self._halt()

    def resume(self) -> None:
        self.halted, self.restarting, self.masked, self.began = False, None, False, self.now
        self._alarms = sorted(alarm for alarm in self._alarms if alarm[3])
        self._pending = deque(), deque()

    def _halt(self) -> NoReturn:
        self.now, self.due = self.restarting.time if self.restarting else self.end, 0
        if not self.halted:
            self.halted = True
            self.on_halt()
        raise Halt

    def _attend(self) -> None:
        if self.halted:
            self._halt()
        alarms = self._alarms
        while alarms and alarms[0][0] <= min(self.now, self.end):
            time, _, action, _ = heapq.heappop(alarms)
            self._board.run_to(time)
            action()
        if self.now >= self.end:
            self._halt()
        self.sync()
        alarm = alarms[0][0] if alarms else FOREVER
        self.due = min(self._board.fault_lines_rest_until(), alarm, self.end)
        outer = self._priority
        for priority in 2, 1:
            handlers = self._pending[priority - 1]
            while handlers and outer < priority and not self.masked:
                self._priority = priority
                self.handled += 1
                try:
                    handlers.popleft()()
                except SystemExit:  # which a board prints, and does not obey
                    pass
                except Exception as error:  # a board prints it and carries on
                    self.on_error(error)
                finally:
                    self._priority = outer
