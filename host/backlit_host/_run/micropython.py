"""The modules of MicroPython on a Pico."""

import calendar
import time
from typing import Any

from backlit_host._run.clock import Clock
from backlit_host._run.common import integer
from backlit_host._run.loader import Loader, Unsimulated, module
from backlit_host._run.machine import machine_module
from backlit_host._run.pico import Pico
from backlit_host.trace import MS, NS, SECOND, US

VERSION = (1, 28, 0, "")
SYS_PLATFORM = "rp2"
MARKERS = frozenset({"machine", "rp2", "utime", "uasyncio"})  # imports that give the platform away
PRINT_KEYWORDS: frozenset[str] = frozenset()  # besides sep, end and file

_TICKS = 1 << 30
_UNSIMULATED = (
    "_thread bluetooth cryptolib deflate dht ds18x20 framebuf neopixel network ntptime onewire "
    "platform requests rp2 socket ssl uctypes urequests usocket vfs"
)


def modules(pico: Pico) -> dict[str, Any]:
    clock = pico.clock
    absent = {name: Unsimulated(clock, name) for name in _UNSIMULATED.split()}
    return absent | {"machine": machine_module(pico), "time": _time(clock)}


def extend(loader: Loader, clock: Clock) -> None:
    """The casts that viper code uses."""
    loader.builtins["uint"] = lambda value: integer(value) % 2**32
    for name in "ptr", "ptr8", "ptr16", "ptr32":
        loader.builtins[name] = Unsimulated(clock, f"viper's {name}", "")


def after_script(pico: Pico) -> None:
    """At the prompt, pins keep their levels, and PWM and timers go on."""


def _time(clock: Clock) -> Any:
    def now(unit: int) -> int:
        clock.spend()
        return clock.now // unit

    def sleep(count: int, unit: int) -> None:
        clock.spend()
        clock.wait(integer(count) * unit)

    def ticks_add(ticks: int, delta: int) -> int:
        if not -_TICKS // 2 < integer(delta) < _TICKS // 2:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) % _TICKS

    def localtime(seconds: int | None = None) -> tuple[int, ...]:
        return time.gmtime(clock.epoch + now(SECOND) if seconds is None else seconds)[:8]

    return module(
        "time",
        sleep=lambda seconds: sleep(int(seconds * 1000 + 1e-6), MS),  # whole milliseconds
        sleep_ms=lambda ms: sleep(ms, MS),
        sleep_us=lambda us: sleep(us, US),
        ticks_ms=lambda: now(MS) % _TICKS,
        ticks_us=lambda: now(US) % _TICKS,
        ticks_cpu=lambda: now(US) % _TICKS,
        ticks_diff=lambda later, earlier: (later - earlier + _TICKS // 2) % _TICKS - _TICKS // 2,
        ticks_add=ticks_add,
        time=lambda: clock.epoch + now(SECOND),
        time_ns=lambda: clock.epoch * 10**9 + now(NS),
        localtime=localtime,
        gmtime=localtime,
        mktime=calendar.timegm,
    )
