"""Joins the emulated Pico's ADC, SPI, I2C and UART to its surroundings."""

from collections.abc import Callable
from functools import partial

from rp2040py.gpio_pin import GPIOPinState

from backlit_host._emulator._errors import EmulatorError
from backlit_host._emulator._i2c import SoftBus, Target, serve_controller
from backlit_host._emulator._mcu import Mcu
from backlit_host._emulator._spi import Listener
from backlit_host._emulator._wiring import Wiring
from backlit_host._virtual.buses import over_a_light, place_of
from backlit_host._virtual.surroundings import Surroundings

_FUNCTIONS = {1: "SPI", 2: "UART", 3: "I2C"}
_AT_ONCE_NS = 3000  # no Python sets two pins up within this time


class Peripherals:
    """`on_serial` takes each byte that a UART sends."""

    def __init__(
        self,
        mcu: Mcu,
        wiring: Wiring,
        surroundings: Surroundings,
        on_serial: Callable[[int], None],
    ) -> None:
        self._rp2040 = rp2040 = mcu.rp2040
        self._wiring, self._surroundings, self._on_serial = wiring, surroundings, on_serial
        self._let_go = (-1, 0.0)  # the GPIO that last lost its pull-down, and when
        target = Target(surroundings)
        self._soft_bus = SoftBus(target, self._pull_low)
        for controller in rp2040.i2c:
            serve_controller(controller, mcu.clock, target, partial(self._spare_the_lights, "I2C"))
        spare = partial(self._spare_the_lights, "SPI")
        self._listeners = [Listener(mcu, number, spare) for number in (0, 1)]
        for uart in rp2040.uart:
            uart.on_byte = self._send_on_uart
        convert = rp2040.adc.on_adc_read
        rp2040.adc.on_adc_read = lambda channel: convert(self._sample(channel))
        wiring.on_other_pin = self._moved

    def after_reset(self) -> None:
        self._soft_bus.stop()
        for listener in self._listeners:
            listener.forget()

    def _sample(self, channel: int) -> int:
        if channel < len(values := self._rp2040.adc.channel_values):
            values[channel] = self._surroundings.convert(channel)
        return channel

    def _send_on_uart(self, byte: int) -> None:
        self._spare_the_lights("UART")
        self._on_serial(byte)

    def _spare_the_lights(self, kind: str) -> None:
        """rp2040py's buses move no pin, so a chip on one would be judged on edges never seen."""
        for number in self._wiring.board.inputs:
            if _FUNCTIONS.get(self._rp2040.gpio[number].function_select) == kind:
                raise EmulatorError(over_a_light(kind, number))

    def _pull_low(self, number: int, low: bool) -> None:
        (self._wiring.held_low.add if low else self._wiring.held_low.discard)(number)
        self._wiring.read_pin(number)

    def _moved(self, number: int, state: GPIOPinState, before: GPIOPinState) -> None:
        floats = state == GPIOPinState.INPUT
        if floats and before == GPIOPinState.INPUT_PULL_DOWN:
            self._find_pull_ups(number)
        released = [GPIOPinState.INPUT_PULL_UP]
        released += [GPIOPinState.INPUT] * (number in self._wiring.pulled_up)
        if state in released and before == GPIOPinState.LOW:
            self._soft_bus.moved(number, True)
        elif state == GPIOPinState.LOW and before in released:
            self._soft_bus.moved(number, False)

    def _find_pull_ups(self, scl: int) -> None:
        """CircuitPython tests a bus for them: it lets go of SDA and SCL, one right on the other."""
        (sda, then), now = self._let_go, self._rp2040.clock.nanos
        self._let_go = scl, now
        block = place_of("I2C", scl)[0]
        places = place_of("I2C", sda), place_of("I2C", scl)
        if now - then < _AT_ONCE_NS and places == ((block, "SDA"), (block, "SCL")):
            for number in sda, scl:
                if self._rp2040.gpio[number].function_select == 5:  # SIO: not a pin being reset
                    self._wiring.pulled_up.add(number)
                    self._wiring.read_pin(number)
