"""An RP2040 on a virtual board: its GPIOs, its PWM slices and its CPU."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.clock import BOOT_HZ, FOREVER, Clocked, Output
from backlit_host._virtual.cpu import BUILTIN_TIME, EPOCH, SOFT_RESET, Cpu, Restart
from backlit_host._virtual.pwm import Channel, Slice
from backlit_host._virtual.surroundings import Surroundings, frozen_in_sleep
from backlit_host._virtual.watchdog import Watchdog
from backlit_host.trace import SECOND

GPIOS = 30


@dataclass
class Gpio:
    slice: Slice
    channel: Channel
    pio: Output | None = None  # what it carries while its function is a PIO block
    function: str = ""  # "SIO", "PWM", "PIO0", "PIO1", a bus, or none of them
    drives: bool = False
    open_drain: bool = False
    value: bool = False
    pull: str | None = "DOWN"  # or "UP"
    outside: bool | None = None  # the level that a button or a sensor gives it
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
        if self.is_driven:
            return self.value
        return self.pull == "UP" if self.outside is None else self.outside

    @property
    def is_driven(self) -> bool:
        return bool(self.function and self.drives and not (self.open_drain and self.value))


class Pico:
    def __init__(self, end: int = FOREVER, surroundings: Surroundings | None = None) -> None:
        self.board = VirtualBoard()
        self.cpu = Cpu(self.board, end)
        self.watchdog = Watchdog(self.cpu)
        self.surroundings = surroundings or Surroundings()
        self.surroundings.seconds = lambda: self.cpu.now / SECOND
        self.reset_cause: str | None = None  # None after power-up
        # What CircuitPython keeps through a reset.
        self.nvm, self.sleep_memory = bytearray(b"\xff" * 4096), bytearray(256)
        self.wake_alarm: Any = None
        self._start_afresh()

    def restart(self, restart: Restart) -> None:
        """Make ready for the next program, once the last has halted for this."""
        board, cpu = self.board, self.cpu
        cpu.resume()
        board.watchers.clear()
        for gpio in self.gpios:
            gpio.on_edge = None
        if restart.cause != SOFT_RESET:
            self.watchdog.stop()
            self.reset_cause, board.hz = restart.cause, BOOT_HZ
            cpu.booted, cpu.epoch = cpu.now, EPOCH - cpu.now // SECOND
            self._start_afresh()
            for number in board.inputs:
                board.release(number)

    def drive(self, number: int | None, value: float | None) -> None:
        """As `Surroundings.put`, at the board's time."""
        if number is None:
            return self.surroundings.put(None, value)
        gpio = self.gpios[number]
        before = gpio.level
        self.surroundings.put(number, value)
        gpio.outside = self.surroundings.level(number)
        if gpio.on_edge and gpio.level != before:
            gpio.on_edge(not before)

    def connect_chips(self) -> None:
        """Call this after fitting a chip to a program that has begun."""
        for number in range(GPIOS):
            self._catch_up(number)
            self._connect_slice(number)

    def read(self, number: int) -> bool:
        self.cpu.spend()
        if number in self.board.fault_lines:
            return self.board.read(number)
        gpio = self.gpios[number]
        return (self._catch_up(number) if gpio.output else gpio).level

    def read_analog(self, channel: int) -> int:
        """Both firmwares stretch the 12 bits to 16."""
        self.cpu.spend()
        counts = self.surroundings.convert(channel)
        return counts << 4 | counts >> 8

    def watch(self, number: int, on_edge: Callable[[bool], None]) -> None:
        """`on_edge` gets each new level of a GPIO, whoever gives it."""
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
                self.surroundings.note(
                    f"GP{number} was made an output, but the chip's fault pin is on it."
                )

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
        outputs_on = {number: self.gpios[number].output for number in sorted(board.inputs)}
        if moving := [n for n, output in outputs_on.items() if output and output.due is not None]:
            self.surroundings.note(frozen_in_sleep(moving))
        began, outputs, board.outputs = board.now, board.outputs, {}
        cpu.doze(time, wake=wake)
        cpu.sync()
        board.outputs = outputs
        for each in self.clocked:
            each.postpone(board.now - began)
        cpu.due = 0

    def _start_afresh(self) -> None:
        self.slices = [Slice(self.board) for _ in range(8)]
        channels = [(each, channel) for each in self.slices for channel in each.channels]
        self.gpios = [
            Gpio(*channels[number % 16], outside=self.surroundings.level(number))
            for number in range(GPIOS)
        ]
        self.clocked: list[Clocked] = [*self.slices]  # whatever stands in for PIO adds itself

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
