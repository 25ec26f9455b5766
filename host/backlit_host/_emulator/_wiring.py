"""What is soldered to the emulated GPIOs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from backlit_host._emulator._mcu import Mcu
from backlit_host._virtual.board import VirtualBoard
from backlit_host.trace import NS

_GPIOS = 30
_DRIVEN = (GPIOPinState.LOW, GPIOPinState.HIGH)
_HIGH = (GPIOPinState.HIGH, GPIOPinState.INPUT_PULL_UP)


class Wiring:
    """The chip's inputs have pull-downs, and its fault pin a pull-up. Each output reads back."""

    def __init__(
        self, mcu: Mcu, chip: str | None, pins: Mapping[str, int], options: dict[str, Any]
    ) -> None:
        self.board = VirtualBoard(chip, options) if chip else None
        self._mcu = mcu
        self._gpios = mcu.rp2040.gpio
        self._masks = [0] * _GPIOS  # the chip's inputs on each GPIO
        self._fault_gpio: int | None = None
        self._deadline: int | None = None
        self._alarm = mcu.clock.create_alarm(self.settle)
        if self.board:
            self._solder(self.board, pins, options)
        elif pins:
            raise ValueError("pins need a chip to be wired to")
        for number, gpio in enumerate(self._gpios):
            gpio.add_listener(partial(self._changed, number))

    def settle(self) -> None:
        """Bring the chip up to the present, and wake it again when it next changes by itself."""
        board = self.board
        if board:
            board.run_to(max(board.now, round(self._mcu.clock.nanos * NS)))
            self._wake_at(board.chip.deadline)

    def after_reset(self) -> None:
        """A reset releases every pin, and rp2040py tells no listener."""
        for number, gpio in enumerate(self._gpios):
            self._changed(number, gpio.value, None)
        self._drive_fault_pin()

    def _solder(
        self, board: VirtualBoard, pins: Mapping[str, int], options: dict[str, Any]
    ) -> None:
        for name, gpio in pins.items():
            if name not in board.pins:
                raise ValueError(f"the chip has no pin {name!r}, only {', '.join(board.pins)}")
            if gpio not in range(_GPIOS):
                raise ValueError(f"{name} must be on GPIO 0 to {_GPIOS - 1}, not {gpio!r}")
            if board.mask(name) == board.fault_mask:
                self._fault_gpio = gpio
            else:
                self._masks[gpio] |= board.mask(name)
        for name in board.chip.inputs():
            if name not in pins:
                board.write(board.mask(name), board.chip.strap(name, **options))
        board.on_fault_pin = self._drive_fault_pin

    def _changed(self, number: int, state: GPIOPinState, before: object) -> None:
        if number == self._fault_gpio:
            return
        gpio = self._gpios[number]
        mask = self._masks[number]
        high = state in _HIGH
        stalled = not self._mcu.pio_can_run()
        if mask or state in _DRIVEN:
            gpio.set_input_value(high)
        else:
            gpio.release_input()
        if stalled:
            self._mcu.notice_pio()
        board = self.board
        if mask and board:
            board.run_to(max(board.now, round(self._mcu.clock.nanos * NS)))
            board.write(mask, high)
            if board.chip.deadline != self._deadline:
                self._wake_at(board.chip.deadline)

    def _wake_at(self, deadline: int | None) -> None:
        self._deadline = deadline
        if deadline is None:
            self._alarm.cancel()
        else:
            self._alarm.schedule(max(1.0, deadline / NS - self._mcu.clock.nanos + 1))

    def _drive_fault_pin(self) -> None:
        board = self.board
        if board and self._fault_gpio is not None:
            self._gpios[self._fault_gpio].set_input_value(bool(board.state & board.fault_mask))
            self._mcu.notice_pio()
