"""A way to watch one of rp2040py's blocks, and to give it registers that it lacks."""

from collections.abc import Callable
from typing import Any

from rp2040py.peripherals.peripheral import atomic_update

IO_BANK = 0x40014


class Tap:
    """Takes the block's place on the bus. `on_write` gets the offset of each write."""

    def __init__(
        self, rp2040: Any, block: int, resting: dict[int, int], on_write: Callable[[int], object]
    ) -> None:
        self.registers = dict(resting)
        self._block, self._resting, self._on_write = rp2040.peripherals[block], resting, on_write
        rp2040.peripherals[block] = self

    def reset(self) -> None:
        self.registers |= self._resting

    def read_uint32(self, offset: int) -> int:
        found = self.registers.get(offset)
        return self._block.read_uint32(offset) if found is None else found

    def write_uint32(self, offset: int, value: int) -> None:
        self.write_uint32_atomic(offset, value, 0)

    def write_uint32_atomic(self, offset: int, value: int, kind: int) -> None:
        if offset in self.registers:
            before = self.registers[offset]
            after = atomic_update(before, kind, value) if kind else value
            self.registers[offset] = after & 0xFFFFFFFF
        else:
            self._block.write_uint32_atomic(offset, value, kind)
        self._on_write(offset)
