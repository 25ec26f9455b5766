"""The driver backend over a virtual board. It refuses what hardware would."""

from collections.abc import Callable
from operator import index
from typing import Any

from backlit import BacklitError
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.timer import Timer
from backlit_host.trace import MS, NS, US

WRITE_TIME = 1 * US
READ_TIME = 2 * US
CLOCK_TIME = 20 * US  # so that a loop that only polls still gets somewhere
_PULSE_TIME = 1280 * NS
# Ticks wrap as on MicroPython, and first do so 3 s into every simulation.
_TICKS = 1 << 30
_FIRST_WRAP = 3000 * MS


class VirtualPwm:
    def __init__(self, backend: "VirtualBackend", pin: Any, timer: Timer) -> None:
        self._backend = backend
        self._pin = pin
        self._timer = timer
        self.counts = self.period_ns = 0

    def duty(self, level: int) -> None:
        if not 0 <= index(level) <= 65535:
            raise ValueError(f"duty must be 0 to 65535, not {level}")
        self._timer.set_duty(index(level), self._backend.access(self._pin))

    def tune(self, hz: int) -> None:
        timer = self._timer
        timer.set_frequency(hz, self._backend.access(self._pin))
        self.counts = timer.next_counts
        self.period_ns = -(-timer.next_counts * timer.tick // NS)
        self._backend.spend((65536 - self.counts) * timer.tick)  # as the MicroPython backend waits


class VirtualBackend:
    """A driver's keywords say which of the chip's pins each of its own is, so any value serves
    as a pin. The newest driver to claim a pin takes the board over, and is `light`.
    """

    def __init__(self, board: VirtualBoard, options: dict[str, Any]) -> None:
        self.light: Any = None
        self._board = board
        self._options = options
        self._bound: tuple[Any, dict[str, Any]] | None = None
        self._masks: dict[Any, int] = {}
        self._claimed: set[Any] = set()
        self._in_interrupt = False

    def bind(self, light: Any, pins: dict[str, Any]) -> dict[str, Any]:
        if tuple(light.PINS) != self._board.pins:
            raise ValueError(
                f"this simulation is of a {self._board.chip.name.upper()}, "
                f"not of a {type(light).__name__}"
            )
        self._bound = light, dict(pins)
        return pins

    def output(self, pin: Any) -> Callable[[int], None]:
        mask = self._claim(pin)

        def write(level: int) -> None:
            self.access(pin)
            self._board.write(mask, level)

        write(0)
        return write

    def input(self, pin: Any) -> Callable[[], int]:
        mask = self._claim(pin)

        def read() -> int:
            self.spend(READ_TIME)
            return int(self._board.state & mask != 0)

        return read

    def watch(self, pin: Any, handler: Callable[[Any], None] | None) -> bool:
        def interrupt() -> None:
            self._in_interrupt = True
            try:
                if handler:
                    handler(pin)
            finally:
                self._in_interrupt = False

        self._board.on_fault_pin = interrupt
        return True

    def pwm(self, pin: Any) -> VirtualPwm:
        mask = self._claim(pin)
        timer = Timer(mask, self.access(pin))
        self._board.write(mask, 0)
        self._board.timers.append(timer)
        return VirtualPwm(self, pin, timer)

    def pulser(self, pin: Any) -> Callable[[int], bool]:
        write = self.output(pin)
        mask = self._masks[pin]

        def send(edges: int) -> bool:
            write(0)
            for half in range(1, 2 * edges):
                self.spend(_PULSE_TIME)
                self._board.write(mask, half & 1)
            self.spend(_PULSE_TIME)
            return True

        return send

    def release(self, pin: Any) -> None:
        if pin in self._claimed:
            self._claimed.remove(pin)
            board = self._board
            mask = self._masks[pin]
            board.timers[:] = [timer for timer in board.timers if timer.mask != mask]
            if mask == board.fault_mask:
                board.on_fault_pin = None
            else:
                board.write(mask, 0)

    def ticks_ms(self) -> int:
        self.spend(CLOCK_TIME)
        return (self._board.now - _FIRST_WRAP) // MS % _TICKS

    def ticks_us(self) -> int:
        self.spend(WRITE_TIME)
        return (self._board.now - _FIRST_WRAP) // US % _TICKS

    def ticks_diff(self, later: int, earlier: int) -> int:
        return (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2

    def sleep_us(self, us: int) -> None:
        self.spend(us * US)

    def spend(self, time: int) -> None:
        """Let the program take some picoseconds. An interrupt handler takes none."""
        if not self._in_interrupt:
            self._board.run_to(self._board.now + time)

    def access(self, pin: Any) -> int:
        """Take the time that a write does. Returns when it lands."""
        if pin not in self._claimed:
            raise BacklitError(f"pin {pin!r} was written after its release")
        self.spend(WRITE_TIME)
        return self._board.now

    def _claim(self, pin: Any) -> int:
        if self._bound and pin in self._bound[1].values():
            self._take_over(*self._bound)
        if pin not in self._masks:
            raise ValueError(f"pin {pin!r} is not wired to the chip")
        if pin in self._claimed:
            raise ValueError(f"pin {pin!r} is in use")
        self._claimed.add(pin)
        return self._masks[pin]

    def _take_over(self, light: Any, pins: dict[str, Any]) -> None:
        self._bound = None
        if self.light is not None:
            self.light.deinit()
        self.light = light
        board = self._board
        self._masks = dict.fromkeys(pins.values(), 0)
        options = {"strings": light.strings} if hasattr(light, "strings") else {}
        high = low = 0
        for name in board.pins:
            mask = board.mask(name)
            if name in pins:
                self._masks[pins[name]] |= mask
            elif mask != board.fault_mask:
                if board.chip.strap(name, **self._options | options):
                    high |= mask
                else:
                    low |= mask
        board.write(low, 0)
        board.write(high, 1)
