"""A Pico with no firmware image: the MicroPython backend on CPython, over stand-ins for `machine`
and `rp2`. Its PIO runs the real opcodes cycle by cycle. It has the calls of the emulator's `Pico`.
"""

import io
import sys
import time
from collections import deque
from contextlib import redirect_stdout
from dataclasses import replace
from importlib import import_module
from textwrap import dedent
from types import SimpleNamespace

import pioemu

from backlit import backends
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.timer import Timer
from backlit_host.trace import MS, SECOND, US

_TICKS = 1 << 30
_CALL = 5 * US
_RELOADED = ("micropython", "_pio")


class FakeError(Exception):
    """Code raised. The message names the error, as a board's traceback does."""


class FakePico:
    def __init__(self, monkeypatch, chip, pins, options):
        self.board = board = VirtualBoard(chip, options)
        self._patch = monkeypatch
        self._masks = [sum(board.mask(p) for p in pins if pins[p] == n) for n in range(30)]
        self._epoch = 0
        self._ctrl_c_at = None
        self._in_interrupt = False
        self._timers = {}
        self._functions = ["NULL"] * 30
        self.machines = [StateMachine(self) for _ in range(8)]
        for name in board.chip.inputs():
            if name not in pins:
                board.write(board.mask(name), board.chip.strap(name, **options))
        self._install()
        self.soft_reset()

    time = property(lambda self: self.board.now / SECOND)
    trace = property(lambda self: self.board.trace())
    output = property(lambda self: self.board.chip.output)
    verdict = property(lambda self: self.board.verdict())

    def exec(self, source, ctrl_c_after=None):
        if ctrl_c_after is not None:
            self._ctrl_c_at = self.board.now + round(ctrl_c_after * SECOND)
        try:
            with redirect_stdout(io.StringIO()) as output:
                exec(dedent(source), self._globals)
        except (Exception, KeyboardInterrupt) as error:
            raise FakeError(f"{type(error).__name__}: {error}") from error
        finally:
            self._ctrl_c_at = None
        return output.getvalue()

    def advance(self, seconds):
        self.spend(round(seconds * SECOND))

    def inject(self, fault):
        self.board.chip.inject(fault)

    def heal(self):
        self.board.chip.heal()

    def wrap_ticks_in(self, seconds):
        self._epoch = self.board.now + round(seconds * SECOND)

    def soft_reset(self):
        """As the rp2 port does it: levels stay, PIO halts, and so do only PWM slices 0 to 3."""
        self._globals = {}
        self.board.on_fault_pin = None
        for gpio, timer in list(self._timers.items()):
            if gpio % 16 < 8:
                self.board.timers.remove(timer)
                del self._timers[gpio]
        for machine in self.machines:
            machine.active(0)
        for name in _RELOADED:
            sys.modules.pop(f"backlit.backends.{name}", None)
            vars(backends).pop(name, None)
        for name in _RELOADED:
            import_module(f"backlit.backends.{name}").sys = SimpleNamespace(platform="rp2")

    def close(self):
        for name in _RELOADED:
            del sys.modules[f"backlit.backends.{name}"]
            delattr(backends, name)

    def spend(self, duration):
        if self._in_interrupt:
            return
        end = self.board.now + duration
        cut = self._ctrl_c_at is not None and self._ctrl_c_at < end and duration > _CALL
        end = max(self._ctrl_c_at, self.board.now) if cut else end
        for machine in self.machines:
            machine.run_to(end)
        self.board.run_to(max(end, self.board.now))
        if cut:
            self._ctrl_c_at = None
            raise KeyboardInterrupt

    def drive(self, gpio, function, level):
        if self._functions[gpio] == function:
            self.board.write(self._masks[gpio] & ~self.board.fault_mask, level)

    def select(self, gpio, function):
        self.spend(_CALL)
        self._functions[gpio] = function
        if function != "PWM" and gpio in self._timers:
            self.board.timers.remove(self._timers.pop(gpio))

    def _ticks(self, unit):
        self.spend(_CALL)
        return (self.board.now - self._epoch) // unit % _TICKS

    def _install(self):
        pico, board = self, self.board

        class Pin:
            IN, OUT, PULL_UP = range(3)

            def __new__(cls, gpio):
                if gpio not in range(30):
                    raise ValueError("invalid pin")
                pin = pins.setdefault(gpio, object.__new__(cls))
                pin.gpio = gpio
                return pin

            def __repr__(self):
                return f"Pin(GPIO{self.gpio}, alt={pico._functions[self.gpio]})"

            def init(self, mode, pull=None, value=0):
                pico.select(self.gpio, "SIO")
                self.value(value if mode == Pin.OUT else None)

            def value(self, level=None):
                pico.spend(_CALL)
                if level is not None:
                    pico.drive(self.gpio, "SIO", level)
                return int(board.state & pico._masks[self.gpio] != 0)

            def irq(self, handler, hard=False):
                def interrupt():
                    pico._in_interrupt = True
                    handler(self)
                    pico._in_interrupt = False

                board.on_fault_pin = handler and interrupt

        class PWM:
            def __init__(self, pin, duty_u16=0):
                pico.select(pin.gpio, "PWM")
                if pin.gpio not in pico._timers:
                    pico._timers[pin.gpio] = Timer(pico._masks[pin.gpio], board.now)
                    board.timers.append(pico._timers[pin.gpio])
                    pico.drive(pin.gpio, "PWM", 0)
                self._timer = pico._timers[pin.gpio]
                self.duty_u16(duty_u16)

            def freq(self, hz):
                pico.spend(_CALL)
                self._timer.set_frequency(hz, board.now)

            def duty_u16(self, duty):
                pico.spend(_CALL)
                self._timer.set_duty(duty << 0, board.now)  # the shift refuses a float

        def asm_pio(set_init):
            def assemble(function):
                opcodes = []
                function.__globals__["word"] = opcodes.append
                function()
                return opcodes, set_init

            return assemble

        pins = {}
        modules = {
            "machine": SimpleNamespace(Pin=Pin, PWM=PWM, freq=lambda: 125_000_000),
            "rp2": SimpleNamespace(
                asm_pio=asm_pio,
                PIO=SimpleNamespace(OUT_LOW=0, OUT_HIGH=1),
                StateMachine=self.machines.__getitem__,
            ),
            "backlit.backends._native": SimpleNamespace(speed_up=lambda _: None),
        }
        clock = {
            "ticks_ms": lambda: self._ticks(MS),
            "ticks_us": lambda: self._ticks(US),
            "ticks_diff": lambda a, b: (a - b + _TICKS // 2) % _TICKS - _TICKS // 2,
            "sleep_us": lambda us: self.spend(us * US),
            "sleep_ms": lambda ms: self.spend(ms * MS),
        }
        for name, module in modules.items():
            self._patch.setitem(sys.modules, name, module)
        for name, function in clock.items():
            self._patch.setattr(time, name, function, raising=False)
        self._patch.setattr(backends, "_default", lambda: backends.micropython)


class StateMachine:
    def __init__(self, pico):
        self._pico = pico
        self._active = False
        self._state = None

    def init(self, program, freq, set_base):
        self._opcodes, level = program
        self._cycle, self._gpio = SECOND // freq, set_base.gpio
        self._state = pioemu.State(pin_directions=1, pin_values=level)
        self._pico.select(self._gpio, "PIO")
        self._pico.drive(self._gpio, "PIO", level)

    def active(self, value=None):
        self._active = self._active if value is None else bool(value)
        return self._active

    def put(self, word):
        self._pico.spend(_CALL)
        if self._is_stalled():
            self._state = replace(self._state, clock=self._pico.board.now // self._cycle + 1)
        self._state = replace(self._state, transmit_fifo=deque([*self._state.transmit_fifo, word]))

    def rx_fifo(self):
        self._pico.spend(_CALL)
        return len(self._state.receive_fifo)

    def get(self):
        first, *rest = self._state.receive_fifo
        self._state = replace(self._state, receive_fifo=deque(rest))
        return first

    def run_to(self, end):
        board = self._pico.board
        while self._active and not self._is_stalled() and self._state.clock * self._cycle <= end:
            board.run_to(max(board.now, self._state.clock * self._cycle))
            steps = pioemu.emulate(self._opcodes, initial_state=self._state, stop_when=_never)
            self._state = next(steps)[1]
            self._pico.drive(self._gpio, "PIO", self._state.pin_values & 1)

    def _is_stalled(self):
        blocking_pull = self._opcodes[self._state.program_counter] & 0xE0E0 == 0x80A0
        return blocking_pull and not self._state.transmit_fifo


def _never(opcode, state):
    return False
