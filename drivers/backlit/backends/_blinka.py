"""Adafruit Blinka, imported only once a pin is needed, with its failures explained."""

import os
import warnings
from importlib import import_module
from operator import index
from typing import Any

from backlit import BacklitError
from backlit.backends._sysfs import require_pi


def load(name: str, remedy: str = "install backlit with its `pi` extra") -> Any:
    require_pi()
    os.environ["BLINKA_SKIP_DEPENDENCY_CHECK"] = "1"  # or an import may stop to offer a pip install
    try:
        return import_module(name)
    except (ImportError, RuntimeError) as error:  # NotImplementedError is a RuntimeError
        raise BacklitError(f"Blinka's {name} does not load ({error}): {remedy}") from error


def pin(gpio: int) -> Any:
    return getattr(load("microcontroller.pin"), f"D{gpio}")


def digital(gpio: int) -> Any:
    """A `DigitalInOut`, which starts as an input."""
    digitalio = load("digitalio")
    try:
        return digitalio.DigitalInOut(pin(gpio))
    except (OSError, RuntimeError) as error:
        raise BacklitError(
            f"cannot claim GPIO{gpio} ({error}): it must be free of other programs, such as "
            "`backlit serve`, and you must be in the gpio group"
        ) from error


class SoftwarePwm:
    """Blinka's `pwmio`, which makes pulses from a thread wherever it finds no hardware route."""

    counts = 65535
    period_ns = 0
    glides = False

    def __init__(self, gpio: int) -> None:
        pwmio = load(
            "pwmio",
            "install adafruit-blinka-raspberry-pi-pwm, or leave software_pwm out and use the "
            "hardware PWM",
        )
        warnings.warn(
            f"software PWM on GPIO{gpio} cannot keep the datasheet's shortest pulses",
            RuntimeWarning,
            stacklevel=2,
        )
        self._out = pwmio.PWMOut(pin(gpio), duty_cycle=0, variable_frequency=True)

    def tune(self, hz: int) -> None:
        self._out.frequency = hz
        self.period_ns = -(-1_000_000_000 // hz)

    def duty(self, level: int) -> None:
        self._out.duty_cycle = index(level)

    def close(self) -> None:
        self._out.deinit()
