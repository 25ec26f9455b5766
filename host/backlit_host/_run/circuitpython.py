"""The modules of CircuitPython on a Pico."""

import __future__

import calendar
import time
import tomllib
from types import SimpleNamespace
from typing import Any

from backlit_host._run.circuitpython_inputs import input_modules
from backlit_host._run.circuitpython_pins import Pin, pin_modules
from backlit_host._run.clock import BUILTIN_TIME, EPOCH, Clock
from backlit_host._run.common import integer
from backlit_host._run.loader import Loader, Unsimulated, module
from backlit_host._run.pico import GPIOS, Pico
from backlit_host.trace import MS, SECOND, US

VERSION = (10, 2, 1, "")
SYS_PLATFORM = "RP2040"
MARKERS = frozenset({"board", "digitalio", "pwmio", "microcontroller", "supervisor", "analogio"})
PRINT_KEYWORDS = frozenset({"flush"})  # besides sep, end and file

_TICKS = 1 << 29
_FIRST_TICK = 0x1FFF0000  # so that the first wrap comes 65 s after boot
_SUBTICK_HZ = 32768
_NAMES = {"LED": 25, "A0": 26, "A1": 27, "A2": 28, "A3": 29, "SMPS_MODE": 23, "VBUS_SENSE": 24}
_UNSIMULATED = (
    "alarm audiocore audiopwmio bitbangio busio countio displayio fourwire i2cdisplaybus memorymap "
    "neopixel_write pulseio rainbowio rp2pio rtc socketpool ssl storage terminalio touchio ulab "
    "usb_cdc usb_hid usb_midi watchdog wifi"
)


def modules(pico: Pico) -> dict[str, Any]:
    clock = pico.clock
    pins = [Pin(number) for number in range(GPIOS)]

    def now() -> int:
        clock.spend()
        return clock.now

    def sleep(seconds: float) -> None:
        if seconds < 0:
            raise ValueError("sleep length must be non-negative")
        clock.spend()
        clock.wait(int(seconds * 1000 + 0.5) * MS)  # whole milliseconds

    def absent(owner: str, names: str) -> dict[str, Any]:
        return {name: Unsimulated(clock, f"{owner}{name}") for name in names.split()}

    class Processor:
        temperature = 27.0
        uid = bytearray(8)
        frequency = property(lambda _: pico.hz, lambda _, hz: pico.set_clock(integer(hz)))

    made = [
        module(
            "board",
            board_id="raspberry_pi_pico",
            **{f"GP{number}": pins[number] for number in range(29)},
            **{name: pins[number] for name, number in _NAMES.items()},
            **absent("board.", "STEMMA_I2C"),
        ),
        module(
            "microcontroller",
            Pin=Pin,
            pin=module("pin", **{f"GPIO{number}": pin for number, pin in enumerate(pins)}),
            cpu=Processor(),
            nvm=bytearray(b"\xff" * 4096),
            delay_us=lambda us: clock.wait(BUILTIN_TIME + integer(us) * US),
            disable_interrupts=lambda: None,
            enable_interrupts=lambda: None,
            **absent("microcontroller.", "on_next_reset reset watchdog"),
        ),
        module(
            "supervisor",
            ticks_ms=lambda: (now() // MS + _FIRST_TICK) % _TICKS,
            runtime=SimpleNamespace(
                serial_connected=True, usb_connected=True, serial_bytes_available=0, autoreload=True
            ),
            **absent("supervisor.", "reload"),
        ),
        module(
            "time",
            sleep=sleep,
            monotonic=lambda: now() // MS / 1000,
            monotonic_ns=lambda: now() * _SUBTICK_HZ // SECOND * 10**9 // _SUBTICK_HZ,
            time=lambda: EPOCH + now() // SECOND,
            localtime=lambda at=None: time.gmtime(EPOCH + now() // SECOND if at is None else at),
            mktime=calendar.timegm,
            struct_time=time.struct_time,
        ),
        __future__,
        *pin_modules(pico),
    ]
    found = {each.__name__: each for each in made}
    return absent("", _UNSIMULATED) | found | input_modules(clock, found["digitalio"])


def extend(loader: Loader, clock: Clock) -> None:
    """What needs the program's files or its console."""

    def get_setting(key: str, default: object = None) -> object:
        try:
            settings = tomllib.loads(loader.builtins["open"]("/settings.toml").read())
        except OSError:
            return default
        return default if isinstance(settings.get(key), dict) else settings.get(key, default)

    def getenv(key: str, default: object = None) -> object:
        value = get_setting(key)
        if value is None:
            return default
        return str(value).lower() if isinstance(value, bool) else str(value)

    def format_exception(error: Any, value: Any = None, *_: object, **__: object) -> list[str]:
        return [loader.format_error(value or error)]

    def print_exception(*error: Any, file: Any = None, **_: object) -> None:
        loader.builtins["print"](*format_exception(*error), end="", file=file)

    loader.firmware["os"].getenv = getenv
    loader.firmware["supervisor"].get_setting = get_setting
    loader.firmware["traceback"] = module(
        "traceback", format_exception=format_exception, print_exception=print_exception
    )


def after_script(pico: Pico) -> None:
    """When code.py ends, every pin is let go, in the middle of a pulse if need be."""
    if pico.board and pico.board.chip.state != "off":
        pico.notes["CircuitPython lets go of the pins when the script ends."] = None
    for number in range(GPIOS):
        with pico.changing(number, 0) as gpio:
            gpio.function, gpio.pull_up = "", False
