"""A DAC and a current sensor, wired to a chip model."""

from collections.abc import Callable, Sequence
from operator import index
from typing import Any

from backlit_host.models import ChipModel


class Dac:
    """Like an MCP4725, it wakes at half its range, and drops the bits that it does not have."""

    def __init__(
        self, chip: ChipModel, reference: float, bits: int, resistors: Sequence[float] | None
    ) -> None:
        if bits not in range(1, 17):
            raise ValueError(f"bits must be 1 to 16, not {bits!r}")
        self._chip, self._reference, self._step = chip, reference, 1 << (16 - bits)
        chip.fit_dac(resistors)
        self.value = 32768

    @property
    def value(self) -> int:
        return self._value

    @value.setter
    def value(self, value: int) -> None:
        if not 0 <= index(value) <= 65535:
            raise ValueError(f"value must be 0 to 65535, not {value}")
        self._value = value - value % self._step
        self._chip.analog_volts = self._value / 65536 * self._reference


def current_sensor(chip: ChipModel) -> Callable[[], float]:
    return lambda: float(sum(chip.strings) * chip.led_current)


def find_device(chip: ChipModel, name: str, table: dict[str, Any], _connect: object) -> Any:
    """For the agent's `attach`, in the place of an I2C bus."""
    if name == "sensor":
        return current_sensor(chip)
    return Dac(chip, table["keywords"]["reference"], 12, table["keywords"].get("resistors"))
