"""The host's side of the stand-in `machine` module: GPIOs, PWM timers and the clock."""

import os
import select
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from backlit import BacklitError
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.timer import Timer
from backlit_host.boardfile import Board
from backlit_host.trace import US

_CALL_TIME = 5 * US  # about what a call into the hardware costs MicroPython on a Pico
_PATIENCE_S = 30


class VirtualGpio:
    """Answers the stand-in's requests. The program takes whatever time its sleeps and calls need,
    but waits for input only as far as `advance` allows: there it is parked.
    """

    def __init__(self, board: Board, requests: int, answers: int, console: int) -> None:
        options = board.model_options()
        self.pins = pins = VirtualBoard(board.chip, options)
        self._requests, self._answers, self._console = requests, answers, console
        self._masks: dict[int, int] = {}  # the chip's inputs on each GPIO
        self._gpios = [(gpio, pins.mask(name)) for name, gpio in board.pins.items()]
        for name in pins.chip.inputs():
            if name in board.pins:
                gpio = board.pins[name]
                self._masks[gpio] = self._masks.get(gpio, 0) | pins.mask(name)
            else:
                pins.write(pins.mask(name), pins.chip.strap(name, **options))
        self._timers: dict[int, Timer] = {}
        self._horizon = 0
        self._told_fault = pins.fault_mask
        self._parked = self._ended = False
        self._turn = threading.Condition()
        self._woken, self._wake = os.pipe()

    def serve(self) -> None:
        """Until the program ends."""
        try:
            with self._turn, suppress(BrokenPipeError):
                while request := self._next_request():
                    action, first, second = request.split()
                    self._do(action.decode(), int(first), int(second))
                    state = self.pins.state
                    self._told_fault = state & self.pins.fault_mask
                    levels = sum({1 << gpio for gpio, mask in self._gpios if state & mask})
                    os.write(self._answers, b"%20d %11d" % (self.pins.now // US, levels))
        finally:
            with self._turn:
                self._ended = True
                self._turn.notify_all()

    def close(self) -> None:
        os.close(self._woken)
        os.close(self._wake)

    @contextmanager
    def paused(self) -> Iterator[None]:
        with self._turn:
            if not self._turn.wait_for(lambda: self._parked or self._ended, _PATIENCE_S):
                raise BacklitError(f"the agent did not come to rest in {_PATIENCE_S} s")
            if self._ended:
                raise BacklitError("the agent has stopped")
            try:
                yield
            finally:
                if self._fault_is_news() or self._horizon > self.pins.now:
                    self._parked = False
                    os.write(self._wake, b".")

    def advance(self, time: int) -> None:
        with self.paused():
            self._horizon = self.pins.now + time
        with self.paused():
            pass

    def _next_request(self) -> bytes:
        self._turn.release()
        try:
            return os.read(self._requests, 64)  # the program sends one, then waits
        finally:
            self._turn.acquire()

    def _fault_is_news(self) -> bool:
        return self.pins.state & self.pins.fault_mask != self._told_fault

    def _do(self, action: str, first: int, second: int) -> None:
        pins = self.pins
        if action == "idle":
            self._idle(first * US)
            return
        if action == "sleep":
            pins.run_to(max(pins.now, first * US), stop_at_fault_pin=True)
            return
        pins.run_to(pins.now + _CALL_TIME)
        mask = self._masks.get(first, 0)
        if action == "gpio":
            if first in self._timers:
                pins.timers.remove(self._timers.pop(first))
            pins.write(mask, second)
        elif action in ("duty", "freq"):
            if first not in self._timers:
                self._timers[first] = Timer(mask, pins.now)
                pins.timers.append(self._timers[first])
                pins.write(mask, 0)
            timer = self._timers[first]
            (timer.set_duty if action == "duty" else timer.set_frequency)(second, pins.now)

    def _idle(self, end: int) -> None:
        pins = self.pins
        if pins.now < self._horizon:
            pins.run_to(max(pins.now, min(end, self._horizon)), stop_at_fault_pin=True)
            return
        self._parked = True
        self._turn.notify_all()
        self._turn.release()
        try:
            ready = select.select([self._console, self._woken, self._requests], [], [])[0]
        finally:
            self._turn.acquire()
        self._parked = False
        if self._woken in ready:
            os.read(self._woken, 64)
