"""A PIO state machine and a DMA channel that feeds it, on MicroPython."""

import rp2
from machine import Pin, freq, mem32

from .. import BacklitError
from .._util import const
from ._rp2 import gpio_number

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

_PIO0 = const(0x50200000)
_BLOCK_STRIDE = const(0x100000)
_TXF0 = const(0x10)
_SM0_CLKDIV = const(0xC8)
_SM_STRIDE = const(0x18)
_MACHINES = const(12)  # of an RP2350; an RP2040 has 8

_assembled: "dict[Any, Any]" = {}  # one copy of each program, since each takes its own room
_loaded: "list[tuple[Any, int]]" = []  # for each state machine in use, its program and block


def _assemble(module: "Any", inverted: bool) -> "Any":
    opcodes, resting = module.PROGRAM, rp2.PIO.OUT_LOW
    if inverted:
        from .._invert import inverted_program

        opcodes, resting = inverted_program(opcodes), rp2.PIO.OUT_HIGH

    def emit() -> None:  # asm_pio supplies `word` and `wrap`, and hides all other globals
        address = 0
        for opcode in opcodes:
            word(opcode)  # type: ignore[name-defined]  # noqa: F821
            if address == module.WRAP:
                wrap()  # type: ignore[name-defined]  # noqa: F821
            address += 1  # noqa: SIM113

    key = module, inverted
    if key not in _assembled:
        _assembled[key] = rp2.asm_pio(set_init=resting, out_shiftdir=rp2.PIO.SHIFT_RIGHT)(emit)
    return _assembled[key]


def _reach(block: "Any", gpio: int) -> None:
    """On an RP2350B, a block sees either GPIO 0 to 31 or 16 to 47. An empty one can change."""
    if hasattr(block, "gpio_base"):
        base = gpio_number(block.gpio_base())
        if not base <= gpio < base + 32:
            block.gpio_base(16 - base)


class Machine:
    """Runs the PROGRAM of `module` on a pin, which starts low."""

    def __init__(self, module: "Any", pin: "Any", hz: int, inverted: bool) -> None:
        gpio, program = gpio_number(pin), _assemble(module, inverted)
        numbers = range(_MACHINES)
        beside_its_like = [number for number in numbers if (program, number >> 2) in _loaded]
        for number in beside_its_like + list(numbers):
            try:
                machine = rp2.StateMachine(number)
                if not machine.active():
                    _reach(rp2.PIO(number >> 2), gpio)
                    machine.init(program, freq=hz, set_base=pin)
                    break
            except (ValueError, OSError):  # the Wi-Fi driver has it, or its block is full
                pass
        else:
            raise BacklitError("no PIO state machine is free, with room for its program")
        block, index = number >> 2, number & 3
        self._place = program, block
        _loaded.append(self._place)
        registers = _PIO0 + block * _BLOCK_STRIDE
        self._divider = registers + _SM0_CLKDIV + index * _SM_STRIDE
        self._machine, self._hz, self._resting = machine, hz, int(inverted)
        self._buffer: Any = None  # kept from the garbage collector while DMA reads it
        self.put, self.get, self.waiting = machine.put, machine.get, machine.rx_fifo
        self.run = machine.exec
        try:
            self.dma: Any = rp2.DMA()
            control = self.dma.pack_ctrl(inc_write=False, treq_sel=block * 8 + index)
            self.dma.config(write=registers + _TXF0 + index * 4, ctrl=control)
        except (AttributeError, OSError):
            self.dma = None
        self.can_stream = self.dma is not None
        machine.active(1)

    def stream(self, buffer: "Any", words: int) -> None:
        self._buffer = buffer
        self.dma.config(read=buffer, count=words, trigger=True)

    def hold(self) -> None:
        if self.dma:
            self.dma.active(0)

    def reclock(self) -> None:
        mem32[self._divider] = max(256, freq() * 256 // self._hz) << 8

    def release(self, pin: "Any") -> None:
        pin.init(Pin.OUT, value=self._resting)
        self._machine.active(0)
        _loaded.remove(self._place)
        if self._place not in _loaded:
            program, block = self._place
            rp2.PIO(block).remove_program(program)
        if self.dma:
            self.hold()
            self.dma.close()
