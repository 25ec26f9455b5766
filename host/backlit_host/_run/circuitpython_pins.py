"""CircuitPython's `digitalio`, `pwmio` and `analogio`, as the Raspberry Pi port has them."""

from enum import Enum
from types import ModuleType
from typing import Any, ClassVar, Self

from backlit_host._run.common import integer
from backlit_host._run.loader import module
from backlit_host._run.pico import Pico

_MAX_TOP = 65534

Direction = Enum("Direction", "INPUT OUTPUT")
DriveMode = Enum("DriveMode", "PUSH_PULL OPEN_DRAIN")
Pull = Enum("Pull", "UP DOWN")


class Pin:
    def __init__(self, number: int) -> None:
        self._gpio = number

    def __repr__(self) -> str:
        return f"board.GP{self._gpio}"


class _Owner:
    """An object that has a pin to itself until `deinit()`, after which the pin floats."""

    _pico: ClassVar[Pico]
    _owners: ClassVar[dict[int, Any]]

    def __init__(self, pin: Pin) -> None:
        if not isinstance(pin, Pin):
            raise TypeError(f"pin must be of type Pin, not {type(pin).__name__}")
        if pin._gpio in self._owners:
            raise ValueError(f"GP{pin._gpio} in use")
        self._gpio = pin._gpio

    def deinit(self) -> None:
        if self._owners.get(self._gpio) is self:
            with self._pico.changing(self._gpio) as gpio:
                del self._owners[self._gpio]
                gpio.function, gpio.pull_up = "", False
                self._release()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.deinit()

    def _release(self) -> None:
        pass

    def _number(self) -> int:
        if self._owners.get(self._gpio) is not self:
            raise ValueError(
                "Object has been deinitialized and can no longer be used. Create a new object."
            )
        return self._gpio


class DigitalInOut(_Owner):
    def __init__(self, pin: Pin) -> None:
        super().__init__(pin)
        self._owners[self._gpio] = self
        self.switch_to_input()

    def switch_to_input(self, pull: Pull | None = None) -> None:
        with self._pico.changing(self._number()) as gpio:
            gpio.function, gpio.drives, gpio.pull_up = "sio", False, pull is Pull.UP
        self._pull = pull

    def switch_to_output(
        self, value: Any = False, drive_mode: DriveMode = DriveMode.PUSH_PULL
    ) -> None:
        with self._pico.changing(self._number()) as gpio:
            gpio.drives, gpio.value, gpio.pull_up = True, bool(value), False
            gpio.open_drain = drive_mode is DriveMode.OPEN_DRAIN

    @property
    def direction(self) -> Direction:
        return Direction.OUTPUT if self._pico.gpios[self._number()].drives else Direction.INPUT

    @direction.setter
    def direction(self, direction: Direction) -> None:
        if not isinstance(direction, Direction):
            raise ValueError("Invalid direction")
        self.switch_to_output() if direction is Direction.OUTPUT else self.switch_to_input()

    @property
    def value(self) -> bool:
        return self._pico.read(self._number())

    @value.setter
    def value(self, value: Any) -> None:
        self._require(Direction.OUTPUT, "Cannot set value")
        with self._pico.changing(self._gpio) as gpio:
            gpio.value = bool(value)

    @property
    def pull(self) -> Pull | None:
        self._require(Direction.INPUT, "Pull not used")
        return self._pull

    @pull.setter
    def pull(self, pull: Pull | None) -> None:
        self._require(Direction.INPUT, "Pull not used")
        self.switch_to_input(pull)

    @property
    def drive_mode(self) -> DriveMode:
        self._require(Direction.OUTPUT, "Drive mode not used")
        open_drain = self._pico.gpios[self._gpio].open_drain
        return DriveMode.OPEN_DRAIN if open_drain else DriveMode.PUSH_PULL

    @drive_mode.setter
    def drive_mode(self, mode: DriveMode) -> None:
        self._require(Direction.OUTPUT, "Drive mode not used")
        self.switch_to_output(self._pico.gpios[self._gpio].value, mode)

    def _require(self, direction: Direction, refusal: str) -> None:
        if self.direction is not direction:
            raise AttributeError(f"{refusal} when direction is {self.direction.name.lower()}.")


