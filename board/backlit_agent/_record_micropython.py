"""Edges from PIO into memory by DMA, on MicroPython. The pins keep their functions."""

from array import array
from time import sleep_us  # type: ignore[attr-defined]

import machine
import rp2

from backlit import BacklitError
from backlit_agent._record_pio import CYCLES, FORCE_WORD, assemble, divider
from backlit_agent.record import SPARE_WORDS, most_words

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PIO0_RX_FIFOS = 0x50200020
_BLOCK_STRIDE = 0x100000
_PIO0_RX_DREQS = 4
_MACHINES = (7, 6, 5, 4, 3, 2, 1, 0)  # the drivers take theirs from the other end


class DmaSource:
    most_edges = 16000
    _words: "Any" = None  # one buffer for all lights

    def __init__(self, gpios: "dict[str, int]") -> None:
        opcodes, self.bits = assemble(gpios)
        self.clock = self.cycles = 0
        if not self._words:
            DmaSource._words = most_words(lambda size: array("I", range(size)), self.most_edges)
        self.capacity = len(self._words) - SPARE_WORDS

        @rp2.asm_pio(in_shiftdir=rp2.PIO.SHIFT_RIGHT, out_shiftdir=rp2.PIO.SHIFT_RIGHT)
        def program() -> None:
            for opcode in opcodes:
                word(opcode)  # type: ignore[name-defined]  # noqa: F821 (asm_pio supplies it)

        self._program = program

    def start(self) -> None:
        self.clock = machine.freq()
        self.cycles = CYCLES * divider(self.clock)
        self._block, index = divmod(self._claim_machine(), 4)
        while self._machine.rx_fifo():
            self._machine.get()
        self._dma = dma = rp2.DMA()
        control = dma.pack_ctrl(
            size=2, inc_read=False, treq_sel=_PIO0_RX_DREQS + 8 * self._block + index
        )
        dma.config(
            read=_PIO0_RX_FIFOS + _BLOCK_STRIDE * self._block + 4 * index,
            write=self._words,
            count=len(self._words),
            ctrl=control,
            trigger=True,
        )
        self._machine.active(1)

    def stop(self) -> "memoryview | None":
        self._machine.exec(FORCE_WORD)
        sleep_us(2)
        self._machine.active(0)
        rp2.PIO(self._block).remove_program(self._program)
        left = self._dma.count
        self._dma.active(0)
        self._dma.close()
        return memoryview(self._words)[:-left] if left else None

    def _claim_machine(self) -> int:
        for number in _MACHINES:
            try:
                self._machine = rp2.StateMachine(number)
                if not self._machine.active():
                    self._machine.init(self._program, freq=self.clock // divider(self.clock))
                    return number
            except (ValueError, OSError):  # the Wi-Fi driver has it, or the block is full
                pass
        raise BacklitError("PIO has no room for the recorder")
