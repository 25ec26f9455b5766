"""All that one fading driver loads on a Pico: its .mpy, as `backlit deploy` compiles it, and RAM.

Real MicroPython runs it in the emulator, and BACKLIT_FIRMWARE names the image.
"""

import os

from _result import Result, Skipped

from backlit_host._base.chips import CHIPS, driver_class

_MOST_BYTES = 16000

_USE = """
import gc, sys
gc.collect()
before = gc.mem_alloc()
from backlit.{chip} import {name}
light = {name}(frequency={frequency!r}, **{pins})
light.brightness = 0.4
light.fade(0.9, 0.02)
while light.fading:
    light.poll()
light.fault, light.actual_level, light.off(), light.on()
gc.collect()
print(gc.mem_alloc() - before, *(n for n in sys.modules if n.split(".")[0] == "backlit"))
"""


def run() -> list[Result]:
    image = os.environ.get("BACKLIT_FIRMWARE")
    if not image:
        raise Skipped("set BACKLIT_FIRMWARE to a MicroPython image for the Pico")
    from backlit_host._emulator import Pico, library_files

    library = library_files(compiled=True)
    sizes = {
        path.removeprefix("lib/").removesuffix(".mpy").removesuffix("/__init__"): len(code)
        for path, code in library.items()
    }
    results = []
    for chip in CHIPS:
        pins = {name: 2 * n for n, name in enumerate(driver_class(chip).PINS)}
        for frequency in "auto", None:
            with Pico(image, files=library) as pico:
                use = _USE.format(chip=chip, name=chip.upper(), frequency=frequency, pins=pins)
                ram, *modules = pico.exec(use).split()
            size = sum(sizes[module.replace(".", "/")] for module in modules)
            name, detail = f"{chip.upper()}, {frequency or 'fixed'}", f"{len(modules)} modules"
            results.append(Result(f"{name}: .mpy loaded", size, "B", _MOST_BYTES, None, detail))
            results.append(Result(f"{name}: RAM", int(ram), "B", _MOST_BYTES))
    return results
