"""An RP2040 on a virtual board: its GPIOs, its PWM slices and its CPU."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.clock import FOREVER, Clocked, Output
from backlit_host._virtual.cpu import BUILTIN_TIME, Cpu
from backlit_host._virtual.pwm import Channel, Slice

GPIOS = 30


@dataclass
class Gpio:
    slice: Slice
    channel: Channel
    pio: Output | None = None  # what it carries while its function is a PIO block
    function: str = ""  # "SIO", "PWM", "PIO0", "PIO1", or none of them
    drives: bool = False
    open_drain: bool = False
    value: bool = False
    pull: str | None = "DOWN"  # or "UP"
    owner: object = None  # for a firmware that gives a pin to one object at a time
    on_edge: Callable[[bool], None] | None = None

    @property
    def output(self) -> Output | None:
        if self.function == "PWM":
            return self.channel
        return self.pio if self.function.startswith("PIO") else None

    @property
    def level(self) -> bool:
        if output := self.output:
            return output.high
        return self.value if self.is_driven else self.pull == "UP"

    @property
    def is_driven(self) -> bool:
        return bool(self.function and self.drives and not (self.open_drain and self.value))


class Pico:
    def __init__(self, end: int = FOREVER) -> None:
        self.board = VirtualBoard()
        self.cpu = Cpu(self.board, end)
        self.slices = [Slice(self.board) for _ in range(8)]
        channels = [(each, channel) for each in self.slices for channel in each.channels]
        self.gpios = [Gpio(*channels[number % 16]) for number in range(GPIOS)]
        self.clocked: list[Clocked] = [*self.slices]  # whatever stands in for PIO adds itself
        self.notes: dict[str, None] = {}  # for the user: in order, without repeats

    def connect_chips(self) -> None:
        """Call this after fitting a chip to a program that has begun."""
        for number in range(GPIOS):
            with self.changing(number, 0):
                pass

    def read(self, number: int) -> bool:
        self.cpu.spend()
        if number in self.board.fault_lines:
            return self.board.read(number)
        return self._catch_up(number).level

    def read_analog(self) -> int:
        self.cpu.spend()
        self.notes["Analog inputs are not simulated: they read half scale."] = None
        return 32768

    def watch(self, number: int, on_edge: Callable[[bool], None]) -> None:
        """`on_edge` gets each new level that the program or a chip gives to a GPIO."""
        self.gpios[number].on_edge = self.board.watchers[number] = on_edge

    @contextmanager
    def changing(self, number: int, time: int = BUILTIN_TIME) -> Iterator[Gpio]:
        """Change a GPIO or its slice inside this, and the chips see the result."""
        self.cpu.spend(time)
        gpio = self._catch_up(number)
        before = gpio.level
        try:
            yield gpio
        finally:
            self._connect_slice(number)
            if number not in self.board.fault_lines:
                if gpio.on_edge and gpio.level != before:
                    gpio.on_edge(not before)
            elif gpio.drives:
                note = f"GP{number} was made an output, but the chip's fault pin is on it."
                self.notes[note] = None

    def release(self, number: int, time: int = BUILTIN_TIME) -> None:
        """Let a GPIO float, in the middle of a pulse if need be."""
        with self.changing(number, time) as gpio:
            gpio.function, gpio.pull, gpio.owner = "", None, None

    def set_clock(self, hz: int) -> None:
        """Every divider stays as it is, so the outputs change their speed."""
        self.cpu.sync()
        was_hz, self.board.hz = self.board.hz, hz
        for each in self.clocked:
            each.follow_clock(was_hz)
        self.cpu.due = 0

    def sleep(self, time: int, *, wake: bool = True) -> None:
        """Stop the system clock, so that every output keeps its level. With `wake`, an interrupt
        ends the sleep. Handlers run after it.
        """
        board, cpu = self.board, self.cpu
        cpu.spend(0)
        cpu.sync()
        began, outputs, board.outputs = board.now, board.outputs, {}
        cpu.doze(time, wake=wake)
        cpu.sync()
        board.outputs = outputs
        for each in self.clocked:
            each.postpone(board.now - began)
        cpu.due = 0

    def _catch_up(self, number: int) -> Gpio:
        self.cpu.sync()
        self.gpios[number].channel.catch_up(self.board.now)
        return self.gpios[number]

    def _connect_slice(self, number: int) -> None:
        first = number & 14
        for other in first, first + 16, first + 1, first + 17:
            if other in self.board.inputs:
                gpio = self.gpios[other]
                if output := gpio.output:
                    self.board.attach(other, output)
                elif gpio.is_driven or gpio.level:
                    self.board.write(other, gpio.level)
                else:
                    self.board.release(other)
        self.cpu.due = 0
