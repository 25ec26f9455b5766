"""Runs on MicroPython's Unix port: the agent, over stand-ins for `machine`, `time` and `select`.

Each use of a pin or the clock is passed on, as JSON, to the host's virtual Pico. Each answer gives
the time in microseconds, the levels of the fault lines, and the call's error or result.

Arguments: the settings file, then the file descriptors for requests and for answers.
"""

import json
import select
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ANSWER_SIZE = 160
_FADE_STEPS = 80  # so that a score fits in one request
_TICKS = 1 << 30
_FIRST_WRAP_US = 3000000  # so that every run meets a wrap of the ticks


class Wire:
    def __init__(self, requests: int, answers: int) -> None:
        self._requests = open(requests, "wb")  # noqa: SIM115
        self._answers = open(answers, "rb")  # noqa: SIM115
        self.now = self.levels = 0
        self.watched: list[Pin] = []
        self.in_interrupt = False

    def ask(self, *request: "Any") -> "Any":
        self._requests.write(json.dumps(request).encode())
        answer = self._answers.read(ANSWER_SIZE)
        if not answer:
            sys.exit()  # the host has gone
        before = self.levels
        self.now, self.levels, error, result = json.loads(answer)
        for pin in self.watched:
            edge = Pin.IRQ_RISING if self.levels >> pin.gpio & 1 else Pin.IRQ_FALLING
            if (before ^ self.levels) >> pin.gpio & 1 and pin.trigger & edge:
                self._interrupt(pin)
        if error:
            raise (TypeError if error == "TypeError" else ValueError)(result)
        return result

    def _interrupt(self, pin: "Pin") -> None:
        """A handler takes no time, and so sees the last answer."""
        self.in_interrupt = True
        if pin.hard:
            micropython.heap_lock()  # as on a board, a hard handler that allocates fails
        try:
            pin.handler(pin)
        finally:
            if pin.hard:
                micropython.heap_unlock()
            self.in_interrupt = False


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN, IRQ_FALLING, IRQ_RISING = 0, 1, 1, 2, 4, 8
    _all: "dict[int, Pin]" = {}  # noqa: RUF012
    gpio: int

    def __new__(cls, gpio: int, *_: "Any", **__: "Any") -> "Pin":
        if gpio not in cls._all:
            wire.ask("pin", gpio, "__repr__", (), {})  # which refuses a pin that is not there
            cls._all[gpio] = object.__new__(cls)
            cls._all[gpio].gpio = gpio
        return cls._all[gpio]

    def __init__(self, gpio: int, *arguments: "Any", **keywords: "Any") -> None:
        if arguments or keywords:
            self.init(*arguments, **keywords)

    def __repr__(self) -> str:
        return wire.ask("pin", self.gpio, "__repr__", (), {})

    def init(self, *arguments: "Any", **keywords: "Any") -> None:
        wire.ask("pin", self.gpio, "init", arguments, keywords)

    def value(self, level: "int | None" = None) -> "int | None":
        if wire.in_interrupt:
            return wire.levels >> self.gpio & 1
        return wire.ask("pin", self.gpio, "value", () if level is None else (level,), {})

    def irq(self, handler: "Any" = None, trigger: int = 12, hard: bool = False) -> None:
        self.handler, self.trigger, self.hard = handler, trigger, hard
        wire.watched = [pin for pin in wire.watched if pin is not self] + [self] * bool(handler)


class PWM:
    def __init__(self, pin: Pin, **keywords: "Any") -> None:
        self._gpio = pin.gpio
        wire.ask("new_pwm", pin.gpio, keywords)

    def __getattr__(self, method: str) -> "Any":
        return lambda *arguments: wire.ask("pwm", self._gpio, method, arguments)


class Player:
    """The Unix port has no PIO, so the host plays the score."""

    def __init__(self, pin: Pin, tick_ns: int, inverted: bool) -> None:
        from backlit._score import Score

        self.score = Score(_FADE_STEPS)
        self._gpio = pin.gpio
        wire.ask("new_player", pin.gpio, tick_ns, inverted)

    def hold(self) -> None:
        wire.ask("hold", self._gpio)

    def cut(self) -> None:
        wire.ask("cut", self._gpio)

    def play(self) -> None:
        wire.ask("play", self._gpio, list(self.score.halves[: 2 * self.score.length]))


def _fit_out_as_pico() -> None:
    """PWM slices and a player. Counted pulses stay as on a port with no PIO."""
    sys.modules["backlit.backends._native"] = Native()  # type: ignore[assignment]
    from backlit.backends import _slice
    from backlit.backends import micropython as backend

    def pwm(pin: Pin, inverted: bool = False) -> "Any":
        backend._undo[pin] = lambda pin: backend.output(pin, inverted)
        return _slice.Slice(pin, backend._own, inverted)

    def player(pin: Pin, tick_ns: int, inverted: bool = False) -> Player:
        backend._undo[pin] = lambda pin: backend.output(pin, inverted)
        return Player(pin, tick_ns, inverted)

    stand_ins: Any = backend
    stand_ins.pwm, stand_ins.player = pwm, player
    stand_ins.can_play = lambda: True


class Native:
    """Its shortcut writes an RP2040's registers."""

    open_on_slice = None


class Machine:
    Pin, PWM = Pin, PWM

    def freq(self, *hz: int) -> "int | None":
        return wire.ask("freq", *hz)

    def unique_id(self) -> bytes:
        return bytes(8)


class Time:
    def ticks_us(self) -> int:
        return self._since_first_wrap() % _TICKS

    def ticks_ms(self) -> int:
        return self._since_first_wrap() // 1000 % _TICKS

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def sleep_us(self, us: int) -> None:
        end = wire.now + us + 1  # `now` is rounded down
        while wire.now < end and not wire.in_interrupt:
            wire.ask("sleep", end)

    def _since_first_wrap(self) -> int:
        if not wire.in_interrupt:
            wire.ask("tick")
        return wire.now - _FIRST_WRAP_US


class Poll:
    """Waits for the console on the virtual clock."""

    def __init__(self) -> None:
        self._real: Any = select.poll()
        self.register = self._real.register

    def ipoll(self, wait_ms: int) -> "Any":
        end = wire.now + 1000 * wait_ms
        while True:
            ready = self._real.poll(0)
            if ready or wire.now >= end:
                return ready
            wire.ask("idle", end)


class Select:
    POLLIN, POLLOUT = select.POLLIN, select.POLLOUT
    poll = Poll


if __name__ == "__main__":
    micropython: "Any" = __import__("micropython")
    wire = Wire(int(sys.argv[2]), int(sys.argv[3]))
    stand_ins: "Any" = {"machine": Machine(), "time": Time(), "select": Select()}
    sys.modules.update(stand_ins)

    _fit_out_as_pico()

    from backlit_agent import main

    main(sys.argv[1])
