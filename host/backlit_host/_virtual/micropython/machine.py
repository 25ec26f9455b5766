"""MicroPython's `machine` module, as the rp2 port has it."""

import calendar
import sys
import time
from types import ModuleType
from typing import Any, ClassVar

from backlit_host._virtual.clock import BOOT_HZ, FOREVER
from backlit_host._virtual.cpu import DEEP_SLEEP, RESET
from backlit_host._virtual.micropython.buses import I2C, SPI, UART, SoftI2C, SoftSPI
from backlit_host._virtual.micropython.pins import PWM, Pin, pin_class
from backlit_host._virtual.modules import integer, module, unsimulated
from backlit_host._virtual.pico import Pico
from backlit_host._virtual.surroundings import ANALOG_GPIOS, TEMPERATURE_CHANNEL
from backlit_host.trace import MS, SECOND, US

_UNSIMULATED = (
    "I2CTarget I2S USBDevice bitstream bootloader dht_readinto mem8 mem16 mem32 time_pulse_us"
)
_PWRON_RESET, _WDT_RESET = 1, 3  # every reset that a program can make is the watchdog's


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
        cpu = self._pico.cpu
        interval = max(US, int(SECOND / freq) if freq else integer(period) * SECOND // tick_hz)
        due = cpu.now + interval

        def call() -> None:
            if self._setting is call and callback:
                callback(self)

        def expire() -> None:
            nonlocal due
            if self._setting is call:
                cpu.interrupt(call, hard=bool(hard))
                if mode == self.PERIODIC:
                    due += interval
                    cpu.at(due, expire)

        self._setting = call
        cpu.at(due, expire)

    def deinit(self) -> None:
        self._setting = None


class _WDT:
    _pico: ClassVar[Pico]

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if timeout > 8388:
            raise ValueError("timeout exceeds 8388")
        self._pico.watchdog.start(integer(timeout) * MS)

    def feed(self) -> None:
        self._pico.watchdog.feed()


class _RTC:
    _pico: ClassVar[Pico]

    def datetime(self, date: Any = None) -> tuple[int, ...] | None:
        """(year, month, day, weekday, hour, minute, second, subsecond)"""
        cpu = self._pico.cpu
        cpu.spend()
        if date is None:
            now = time.gmtime(cpu.epoch + cpu.now // SECOND)
            return *now[:3], now.tm_wday, *now[3:6], 0
        if len(date) != 8:
            raise ValueError(f"requested length 8 but object has length {len(date)}")
        cpu.epoch = calendar.timegm((*date[:3], *date[4:7])) - cpu.now // SECOND
        return None


class _ADC:
    CORE_TEMP = TEMPERATURE_CHANNEL
    _pico: ClassVar[Pico]
    _pins: ClassVar[type[Pin]]

    def __init__(self, source: Any) -> None:
        if isinstance(source, int) and 0 <= source <= self.CORE_TEMP:
            self._channel = source
        elif (gpio := self._pins(source)._gpio) in ANALOG_GPIOS:
            self._channel = ANALOG_GPIOS.index(gpio)
        else:
            raise ValueError("Pin doesn't have ADC capabilities")

    def read_u16(self) -> int:
        return self._pico.read_analog(self._channel)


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
    cpu = pico.cpu
    pins = pin_class(pico)
    shared = {"_pico": pico, "_pins": pins, "_tuned": set(), "_requests": {}, "_places": {}}
    bases = PWM, SPI, SoftSPI, I2C, SoftI2C, UART, _Timer, _WDT, _RTC, _ADC, _Signal
    classes = {base.__name__.lstrip("_"): base for base in bases}

    def freq(hz: int | None = None, peripheral_hz: int | None = None) -> int | None:
        if hz is None:
            return pico.board.hz
        if not 16_000_000 <= integer(hz) <= 420_000_000:
            raise ValueError("cannot change frequency")
        pico.set_clock(hz)
        return None

    def disable_irq() -> int:
        before, cpu.masked = cpu.masked, True
        return int(before)

    def enable_irq(state: int) -> None:
        cpu.masked, cpu.due = bool(state), 0

    def lightsleep(ms: int | None = None) -> None:
        """With no time it stops the crystal, and nothing that a program can set up wakes it."""
        if ms is not None and integer(ms) <= 1:
            return cpu.wait(ms * MS)
        if ms is not None and ms >= 2**32 // 1000:
            raise ValueError("sleep too long")
        if ms is None:
            pico.watchdog.stop()
        pico.sleep(FOREVER if ms is None else ms * MS, wake=ms is not None)
        pico.set_clock(BOOT_HZ)  # waking sets the clocks up afresh
        cpu.spend()

    def reset(cause: str = RESET) -> None:
        cpu.spend()
        cpu.sync()
        cpu.restart(cause)

    def deepsleep(ms: int | None = None) -> None:
        """The pins are frozen until the reset at its end."""
        lightsleep(ms)
        reset(DEEP_SLEEP)

    return module(
        "machine",
        Pin=pins,
        **{name: type(name, (base,), shared) for name, base in classes.items()},
        **unsimulated(cpu, _UNSIMULATED, inside="machine"),
        freq=freq,
        disable_irq=disable_irq,
        enable_irq=enable_irq,
        lightsleep=lightsleep,
        idle=lambda: cpu.wait(MS, wake=True),
        unique_id=lambda: bytes(8),
        deepsleep=deepsleep,
        reset=lambda: reset(),
        soft_reset=sys.exit,
        reset_cause=lambda: _WDT_RESET if pico.reset_cause else _PWRON_RESET,
        PWRON_RESET=_PWRON_RESET,
        WDT_RESET=_WDT_RESET,
    )
