"""CircuitPython's `digitalio`, `pwmio` and `analogio`, as the Raspberry Pi port has them."""

from contextlib import AbstractContextManager
from enum import Enum
from types import ModuleType
from typing import Any, Self

from backlit_host._virtual.cpu import BUILTIN_TIME
from backlit_host._virtual.modules import integer, module
from backlit_host._virtual.pico import Gpio, Pico
from backlit_host._virtual.pwm import MAX_TOP, rounded
from backlit_host._virtual.surroundings import ANALOG_GPIOS

Direction = Enum("Direction", "INPUT OUTPUT")
DriveMode = Enum("DriveMode", "PUSH_PULL OPEN_DRAIN")
Pull = Enum("Pull", "UP DOWN")


class Pin:
    def __init__(self, pico: Pico, number: int) -> None:
        self._pico, self._gpio = pico, number

    def __repr__(self) -> str:
        return f"board.GP{self._gpio}"


class Resource:
    def deinit(self) -> None:
        raise NotImplementedError

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()


class PinOwner(Resource):
    """Has a pin to itself until `deinit()`, after which the pin floats."""

    outlives_program = False  # as a display's pins do

    def __init__(self, pin: Pin) -> None:
        if not isinstance(pin, Pin):
            raise TypeError(f"pin must be of type Pin, not {type(pin).__name__}")
        self._pico, self._number, self._gpio = pin._pico, pin._gpio, pin._pico.gpios[pin._gpio]
        if self._gpio.owner:
            raise ValueError(f"GP{self._number} in use")
        self.made = self._pico.cpu.now
        self._claim()

    def deinit(self, time: int = BUILTIN_TIME) -> None:
        if self._gpio.owner is self:
            self._pico.release(self._number, time)

    def _claim(self) -> None:
        self._gpio.owner = self

    def _owned(self) -> Gpio:
        if self._gpio.owner is not self:
            raise ValueError(
                "Object has been deinitialized and can no longer be used. Create a new object."
            )
        return self._gpio

    def _changing(self) -> AbstractContextManager[Gpio]:
        self._owned()
        return self._pico.changing(self._number)


class DigitalInOut(PinOwner):
    def __init__(self, pin: Pin) -> None:
        super().__init__(pin)
        self.switch_to_input()

    def switch_to_input(self, pull: Pull | None = None) -> None:
        with self._changing() as gpio:
            gpio.function, gpio.drives, gpio.pull = "SIO", False, pull.name if pull else None

    def switch_to_output(
        self, value: Any = False, drive_mode: DriveMode = DriveMode.PUSH_PULL
    ) -> None:
        with self._changing() as gpio:
            gpio.drives, gpio.value, gpio.pull = True, bool(value), None
            gpio.open_drain = drive_mode is DriveMode.OPEN_DRAIN

    @property
    def direction(self) -> Direction:
        return Direction.OUTPUT if self._owned().drives else Direction.INPUT

    @direction.setter
    def direction(self, direction: Direction) -> None:
        if not isinstance(direction, Direction):
            raise ValueError("Invalid direction")
        self.switch_to_output() if direction is Direction.OUTPUT else self.switch_to_input()

    @property
    def value(self) -> bool:
        self._owned()
        return self._pico.read(self._number)

    @value.setter
    def value(self, value: Any) -> None:
        self._require(Direction.OUTPUT, "Cannot set value")
        with self._changing() as gpio:
            gpio.value = bool(value)

    @property
    def pull(self) -> Pull | None:
        self._require(Direction.INPUT, "Pull not used")
        return Pull[self._gpio.pull] if self._gpio.pull else None

    @pull.setter
    def pull(self, pull: Pull | None) -> None:
        self._require(Direction.INPUT, "Pull not used")
        self.switch_to_input(pull)

    @property
    def drive_mode(self) -> DriveMode:
        self._require(Direction.OUTPUT, "Drive mode not used")
        return DriveMode.OPEN_DRAIN if self._gpio.open_drain else DriveMode.PUSH_PULL

    @drive_mode.setter
    def drive_mode(self, mode: DriveMode) -> None:
        self._require(Direction.OUTPUT, "Drive mode not used")
        self.switch_to_output(self._gpio.value, mode)

    def _require(self, direction: Direction, refusal: str) -> None:
        if self.direction is not direction:
            raise AttributeError(f"{refusal} when direction is {self.direction.name.lower()}.")


