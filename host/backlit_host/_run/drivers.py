"""Where a program uses backlit's drivers: their keywords give the wiring, and PIO is stood in for.

Everything else in the drivers, their platform's backend included, runs as it does on a board.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

from backlit.backends._pulses import CLOCK_HZ
from backlit_host._base.chips import CHIPS
from backlit_host._virtual.cpu import BUILTIN_TIME
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host.trace import SECOND

_HALF_PULSE = 8 * SECOND // CLOCK_HZ

OnDriver = Callable[[str, dict[str, int], dict[str, Any]], None]  # chip, pins, options


def adapt(loaded: ModuleType, pico: Pico, on_driver: OnDriver) -> None:
    package, _, name = loaded.__name__.rpartition(".")
    if package == "backlit" and name in CHIPS:
        _announce(getattr(loaded, name.upper()), name, pico, on_driver)
    elif package == "backlit.backends" and hasattr(loaded, "pulser"):
        vars(loaded)["pulser"] = lambda pin: _pulser(loaded, pin, pico)


def _gpio(pin: Any, pico: Pico) -> int:
    if isinstance(pin, str) and pin.lstrip("GPIO").isdigit():
        pin = int(pin.lstrip("GPIO"))
    number = pin if isinstance(pin, int) else getattr(pin, "_gpio", None)
    if number is None:
        pico.cpu.refuse(f"{pin!r} is not one of the Pico's GPIOs, and only those are simulated")
    if number not in range(GPIOS):
        raise ValueError("invalid pin")
    return number


def _announce(driver: Any, chip: str, pico: Pico, on_driver: OnDriver) -> None:
    construct = driver.__init__

    def announce(self: Any, *arguments: Any, **keywords: Any) -> None:
        wired = [name for name in driver.PINS if keywords.get(name) is not None]
        options = {
            name: value
            for name, value in keywords.items()
            if name not in driver.PINS and isinstance(value, str | int | float)
        }
        if wired:
            on_driver(chip, {name: _gpio(keywords[name], pico) for name in wired}, options)
        construct(self, *arguments, **keywords)

    driver.__init__ = announce


def _pulser(backend: Any, pin: Any, pico: Pico) -> Callable[[int], bool]:
    backend.output(pin)
    number, cpu = _gpio(pin, pico), pico.cpu

    def send(edges: int) -> bool:
        cpu.spend(BUILTIN_TIME)
        masked, cpu.masked = cpu.masked, True  # no handler can stretch what PIO sends
        for level in [False, True] * edges or [False]:
            with pico.changing(number, _HALF_PULSE) as gpio:
                gpio.value = level
        cpu.masked, cpu.due = masked, 0
        return cpu.spend(BUILTIN_TIME)

    return send
