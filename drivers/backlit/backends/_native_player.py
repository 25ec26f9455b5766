"""The player on MicroPython, which writes a fade's ramp with machine code."""

import micropython
from uctypes import addressof

from .. import BacklitError
from .._score import Score
from .._util import const
from . import _cycles
from ._native import open_on_player
from ._pio import Machine

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

        ptr32: Any

_STEPS = const(160)
_DMA_BASE = const(0x50000000)
_CHANNEL_STRIDE = const(0x40)
_AL3_READ_ADDR_TRIG = const(0x3C)


class NativeScore(Score):
    @micropython.viper  # which takes no annotations but its own
    def _add_ramp(self, law, cie, ramp):  # type: ignore[no-untyped-def]
        """As `Score._add_ramp`, with `level_of` and `Law` written out. A test compares them."""
        given, words = ptr32(ramp), ptr32(self.halves)  # noqa: F821
        first, span, steps = given[0], given[1], given[2]
        ticks, shift = given[3], given[4]
        lowest, highest = given[5], given[6]
        usual, narrow_high = int(law.usual), int(law.narrowest_high)
        narrow_low, curved = int(law.narrowest_low), bool(cie)
        length, owed, step = int(self.length), 0, 1
        while step < 2 * steps:
            level = first + span * step // (2 * steps)
            step += 2
            if not curved:
                level *= 4
            elif level <= 1310:
                level = (level * 4428 + 5000) // 10000
            else:
                level = (level * 25 + 65532) * 2 // 29
                level = (level * level >> 15) * level + 8192 >> 14
            if level > highest:
                level = highest
            if level < lowest:
                level = lowest
            period, high = usual, (level >> 1) * usual + 16384 >> 15
            if high < narrow_high:
                period, high = (narrow_high << 16) // level, narrow_high
            elif high > usual - narrow_low:
                period = (narrow_low << 16) // (65536 - level)
                high = period - narrow_low
            low = period - high + 2 >> 2
            period = high + 4 * low
            owed += ticks
            cycles = (owed + (period >> 1)) // period
            if cycles > 0:
                owed -= cycles * period
                words[length] = 1 | high - 4 << 1 | low - 4 << 16
                words[length + 1] = cycles << shift + 1
                length += 2
        self.length = length


class NativePlayer(_cycles.Player):
    open_shortcut = open_on_player

    def __init__(self, pin: "Any", tick_ns: int, inverted: bool) -> None:
        machine = Machine(_cycles, pin, 1000000000 // tick_ns, inverted)
        if not machine.can_stream:
            machine.release(pin)
            raise BacklitError('no DMA channel is free, and frequency="auto" needs one')
        super().__init__(machine, NativeScore(_STEPS))
        self.release = machine.release
        self.address = addressof(self.score.halves)
        channel = _DMA_BASE + machine.dma.channel * _CHANNEL_STRIDE
        self.trigger_register = channel + _AL3_READ_ADDR_TRIG
