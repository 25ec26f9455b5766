"""MicroPython's `Pin` and `PWM`, as the rp2 port has them. Each Pico has its own subclasses."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, ClassVar

from backlit_host._virtual.modules import integer
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host._virtual.pwm import Slice, rounded

_LED = 25
_NOT_SET = -1


class Pin:
    IN, OUT, OPEN_DRAIN, ALT = range(4)
    PULL_UP, PULL_DOWN = 1, 2
    IRQ_FALLING, IRQ_RISING = 4, 8
    ALT_SPI, ALT_UART, ALT_I2C, ALT_PWM, ALT_SIO, ALT_PIO0, ALT_PIO1, ALT_GPCK, ALT_USB = range(
        1, 10
    )
    board: ClassVar[SimpleNamespace]
    cpu: ClassVar[SimpleNamespace]
    _pico: ClassVar[Pico]
    _all: ClassVar[list[Any]]
    _gpio: int
    _flags = 0  # the last edge that raised an interrupt

    def __new__(cls, id: Any = None, *_: Any, **__: Any) -> Any:
        """There is one object for each GPIO, besides those of the program's own subclasses."""
        return cls._all[cls._number(id)] if "_all" in vars(cls) else object.__new__(cls)

    def __init__(self, id: Any, *arguments: Any, **keywords: Any) -> None:
        self._gpio = self._number(id)
        if arguments or keywords:
            Pin.init(self, *arguments, **keywords)

    @classmethod
    def _number(cls, id: Any) -> int:
        if isinstance(id, str):
            if not (named := vars(cls.board).get(id) or vars(cls.cpu).get(id)):
                raise ValueError(f'unknown named pin "{id}"')
            id = named
        if isinstance(id, Pin):
            return id._gpio
        if not isinstance(id, int) or id not in range(GPIOS):
            raise ValueError("invalid pin")
        return id

    def __repr__(self) -> str:
        gpio = self._pico.gpios[self._gpio]
        mode = "OPEN_DRAIN" if gpio.open_drain else "OUT" if gpio.drives else "IN"
        pull = f", pull=PULL_{gpio.pull}" if gpio.pull else ""
        if gpio.function == "SIO":
            return f"Pin(GPIO{self._gpio}, mode={mode}{pull})"
        return f"Pin(GPIO{self._gpio}, mode=ALT{pull}, alt={gpio.function or 31})"

    def init(
        self, mode: int | None = None, pull: int | None = None, *, value: Any = None, alt: int = 5
    ) -> None:
        with self._pico.changing(self._gpio) as gpio:
            if mode in (self.IN, self.OUT, self.OPEN_DRAIN):
                gpio.function, gpio.drives = "SIO", mode != self.IN
                gpio.open_drain = mode == self.OPEN_DRAIN
                if gpio.open_drain or (gpio.drives and value is not None):
                    gpio.value = value is None or bool(value)
            elif mode is not None:
                gpio.function = {self.ALT_PWM: "PWM", self.ALT_SIO: "SIO"}.get(alt, "")
            gpio.pull = {self.PULL_UP: "UP", self.PULL_DOWN: "DOWN"}.get(pull or 0)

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
            if handler and trigger & (edge := self.IRQ_RISING if rose else self.IRQ_FALLING):
                self._flags = edge
                self._pico.cpu.interrupt(call, hard=bool(hard))

        self._pico.watch(self._gpio, on_edge)


def pin_class(pico: Pico) -> type[Pin]:
    pins: Any = type("Pin", (Pin,), {"_pico": pico})
    pins._all = [object.__new__(pins) for _ in range(GPIOS)]
    for number, pin in enumerate(pins._all):
        pin._gpio = number
    pins.cpu = SimpleNamespace(**{f"GPIO{n}": pins(n) for n in range(GPIOS)})
    pins.board = SimpleNamespace(LED=pins(_LED), **{f"GP{n}": pins(n) for n in range(29)})
    return pins


@dataclass
class _Request:
    """What was last asked of a channel, by any of the PWM objects on it."""

    unit: str = ""  # of the duty: "u16" or "ns", once there is one
    duty: int = 0
    invert: bool = False


class PWM:
    """A slice starts once it has a frequency, and one of its channels a duty."""

    _pico: ClassVar[Pico]
    _pins: ClassVar[type[Pin]]
    _tuned: ClassVar[set[Slice]]
    _requests: ClassVar[dict[int, _Request]]

    def __init__(self, dest: Any, *arguments: Any, **keywords: Any) -> None:
        self._gpio = self._pins(dest)._gpio
        gpio = self._pico.gpios[self._gpio]
        self._slice, self._channel = gpio.slice, gpio.channel
        self._request = self._requests.setdefault(self._gpio & 15, _Request())
        self._request.unit, self._request.invert = "", False
        self.init(*arguments, **keywords)
        with self._pico.changing(self._gpio):
            gpio.function = "PWM"

    def init(
        self,
        freq: int = _NOT_SET,
        *,
        duty_u16: int = _NOT_SET,
        duty_ns: int = _NOT_SET,
        invert: int = _NOT_SET,
    ) -> None:
        if integer(invert) != _NOT_SET:
            self._request.invert = bool(invert)
        given = {"freq": freq, "u16": duty_u16, "ns": duty_ns}
        self._set({name: value for name, value in given.items() if integer(value) != _NOT_SET})

    def deinit(self) -> None:
        with self._pico.changing(self._gpio):
            self._slice.stop()

    def freq(self, *hz: Any) -> int | None:
        if hz:
            return self._set({"freq": integer(*hz)})
        return (self._slice in self._tuned) * self._divided_hz(self._slice.counts)

    def duty_u16(self, *duty: Any) -> int | None:
        if duty:
            return self._set({"u16": integer(*duty)})
        return self._is_set() * rounded(self._channel.next_compare * 65535, self._slice.counts)

    def duty_ns(self, *duty: Any) -> int | None:
        if duty:
            return self._set({"ns": integer(*duty)})
        return self._is_set() * rounded(self._channel.next_compare * 10**9, self._divided_hz())

    def _set(self, settings: dict[str, int]) -> Any:
        with self._pico.changing(self._gpio):
            if "freq" in settings:
                self._slice.set_frequency(settings.pop("freq"))
                self._tuned.add(self._slice)
            for unit, duty in settings.items():
                self._request.unit, self._request.duty = unit, duty
            for side in 0, 1:
                request = self._requests.get(self._gpio & 14 | side, _Request())
                if request.unit == "u16":
                    self._slice.set_duty(side, request.duty)
                elif request.unit == "ns":
                    compare = rounded(request.duty * self._divided_hz(), 10**9) % 2**32
                    self._slice.set_compare(side, min(self._slice.counts, compare))
            if self._is_set():
                self._channel.inverted = self._request.invert
                self._slice.start()

    def _is_set(self) -> bool:
        return self._slice in self._tuned and bool(self._request.unit)

    def _divided_hz(self, counts: int = 1) -> int:
        return rounded(16 * self._pico.board.hz, self._slice.sixteenths * counts)
