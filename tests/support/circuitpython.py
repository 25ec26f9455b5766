"""Stand-ins for CircuitPython's modules on an RP2040, wired to a chip model and the rules.

They refuse what the firmware refuses, and round as it rounds. Time is virtual.
"""

import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest import mock

from backlit_host._base.chips import model_class
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.timer import Timer
from backlit_host.trace import SECOND

US = SECOND // 10**6
_CLOCK_HZ = 125_000_000
_USERS = ("backlit.backends.circuitpython", "backlit.backends._pwmio", "backlit.backends._rp2pio")


def gpios_for(chip, mode=None):
    """The pins of `backlit init`. Pins that the mode dims together share a GPIO."""
    model = model_class(chip)
    gpios = {pin.name: 15 - index for index, pin in enumerate(model.pins)}
    dimmed = model.dimming_pins(**model.modes[mode]) if mode else ()
    return gpios | dict.fromkeys(dimmed, gpios[dimmed[0]] if dimmed else 0)


class Pin:
    def __init__(self, pico, number, mask):
        self.pico, self.number, self.mask = pico, number, mask
        self.claimed = False
        self.released_high = False

    def __repr__(self):
        return f"board.GP{self.number}"

    def claim(self):
        if self.claimed:
            raise ValueError(f"GP{self.number} in use")
        self.claimed = True
        return self

    def drive(self, high):
        self.pico.spend(10 * US)
        self.pico.board.write(self.mask, high)

    def release(self):
        """It floats, and the board's pull-down takes it low."""
        self.claimed = False
        if self.mask != self.pico.board.fault_mask:
            self.released_high |= bool(self.pico.board.state & self.mask)
            self.drive(False)


class DigitalInOut:
    def __init__(self, pin):
        self._pin = pin.claim()
        self._output = False
        self.pull = None
        self.deinit = pin.release

    def switch_to_output(self, value=False):
        self._output = True
        self.value = value

    def switch_to_input(self, pull=None):
        self._output, self.pull = False, pull

    @property
    def value(self):
        self._pin.pico.spend(10 * US)
        return bool(self._pin.pico.board.state & self._pin.mask)

    @value.setter
    def value(self, value):
        if not (self._output and self._pin.claimed):
            raise AttributeError("Cannot set value when direction is input.")
        self._pin.drive(value)


