"""Speed and allocation on a Pico with MicroPython, in the time of an emulated RP2040.

BACKLIT_FIRMWARE names the image. The emulator has no flash cache, so a real board is slower by
some factor on both sides of each ratio.
"""

import json
import os
from binascii import crc32
from collections.abc import Callable
from statistics import mean
from typing import Any

from _result import Result, Skipped

from backlit_host._base.chips import CHIPS, driver_class

_CALLS = 100
_ROUND_TRIPS = 20
_GPIOS = (2, 4, 6, 8)

# Each loop is timed whole, and the time of an empty one is taken off.
_LOOPS = f"""
import gc, machine, time
def cost(loop, subject):
    loop(subject)
    gc.collect()
    gc.disable()
    used = gc.mem_alloc()
    began = time.ticks_us()
    loop(subject)
    us = time.ticks_diff(time.ticks_us(), began)
    used = gc.mem_alloc() - used
    gc.enable()
    print(us / {_CALLS}, used)
def empty(_):
    for n in range(30000, {30000 + _CALLS}):
        pass
def duty(pwm):
    for n in range(30000, {30000 + _CALLS}):
        pwm.duty_u16(n)
def level(light):
    for n in range(30000, {30000 + _CALLS}):
        light.level = n
def poll(light):
    for n in range(30000, {30000 + _CALLS}):
        light.poll()
def timed(function, subject):
    began = time.ticks_us()
    function(subject)
    return time.ticks_diff(time.ticks_us(), began)
def fade_up(light):
    light.fade(1, 0.2)
def spin(_):
    for n in range(4000):
        pass
"""

_STEPS = """
def nothing(_):
    pass
def count(light):
    light.step = 64
def bit_bang(pin):
    for _ in range(63):
        pin.value(0)
        time.sleep_us(1)
        pin.value(1)
        time.sleep_us(1)
def bare_bit_bang(pin):
    for _ in range(63):
        pin.value(0)
        pin.value(1)
pin = machine.Pin(20, machine.Pin.OUT, value=1)
for _ in range(2):
    light.step = 1
    gc.collect()
    base = timed(nothing, pin)
    times = timed(count, light), timed(bit_bang, pin), timed(bare_bit_bang, pin)
print(*[us - base for us in times])
"""


def run() -> list[Result]:
    image = os.environ.get("BACKLIT_FIRMWARE")
    if not image:
        raise Skipped("set BACKLIT_FIRMWARE to a MicroPython image for the Pico")
    from backlit_host._emulator import Pico, library_files

    library = library_files(compiled=True)

    def boot(chip: str, files: dict[str, Any]) -> Pico:
        return Pico(image, files=library | files, chip=chip, pins=_pins(chip))

    results = []
    for chip in CHIPS:
        for frequency in ["auto"] if hasattr(driver_class(chip), "step") else [None, "auto"]:
            with boot(chip, {}) as pico:
                results += _calls(pico, chip, frequency)
                _check(pico)
    settings = {"format": 1, "chip": "bd6142", "pins": _pins("bd6142"), "options": {}}
    main = "import backlit_agent\nbacklit_agent.main()"
    with boot("bd6142", {"backlit.json": json.dumps(settings), "main.py": main}) as pico:
        results += _round_trips(pico, "bd6142")
        _check(pico)
    return results


def _pins(chip: str) -> dict[str, int]:
    return dict(zip(driver_class(chip).PINS, _GPIOS, strict=False))


def _check(pico: Any) -> None:
    if pico.violations:
        raise RuntimeError(f"the benchmark broke a rule: {pico.violations[0]}")


def _light_up(pico: Any, chip: str, frequency: str | None = None) -> None:
    pico.exec(f"from backlit.{chip} import {chip.upper()} as Driver")
    pico.exec(f"light = Driver(frequency={frequency!r}, **{_pins(chip)})\nlight.level = 30000")
    pico.advance(0.1)  # soft start
    pico.exec("light.level = 30000\nlight.poll()")


