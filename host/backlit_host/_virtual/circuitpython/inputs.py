"""CircuitPython's buttons and knobs, which nobody touches. A user's file may replace either."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from backlit_host._virtual.circuitpython.pins import DigitalInOut, Pin, Resource
from backlit_host._virtual.cpu import Cpu
from backlit_host._virtual.modules import Unsimulated


class Event(NamedTuple):
    key_number: int = 0
    pressed: bool = True

    @property
    def released(self) -> bool:
        return not self.pressed


class _NoEvents:
    overflowed = False

    def get(self) -> None:
        return None

    clear = get

    def get_into(self, event: Event) -> bool:
        return False

    def __len__(self) -> int:
        return 0


class _Inputs(Resource):
    def __init__(self, pins: Sequence[Pin]) -> None:
        self._pins = [DigitalInOut(pin) for pin in pins]

    def deinit(self) -> None:
        for pin in self._pins:
            pin.deinit()


class Keys(_Inputs):
    events = _NoEvents()

    def __init__(self, pins: Sequence[Pin], *, value_when_pressed: bool, **_: object) -> None:
        super().__init__(pins)
        self.key_count = len(pins)

    def reset(self) -> None:
        """No key is down, so there is nothing to forget."""


class IncrementalEncoder(_Inputs):
    def __init__(self, pin_a: Pin, pin_b: Pin, divisor: int = 4) -> None:
        super().__init__([pin_a, pin_b])
        self.position, self.divisor = 0, divisor


def input_modules(cpu: Cpu) -> dict[str, Any]:
    scanners = {
        name: Unsimulated(cpu, f"keypad.{name}", "keypad")
        for name in ("KeyMatrix", "ShiftRegisterKeys")
    }
    return {
        "keypad": SimpleNamespace(Keys=Keys, Event=Event, **scanners),
        "rotaryio": SimpleNamespace(IncrementalEncoder=IncrementalEncoder),
    }