class PWMOut:
    def __init__(self, pin, *, duty_cycle=0, frequency=500, variable_frequency=False):
        self._pico, self._slice = pin.pico, pin.number >> 1 & 7
        if self._slice in self._pico.slices:
            raise ValueError("Invalid variable_frequency")
        self._pin = pin.claim()
        self.timer = self._pico.slices[self._slice] = Timer(pin.mask, self._pico.board.now)
        self._pico.board.timers.append(self.timer)
        self._duty, self._variable = duty_cycle, True
        self.frequency = frequency
        self.timer.counts = self.timer.next_counts
        self._variable = variable_frequency

    @property
    def frequency(self):
        return self._reads

    @frequency.setter
    def frequency(self, hz):
        if not self._variable:
            raise AttributeError("Invalid variable_frequency")
        if hz <= _CLOCK_HZ // 65536:
            whole = _CLOCK_HZ // 4096
            sixteenths = min(4095, whole // hz + (whole % hz >= hz // 2))
            counts, self._reads = 65535, (whole + sixteenths // 2) // sixteenths
        else:
            sixteenths, counts = 16, min(65535, _CLOCK_HZ // hz)
            self._reads = _CLOCK_HZ // (_CLOCK_HZ // hz)
        timer, now = self._reach()
        tick = sixteenths * SECOND // (16 * _CLOCK_HZ)
        timer.began = now - (now - timer.began) * tick // timer.tick
        timer.tick, timer.next_counts = tick, counts
        self.duty_cycle = self._duty

    @property
    def duty_cycle(self):
        return self._duty

    @duty_cycle.setter
    def duty_cycle(self, duty):
        if not isinstance(duty, int):
            raise TypeError("can't convert to int")
        if not 0 <= duty <= 65535:
            raise ValueError("duty_cycle must be 0-65535")
        timer, _ = self._reach()
        top = timer.next_counts - 1
        self._duty = duty
        scaled = max((duty * top + 32767) // 65534, duty > 0)
        timer.next_compare = top + 1 if duty == 65535 else scaled

    def deinit(self):
        self._pico.board.timers.remove(self._pico.slices.pop(self._slice))
        self._pin.release()

    def _reach(self):
        self._pico.spend(10 * US)
        self.timer.catch_up(self._pico.board.now)
        return self.timer, self._pico.board.now


class StateMachine:
    """Does what the pulse program does. The opcodes themselves are tested elsewhere."""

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
        self._pin, self._pico = first_set_pin, first_set_pin.pico
        if not self._pico.free_machines:
            raise RuntimeError("All state machines in use")
        self._half = 8 * SECOND // frequency
        self._waits = wait_for_txstall
        self._words = 0
        self.deinit = self._pin.claim().release
        self._pin.drive(initial_set_pin_state & initial_set_pin_direction & 1)

    def write(self, buffer):
        if self._pico.pio_halted:
            assert not self._waits, "this would wait for ever"
            return
        for level in [0, 1] * buffer[0] or [0]:
            self._pico.board.write(self._pin.mask, level)
            self._pico.spend(self._half)
        self._words += 1

    @property
    def in_waiting(self):
        self._pico.spend(10 * US)
        return self._words

    def readinto(self, buffer):
        assert self._words, "this would wait for ever"
        self._words -= 1


class Serial:
    """One USB port. `lines` arrive a few ms apart, and after the last comes Ctrl-C."""

    def __init__(self, pico, lines=None):
        self.timeout = self.write_timeout = None
        self.sent = b""
        self._pico, self._lines, self._due = pico, lines, 0

    @property
    def in_waiting(self):
        if self._lines is None or self._pico.board.now < self._due:
            return 0
        if not self._lines:
            raise KeyboardInterrupt
        return len(self._lines[0])

    def read(self, size):
        assert self.timeout is not None, "this could wait for ever"
        self._due = self._pico.board.now + 30_000 * US
        return self._lines.pop(0)

    def write(self, data):
        assert self.write_timeout is not None, "this could wait for ever"
        self.sent += data


class Pico:
    def __init__(self, chip, gpios, options):
        self.board = board = VirtualBoard(chip, options)
        masks = [sum(board.mask(name) for name in gpios if gpios[name] == n) for n in range(30)]
        self.gpio = [Pin(self, number, mask) for number, mask in enumerate(masks)]
        self.pins = {name: self.gpio[number] for name, number in gpios.items()}
        self.slices = {}
        self.free_machines, self.pio_halted = 8, False
        self.uptime_ms = 0
        self.usb_cdc = SimpleNamespace(console=Serial(self), data=None)

    @property
    def violations(self):
        return self.board.verdict().violations

    def spend(self, picoseconds):
        self.board.run_to(self.board.now + picoseconds)

    def sleep(self, seconds):
        self.spend(round(seconds * 1000) * 1000 * US)

    def delay_us(self, us):
        """It counts the timer's edges, of which the first may come at once."""
        self.spend(max(0, us - 1) * US)

    def ticks_ms(self):
        """Milliseconds worked out from 1024 Hz ticks. They first wrap 65.536 s after boot."""
        elapsed = self.board.now * 1024 // SECOND * 1000 // 1024
        return (self.uptime_ms + elapsed - 65536) % 2**29

    def modules(self):
        def named(prefix):
            return SimpleNamespace(**{f"{prefix}{pin.number}": pin for pin in self.gpio})

        cpu = SimpleNamespace(frequency=_CLOCK_HZ, uid=bytearray(b"\xe6\x61\x41\x04"))
        return {
            "board": named("GP"),
            "digitalio": SimpleNamespace(DigitalInOut=DigitalInOut, Pull=SimpleNamespace(UP="up")),
            "microcontroller": SimpleNamespace(
                Pin=Pin, pin=named("GPIO"), cpu=cpu, delay_us=self.delay_us
            ),
            "pwmio": SimpleNamespace(PWMOut=PWMOut),
            "rp2pio": SimpleNamespace(StateMachine=StateMachine),
            "supervisor": SimpleNamespace(ticks_ms=self.ticks_ms, runtime=SimpleNamespace()),
            "usb_cdc": self.usb_cdc,
        }


@contextmanager
def circuitpython(chip, gpios=None, **options):
    """Inside this, board code finds itself on CircuitPython. Yields the `Pico`."""
    pico = Pico(chip, gpios or gpios_for(chip), options)
    runtime = SimpleNamespace(**vars(sys.implementation) | {"name": "circuitpython"})
    names = [*pico.modules(), *_USERS, "backlit_agent._circuitpython"]
    displaced = {name: sys.modules.pop(name) for name in names if name in sys.modules}
    sys.modules.update(pico.modules())
    try:
        with (
            mock.patch.object(sys, "implementation", runtime),
            mock.patch.object(time, "sleep", pico.sleep),
        ):
            yield pico
    finally:
        for name in names:
            sys.modules.pop(name, None)
        sys.modules.update(displaced)
