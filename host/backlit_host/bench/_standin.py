"""Runs on MicroPython's Unix port: the agent, over stand-ins for `machine`, `time` and `select`.

Each use of a pin or the clock is one line to the host, which has the chip model and the time. Each
answer gives the time in microseconds and the level of every GPIO.

Arguments: the settings file, then the file descriptors for requests and for answers.
"""

import select
import sys

import micropython as _micropython

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

micropython: "Any" = _micropython

_GPIOS = 30
_TICKS = 1 << 30
_FIRST_WRAP_US = 3000000  # so that every run meets a wrap of the ticks


class Wire:
    def __init__(self, requests: int, answers: int) -> None:
        self._requests = open(requests, "wb")  # noqa: SIM115
        self._answers = open(answers, "rb")  # noqa: SIM115
        self.now = self.levels = 0
        self.watched: list[Pin] = []
        self.in_interrupt = False

    def ask(self, action: str, first: int = 0, second: int = 0) -> None:
        """An interrupt handler takes no time, and so has the last answer."""
        if self.in_interrupt:
            return
        self._requests.write(("%s %d %d\n" % (action, first, second)).encode())
        answer = self._answers.read(32).split()
        if not answer:
            sys.exit()  # the host has gone
        before = self.levels
        self.now, self.levels = int(answer[0]), int(answer[1])
        for pin in self.watched:
            edge = Pin.IRQ_RISING if self.levels >> pin.gpio & 1 else Pin.IRQ_FALLING
            if (before ^ self.levels) >> pin.gpio & 1 and pin.trigger & edge:
                self._interrupt(pin)

    def _interrupt(self, pin: "Pin") -> None:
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
    function = "NULL"

    def __new__(cls, gpio: int, *_: "Any", **__: "Any") -> "Pin":
        if gpio not in range(_GPIOS):
            raise ValueError("invalid pin")
        if gpio not in cls._all:
            cls._all[gpio] = object.__new__(cls)
            cls._all[gpio].gpio = gpio
        return cls._all[gpio]

    def __init__(self, gpio: int, *arguments: "Any", **keywords: "Any") -> None:
        if arguments or keywords:
            self.init(*arguments, **keywords)

    def __repr__(self) -> str:
        return "Pin(GPIO%d, %s)" % (self.gpio, self.function)

    def init(self, mode: int = IN, pull: "int | None" = None, *, value: int = 0) -> None:
        self.function = "OUT" if mode == Pin.OUT else "IN"
        wire.ask("gpio", self.gpio, int(bool(value) and mode == Pin.OUT))

    def value(self, level: "int | None" = None) -> "int | None":
        if level is None:
            wire.ask("read")
            return wire.levels >> self.gpio & 1
        if self.function == "OUT":
            wire.ask("gpio", self.gpio, int(bool(level)))
        return None

    def irq(self, handler: "Any" = None, trigger: int = 12, hard: bool = False) -> None:
        self.handler, self.trigger, self.hard = handler, trigger, hard
        wire.watched = [pin for pin in wire.watched if pin is not self] + [self] * bool(handler)


class PWM:
    def __init__(self, pin: Pin, *, duty_u16: int = 0) -> None:
        self._gpio = pin.gpio
        pin.function = "PWM"
        self.duty_u16(duty_u16)

    def freq(self, hz: int) -> None:
        if not 8 <= hz <= 62500000:
            raise ValueError("freq too small" if hz < 8 else "freq too large")
        wire.ask("freq", self._gpio, hz)

    def duty_u16(self, duty: int) -> None:
        if not isinstance(duty, int):
            raise TypeError("can't convert to int")
        wire.ask("duty", self._gpio, min(max(duty, 0), 65535))


class Machine:
    Pin, PWM = Pin, PWM

    def freq(self) -> int:
        return 125000000

    def unique_id(self) -> bytes:
        return bytes(8)


class Time:
    def ticks_us(self) -> int:
        wire.ask("read")
        return (wire.now - _FIRST_WRAP_US) % _TICKS

    def ticks_ms(self) -> int:
        wire.ask("read")
        return (wire.now - _FIRST_WRAP_US) // 1000 % _TICKS

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def sleep_us(self, us: int) -> None:
        end = wire.now + us + 1  # `now` is rounded down
        while wire.now < end and not wire.in_interrupt:
            wire.ask("sleep", end)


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
    POLLIN = select.POLLIN
    poll = Poll


if __name__ == "__main__":
    wire = Wire(int(sys.argv[2]), int(sys.argv[3]))
    stand_ins: "Any" = {"machine": Machine(), "time": Time(), "select": Select()}
    sys.modules.update(stand_ins)

    from backlit_agent import main

    main(sys.argv[1])
