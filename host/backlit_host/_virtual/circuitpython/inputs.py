"""CircuitPython's buttons and knobs. A user's file may replace either."""

from collections import deque
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.circuitpython.pins import DigitalInOut, Pin, Pull, Resource
from backlit_host._virtual.cpu import Cpu
from backlit_host._virtual.modules import Unsimulated
from backlit_host.trace import SECOND

_QUADRATURE = (0b00, 0b10, 0b11, 0b01)  # A and B, in the order that counts up


class Event:
    def __init__(self, key_number: int = 0, pressed: bool = True, timestamp: int = 0) -> None:
        self.key_number, self.pressed, self.timestamp = key_number, pressed, timestamp

    @property
    def released(self) -> bool:
        return not self.pressed

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, Event) and hash(self) == hash(other)

    def __hash__(self) -> int:
        return self.key_number << 1 | self.pressed

    def __repr__(self) -> str:
        return f"<Event: key_number {self.key_number} {('released', 'pressed')[self.pressed]}>"


class EventQueue:
    def __init__(self, cpu: Cpu, room: int) -> None:
        self.overflowed = False
        self._cpu, self._room = cpu, room
        self._events: deque[Event] = deque()

    def get(self) -> Event | None:
        return self._events.popleft() if self else None

    def get_into(self, event: Event) -> bool:
        if found := self.get():
            vars(event).update(vars(found))
        return found is not None

    def clear(self) -> None:
        self._events.clear()
        self.overflowed = False

    def __len__(self) -> int:
        self._cpu.spend()
        return len(self._events)

    def _put(self, event: Event) -> None:
        if len(self._events) < self._room:
            self._events.append(event)
        else:
            self.overflowed = True


class _Inputs(Resource):
    def __init__(self, pins: Sequence[Pin], pull: Pull | None, moved: Callable[[], None]) -> None:
        self._pins = [DigitalInOut(pin) for pin in pins]
        self._pico = pins[0]._pico
        for pin in self._pins:
            pin.switch_to_input(pull)
            self._pico.watch(pin._number, lambda _: moved())

    def deinit(self) -> None:
        for pin in self._pins:
            self._pico.watch(pin._number, lambda _: None)
            pin.deinit()

    def _levels(self) -> list[bool]:
        return [pin._gpio.level for pin in self._pins]


class Keys(_Inputs):
    """The firmware looks at its keys once in each `interval`, and so misses a shorter press."""

    _ticks_ms: Callable[[], int]

    def __init__(
        self,
        pins: Sequence[Pin],
        *,
        value_when_pressed: bool,
        pull: bool = True,
        interval: float = 0.02,
        max_events: int = 64,
        debounce_threshold: int = 1,
    ) -> None:
        resting = Pull.DOWN if value_when_pressed else Pull.UP
        super().__init__(pins, resting if pull else None, self._scan_soon)
        self.key_count, self.events = len(pins), EventQueue(self._pico.cpu, max_events)
        self._pressed_level = bool(value_when_pressed)
        self._interval, self._scans = max(1, round(interval * SECOND)), debounce_threshold
        self.reset()

    def reset(self) -> None:
        self._down = [False] * self.key_count
        self._scan()

    def _scan_soon(self) -> None:
        due = (self._pico.board.now // self._interval + self._scans) * self._interval
        self._pico.cpu.at(due, self._scan)

    def _scan(self) -> None:
        for number, level in enumerate(self._levels()):
            if (down := level == self._pressed_level) != self._down[number]:
                self._down[number] = down
                self.events._put(Event(number, down, self._ticks_ms()))


class IncrementalEncoder(_Inputs):
    def __init__(self, pin_a: Pin, pin_b: Pin, divisor: int = 4) -> None:
        super().__init__([pin_a, pin_b], Pull.UP, self._turn)
        self.position, self.divisor = 0, divisor
        self._phase, self._quarters = self._read_phase(), 0

    def _read_phase(self) -> int:
        a, b = self._levels()
        return _QUADRATURE.index(a << 1 | b)

    def _turn(self) -> None:
        before, self._phase = self._phase, self._read_phase()
        self._quarters += (0, 1, 0, -1)[(self._phase - before) % 4]
        if abs(self._quarters) >= self.divisor:
            self.position += 1 if self._quarters > 0 else -1
            self._quarters = 0


def input_modules(cpu: Cpu, ticks_ms: Callable[[], int]) -> dict[str, Any]:
    scanners = {
        name: Unsimulated(cpu, f"keypad.{name}", "keypad")
        for name in ("KeyMatrix", "ShiftRegisterKeys")
    }
    keys = type("Keys", (Keys,), {"_ticks_ms": staticmethod(ticks_ms)})
    return {
        "keypad": SimpleNamespace(Keys=keys, Event=Event, EventQueue=EventQueue, **scanners),
        "rotaryio": SimpleNamespace(IncrementalEncoder=IncrementalEncoder),
    }
