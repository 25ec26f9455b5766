"""Counted pulses from PIO, where no interrupt or garbage collection can stretch them.

The program takes three kinds of word:

    1 | n << 1 | (step + 1) << 8   A train of n lows, which leads to that step. For 0, go low.
    n << 1                         Wait for n + 1 beats of 32 cycles.
    0                              Report the last train's step + 1, or 0 if there was none.

While Y is 0, it drops trains and waits.
"""

from .. import BacklitError
from .._util import const

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Sequence
        from typing import Any

CLOCK_HZ = 6250000  # 1.28 us a low: far from both 50 ns and 100 us, and plain to a 1 MHz analyser

PROGRAM = (
    0x80A0,  # 0: pull block
    0x6021,  # 1: out x, 1
    0x004A,  # 2: jmp x-- 10
    0xA027,  # 3: mov x, osr
    0x0028,  # 4: jmp !x 8
    0x0060,  # 5: jmp !y 0
    0x1E45,  # 6: jmp x-- 5 [30]
    0x0000,  # 7: jmp 0
    0x8000,  # 8: push noblock
    0x0000,  # 9: jmp 0
    0x0060,  # 10: jmp !y 0
    0x6027,  # 11: out x, 7
    0xA0C7,  # 12: mov isr, osr
    0x0050,  # 13: jmp x-- 16
    0xE000,  # 14: set pins, 0
    0x0000,  # 15: jmp 0
    0xE700,  # 16: set pins, 0 [7]
    0xE601,  # 17: set pins, 1 [6]
    0x0050,  # 18: jmp x-- 16
)
WRAP = 18

_DROP = const(0xE040)  # set y, 0
_OBEY = const(0xE041)  # set y, 1
_PATIENCE = const(4000)  # looks at the FIFO: many times the longest train, at any CPU clock


class Pulser:
    def __init__(self, machine: "Any") -> None:
        """`machine` is the platform's `Machine`, running PROGRAM."""
        self._machine = machine
        self.plays = machine.can_stream
        self.reclock = machine.reclock
        self._put, self._waiting, self._get = machine.put, machine.waiting, machine.get
        self._report = 0
        machine.run(_OBEY)

    def send(self, edges: int) -> bool:
        self._put(edges << 1 | 1)
        self._put(0)
        looks = _PATIENCE
        while not self._waiting():
            looks -= 1
            if not looks:
                raise BacklitError("the PIO state machine has stopped")
        self._report = self._get()
        return True

    def play(self, words: "Sequence[int]") -> None:
        if words:
            self._machine.stream(words, len(words))

    def cancel(self) -> "int | None":
        machine = self._machine
        while machine.waiting():  # left by a call that Ctrl-C cut short
            machine.get()
        machine.hold()
        machine.run(_DROP)
        self.send(0)  # which it drops, but for the report
        machine.run(_OBEY)
        return self._report - 1 if self._report else None
