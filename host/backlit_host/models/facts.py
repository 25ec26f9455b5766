"""The records in which a model describes its chip."""

from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

MOST_INPUTS = 8  # their levels travel in one byte


class Pin(NamedTuple):
    name: str
    label: str  # as the datasheet prints it
    role: str
    is_output: bool = False
    aliases: tuple[str, ...] = ()
    inner_pull_ohms: float = 0  # the least of its pull-down, if the chip has one


class FaultFacts(NamedTuple):
    """One thing that can go wrong, and what the chip does about it."""

    description: str
    section: str
    darkens: Literal["all", "string", "others", "none"] = "all"  # while its cause is there
    shuts: Literal["all", "string", "others", "none"] = "none"  # once the chip has detected it
    flagged: bool = False  # shows on the fault pin
    latched: bool = False  # outlives its cause, until the chip is reset
    detection_s: float = 0.0  # at full duty; 0 where the datasheet gives no delay
    per_string: bool = False


class Assumption(NamedTuple):
    """What a user may choose where the datasheet is unclear: a word, or a value in a range."""

    default: str | float
    words: tuple[str, ...] = ()
    unit: str = ""
    low: float = 0.0
    high: float = 0.0


class ChipFacts:
    """What a model's class tells about its chip, with no instance needed."""

    name: ClassVar[str]
    pins: ClassVar[tuple[Pin, ...]]
    fault_pin: ClassVar[str | None] = None
    fault_facts: ClassVar[dict[str, FaultFacts]]
    faults: ClassVar[tuple[str, ...]]
    modes: ClassVar[dict[str, dict[str, Any]]]
    max_strings: ClassVar[int]
    start_facts: "ClassVar[StartFacts]"
    assumptions: ClassVar[dict[str, Assumption]] = {}

    _MIN_STRINGS: ClassVar[int] = 1

    def __init_subclass__(cls) -> None:
        cls.faults = tuple(getattr(cls, "fault_facts", ()))

    @classmethod
    def inputs(cls) -> tuple[str, ...]:
        """The names of the pins that control the chip."""
        return tuple(pin.name for pin in cls.pins if not pin.is_output)

    @classmethod
    def dimming_pins(cls, **options: Any) -> tuple[str, ...]:
        """The pins that carry the brightness, given the driver's keywords."""
        return cls.inputs()[:1]

    @classmethod
    def strap(cls, pin: str, **options: Any) -> int:
        """The level of a pin that the board ties to a rail."""
        return 1

    @classmethod
    def fitted_strings(cls, **options: Any) -> int:
        """The strings of LEDs. Each takes `sinks_per_string` of the sinks in use."""
        return max(1, cls.used_sinks(**options) // options.get("sinks_per_string", 1))

    @classmethod
    def used_sinks(cls, **options: Any) -> int:
        """The option `strings` counts sinks, for a model as for a driver."""
        strings = options.get("strings")
        if strings is None:
            return cls.max_strings
        if strings not in range(cls._MIN_STRINGS, cls.max_strings + 1):
            raise ValueError(
                f"the {cls.name.upper()} drives {cls._MIN_STRINGS} to {cls.max_strings} strings, "
                f"not {strings!r}"
            )
        return int(strings)

    @classmethod
    def assumed(cls, **options: Any) -> dict[str, Any]:
        """Every assumption's value: the one in `options`, or its default."""
        values = {name: options.get(name, each.default) for name, each in cls.assumptions.items()}
        for name, value in values.items():
            _, words, unit, low, high = cls.assumptions[name]
            if words and value not in words:
                choice = " or ".join(f'"{word}"' for word in words)
                raise ValueError(f"{name} is {choice}, not {value!r}")
            if not (words or (isinstance(value, int | float) and low <= value <= high)):
                raise ValueError(f"{name} is from {low:g} to {high:g} {unit}, not {value!r}")
        return values

    def _facts(self, name: str) -> FaultFacts:
        if name not in self.fault_facts:
            raise ValueError(
                f"the {self.name.upper()} has no fault {name!r}: "
                f"choose one of {', '.join(self.faults)}"
            )
        return self.fault_facts[name]


class StartFacts(NamedTuple):
    """How the chip is started and reset. Where the datasheet gives no figure, a safe one."""

    start_s: float  # from power until the chip is ready for the shortest pulses
    reset_s: float  # how long every input stays low in a reset
    first: str | None = None  # the pin that rises first and falls last
    lock_pin: str | None = None  # rises, in analog dimming, once the PLL has locked


# Where a chip's ISET pin rests, which decides at what voltage a DAC on it leaves the LEDs dark.
ISET_VOLTS = Assumption(0.6, unit="V", low=0.5, high=0.7)


def table(holds: Callable[[int], object]) -> tuple[bool, ...]:
    """A condition on the inputs, worked out for each of their states."""
    return tuple(bool(holds(state)) for state in range(1 << MOST_INPUTS))


def all_high(mask: int) -> tuple[bool, ...]:
    return table(lambda state: state & mask == mask)


def all_low(mask: int) -> tuple[bool, ...]:
    return table(lambda state: not state & mask)
