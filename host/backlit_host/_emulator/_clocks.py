"""The RP2040's system clock, which rp2040py takes to be 125 MHz for ever.

This reads the rate from what the firmware writes, and notices when a sleep is to stop the clock.
Registers are from the RP2040 datasheet: 2.15.7, 2.16.7, 2.18.4 and 2.19.6.
"""

from collections.abc import Callable
from typing import Any

from backlit_host._emulator._tap import IO_BANK, Tap

ROSC_HZ = 6_500_000  # typically: a real one is anywhere from 1.8 to 12 MHz
_XOSC_HZ = 12_000_000
_CLOCKS, _XOSC, _PLLS = 0x40008, 0x40024, (0x40028, 0x4002C)
_SLEEP_EN0, _SLEEP_EN1 = 0xA8, 0xAC
_PWM_AND_PIO = 1 << 17 | 3 << 12  # in SLEEP_EN0
_DORMANT, _COMA = 0x08, 0x636F6D61
_DORMANT_WAKE_INTE = range(0x160, 0x170, 4)
_CS, _PWR, _FBDIV, _PRIM = 0, 4, 8, 12
_LOCK = 1 << 31


class Clocks:
    """`on_change` is called when `hz`, `gated` or `dormant` has changed."""

    def __init__(self, rp2040: Any, on_change: Callable[[], None]) -> None:
        def tap(block: int, resting: dict[int, int]) -> Tap:
            return Tap(rp2040, block, resting, lambda _: self._look())

        self.hz = ROSC_HZ
        self.gated = False  # PWM and PIO stop whenever the CPU sleeps
        self.dormant = False  # everything has stopped
        self._rp2040, self._on_change = rp2040, on_change
        self._clocks = tap(_CLOCKS, {_SLEEP_EN0: 0xFFFFFFFF, _SLEEP_EN1: 0x7FFF})
        self._xosc = tap(_XOSC, {_DORMANT: 0})
        self._io = Tap(rp2040, IO_BANK, dict.fromkeys(_DORMANT_WAKE_INTE, 0), id)
        self._plls = [tap(n, {_CS: 1, _PWR: 0x2D, _FBDIV: 0, _PRIM: 0x77000}) for n in _PLLS]

    def reset(self) -> None:
        for tap in self._clocks, self._xosc, self._io, *self._plls:
            tap.reset()
        self.hz = 0
        self._look()

    def wake_if_asked(self) -> None:
        """Only a GPIO that the firmware has chosen starts the crystal again."""
        for number, gpio in enumerate(self._rp2040.gpio):
            chosen = self._io.registers[_DORMANT_WAKE_INTE[number // 8]] >> number % 8 * 4
            if gpio.irq_status & chosen & 0xF:
                self._xosc.write_uint32(_DORMANT, 0)

    def _look(self) -> None:
        block = self._rp2040.clocks
        system, usb = map(self._pll_hz, self._plls)
        reference = (ROSC_HZ, usb, _XOSC_HZ, 0)[block.ref_ctrl & 3]
        other = (system, usb, ROSC_HZ, _XOSC_HZ, 0, 0, 0, 0)[block.sys_ctrl >> 5 & 7]
        source = other if block.sys_ctrl & 1 else reference
        hz = source * 256 // (block.sys_div or 1 << 32) or self.hz
        peripheral = (hz, system, usb, ROSC_HZ, _XOSC_HZ, 0, 0, 0)[block.peri_ctrl >> 5 & 7]
        self._rp2040.clk_peri = peripheral or hz
        gated = self._clocks.registers[_SLEEP_EN0] & _PWM_AND_PIO != _PWM_AND_PIO
        dormant = self._xosc.registers[_DORMANT] == _COMA
        if (hz, gated, dormant) != (self.hz, self.gated, self.dormant):
            self.hz, self.gated, self.dormant = hz, gated, dormant
            self._on_change()

    @staticmethod
    def _pll_hz(pll: Tap) -> int:
        """It locks as soon as it has power."""
        registers = pll.registers
        registers[_CS] = registers[_CS] & ~_LOCK | (0 if registers[_PWR] & 1 else _LOCK)
        prim = registers[_PRIM]
        divider = (registers[_CS] & 0x3F) * (prim >> 16 & 7) * (prim >> 12 & 7)
        return _XOSC_HZ * (registers[_FBDIV] & 0xFFF) // divider if divider else 0
