"""The modules of CircuitPython on a Pico."""

import __future__

import calendar
import time
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.circuitpython.inputs import input_modules
from backlit_host._virtual.circuitpython.pins import Pin, pin_modules
from backlit_host._virtual.cpu import BUILTIN_TIME, EPOCH
from backlit_host._virtual.modules import integer, module, unsimulated
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host.trace import MS, SECOND, US

_TICKS = 1 << 29
_FIRST_TICK = 0x1FFF0000  # so that the first wrap comes 65 s after boot
_TICK_HZ, _SUBTICK_HZ = 1024, 32768
_NAMES = {"LED": 25, "A0": 26, "A1": 27, "A2": 28, "A3": 29, "SMPS_MODE": 23, "VBUS_SENSE": 24}
_UNSIMULATED = (
    "alarm audiocore audiopwmio bitbangio busio countio displayio fourwire i2cdisplaybus memorymap "
    "neopixel_write pulseio rainbowio rp2pio rtc socketpool ssl storage terminalio touchio ulab "
    "usb_cdc usb_hid usb_midi watchdog wifi"
)


def modules(pico: Pico) -> dict[str, Any]:
    cpu = pico.cpu
    pins = [Pin(pico, number) for number in range(GPIOS)]

    def now() -> int:
        cpu.spend()
        return cpu.now

    def sleep(seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        cpu.spend()
        cpu.wait(int(seconds * 1000 + 0.5) * MS)  # whole milliseconds

    def ticks_ms() -> int:
        return now() * _TICK_HZ // SECOND * 1000 // _TICK_HZ

    def delay_us(us: int) -> None:
        """It counts the edges of a timer, of which the first may come at once."""
        cpu.wait(BUILTIN_TIME + integer(us) * US - cpu.now % US)

    class Processor:
        temperature = 27.0
        uid = bytearray(8)
        frequency = property(lambda _: pico.board.hz, lambda _, hz: pico.set_clock(integer(hz)))

    made = [
        module(
            "board",
            board_id="raspberry_pi_pico",
            **{f"GP{number}": pins[number] for number in range(29)},
            **{name: pins[number] for name, number in _NAMES.items()},
            **unsimulated(cpu, "STEMMA_I2C", inside="board"),
        ),
        module(
            "microcontroller",
            Pin=Pin,
            pin=module("pin", **{f"GPIO{number}": pin for number, pin in enumerate(pins)}),
            cpu=Processor(),
            nvm=bytearray(b"\xff" * 4096),
            delay_us=delay_us,
            disable_interrupts=lambda: None,
            enable_interrupts=lambda: None,
            **unsimulated(cpu, "on_next_reset reset watchdog", inside="microcontroller"),
        ),
        module(
            "supervisor",
            ticks_ms=lambda: (ticks_ms() + _FIRST_TICK) % _TICKS,
            runtime=SimpleNamespace(
                serial_connected=True, usb_connected=True, serial_bytes_available=0, autoreload=True
            ),
            **unsimulated(cpu, "reload", inside="supervisor"),
        ),
        module(
            "time",
            sleep=sleep,
            monotonic=lambda: ticks_ms() / 1000,
            monotonic_ns=lambda: now() * _SUBTICK_HZ // SECOND * 10**9 // _SUBTICK_HZ,
            time=lambda: EPOCH + now() // SECOND,
            localtime=lambda at=None: time.gmtime(EPOCH + now() // SECOND if at is None else at),
            mktime=calendar.timegm,
            struct_time=time.struct_time,
        ),
        __future__,
        *pin_modules(),
    ]
    found = {each.__name__: each for each in made}
    return unsimulated(cpu, _UNSIMULATED) | found | input_modules(cpu)
