"""MicroPython's `machine` module, as the rp2 port has it."""

import calendar
import time
from types import ModuleType, SimpleNamespace
from typing import Any, ClassVar

from backlit_host._run.clock import FOREVER
from backlit_host._run.common import integer
from backlit_host._run.loader import Unsimulated, module
from backlit_host._run.machine_pins import LED, PWM, Pin
from backlit_host._run.pico import GPIOS, Pico
from backlit_host.trace import MS, SECOND, US

_UNSIMULATED = (
    "I2C I2CTarget I2S SPI SoftI2C SoftSPI UART USBDevice bitstream bootloader deepsleep "
    "dht_readinto mem8 mem16 mem32 reset soft_reset time_pulse_us"
)


class _Timer:
    ONE_SHOT, PERIODIC = 0, 1
    _pico: ClassVar[Pico]

    def __init__(self, id: int = -1, **keywords: Any) -> None:
        if id != -1:
            raise ValueError("Timer doesn't exist")
        self._setting: object = None
        if keywords:
            self.init(**keywords)

    def init(
        self,
        *,
        mode: int = PERIODIC,
        callback: Any = None,
        period: int = 0xFFFFFFFF,
        tick_hz: int = 1000,
        freq: float | None = None,
        hard: bool = False,
    ) -> None:
        clock = self._pico.clock
        interval = max(US, int(SECOND / freq) if freq else integer(period) * SECOND // tick_hz)
        due = clock.now + interval

        def call() -> None:
            if self._setting is call and callback:
                callback(self)

        def expire() -> None:
            nonlocal due
            if self._setting is call:
                clock.interrupt(call, hard=bool(hard))
                if mode == self.PERIODIC:
                    due += interval
                    clock.at(due, expire)

        self._setting = call
        clock.at(due, expire)

    def deinit(self) -> None:
        self._setting = None


class _WDT:
    _pico: ClassVar[Pico]

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._timeout = timeout * MS
        self.feed()
        self._check()

    def feed(self) -> None:
        self._due = self._pico.clock.now + self._timeout

    def _check(self, due: int = 0) -> None:
        clock, fed = self._pico.clock, self._due
        if due == fed:
            clock.refuse("the watchdog ran out, and a reset is not simulated: feed it sooner")
        clock.at(fed, lambda: self._check(fed))


class _RTC:
    _pico: ClassVar[Pico]

    def datetime(self, date: Any = None) -> tuple[int, ...] | None:
        """(year, month, day, weekday, hour, minute, second, subsecond)"""
        clock = self._pico.clock
        clock.spend()
        if date is None:
            now = time.gmtime(clock.epoch + clock.now // SECOND)
            return *now[:3], now.tm_wday, *now[3:6], 0
        if len(date) != 8:
            raise ValueError(f"requested length 8 but object has length {len(date)}")
        clock.epoch = calendar.timegm((*date[:3], *date[4:7])) - clock.now // SECOND
        return None


class _ADC:
    CORE_TEMP = 4
    _pico: ClassVar[Pico]

    def __init__(self, source: Any) -> None:
        self._reading = 14020 if source == self.CORE_TEMP else 32768  # 0.706 V is 27 °C
        self._pico.notes["Analog inputs are not simulated: they read half scale."] = None

    def read_u16(self) -> int:
        self._pico.clock.spend()
        return self._reading


class _Signal:
    _pins: ClassVar[type[Pin]]

    def __init__(self, *arguments: Any, invert: bool = False, **keywords: Any) -> None:
        self._pin, self._invert = self._pins(*arguments, **keywords), bool(invert)

    def value(self, *level: Any) -> int | None:
        if level:
            return self._pin.value(bool(*level) != self._invert)
        return int(self._pin.value() != self._invert)

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


def machine_module(pico: Pico) -> ModuleType:
    clock = pico.clock
    pins: Any = type("Pin", (Pin,), {"_pico": pico, "_all": []})
    for number in range(GPIOS):
        pins._all.append(object.__new__(pins))
        pins._all[-1]._gpio = number
    pins.cpu = SimpleNamespace(**{f"GPIO{n}": pin for n, pin in enumerate(pins._all)})
    pins.board = SimpleNamespace(LED=pins(LED), **{f"GP{n}": pins(n) for n in range(29)})
    shared = {"_pico": pico, "_pins": pins, "_tuned": set(), "_duties": {}}
    classes = {c.__name__.lstrip("_"): c for c in (PWM, _Timer, _WDT, _RTC, _ADC, _Signal)}

    def freq(hz: int | None = None, peripheral_hz: int | None = None) -> int | None:
        if hz is None:
            return pico.hz
        if not 16_000_000 <= integer(hz) <= 420_000_000:
            raise ValueError("cannot change frequency")
        pico.set_clock(hz)
        return None

    def disable_irq() -> int:
        before, clock.masked = clock.masked, True
        return int(before)

    def enable_irq(state: int) -> None:
        clock.masked, clock.due = bool(state), 0

    def lightsleep(ms: int | None = None) -> None:
        clock.wait(FOREVER if ms is None else integer(ms) * MS, wake=True)

    return module(
        "machine",
        Pin=pins,
        **{name: type(name, (base,), shared) for name, base in classes.items()},
        **{name: Unsimulated(clock, f"machine.{name}") for name in _UNSIMULATED.split()},
        freq=freq,
        disable_irq=disable_irq,
        enable_irq=enable_irq,
        lightsleep=lightsleep,
        idle=lambda: lightsleep(1),
        unique_id=lambda: bytes(8),
        reset_cause=lambda: 1,
        PWRON_RESET=1,
        WDT_RESET=3,
    )
