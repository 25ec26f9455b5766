"""What a program finds around its Pico, and what happens to it when. Times are seconds."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from backlit_host._virtual.pico import GPIOS
from backlit_host._virtual.surroundings import ANALOG_GPIOS, SUPPLY
from backlit_host.boardfile import Board

_COLDEST, _HOTTEST = -55, 150


class Injection(NamedTuple):
    fault: str
    string: int | None
    start: float
    end: float | None  # when its cause goes away
    light: str | None = None


class Input(NamedTuple):
    gpio: int | None  # None for the RP2040's own temperature
    value: float  # volts, or °C
    start: float = 0
    end: float | None = None

    def check(self) -> "Input":
        gpio, value = self.gpio, self.value
        if not isinstance(value, int | float):
            raise ValueError(f"an input takes a plain number of volts or degrees, not {value!r}")
        if gpio is None:
            if not _COLDEST <= value <= _HOTTEST:
                raise ValueError(
                    f"the temperature must be {_COLDEST} to {_HOTTEST} °C, not {value}"
                )
        elif not isinstance(gpio, int):
            raise ValueError(f"give a GPIO by its number, such as 5, not {gpio!r}")
        elif gpio not in range(GPIOS):
            raise ValueError(f"a Pico has GP0 to GP{GPIOS - 1}, and no GP{gpio}")
        elif not 0 <= value <= SUPPLY:
            raise ValueError(f"GP{gpio} takes 0 to {SUPPLY} V, not {value} V")
        elif value not in (0, SUPPLY) and gpio not in ANALOG_GPIOS:
            raise ValueError(f"GP{gpio} takes 0 or 1: only GP26 to GP29 measure a voltage")
        return self


@dataclass(frozen=True)
class Scene:
    """A board with no pins is wired as the program builds its driver; with none, all are."""

    boards: Sequence[Board] = ()
    injections: Sequence[Injection] = ()
    inputs: Sequence[Input] = ()
    i2c: Mapping[int, Any] = field(default_factory=dict)
    light: str | None = None  # for an injection that names none; by default the first

    @property
    def platform(self) -> str | None:
        return next((board.platform for board in self.boards if board.path), None)

    def changes(self) -> Iterator[tuple[float, int | None, float | None]]:
        """Each time, input and new value. Where one spell ends, the one that it hid comes back."""
        ordered = sorted(self.inputs, key=lambda each: each.start)
        for each in ordered:
            yield each.start, each.gpio, each.value
        for each in ordered:
            if (end := each.end) is not None:
                begun = [o for o in ordered if o.gpio == each.gpio and o.start <= end]
                lasting = [o.value for o in begun if o.end is None or o.end > end]
                yield end, each.gpio, lasting[-1] if lasting else None


def check_device(address: int, device: object) -> None:
    if address not in range(0x08, 0x78):
        raise ValueError(f"an I2C address is 0x08 to 0x77, not {address!r}")
    if device is not None and not (hasattr(device, "read") or hasattr(device, "write")):
        raise ValueError(f"the I2C device at {address:#04x} needs read(), write(data), or both")
