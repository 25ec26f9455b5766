"""The modules of CircuitPython on a Pico."""

import __future__

import calendar
import time
from collections.abc import Callable
from enum import Enum
from functools import cache
from types import SimpleNamespace
from typing import Any

from backlit_host._virtual.circuitpython import power
from backlit_host._virtual.circuitpython.buses import I2C, bus_modules
from backlit_host._virtual.circuitpython.displays import display_modules
from backlit_host._virtual.circuitpython.inputs import input_modules
from backlit_host._virtual.circuitpython.pins import Pin, pin_modules
from backlit_host._virtual.cpu import BUILTIN_TIME, RESET
from backlit_host._virtual.modules import Unsimulated, absent, integer, module, unsimulated
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host.trace import MS, SECOND, US

_TICKS = 1 << 29
_FIRST_TICK = 0x1FFF0000  # so that the first wrap comes 65 s after boot
_TICK_HZ, _SUBTICK_HZ = 1024, 32768
PIN_NAMES = {"LED": 25, "A0": 26, "A1": 27, "A2": 28, "A3": 29, "SMPS_MODE": 23, "VBUS_SENSE": 24}
PIN_NAMES |= {"GP26_A0": 26, "GP27_A1": 27, "GP28_A2": 28, "VOLTAGE_MONITOR": 29}
_UNSIMULATED = (
    "_bleio _eve _pixelmap adafruit_pixelbuf aesio analogbufio atexit audiobusio audiocore "
    "audiomixer audiomp3 audiopwmio audiospeed bitmapfilter bitops codeop countio epaperdisplay "
    "framebufferio getpass gifio i2cioexpander i2ctarget imagecapture jpegio keypad_demux locale "
    "memorymap msgpack neopixel_write nvm onewireio pulseio qrio rainbowio rgbmatrix rp2pio rtc "
    "sdcardio sharpdisplay socketpool ssl storage synthio touchio ulab usb_cdc usb_hid usb_midi "
    "warnings wifi zlib"
)
_SUPERVISOR_UNSIMULATED = (
    "RunReason SafeModeReason get_previous_traceback reset_terminal set_next_code_file "
    "set_usb_identification status_bar"
)
RunMode = Enum("RunMode", "NORMAL SAFE_MODE UF2 BOOTLOADER")


class _Runtime(SimpleNamespace):
    display = None

    def __getattr__(self, name: str) -> Unsimulated:
        return Unsimulated(self._cpu, f"supervisor.runtime.{name}")


def modules(pico: Pico, open_file: Callable[..., Any] = open) -> dict[str, Any]:
    cpu = pico.cpu
    pins = [Pin(pico, number) for number in range(GPIOS)]

    def now() -> int:
        cpu.spend()
        return cpu.now - cpu.booted

    def date() -> int:
        cpu.spend()
        return cpu.epoch + cpu.now // SECOND

    def sleep(seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        cpu.spend()
        cpu.wait(int(seconds * 1000 + 0.5) * MS)  # whole milliseconds

    def ms(time: int) -> int:
        return time * _TICK_HZ // SECOND * 1000 // _TICK_HZ

    def ticks_ms(time: int) -> int:
        return (ms(time) + _FIRST_TICK) % _TICKS

    def reset() -> None:
        cpu.spend()
        cpu.sync()
        cpu.restart(RESET)

    def no_such_pin(name: str) -> None:
        reason = f"board.{name} is not a Pico's, and only a Pico is simulated"
        if name[:1] == "D" and name[1:].isdigit():
            reason += ". A Raspberry Pi's program is tested with backlit_host.sim"
        raise absent(AttributeError(f"'module' object has no attribute '{name}'"), reason)

    def delay_us(us: int) -> None:
        """It counts the edges of a timer, of which the first may come at once."""
        cpu.wait(BUILTIN_TIME + integer(us) * US - cpu.now % US)

    class Processor:
        temperature = property(lambda _: float(pico.surroundings.celsius))
        reset_reason = power.reset_reason(pico)
        voltage = None
        uid = bytearray(8)
        frequency = property(lambda _: pico.board.hz, lambda _, hz: pico.set_clock(integer(hz)))

    made = [
        module(
            "board",
            board_id="raspberry_pi_pico",
            **{f"GP{number}": pins[number] for number in range(29)},
            **{name: pins[number] for name, number in PIN_NAMES.items()},
            STEMMA_I2C=cache(lambda: I2C(pins[5], pins[4])),
            __getattr__=no_such_pin,
        ),
        module(
            "microcontroller",
            Pin=Pin,
            pin=module("pin", **{f"GPIO{number}": pin for number, pin in enumerate(pins)}),
            cpu=Processor(),
            cpus=(Processor(), Processor()),
            Processor=Processor,
            nvm=pico.nvm,
            reset=reset,
            ResetReason=power.ResetReason,
            RunMode=RunMode,
            watchdog=power.WatchDogTimer(pico),
            delay_us=delay_us,
            disable_interrupts=lambda: None,
            enable_interrupts=lambda: None,
            **unsimulated(cpu, "on_next_reset", inside="microcontroller"),
        ),
        module(
            "supervisor",
            ticks_ms=lambda: ticks_ms(now()),
            runtime=_Runtime(
                _cpu=cpu,
                serial_connected=True,
                usb_connected=True,
                serial_bytes_available=0,
                autoreload=True,
            ),
            reload=lambda: power.reload(pico),
            **unsimulated(cpu, _SUPERVISOR_UNSIMULATED, inside="supervisor"),
        ),
        module(
            "time",
            sleep=sleep,
            monotonic=lambda: ms(now()) / 1000,
            monotonic_ns=lambda: now() * _SUBTICK_HZ // SECOND * 10**9 // _SUBTICK_HZ,
            time=date,
            localtime=lambda at=None: time.gmtime(date() if at is None else at),
            mktime=calendar.timegm,
            struct_time=time.struct_time,
        ),
        __future__,
        *pin_modules(),
    ]
    found: dict[str, Any] = {each.__name__: each for each in made}
    found |= input_modules(cpu, lambda: ticks_ms(pico.board.now - cpu.booted))
    found |= bus_modules() | display_modules(pico, open_file) | power.power_modules(pico)
    return unsimulated(cpu, _UNSIMULATED) | found