class PWMOut(_Owner):
    def __init__(
        self,
        pin: Pin,
        *,
        duty_cycle: int = 0,
        frequency: int = 500,
        variable_frequency: bool = False,
    ) -> None:
        super().__init__(pin)
        self._slice = self._pico.slice_of(self._gpio)
        self._duty, self._variable = integer(duty_cycle) & 0xFFFF, variable_frequency
        others = self._others()
        for other in others:
            if other._variable or not (other._gpio ^ self._gpio) & 1:
                raise RuntimeError("Internal resource(s) in use")
            if variable_frequency:
                raise ValueError("Invalid variable_frequency")
            if other._asked_hz != frequency:
                raise ValueError("Invalid frequency")
        with self._pico.changing(self._gpio) as gpio:
            self._tune(frequency)
            if not others:
                self._slice.clear_counter()
                self._slice.start()
            gpio.function = "pwm"
        self._owners[self._gpio] = self

    @property
    def duty_cycle(self) -> int:
        self._number()
        return self._duty

    @duty_cycle.setter
    def duty_cycle(self, duty: int) -> None:
        if not 0 <= integer(duty) <= 65535:
            raise ValueError("duty_cycle must be 0-65535")
        with self._pico.changing(self._number()):
            self._duty = duty
            self._set_compare()

    @property
    def frequency(self) -> int:
        self._number()
        return self._actual_hz

    @frequency.setter
    def frequency(self, hz: int) -> None:
        if not self._variable:
            raise AttributeError("Invalid variable_frequency")
        with self._pico.changing(self._number()):
            self._tune(hz)

    def _others(self) -> list["PWMOut"]:
        owners = self._owners.values()
        return [other for other in owners if getattr(other, "_slice", None) is self._slice]

    def _release(self) -> None:
        if not self._others():
            self._slice.stop()

    def _tune(self, hz: int) -> None:
        clock = self._pico.hz
        if not 0 < integer(hz) <= clock // 2:
            raise ValueError("Invalid frequency")
        self._asked_hz = hz
        if hz <= clock >> 16:  # the counter keeps its full range, so the divider alone sets it
            whole, rest = divmod(clock >> 12, hz)
            sixteenths, top = min(4095, whole + (rest >= hz // 2)), _MAX_TOP
            self._actual_hz = ((clock >> 12) + sixteenths // 2) // sixteenths
        else:
            sixteenths, top = 16, min(_MAX_TOP, clock // hz - 1)
            self._actual_hz = clock // (clock // hz)
        self._slice.set_divider(sixteenths, clock)
        self._slice.set_counts(top + 1)
        self._set_compare()

    def _set_compare(self) -> None:
        top, duty = self._slice.counts - 1, self._duty
        compare = top + 1 if duty == 65535 else (duty * top + _MAX_TOP // 2) // _MAX_TOP
        self._pico.channel_of(self._gpio).next_compare = max(compare, duty > 0)


class AnalogIn(_Owner):
    reference_voltage = 3.3

    def __init__(self, pin: Pin) -> None:
        super().__init__(pin)
        self._owners[self._gpio] = self
        self._pico.notes["Analog inputs are not simulated: they read half scale."] = None

    @property
    def value(self) -> int:
        self._pico.clock.spend()
        return 32768


def pin_modules(pico: Pico) -> list[ModuleType]:
    shared = {"_pico": pico, "_owners": {}}

    def own(base: type) -> dict[str, type]:
        return {base.__name__: type(base.__name__, (base,), shared)}

    return [
        module(
            "digitalio", Direction=Direction, DriveMode=DriveMode, Pull=Pull, **own(DigitalInOut)
        ),
        module("pwmio", **own(PWMOut)),
        module("analogio", **own(AnalogIn)),
    ]
