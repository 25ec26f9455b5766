"""MicroPython's `Pin` and `PWM`, as the rp2 port has them. Each run makes its own subclasses."""

import re
from types import SimpleNamespace
from typing import Any, ClassVar

from backlit_host._run.common import integer
from backlit_host._run.pico import GPIOS, Pico
from backlit_host._run.pwm import Slice

_TOP_MAX = 65534
LED = 25


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    ALT_PWM, ALT_SIO = 4, 5
    _pico: ClassVar[Pico]
    _all: ClassVar[list[Any]]
    _gpio: int
    _flags = 0  # the last edge that raised an interrupt

    def __new__(cls, id: Any, *_: Any, **__: Any) -> Any:
        if isinstance(id, Pin):
            return id
        if isinstance(id, str):
            match = re.fullmatch(r"GP(?:IO)?(\d+)|LED", id)
            if not match:
                raise ValueError(f'unknown named pin "{id}"')
            id = int(match[1] or LED)
        if not isinstance(id, int) or id not in range(GPIOS):
            raise ValueError("invalid pin")
        return cls._all[id]

    def __init__(self, id: Any, *arguments: Any, **keywords: Any) -> None:
        if arguments or keywords:
            self.init(*arguments, **keywords)

    def __repr__(self) -> str:
        gpio = self._pico.gpios[self._gpio]
        mode = {"sio": "OUT" if gpio.drives else "IN", "pwm": "ALT, alt=PWM", "": "ALT, alt=31"}
        return f"Pin(GPIO{self._gpio}, mode={mode[gpio.function]})"

    def init(
        self, mode: int | None = None, pull: int | None = None, *, value: Any = None, alt: int = 5
    ) -> None:
        with self._pico.changing(self._gpio) as gpio:
            if mode in (self.IN, self.OUT, self.OPEN_DRAIN):
                gpio.function, gpio.drives = "sio", mode != self.IN
                gpio.open_drain = mode == self.OPEN_DRAIN
                if gpio.open_drain or (gpio.drives and value is not None):
                    gpio.value = value is None or bool(value)
            elif mode is not None:
                gpio.function = {self.ALT_PWM: "pwm", self.ALT_SIO: "sio"}.get(alt, "")
            gpio.pull_up = pull == self.PULL_UP

    def value(self, *level: Any) -> int | None:
        if not level:
            return int(self._pico.read(self._gpio))
        with self._pico.changing(self._gpio) as gpio:
            gpio.value = bool(*level)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)

    high, low = on, off

    def toggle(self) -> None:
        self.value(not self._pico.gpios[self._gpio].value)

    def irq(self, *arguments: Any, **keywords: Any) -> Any:
        if arguments or keywords:
            self._watch(*arguments, **keywords)
        return SimpleNamespace(flags=lambda: self._flags)

    def _watch(self, handler: Any = None, trigger: int = 12, hard: bool = False) -> None:

        def call() -> None:
            handler(self)

        def on_edge(rose: bool) -> None:
            if trigger & (edge := self.IRQ_RISING if rose else self.IRQ_FALLING):
                self._flags = edge
                self._pico.clock.interrupt(call, hard=bool(hard))

        self._pico.gpios[self._gpio].on_edge = on_edge if handler else None


class PWM:
    _pico: ClassVar[Pico]
    _pins: ClassVar[type[Pin]]
    _tuned: ClassVar[set[Slice]]
    _duties: ClassVar[dict[int, tuple[str, int]]]  # by channel: the unit, and the last request

    def __init__(self, dest: Any, *arguments: Any, **keywords: Any) -> None:
        self._gpio = self._pins(dest)._gpio
        self._slice = self._pico.slice_of(self._gpio)
        self._channel = self._pico.channel_of(self._gpio)
        self._invert = False
        self._duties.pop(self._gpio & 15, None)
        self.init(*arguments, **keywords)
        with self._pico.changing(self._gpio) as gpio:
            gpio.function = "pwm"

    def init(
        self, freq: Any = None, *, duty_u16: Any = None, duty_ns: Any = None, invert: Any = None
    ) -> None:
        with self._pico.changing(self._gpio):
            if freq is not None:
                self._tune(integer(freq))
            for unit, duty in ("u16", duty_u16), ("ns", duty_ns):
                if duty is not None:
                    self._duties[self._gpio & 15] = unit, integer(duty)
            for side, channel in enumerate(self._slice.channels):
                if request := self._duties.get(self._gpio & 14 | side):
                    channel.next_compare = self._compare(*request)
            if invert is not None:
                self._invert = bool(invert)
            if self._is_set():
                self._channel.inverted = self._invert
                self._slice.start()

    def deinit(self) -> None:
        with self._pico.changing(self._gpio):
            self._slice.stop()

    def freq(self, *hz: Any) -> int | None:
        if hz:
            self.init(freq=integer(*hz))
            return None
        period = self._slice.sixteenths * self._slice.counts
        return _rounded(16 * self._pico.hz, period) if self._slice in self._tuned else 0

    def duty_u16(self, *duty: Any) -> int | None:
        if duty:
            self.init(duty_u16=integer(*duty))
            return None
        return self._is_set() * _rounded(self._channel.next_compare * 65535, self._slice.counts)

    def duty_ns(self, *duty: Any) -> int | None:
        if duty:
            self.init(duty_ns=integer(*duty))
            return None
        return self._is_set() * _rounded(self._channel.next_compare * 10**9, self._count_hz())

    def _is_set(self) -> bool:
        return self._slice in self._tuned and self._gpio & 15 in self._duties

    def _count_hz(self) -> int:
        return _rounded(16 * self._pico.hz, self._slice.sixteenths)

    def _compare(self, unit: str, duty: int) -> int:
        counts = self._slice.counts
        if unit == "ns":
            return min(counts, _rounded(duty * self._count_hz(), 10**9) % 2**32)
        return (min(duty, 65535) * counts + 32767) % 2**32 // 65535 % 65536

    def _tune(self, hz: int) -> None:
        clock = self._pico.hz
        sixteenths = max(16, -(-16 * clock // (_TOP_MAX * hz))) if hz > 0 else 4096
        if sixteenths >= 4096 or hz > clock:
            raise ValueError("freq too large" if hz > clock else "freq too small")
        self._slice.set_divider(sixteenths, clock)
        self._slice.set_counts(_rounded(16 * clock, sixteenths * hz))
        self._tuned.add(self._slice)


def _rounded(numerator: int, denominator: int) -> int:
    return (numerator + denominator // 2) // denominator
