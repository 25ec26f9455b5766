"""Pins behind an inverting stage. A driver goes on speaking of the levels at the chip."""

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any

        from ._types import Backend, Player, Pulser, Pwm, Write

_SET_PINS, _SET_MASK = 0xE000, 0xE0E0


def checked_names(invert: "Any", wired: "dict[str, Any]") -> "tuple[str, ...]":
    names = tuple(invert) if isinstance(invert, (list, tuple, set)) else (invert,)
    for name in names:
        if not (isinstance(name, str) and name in wired):
            raise ValueError("invert names %r, but the pins are %s" % (name, ", ".join(wired)))
    return names


def inverted_program(opcodes: "tuple[int, ...]") -> "list[int]":
    """A PIO program whose every `set pins` gives the other level."""
    return [opcode ^ 1 if opcode & _SET_MASK == _SET_PINS else opcode for opcode in opcodes]


class Inverting:
    """A backend that tells the platform's own which of the pins are inverted."""

    def __init__(self, backend: "Backend", pins: "list[Any]") -> None:
        self._backend, self._pins = backend, pins
        self.bind, self.watch, self.release = backend.bind, backend.watch, backend.release
        self.ticks_ms, self.ticks_us = backend.ticks_ms, backend.ticks_us
        self.ticks_diff, self.sleep_us = backend.ticks_diff, backend.sleep_us
        self.clock_hz, self.can_play = backend.clock_hz, backend.can_play

    def output(self, pin: "Any") -> "Write":
        return self._backend.output(pin, pin in self._pins)

    def input(self, pin: "Any") -> "Callable[[], int]":
        read = self._backend.input(pin)
        return (lambda: not read()) if pin in self._pins else read

    def pwm(self, pin: "Any") -> "Pwm":
        return self._backend.pwm(pin, pin in self._pins)

    def player(self, pin: "Any", tick_ns: int) -> "Player":
        return self._backend.player(pin, tick_ns, pin in self._pins)

    def pulser(self, pin: "Any") -> "Pulser":
        return self._backend.pulser(pin, pin in self._pins)
