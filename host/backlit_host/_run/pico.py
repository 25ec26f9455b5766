"""An RP2040's GPIOs, wired to a virtual board. The chip's inputs have pull-downs."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from backlit_host._run.clock import BUILTIN_TIME, FOREVER, Clock
from backlit_host._run.pwm import Slice
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.timer import Channel

GPIOS = 30


@dataclass
class Gpio:
    function: str = ""  # "sio", "pwm", or neither
    drives: bool = False
    open_drain: bool = False
    value: bool = False
    pull_up: bool = False
    mask: int = 0  # the chip's inputs on it
    on_edge: Callable[[bool], None] | None = None


class Pico:
    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self.hz = 125_000_000
        self.gpios = [Gpio() for _ in range(GPIOS)]
        self.slices = [Slice(self.hz) for _ in range(8)]
        self.board: VirtualBoard | None = None
        self.chip = ""
        self.pins: dict[str, int] = {}
        self.straps: dict[str, int] = {}
        self.options: dict[str, Any] = {}
        self.notes: dict[str, None] = {}  # in order, without repeats
        self._fault_gpio: int | None = None
        clock.follow = self._follow

    def wire(self, chip: str, pins: Mapping[str, int], options: dict[str, Any]) -> VirtualBoard:
        """Fit the chip. An input that is not in `pins` is strapped."""
        self.board = board = VirtualBoard(chip, options)
        self.chip, self.pins, self.options = chip, dict(pins), options
        for name in board.pins:
            mask = board.mask(name)
            if mask == board.fault_mask:
                self._fault_gpio = pins.get(name)
            elif name in pins:
                self.gpios[pins[name]].mask |= mask
            else:
                self.straps[name] = board.chip.strap(name, **options)
                board.write(mask, self.straps[name])
        board.on_fault_pin = self._fault_pin_moved
        return board

    def slice_of(self, number: int) -> Slice:
        return self.slices[number >> 1 & 7]

    def channel_of(self, number: int) -> Channel:
        return self.slice_of(number).channels[number & 1]

    def read(self, number: int) -> bool:
        self.clock.spend()
        if number == self._fault_gpio and self.board:
            return bool(self.board.state & self.board.fault_mask)
        if self.gpios[number].function == "pwm":
            self._catch_up(number)
        return self._level(number)

    @contextmanager
    def changing(self, number: int, time: int = BUILTIN_TIME) -> Iterator[Gpio]:
        """Change a GPIO or its slice inside this, and the chip sees the result."""
        self.clock.spend(time)
        self._catch_up(number)
        gpio = self.gpios[number]
        before = self._level(number)
        try:
            yield gpio
        finally:
            self.connect(number)
            if gpio.on_edge and number != self._fault_gpio and self._level(number) != before:
                gpio.on_edge(not before)

    def set_clock(self, hz: int) -> None:
        self.hz = hz
        for number in range(0, 16, 2):
            with self.changing(number, 0):
                self.slice_of(number).set_divider(self.slice_of(number).sixteenths, hz)

    def connect(self, number: int) -> None:
        """Pass the state of a GPIO, and of the others on its slice, to the chip."""
        if number == self._fault_gpio and self.gpios[number].drives:
            self.notes[f"GP{number} was made an output, but the chip's fault pin is on it."] = None
        board = self.board
        if not board:
            return
        slice_ = self.slice_of(number)
        timers: list[Any] = [timer for timer in board.timers if timer not in slice_.channels]
        for side, channel in enumerate(slice_.channels):
            channel.mask = 0
            for other in range(number & 14 | side, GPIOS, 16):
                gpio = self.gpios[other]
                if gpio.mask:
                    board.write(gpio.mask, self._level(other))
                    channel.mask |= gpio.mask * (gpio.function == "pwm")
            if channel.mask and slice_.running:
                timers.append(channel)
        board.timers[:] = timers
        self.clock.due = 0

    def _catch_up(self, number: int) -> None:
        self._follow(self.clock.now)
        self.slice_of(number).catch_up(self.clock.now)

    def _level(self, number: int) -> bool:
        gpio = self.gpios[number]
        if gpio.function == "pwm":
            return self.channel_of(number).high
        if gpio.function and gpio.drives and not (gpio.open_drain and gpio.value):
            return gpio.value
        return gpio.pull_up

    def _follow(self, now: int) -> int:
        board = self.board
        if not board:
            return FOREVER
        board.run_to(max(now, board.now))
        if self._fault_gpio is None:
            return FOREVER
        times = [board.chip.deadline]
        if not board.chip.quiet:
            times += [timer.due for timer in board.timers]
        return min((time for time in times if time is not None), default=FOREVER)

    def _fault_pin_moved(self) -> None:
        if self.board and self._fault_gpio is not None:
            on_edge = self.gpios[self._fault_gpio].on_edge
            if on_edge:
                on_edge(bool(self.board.state & self.board.fault_mask))