class PWMOut(PinOwner):
    def __init__(
        self,
        pin: Pin,
        *,
        duty_cycle: int = 0,
        frequency: int = 500,
        variable_frequency: bool = False,
    ) -> None:
        self._duty, self._variable = integer(duty_cycle) & 0xFFFF, variable_frequency
        self._asked_hz = frequency
        super().__init__(pin)
        with self._changing() as gpio:
            self._tune(frequency)
            gpio.slice.start(from_zero=True)
            gpio.function = "PWM"

    def deinit(self, time: int = BUILTIN_TIME) -> None:
        super().deinit(time)
        if not self._on_its_slice():
            self._gpio.slice.stop()

    @property
    def duty_cycle(self) -> int:
        self._owned()
        return self._duty

    @duty_cycle.setter
    def duty_cycle(self, duty: int) -> None:
        if not 0 <= integer(duty) <= 65535:
            raise ValueError("duty_cycle must be 0-65535")
        with self._changing():
            self._duty = duty
            self._set_compare()

    @property
    def frequency(self) -> int:
        self._owned()
        return self._actual_hz

    @frequency.setter
    def frequency(self, hz: int) -> None:
        if not self._variable:
            raise AttributeError("Invalid variable_frequency")
        self._check(hz)
        with self._changing():
            self._tune(hz)

    def _claim(self) -> None:
        self._check(self._asked_hz)
        for other in self._on_its_slice():
            if other._gpio.channel is self._gpio.channel:
                raise RuntimeError("Internal resource(s) in use")
            if self._variable:
                raise ValueError("Invalid variable_frequency")
            if other._variable:
                raise RuntimeError("Internal resource(s) in use")
            if other._asked_hz != self._asked_hz:
                raise ValueError("Invalid frequency")
        super()._claim()

    def _on_its_slice(self) -> list["PWMOut"]:
        owners = (gpio.owner for gpio in self._pico.gpios if gpio.slice is self._gpio.slice)
        return [owner for owner in owners if isinstance(owner, PWMOut)]

    def _check(self, hz: int) -> None:
        if not 0 < integer(hz) <= self._pico.board.hz // 2:
            raise ValueError("Invalid frequency")

    def _tune(self, hz: int) -> None:
        clock = self._pico.board.hz
        if hz <= clock >> 16:  # the counter keeps its full range, so the divider alone sets it
            whole, rest = divmod(clock >> 12, hz)
            sixteenths, counts = min(4095, whole + (rest >= hz // 2)), MAX_TOP + 1
            self._actual_hz = rounded(clock >> 12, sixteenths)
        else:
            sixteenths, counts = 16, min(MAX_TOP + 1, clock // hz)
            self._actual_hz = clock // (clock // hz)
        self._gpio.slice.set_period(sixteenths, counts)
        self._set_compare()

    def _set_compare(self) -> None:
        top, duty = self._gpio.slice.counts - 1, self._duty
        compare = top + 1 if duty == 65535 else rounded(duty * top, MAX_TOP)
        self._gpio.slice.set_compare(self._number & 1, max(compare, duty > 0))


class AnalogIn(PinOwner):
    reference_voltage = 3.3

    @property
    def value(self) -> int:
        self._owned()
        return self._pico.read_analog(ANALOG_GPIOS.index(self._number))

    def _claim(self) -> None:
        if self._number not in ANALOG_GPIOS:
            raise ValueError("Invalid pin")
        super()._claim()


def pin_modules() -> list[ModuleType]:
    kinds = {"Direction": Direction, "DriveMode": DriveMode, "Pull": Pull}
    return [
        module("digitalio", DigitalInOut=DigitalInOut, **kinds),
        module("pwmio", PWMOut=PWMOut),
        module("analogio", AnalogIn=AnalogIn),
    ]
