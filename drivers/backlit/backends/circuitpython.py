"""The backend for CircuitPython on an RP2040 or RP2350. A released pin floats."""

import time

import microcontroller
from digitalio import DigitalInOut, Pull
from supervisor import ticks_ms  # noqa: F401

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from backlit._types import Player, Pulser, Pwm, Write

_TICKS_MASK = 0x1FFFFFFF  # supervisor.ticks_ms() wraps at 2**29
_HALF_TICKS = 0x10000000
_FADE_STEPS = 80  # with no machine code, each costs a fifth of a millisecond when a fade starts
_claims: "dict[Any, Any]" = {}  # pin -> what release() has to deinit


def bind(light: object, pins: "dict[str, Any]") -> "dict[str, Any]":
    # Finding a busy pin now means that a constructor never fails with some pins claimed.
    for name, pin in pins.items():
        if _is_gpio(pin):
            DigitalInOut(pin).deinit()  # a free pin floats before, during and after this
        elif not hasattr(pin, "switch_to_output"):
            raise ValueError("%s must be a pin such as board.GP15, not %r" % (name, pin))
    return pins


def output(pin: "Any", inverted: bool = False) -> "Write":
    line = _line(pin)
    line.switch_to_output(value=inverted)

    def write(high: int) -> None:
        line.value = (high != 0) != inverted

    return write


def input(pin: "Any") -> "Callable[[], int]":
    line = _line(pin)
    try:
        line.switch_to_input(pull=Pull.UP)
    except (NotImplementedError, ValueError):  # an expander without pull-ups: the board has one
        line.switch_to_input()
    return lambda: line.value


def watch(pin: "Any", handler: "Callable[[Any], None] | None") -> bool:
    return False  # CircuitPython runs no Python from an interrupt


def pwm(pin: "Any", inverted: bool = False) -> "Pwm":
    from backlit.backends._pwmio import Channel

    if inverted:
        raise ValueError(
            'CircuitPython\'s PWM cannot invert %r: use frequency="auto", whose rate '
            "min_frequency and max_frequency can fix" % pin
        )
    channel = _claims[pin] = Channel(_fast(pin, "PWM"))
    return channel


def can_play() -> bool:
    return True


def player(pin: "Any", tick_ns: int, inverted: bool = False) -> "Player":
    from backlit._score import Score
    from backlit.backends import _cycles
    from backlit.backends._rp2pio import Machine

    machine = _claims[pin] = Machine(_cycles, _fast(pin, "PWM"), 1000000000 // tick_ns, inverted)
    return _cycles.Player(machine, Score(_FADE_STEPS))


def pulser(pin: "Any", inverted: bool = False) -> "Pulser":
    from backlit.backends import _pulses
    from backlit.backends._rp2pio import Machine

    gpio = _fast(pin, "counted pulses")
    machine = _claims[pin] = Machine(_pulses, gpio, _pulses.CLOCK_HZ, inverted)
    return _pulses.Pulser(machine)


def release(pin: "Any") -> None:
    if pin in _claims:
        _claims.pop(pin).deinit()


def clock_hz() -> int:
    return microcontroller.cpu.frequency


def ticks_us() -> int:
    """In steps of 31 us, and it allocates: nothing that repeats uses it on this platform."""
    return time.monotonic_ns() // 1000 & _TICKS_MASK


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF_TICKS) & _TICKS_MASK) - _HALF_TICKS


def sleep_us(us: int) -> None:
    # time.sleep() rounds to whole milliseconds. This counts timer edges, so one may come at once.
    microcontroller.delay_us(us + 1)


def _is_gpio(pin: "Any") -> bool:
    return isinstance(pin, microcontroller.Pin)


def _line(pin: "Any") -> "Any":
    """A ready-made pin object stays its owner's to deinit."""
    if not _is_gpio(pin):
        return pin
    line = _claims[pin] = DigitalInOut(pin)
    return line


def _fast(pin: "Any", job: str) -> "Any":
    if not _is_gpio(pin):
        raise ValueError("%r cannot do %s: give a pin such as board.GP15" % (pin, job))
    return pin
