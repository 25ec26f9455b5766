"""PIO for a virtual Pico: `rp2` and `rp2pio` over state machines that run real opcodes, cycle by
cycle. They know one `set` pin, the FIFOs, and a DMA channel each that feeds one.
"""

from collections import deque
from dataclasses import replace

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
        self._opcodes, self._wrap, level = program
        self._cycle, self._gpio = SECOND // freq, set_base._gpio
        self._stream = deque()
        with self._pico.changing(self._gpio) as gpio:
            clock = self._pico.cpu.now // self._cycle + 1
            self._state = pioemu.State(pin_directions=1, pin_values=level, clock=clock)
            gpio.function, gpio.pio = "PIO0", self

    def active(self, value=None):
        self._pico.cpu.sync()
        self._active = self._active if value is None else bool(value)
        return self._active

    def put(self, word):
        self.stream([word])

    def stream(self, words):
        with self._pico.changing(self._gpio):
            if self._is_stalled():
                self._state = replace(self._state, clock=self._pico.cpu.now // self._cycle + 1)
            self._stream += words
            self._feed()

    def hold(self):
        with self._pico.changing(self._gpio):
            self._stream.clear()

    def exec(self, opcode):
        with self._pico.changing(self._gpio):
            before = self._state
            after = _run([opcode], replace(before, program_counter=0), 0)
            self._state = replace(after, program_counter=before.program_counter, clock=before.clock)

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
        state = self._state
        opcode = self._opcodes[state.program_counter]
        if opcode & 0xE0FF == 0x0040 | state.program_counter and state.x_register:
            # `jmp x--` to itself: all but its last turn at once.
            turns = state.x_register * (1 + (opcode >> 8))
            self._state = replace(state, x_register=0, clock=state.clock + turns)
        else:
            self._state = _run(self._opcodes, state, self._wrap)
            self._feed()

    def _feed(self):
        words = deque(self._state.transmit_fifo)
        while self._stream and len(words) < 4:
            words.append(self._stream.popleft())
        self._state = replace(self._state, transmit_fifo=words)

    def _is_stalled(self):
        blocking_pull = self._opcodes[self._state.program_counter] & 0xE0E0 == 0x80A0
        return blocking_pull and not self._state.transmit_fifo


def _run(opcodes, state, wrap):
    steps = pioemu.emulate(opcodes, initial_state=state, stop_when=lambda *_: False, wrap_top=wrap)
    return next(steps)[1]


def rp2_module(machines):
    def asm_pio(set_init, out_shiftdir):
        assert out_shiftdir == "right"

        def assemble(function):
            opcodes, wraps = [], []
            function.__globals__["word"] = opcodes.append
            function.__globals__["wrap"] = lambda: wraps.append(len(opcodes) - 1)
            function()
            return opcodes, wraps[0], set_init

        return assemble

    class PIO:
        OUT_LOW, OUT_HIGH, SHIFT_RIGHT = 0, 1, "right"

        def __init__(self, block):
            pass

        def remove_program(self, program):
            pass

    class DMA:
        def pack_ctrl(self, inc_write, treq_sel):
            self._machine = machines[treq_sel // 8 * 4 + treq_sel % 8]

        def config(self, read=(), count=0, **_):
            self._machine.stream(read[:count])

        def active(self, on):
            assert not on
            self._machine.hold()

        def close(self):
            pass

    def state_machine(number):
        if number >= len(machines):
            raise ValueError("invalid StateMachine")
        return machines[number]

    return module("rp2", asm_pio=asm_pio, PIO=PIO, DMA=DMA, StateMachine=state_machine)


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
            wrap,
            fifo_type,
        ):
            assert (program.typecode, fifo_type) == ("H", "txrx")
            self._machine = next((each for each in machines if not each.active()), None)
            if not self._machine:
                raise RuntimeError("All state machines in use")
            super().__init__(first_set_pin)
            level = initial_set_pin_state & initial_set_pin_direction & 1
            self._machine.init((list(program), wrap, level), frequency, first_set_pin)
            self._machine.active(1)
            self._waits = wait_for_txstall

        def deinit(self):
            self._machine.active(0)
            super().deinit()

        def write(self, buffer):
            assert self._machine.active() or not self._waits, "this would wait for ever"
            self._machine.put(buffer[0])

        def run(self, opcodes):
            self._machine.exec(opcodes[0])

        def background_write(self, buffer):
            assert buffer.itemsize == 4
            self._machine.stream(buffer)

        def stop_background_write(self):
            self._machine.hold()

        @property
        def in_waiting(self):
            return self._machine.rx_fifo()

        def readinto(self, buffer):
            buffer[0] = self._machine.get()

    return module("rp2pio", StateMachine=CircuitPythonStateMachine)
