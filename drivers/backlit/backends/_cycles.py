"""The PIO program that plays a score, for MicroPython and CircuitPython alike.

backlit/_score.py describes the words. ISR holds the present cycle, and Y how many are to come. A
cycle that ends with Y at 0 was cancelled: the program then wraps, and drops four words.
"""

from .._util import const

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        from .._score import Score

PROGRAM = (
    0x8080,  # 0: pull noblock
    0x8080,  # 1: pull noblock
    0x8080,  # 2: pull noblock
    0x8080,  # 3: pull noblock
    0xE022,  # 4: set x, 2
    0x8080,  # 5: pull noblock      an empty FIFO gives X, which says: once more
    0x6021,  # 6: out x, 1
    0x002A,  # 7: jmp !x 10
    0xA0C7,  # 8: mov isr, osr
    0x0004,  # 9: jmp 4
    0xA047,  # 10: mov y, osr
    0x0064,  # 11: jmp !y 4
    0xA0E6,  # 12: mov osr, isr
    0x602F,  # 13: out x, 15
    0x0031,  # 14: jmp !x 17
    0xE001,  # 15: set pins, 1
    0x0050,  # 16: jmp x-- 16
    0x6030,  # 17: out x, 16
    0x0035,  # 18: jmp !x 21
    0xE000,  # 19: set pins, 0
    0x0354,  # 20: jmp x-- 20 [3]
    0x0096,  # 21: jmp y-- 22
    0x0064,  # 22: jmp !y 4
    0x050C,  # 23: jmp 12 [5]       as long as the way round by 4
)
WRAP = 21

_CANCEL = const(0xE040)  # set y, 0
_LOW = const(1 | 100 << 16)  # a short cycle with no high


class Player:
    def __init__(self, machine: "Any", score: "Score") -> None:
        """`machine` is the platform's `Machine`, running PROGRAM."""
        self.score = score
        self.hold = machine.hold
        self.reclock = machine.reclock
        self._machine = machine

    def cut(self) -> None:
        self._machine.put(_LOW)

    def play(self) -> None:
        machine = self._machine
        machine.run(_CANCEL)
        machine.run(_CANCEL)  # the first may have come between two cycles, and been overwritten
        machine.stream(self.score.halves, self.score.length)
