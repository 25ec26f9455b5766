"""PIO for a virtual Pico: `rp2` and `rp2pio` over state machines that run real opcodes, cycle by
cycle. They know one `set` pin and the FIFOs.
"""

from collections import deque
from dataclasses import replace
from types import SimpleNamespace

import pioemu

from backlit_host._virtual.circuitpython.pins import PinOwner
from backlit_host._virtual.modules import module
from backlit_host.trace import SECOND


class StateMachine:
    """A self-running output, with the methods of `rp2.StateMachine`."""

    steady = None

    def __init__(self, pico):
        self._pico = pico
        self._active = False

    def init(self, program, freq, set_base):
        self._opcodes, level = program
        self._cycle, self._gpio = SECOND // freq, set_base._gpio
        with self._pico.changing(self._gpio) as gpio:
            self._state = pioemu.State(pin_directions=1, pin_values=level)
            gpio.function, gpio.pio = "PIO0", self

    def active(self, value=None):
        self._pico.cpu.sync()
        self._active = self._active if value is None else bool(value)
        return self._active

    def put(self, word):
        with self._pico.changing(self._gpio):
            if self._is_stalled():
                self._state = replace(self._state, clock=self._pico.cpu.now // self._cycle + 1)
            words = deque([*self._state.transmit_fifo, word])
            self._state = replace(self._state, transmit_fifo=words)

    def rx_fifo(self):
        with self._pico.changing(self._gpio):
            return len(self._state.receive_fifo)

    def get(self):
        assert self.rx_fifo(), "this would wait for ever"
        first, *rest = self._state.receive_fifo
        self._state = replace(self._state, receive_fifo=deque(rest))
        return first

    @property
    def high(self):
        return bool(self._state.pin_values & 1)

    @property
    def due(self):
        return self._state.clock * self._cycle if self._active and not self._is_stalled() else None

    def step(self):
        steps = pioemu.emulate(self._opcodes, initial_state=self._state, stop_when=lambda *_: False)
        self._state = next(steps)[1]

    def _is_stalled(self):
        blocking_pull = self._opcodes[self._state.program_counter] & 0xE0E0 == 0x80A0
        return blocking_pull and not self._state.transmit_fifo


def rp2_module(machines):
    def asm_pio(set_init):
        def assemble(function):
            opcodes = []
            function.__globals__["word"] = opcodes.append
            function()
            return opcodes, set_init

        return assemble

    levels = SimpleNamespace(OUT_LOW=0, OUT_HIGH=1)
    return module("rp2", asm_pio=asm_pio, PIO=levels, StateMachine=machines.__getitem__)


def rp2pio_module(machines):
    class CircuitPythonStateMachine(PinOwner):
        def __init__(
            self,
            program,
            frequency,
            *,
            first_set_pin,
            initial_set_pin_state=0,
            initial_set_pin_direction=0x1F,
            wait_for_txstall=True,
        ):
            assert program.typecode == "H"
            self._machine = next((each for each in machines if not each.active()), None)
            if not self._machine:
                raise RuntimeError("All state machines in use")
            super().__init__(first_set_pin)
            level = initial_set_pin_state & initial_set_pin_direction & 1
            self._machine.init((list(program), level), frequency, first_set_pin)
            self._machine.active(1)
            self._waits = wait_for_txstall

        def deinit(self):
            self._machine.active(0)
            super().deinit()

        def write(self, buffer):
            assert self._machine.active() or not self._waits, "this would wait for ever"
            self._machine.put(buffer[0])

        @property
        def in_waiting(self):
            return self._machine.rx_fifo()

        def readinto(self, buffer):
            buffer[0] = self._machine.get()

    return module("rp2pio", StateMachine=CircuitPythonStateMachine)
