"""What is soldered to the emulated GPIOs."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from backlit_host._emulator._mcu import Mcu
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.chip import WiredChip
from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.pico import GPIOS
from backlit_host.trace import NS

_DRIVEN = (GPIOPinState.LOW, GPIOPinState.HIGH)
_HIGH = (GPIOPinState.HIGH, GPIOPinState.INPUT_PULL_UP)


class Wiring:
    """Keeps a virtual board in step with the emulator. Each output reads back."""

    def __init__(self, mcu: Mcu) -> None:
        self._board = VirtualBoard()
        self._mcu = mcu
        self._gpios = mcu.rp2040.gpio
        self._deadline = FOREVER
        self._alarm = mcu.clock.create_alarm(self.settle)
        for number, gpio in enumerate(self._gpios):
            gpio.add_listener(partial(self._changed, number))

    def solder(self, name: str, pins: Mapping[str, int], options: dict[str, Any]) -> WiredChip:
        """Fit a chip, in the place of any before it."""
        for pin, gpio in pins.items():
            if gpio not in range(GPIOS):
                raise ValueError(f"{pin} must be on GPIO 0 to {GPIOS - 1}, not {gpio!r}")
        board = self._board = VirtualBoard()
        chip = board.fit(name, pins, options)
        board.watchers = {gpio: partial(self._set_input, gpio) for gpio in board.fault_lines}
        self.read_every_pin()
        return chip

    def settle(self) -> None:
        """Bring the chip up to the present, and wake it again when it next changes by itself."""
        self._board.run_to(round(self._mcu.clock.nanos * NS))
        self._wake_at(self._board.deadline)

    def read_every_pin(self) -> None:
        """For changes of which rp2040py tells no listener, such as those of a reset."""
        for number, gpio in enumerate(self._gpios):
            self._changed(number, gpio.value, None)

    def _changed(self, number: int, state: GPIOPinState, before: object) -> None:
        board = self._board
        high = state in _HIGH or (number in board.inverted and state not in _DRIVEN)
        if number in board.fault_lines:  # an open drain, which the pad can pull low too
            self._set_input(number, state != GPIOPinState.LOW and board.read(number))
            return
        stalled = not self._mcu.pio_can_run()
        if number in board.inputs or state in _DRIVEN:
            self._gpios[number].set_input_value(high)
        else:
            self._gpios[number].release_input()
        if stalled:
            self._mcu.notice_pio()
        if number in board.inputs:
            board.run_to(round(self._mcu.clock.nanos * NS))
            board.write(number, high)
            if board.deadline != self._deadline:
                self._wake_at(board.deadline)

    def _wake_at(self, deadline: int) -> None:
        self._deadline = deadline
        if deadline == FOREVER:
            self._alarm.cancel()
        else:
            self._alarm.schedule(max(1.0, deadline / NS - self._mcu.clock.nanos + 1))

    def _set_input(self, number: int, level: bool) -> None:
        self._gpios[number].set_input_value(level)
        self._mcu.notice_pio()
