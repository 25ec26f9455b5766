"""Joins the emulated Pico's ADC, SPI, I2C and UART to its surroundings."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.uart import UARTTXINTR

from backlit_host._emulator._errors import EmulatorError
from backlit_host._emulator._i2c import SoftBus, Target, serve_controller
from backlit_host._emulator._mcu import Mcu
from backlit_host._emulator._pull_ups import PullUps
from backlit_host._emulator._spi import Listener
from backlit_host._emulator._wiring import Wiring
from backlit_host._virtual.buses import over_a_light
from backlit_host._virtual.surroundings import Surroundings

_FUNCTIONS = {1: "SPI", 2: "UART", 3: "I2C"}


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
        self._pull_ups: PullUps | None = None
        target = Target(surroundings)
        self._soft_bus = SoftBus(target, self._pull_low)
        for controller in rp2040.i2c:
            serve_controller(controller, mcu.clock, target, partial(self._spare_the_lights, "I2C"))
        spare = partial(self._spare_the_lights, "SPI")
        self._listeners = [Listener(mcu, number, spare) for number in (0, 1)]
        for uart in rp2040.uart:
            uart.on_byte = partial(self._send_on_uart, uart)
            uart.check_interrupts = partial(_interrupt_if_due, uart)
        convert = rp2040.adc.on_adc_read
        rp2040.adc.on_adc_read = lambda channel: convert(self._sample(channel))
        wiring.on_other_pin = self._moved

    def fit_pull_ups(self) -> None:
        """For a script. C sets pins up too quickly for its buses to be told from the rest."""
        self._pull_ups = PullUps(self._rp2040, self._wiring)

    def after_reset(self) -> None:
        self._soft_bus.stop()
        for listener in self._listeners:
            listener.forget()

    def _sample(self, channel: int) -> int:
        if channel < len(values := self._rp2040.adc.channel_values):
            values[channel] = self._surroundings.convert(channel)
        return channel

    def _send_on_uart(self, uart: Any, byte: int) -> None:
        self._spare_the_lights("UART")
        uart._interrupt_status |= UARTTXINTR
        uart.check_interrupts()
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
        if self._pull_ups:
            self._pull_ups.moved(number, state, before)
        released = [GPIOPinState.INPUT_PULL_UP]
        if number in self._wiring.pulled_up:
            released += [GPIOPinState.INPUT, GPIOPinState.INPUT_PULL_DOWN]
        if state in released and before == GPIOPinState.LOW:
            self._soft_bus.moved(number, True)
        elif state == GPIOPinState.LOW and before in released:
            self._soft_bus.moved(number, False)


def _interrupt_if_due(uart: Any) -> None:
    """In the place of rp2040py's, whose transmit interrupt never clears, and hangs MicroPython."""
    uart.rp2040.set_interrupt(uart.irq, bool(uart._interrupt_status & uart._interrupt_mask))
