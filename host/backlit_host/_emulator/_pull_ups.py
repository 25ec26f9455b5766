"""Finds the GPIOs of an I2C bus, to which a board would have fitted pull-up resistors.

A firmware takes both in one breath, which no line of Python can. Right after that, it either pulls
one low, for a stop condition, or tests them with a moment of pull-down.
"""

from typing import Any

from rp2040py.gpio_pin import GPIOPinState

from backlit_host._emulator._tap import IO_BANK, Tap
from backlit_host._emulator._wiring import Wiring
from backlit_host._virtual.pico import GPIOS

_ONE_BREATH_NS = 5000
_RIGHT_AFTER_NS = 200_000
_SIO = 5


class PullUps:
    def __init__(self, rp2040: Any, wiring: Wiring) -> None:
        self._rp2040, self._wiring = rp2040, wiring
        self._taken: list[tuple[int, float]] = []  # the last two GPIOs, and when
        self._tested: set[int] = set()
        Tap(rp2040, IO_BANK, {}, self._note_function)

    def moved(self, number: int, state: GPIOPinState, before: GPIOPinState) -> None:
        if len(self._taken) < 2:
            return
        (first, began), (second, ended) = self._taken
        is_pair = first != second and ended - began < _ONE_BREATH_NS and number in (first, second)
        if not is_pair or self._rp2040.clock.nanos - ended > _RIGHT_AFTER_NS:
            return
        if state == GPIOPinState.INPUT_PULL_DOWN:
            self._tested.add(number)
        elif before != GPIOPinState.HIGH and (state == GPIOPinState.LOW or number in self._tested):
            self._taken = []
            self._wiring.pulled_up |= {first, second}
            for each in first, second:
                self._wiring.read_pin(each)

    def _note_function(self, offset: int) -> None:
        number, register = divmod(offset, 8)
        if number < GPIOS and register:
            is_sio = self._rp2040.gpio[number].function_select == _SIO
            others = [each for each in self._taken if each[0] != number]
            self._taken = [*others[-1:], (number, self._rp2040.clock.nanos)] * is_sio
            self._tested.clear()
