"""The backend for MicroPython. It knows the RP2040 and RP2350, and serves other ports plainly."""

import sys
from time import sleep_us, ticks_diff, ticks_ms, ticks_us  # type: ignore  # noqa: F401

import machine
from machine import Pin

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from collections.abc import Callable
        from typing import Any

        from .._types import Player, Pwm, Write

_RP2 = sys.platform == "rp2"
clock_hz = machine.freq if _RP2 else lambda: 1  # elsewhere, PWM does not follow the CPU's clock

_undo: "dict[Any, Callable[[Any], object]]" = {}  # claimed pin -> what release() has to do
_own: "list[Any]" = []  # the newest driver's pins
_bound: "dict[Any, Any]" = {}  # pin -> the last driver that named it
_owners: "dict[Any, Any]" = {}  # pin -> the driver that makes pulses on it


def bind(light: object, pins: "dict[str, Any]") -> "dict[str, Any]":
    if _RP2:
        from ._native import speed_up

        speed_up(type(light))
    for name in pins:
        if not hasattr(pins[name], "value"):
            pins[name] = Pin(pins[name])
    _own[:] = list(pins.values())
    for pin in _own:
        _bound[pin] = light
    return pins


def output(pin: "Any", inverted: bool = False) -> "Write":
    if hasattr(pin, "init"):
        pin.init(Pin.OUT, value=int(inverted))
    pin.value(int(inverted))
    return (lambda high: pin.value(not high)) if inverted else pin.value


def input(pin: "Any") -> "Callable[[], int]":
    if hasattr(pin, "init"):
        pin.init(Pin.IN, Pin.PULL_UP)
    return pin.value


def watch(pin: "Any", handler: "Callable[[Any], None] | None") -> bool:
    if not isinstance(pin, Pin):
        return False
    pin.irq(handler, hard=True)  # on both edges
    _undo[pin] = lambda pin: pin.irq(None)
    return True


def pwm(pin: "Any", inverted: bool = False) -> "Pwm":
    _take(pin)
    if not _RP2:
        from ._plain_pwm import PlainPwm

        plain = PlainPwm(pin, inverted)
        _claimed(pin, plain.release)
        return plain
    from ._slice import Slice

    channel = Slice(pin, _own, inverted)
    _claimed(pin, lambda pin: output(pin, inverted))  # PWM.deinit() would freeze it, maybe high
    return channel


def can_play() -> bool:
    return _RP2


def player(pin: "Any", tick_ns: int, inverted: bool = False) -> "Player":
    from ._native_player import NativePlayer

    _take(pin)
    player = NativePlayer(pin, tick_ns, inverted)
    _claimed(pin, player.release)
    return player


def pulser(pin: "Any", inverted: bool = False) -> "Any":
    _take(pin)
    if not _RP2:
        from ._bitbang import BitBang

        return BitBang(output(pin, inverted), sys.modules[__name__])
    from . import _pulses
    from ._pio import Machine

    state_machine = Machine(_pulses, pin, _pulses.CLOCK_HZ, inverted)
    _claimed(pin, state_machine.release)
    return _pulses.Pulser(state_machine)


def release(pin: "Any") -> None:
    _owners.pop(pin, None)
    if pin in _undo:
        _undo.pop(pin)(pin)


def _take(pin: "Any") -> None:
    """A driver that is built again with no deinit(), as at the REPL, ends the old one in order."""
    if pin in _owners:
        _owners.pop(pin).deinit()


def _claimed(pin: "Any", undo: "Callable[[Any], object]") -> None:
    _undo[pin] = undo
    if pin in _bound:
        _owners[pin] = _bound[pin]
