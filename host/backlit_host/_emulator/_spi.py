"""The far end of an emulated SPI controller: it takes each word in its time, and answers zero.

A screen's worth by DMA would take the host many seconds. So the middle of a long transfer is left
out, and only its time passes.
"""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals.dma import INCR_READ, INCR_WRITE

from backlit_host._emulator._mcu import Mcu

_DMA_BLOCK = 0x50000
_DATA_REGISTERS = (0x4003C008, 0x40040008)
_KEPT = 32  # words at the end, which is more than the FIFOs hold
_HURRY_NS = 20_000
_SPIN_CYCLES = 40


class Listener:
    """`on_word` is called for each word that is not left out."""

    def __init__(self, mcu: Mcu, number: int, on_word: Callable[[], None]) -> None:
        self._mcu, self._on_word = mcu, on_word
        self._spi, self._register = mcu.rp2040.spi[number], _DATA_REGISTERS[number]
        self._alarm = mcu.clock.create_alarm(self._answer)
        self._spi.on_transmit = self._take

    def forget(self) -> None:
        """At a reset."""
        self._alarm.cancel()

    def _take(self, word: int) -> None:
        self._on_word()
        words = 1 + self._leave_out()
        if words > 1:
            self._mcu.rp2040.peripherals[_DMA_BLOCK] = _HurriedDma(self._mcu)
        self._alarm.schedule(words * self._spi.data_bits * 1e9 / (self._spi.clock_frequency or 1e9))

    def _answer(self) -> None:
        self._mcu.rp2040.peripherals[_DMA_BLOCK] = self._mcu.rp2040.dma
        self._spi.complete_transmit(0)

    def _leave_out(self) -> int:
        """Only from a plain write, whose answers are thrown away."""
        busy = [each for each in self._mcu.rp2040.dma.channels if each.active]
        senders = [each for each in busy if each._write_addr == self._register]
        readers = [each for each in busy if each._read_addr == self._register]
        if len(senders) != 1 or senders[0]._ring_mask or any(r._ctrl & INCR_WRITE for r in readers):
            return 0
        words: int = max(0, min(each._trans_count for each in senders + readers) - _KEPT)
        for each in senders + readers:
            each._trans_count -= words
            each._read_addr += words * each._data_size * bool(each._ctrl & INCR_READ)
        return words


class _HurriedDma:
    """The DMA block on the bus. Time leaps while a loop only waits for it."""

    def __init__(self, mcu: Mcu) -> None:
        self._mcu, self._last_cycle = mcu, 0
        self._dma: Any = mcu.rp2040.dma
        self.write_uint32 = self._dma.write_uint32
        self.write_uint32_atomic = self._dma.write_uint32_atomic

    def read_uint32(self, offset: int) -> int:
        clock, cycle = self._mcu.clock, self._mcu.rp2040.core.cycles
        if cycle - self._last_cycle < _SPIN_CYCLES and not self._mcu.pio_can_run():
            clock.tick(min(_HURRY_NS, clock.nanos_to_next_alarm))
        self._last_cycle = cycle
        return int(self._dma.read_uint32(offset))
