"""The GPIOs of an RP2040 or RP2350, on MicroPython."""

import sys

from machine import Pin

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

IS_RP2350 = "RP2350" in getattr(sys.implementation, "_machine", "")


def gpios() -> "list[Any]":
    """Every GPIO, by its number: 30, or 48 on an RP2350B."""
    pins: list[Any] = []
    try:
        while len(pins) < (48 if IS_RP2350 else 30):
            pins.append(Pin(len(pins)))
    except ValueError:
        pass
    return pins


def gpio_number(pin: "Any") -> int:
    pins = gpios()
    if pin not in pins:
        raise ValueError("%r cannot do PWM or counted pulses: use a GPIO" % pin)
    return pins.index(pin)
