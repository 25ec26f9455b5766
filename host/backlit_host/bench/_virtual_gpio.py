"""The host's side of `_standin`: it makes the calls on a virtual Pico."""

import json
import os
import select
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import SimpleNamespace
from typing import Any

from backlit import BacklitError
from backlit_host._virtual.micropython.machine import machine_module
from backlit_host._virtual.pico import Pico
from backlit_host._virtual.pio import Player, start_on
from backlit_host.bench._standin import ANSWER_SIZE
from backlit_host.boardfile import Board
from backlit_host.trace import US

_PATIENCE_S = 30


class VirtualGpio:
    """Answers the stand-in's requests. The program takes whatever time its sleeps and calls need,
    but waits for input only as far as `advance` allows: there it is parked.
    """

    def __init__(self, board: Board, requests: int, answers: int, console: int) -> None:
        self._pico = pico = Pico()
        self._cpu, self._board, self._machine = pico.cpu, pico.board, machine_module(pico)
        self.chip = pico.board.fit(board.chip, board.pins, board.model_options())
        self._requests, self._answers, self._console = requests, answers, console
        self._pwms: dict[int, Any] = {}
        self._players: dict[int, Player] = {}
        self._horizon = 0
        self._told_levels = self._fault_levels()
        self._parked = self._ended = False
        self._turn = threading.Condition()
        self._woken, self._wake = os.pipe()

    def serve(self) -> None:
        """Until the program ends."""
        try:
            with self._turn, suppress(BrokenPipeError):
                while request := self._next_request():
                    os.write(self._answers, self._answer(*json.loads(request)))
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
                if self._fault_levels() != self._told_levels or self._horizon > self._board.now:
                    self._parked = False
                    os.write(self._wake, b".")

    def advance(self, time: int) -> None:
        with self.paused():
            self._horizon = self._board.now + time
        with self.paused():
            pass

    def _next_request(self) -> bytes:
        self._turn.release()
        try:
            return os.read(self._requests, select.PIPE_BUF)  # the program sends one, then waits
        finally:
            self._turn.acquire()

    def _fault_levels(self) -> int:
        return sum(self._board.read(gpio) << gpio for gpio in self._board.fault_lines)

    def _answer(self, action: str, *arguments: Any) -> bytes:
        result = error = None
        try:
            result = getattr(self, f"_do_{action}")(*arguments)
        except (TypeError, ValueError) as refusal:
            error, result = type(refusal).__name__, str(refusal)[: ANSWER_SIZE // 2]
        self._cpu.sync()
        self._cpu.now, self._told_levels = self._board.now, self._fault_levels()
        answer = [self._board.now // US, self._told_levels, error, result]
        return json.dumps(answer).encode().ljust(ANSWER_SIZE)

    def _do_pin(self, gpio: int, method: str, arguments: list[Any], keywords: Any) -> Any:
        return getattr(self._machine.Pin(gpio), method)(*arguments, **keywords)

    def _do_new_pwm(self, gpio: int, keywords: Any) -> None:
        self._pwms[gpio] = self._machine.PWM(gpio, **keywords)

    def _do_pwm(self, gpio: int, method: str, arguments: list[Any]) -> Any:
        return getattr(self._pwms[gpio], method)(*arguments)

    def _do_new_player(self, gpio: int, tick_ns: int, inverted: bool) -> None:
        player = partial(Player, tick_ns=tick_ns, score=None)
        self._players[gpio] = start_on(self._pico, gpio, player, inverted)

    def _do_hold(self, gpio: int) -> None:
        self._players[gpio].hold()

    def _do_cut(self, gpio: int) -> None:
        self._players[gpio].cut()

    def _do_play(self, gpio: int, halves: list[int]) -> None:
        self._players[gpio].score = SimpleNamespace(halves=halves, length=len(halves) // 2)
        self._players[gpio].play()

    def _do_freq(self, *hz: int) -> Any:
        return self._machine.freq(*hz)

    def _do_tick(self) -> None:
        self._cpu.spend()

    def _do_sleep(self, end_us: int) -> None:
        self._board.run_to(end_us * US, stop_at_fault_pin=True)

    def _do_idle(self, end_us: int) -> None:
        if self._board.now < self._horizon:
            self._board.run_to(min(end_us * US, self._horizon), stop_at_fault_pin=True)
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
