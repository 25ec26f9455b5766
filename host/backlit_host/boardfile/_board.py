"""What a board file holds once it is read. Quantities are floats in SI units."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from backlit_host._base.chips import design_module


class BoardFileError(ValueError):
    """A board file is missing or wrong. The message names the key and the fix."""


@dataclass(frozen=True)
class Leds:
    """The `[leds]` table. Voltages are those of one LED, and `current` is that of one string."""

    strings: int | None = None
    series: int | None = None
    vf: float | None = None
    vf_min: float | None = None
    vf_max: float | None = None
    current: float | None = None
    sinks_per_string: int = 1

    @property
    def sinks(self) -> int | None:
        """How many of the chip's sinks the strings take."""
        return self.strings and self.strings * self.sinks_per_string


@dataclass(frozen=True)
class Supply:
    """The `[supply]` table: what feeds the converter, and the chip's own rail if that differs."""

    min: float | None = None
    max: float | None = None
    chip: float | None = None


@dataclass(frozen=True)
class Board:
    """One chip on one board."""

    chip: str
    path: Path | None = None
    platform: str = "micropython"
    pins: dict[str, int] = field(default_factory=dict)
    """The GPIO number for each of the driver's pins. A strapped pin is absent."""
    options: dict[str, Any] = field(default_factory=dict)
    """The driver's other keywords, in the driver's units, with those that the tables imply."""
    leds: Leds = Leds()
    supply: Supply = Supply()
    parts: dict[str, float] = field(default_factory=dict)
    """The values and ratings in `[parts]`."""
    straps: dict[str, str] = field(default_factory=dict)
    """The entries of `[parts]` that tie a pin to a rail, such as `riset = "vcc"`."""
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The checked keys of every other table that the file has, by the table's name."""
    assumptions: dict[str, Any] = field(default_factory=dict)
    """What the chip's model and rules are to assume where the datasheet is unclear."""
    name: str = ""
    """The light's name, in a file that has `[lights.NAME]` tables."""
    start: str | float | None = None
    """The light at boot: "off", "last" or a brightness. None where the file does not say."""

    @property
    def led_current(self) -> float | None:
        """Typical amps in one string at full scale, or None where the parts do not tell."""
        sink = design_module(self.chip).sink_current(self.parts, self.straps)
        return None if sink is None else sink * self.leds.sinks_per_string

    @property
    def dac_volts(self) -> float | None:
        """The full scale of the DAC that `[analog]` or `[design] dac` describes, if either does."""
        stated = self.tables.get("design", {}).get("dac")
        if "analog" not in self.tables:
            return stated
        return self.tables["analog"].get("reference", stated or 3.3)

    @property
    def shunt(self) -> float:
        """The ohms across which the sensor of `[sensor]` reads."""
        return self.tables.get("sensor", {}).get("shunt", 0.1)

    def model_options(self) -> dict[str, Any]:
        """What a chip's model and rules need: `options`, `assumptions` and the known facts."""
        joined = self.leds.sinks_per_string
        facts = {
            "strings": self.leds.sinks,
            "sinks_per_string": joined if joined > 1 else None,
            "led_current": self.led_current,
        }
        known = {key: value for key, value in facts.items() if value is not None}
        return known | self.assumptions | self.options
