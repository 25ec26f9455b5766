"""Edges from PIO into memory by DMA, on CircuitPython. The pins keep their functions.

rp2pio refuses a pin that is in use, but a state machine reads all GPIOs, counted from its first
input. So that input is any free GPIO, which stays a floating input.
"""

import gc
from array import array

import memorymap
import microcontroller
import rp2pio

from backlit import BacklitError
from backlit_agent._record_pio import CYCLES, FORCE_WORD, assemble, divider

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_DMA_INTE0 = 0x50000404


class Rp2pioSource:
    capacity = 8000

    def __init__(self, gpios: "dict[str, int]") -> None:
        self._gpios = gpios
        self.bits: dict[str, int] = {}
        self.clock = self.cycles = 0
        self._words: Any = None

    def start(self) -> None:
        if self._words:
            for index in range(self._count()):
                self._words[index] = 0
        else:
            gc.collect()
            # The start, the stop, and a word that only an overflow fills.
            self._words = memoryview(bytearray(4 * (self.capacity + 3))).cast("I")
        self.clock = microcontroller.cpu.frequency
        self.cycles = CYCLES * divider(self.clock)
        self._machine = machine = self._claim_machine()
        machine.stop()  # it runs from construction, when nothing reads it yet
        while machine.in_waiting:
            machine.readinto(array("I", (0,)))
        # A full buffer must raise no interrupt: a build without audio has no handler, and crashes.
        interrupts = memorymap.AddressRange(start=_DMA_INTE0, length=4)
        enabled = interrupts[:]
        machine.background_read(self._words)
        interrupts[:] = enabled
        machine.restart()

    def stop(self) -> "memoryview | None":
        self._machine.run(array("H", (FORCE_WORD,)))
        microcontroller.delay_us(2)
        self._machine.stop()
        self._machine.stop_background_read()
        self._machine.deinit()
        return None if self._words[-1] else self._words[: self._count()]

    def _count(self) -> int:
        """rp2pio does not say how far the DMA got, but no word is 0."""
        low, high = 0, len(self._words)
        while low < high:
            middle = (low + high) // 2
            if self._words[middle]:
                low = middle + 1
            else:
                high = middle
        return low

    def _claim_machine(self) -> "Any":
        for base in range(23):
            pin = getattr(microcontroller.pin, "GPIO%d" % base)
            opcodes, self.bits = assemble(self._gpios, base)
            try:
                return rp2pio.StateMachine(
                    array("H", opcodes), self.clock // divider(self.clock), first_in_pin=pin
                )
            except ValueError:  # the pin is in use
                pass
            except RuntimeError:
                break
        raise BacklitError("the recorder needs one free GPIO and one free PIO state machine")
