"""CircuitPython's buttons and knobs, which nobody touches. A user's file may replace either."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

from backlit_host._run.clock import Clock
from backlit_host._run.loader import Unsimulated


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


def input_modules(clock: Clock, digitalio: Any) -> dict[str, Any]:
    class Inputs:
        def __init__(self, pins: Sequence[Any]) -> None:
            self._pins = [digitalio.DigitalInOut(pin) for pin in pins]

        def deinit(self) -> None:
            for pin in self._pins:
                pin.deinit()

        def __enter__(self) -> Self:
            return self

        def __exit__(self, *_: object) -> None:
            self.deinit()

    class Keys(Inputs):
        events = _NoEvents()

        def __init__(self, pins: Sequence[Any], *, value_when_pressed: bool, **_: object) -> None:
            super().__init__(pins)
            self.key_count = len(pins)

        def reset(self) -> None:
            """No key is down, so there is nothing to forget."""

    class IncrementalEncoder(Inputs):
        def __init__(self, pin_a: Any, pin_b: Any, divisor: int = 4) -> None:
            super().__init__([pin_a, pin_b])
            self.position, self.divisor = 0, divisor

    scanners = {
        name: Unsimulated(clock, f"keypad.{name}", "keypad")
        for name in ("KeyMatrix", "ShiftRegisterKeys")
    }
    return {
        "keypad": SimpleNamespace(Keys=Keys, Event=Event, **scanners),
        "rotaryio": SimpleNamespace(IncrementalEncoder=IncrementalEncoder),
    }
