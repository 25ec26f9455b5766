"""The bytes of .mpy that each chip's driver imports on a Pico, compiled as `backlit deploy` does.

The modules are those that load while a driver, with every pin wired, goes through all its calls but
those for fades and recovery. That runs here on CPython over stand-in pin modules; a test holds
the list equal to the one that real firmware gives.
"""

import subprocess
import sys

from _result import Result, Skipped

from backlit_host._base.chips import CHIPS
from backlit_host._deploy.compiler import compiled
from backlit_host._deploy.modules import sources

_PICO_MPY = 0x1306  # sys.implementation._mpy

USE = """
import sys
driver = getattr(__import__("backlit.{chip}", None, None, ["_"]), "{chip}".upper())
with driver(**{{name: 2 * n for n, name in enumerate(driver.PINS)}}) as light:
    light.brightness = 0.4
    light.level = light.actual_level
    if light.frequency:
        light.frequency = 500
    if hasattr(light, "dimming"):
        light.dimming = light.dimming
    light.poll(), light.fault, light.brightness
    light.off()
    light.on()
print(*sorted(name for name in sys.modules if name.split(".")[0] == "backlit"))
"""

_STAND_INS = """
import sys, time
from unittest.mock import Mock
class Pin:
    IN = OUT = PULL_UP = init = irq = value = Mock()
    pins = {}
    def __new__(cls, gpio):
        return cls.pins.setdefault(gpio, object.__new__(cls))
machine = Mock(active=lambda *_: False)
machine.rx_fifo = lambda: machine.put.call_count - machine.get.call_count
sys.modules["machine"] = Mock(Pin=Pin, freq=lambda: 125000000)
sys.modules["rp2"] = Mock(StateMachine=lambda _: machine)
sys.modules["builtins"].micropython = Mock(viper=lambda function: function)
time.sleep_us = time.ticks_ms = time.ticks_us = time.ticks_diff = lambda *_: 0
import backlit
sys.platform, sys.implementation.name = "rp2", "micropython"
"""


def imported(chip: str) -> list[str]:
    script = _STAND_INS + USE.format(chip=chip)
    return subprocess.check_output([sys.executable, "-c", script], text=True).split()


def run() -> list[Result]:
    modules = {path: file for path, file in sources().items() if path.startswith("backlit/")}
    sizes = {
        path.removesuffix(".mpy").removesuffix("/__init__").replace("/", "."): len(code)
        for path, code in compiled(modules, _PICO_MPY).items()
        if path.endswith(".mpy")
    }
    if not sizes:
        raise Skipped("mpy-cross does not run here, or does not write a Pico's format")
    results = []
    for chip in CHIPS:
        names = imported(chip)
        size = sum(sizes[name] for name in names)
        detail = f"{len(names)} modules"
        results.append(Result(f"{chip.upper()}: .mpy imported", size, "B", detail=detail))
    for name in "fade", "recovery":
        results.append(Result(f"{name} code, loaded on first use", sizes["backlit._" + name], "B"))
    return results