def _calls(pico: Any, chip: str, frequency: str | None) -> list[Result]:
    def cost(loop: str, subject: str) -> tuple[float, int]:
        us, used = pico.exec(f"cost({loop}, {subject})").split()
        return float(us), int(used)

    _light_up(pico, chip, frequency)
    pico.exec(_LOOPS)
    name = f"{chip.upper()}, {frequency or 'fixed'}"
    empty_us, _ = cost("empty", "None")
    level_us, level_bytes = cost("level", "light")
    poll_us, poll_bytes = cost("poll", "light")
    if hasattr(driver_class(chip), "step"):
        results = _steps(pico, name)
    else:
        duty_us, _ = cost("duty", "machine.PWM(20, freq=1000)")
        ratio = (level_us - empty_us) / (duty_us - empty_us)
        detail = f"{level_us - empty_us:.1f} us against {duty_us - empty_us:.1f} us"
        results = [Result(f"{name}: level, over a bare duty_u16", ratio, "x", 3, None, detail)]
    pico.exec("light.fade(0.1, 0.5)")
    fade_us, fade_bytes = cost("poll", "light")
    return [
        *results,
        Result(f"{name}: allocated by level", level_bytes, "B", 0),
        Result(f"{name}: allocated by an idle poll", poll_bytes, "B", 0, None, f"{poll_us:.0f} us"),
        Result(f"{name}: allocated by a fade step", fade_bytes, "B", 0, None, f"{fade_us:.0f} us"),
        *(_played_fade(pico, name) if frequency else ()),
    ]


def _played_fade(pico: Any, name: str) -> list[Result]:
    """From off to full, which is the longest score. The busy loop lasts less than the fade."""
    pico.exec("light.off()\ngc.collect()")
    times = pico.exec("print(timed(spin, 0), timed(fade_up, light), timed(spin, 0), light.fading)")
    idle_us, start_us, busy_us = map(int, times.split()[:3])
    if "True" not in times:
        raise RuntimeError("the fade ended before the loop beside it")
    detail = f"a loop takes {busy_us} us beside it, and {idle_us} us alone"
    share = max(0, 100 * (1 - idle_us / busy_us))
    return [
        Result(f"{name}: starting a fade from off", start_us / 1000, "ms", 5),
        Result(f"{name}: CPU that a playing fade takes", share, "%", 0.1, None, detail),
    ]


def _steps(pico: Any, name: str) -> list[Result]:
    ours, loop, bare = map(int, pico.exec(_STEPS).split())
    if pico.output != 1:
        raise RuntimeError(f"step 64 gave {pico.output} of full current")
    title = f"{name}: step 1 to 64, speed-up over"
    return [
        Result(f"{title} a bit-bang loop", loop / ours, "x", None, 5, f"{ours} against {loop} us"),
        Result(f"{title} one with no waits", bare / ours, "x", detail=f"{ours} against {bare} us"),
    ]


def _round_trips(pico: Any, chip: str) -> list[Result]:
    """From the first byte sent to the last received. The raw REPL is already open."""
    sent = 0

    def request(command: str) -> None:
        nonlocal sent
        sent += 1
        line = f"#5e1f.{sent} {command} ".encode()
        pico.send(line + b"*%08x\n" % crc32(line))
        if b" ok " not in (reply := pico.read_until(b"\n")):
            raise RuntimeError(f"the agent answered {reply!r} to {command}")

    def statement(source: str) -> None:
        pico.send(source.encode() + b"\x04")
        if (reply := pico.read_until(b"\x04>")) != b"OK\x04\x04>":
            raise RuntimeError(f"the REPL answered {reply!r} to {source}")

    def mean_ms(exchange: Callable[[str], None], form: str, setting: str) -> float:
        times = []
        for n in range(_ROUND_TRIPS):
            pico.advance(0.0137)  # so that requests meet the agent's loop at every phase
            began = pico.time
            exchange(form.format(setting, values[setting] + n * increments[setting]))
            times.append(pico.time - began)
        return mean(times) * 1000

    values = {"brightness": 0.375, "level": 20000}
    increments = {"brightness": 1 / 64, "level": 1000}
    pico.advance(0.5)
    request("hello")
    request("on")
    ours = {setting: mean_ms(request, "{} {}", setting) for setting in values}
    _light_up(pico, chip)
    results = []
    for setting, agent_ms in ours.items():
        repl_ms = mean_ms(statement, "light.{}={}", setting)
        name = f"round trip that sets {setting}, over the raw REPL's"
        detail = f"{agent_ms:.2f} ms against {repl_ms:.2f} ms"
        results.append(Result(name, agent_ms / repl_ms, "x", 1, None, detail))
    return results
