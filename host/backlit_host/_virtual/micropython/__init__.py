"""The modules of MicroPython on a Pico."""

import calendar
import time
from typing import Any

from backlit_host._virtual.cpu import SOFT_RESET, Cpu
from backlit_host._virtual.micropython.drawing import drawing_modules
from backlit_host._virtual.micropython.machine import machine_module
from backlit_host._virtual.modules import integer, module, unsimulated
from backlit_host._virtual.pico import Pico
from backlit_host.trace import MS, NS, SECOND, US

TICKS = 1 << 30
_UNSIMULATED = (
    "_thread bluetooth cryptolib deflate dht ds18x20 network ntptime onewire "
    "platform requests rp2 socket ssl uctypes urequests usocket vfs"
)


def modules(pico: Pico) -> dict[str, Any]:
    made = {"machine": machine_module(pico), "time": _time(pico.cpu)}
    return unsimulated(pico.cpu, _UNSIMULATED) | drawing_modules(pico) | made


def after_program(pico: Pico, ending: BaseException | None) -> None:
    """Pins, PWM and timers go on. But `sys.exit()` is a soft reset, which halts PIO, and of the
    PWM slices only the first four.
    """
    if isinstance(ending, SystemExit):
        pico.cpu.sync()
        for each in pico.slices[:4] + pico.clocked[len(pico.slices) :]:
            each.stop()
        pico.cpu.restart(SOFT_RESET)


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + TICKS // 2) % TICKS - TICKS // 2


def _time(cpu: Cpu) -> Any:
    def now(unit: int) -> int:
        cpu.spend()
        return (cpu.now - cpu.booted) // unit

    def date(unit: int) -> int:
        cpu.spend()
        return (cpu.epoch * SECOND + cpu.now) // unit

    def sleep(count: int, unit: int) -> None:
        cpu.spend()
        cpu.wait(integer(count) * unit)

    def ticks_add(ticks: int, delta: int) -> int:
        if not -TICKS // 2 < integer(delta) < TICKS // 2:
            raise OverflowError("ticks interval overflow")
        return (ticks + delta) % TICKS

    def localtime(seconds: int | None = None) -> tuple[int, ...]:
        return time.gmtime(date(SECOND) if seconds is None else seconds)[:8]

    return module(
        "time",
        sleep=lambda seconds: sleep(int(seconds * 1000 + 1e-6), MS),  # whole milliseconds
        sleep_ms=lambda ms: sleep(ms, MS),
        sleep_us=lambda us: sleep(us, US),
        ticks_ms=lambda: now(MS) % TICKS,
        ticks_us=lambda: now(US) % TICKS,
        ticks_cpu=lambda: now(US) % TICKS,
        ticks_diff=ticks_diff,
        ticks_add=ticks_add,
        time=lambda: date(SECOND),
        time_ns=lambda: date(NS),
        localtime=localtime,
        gmtime=localtime,
        mktime=calendar.timegm,
    )
