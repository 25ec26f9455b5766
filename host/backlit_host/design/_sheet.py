"""The worksheet that a design module fills in: requirements in, parts and checks out."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar

from backlit_host._base.units import show
from backlit_host.boardfile import Board, BoardFileError
from backlit_host.design import _series
from backlit_host.design._chip import Chip
from backlit_host.design._entries import Check, Figure, Part, Source, Verdict
from backlit_host.design._parts import DEFAULTS, Key
from backlit_host.design._result import Design

_Choice = TypeVar("_Choice")


class Sheet:
    """One attempt at a design. `path` says which candidate each `pick` takes."""

    def __init__(
        self, board: Board, chip: Chip, keys: Mapping[str, Key], path: Sequence[int] = ()
    ) -> None:
        self.board, self.chip, self._keys, self._path = board, chip, keys, path
        self.forks: list[int] = []
        self.section = ""
        self.options: dict[str, int] = {}
        self.current = self.current_max = 0.0  # in one string; the design module sets both
        self._parts: dict[str, Part] = {}
        self._checks: list[Check] = []
        self._figures: list[Figure] = []
        self._notes: list[str] = []
        self.fitted: dict[str, float] = {
            key: value for key, value in board.options.items() if key in keys
        } | board.parts

        leds, supply = board.leds, board.supply
        vfs = [vf for vf in (leds.vf_min, leds.vf, leds.vf_max) if vf is not None]
        series = leds.series or (None if chip.boosts else 1)
        needed = {
            "[leds] strings": leds.strings,
            "[leds] series": series,
            "[leds] vf": vfs,
            "[leds] current": leds.current or board.led_current,
            "[supply] min": supply.min,
            "[supply] max": supply.max,
        }
        if not (leds.strings and series and supply.min and supply.max and all(needed.values())):
            missing = ", ".join(key for key, value in needed.items() if not value)
            raise BoardFileError(
                f"{board.path or 'board file'}: a design needs {missing}; "
                "`backlit init CHIP` writes an example of each"
            )
        self.strings, self.series, self.joined = leds.strings, series, leds.sinks_per_string
        self.vf_min, self.vf_max = min(vfs), max(vfs)
        self.vin_min, self.vin_max = supply.min, supply.max
        self.rail = supply.chip if chip.boosts else None  # the chip's own supply, if it has one

        self._given = board.tables.get("design", {})
        self._used = {*DEFAULTS, "efficiency"}
        settings: dict[str, Any] = {**DEFAULTS, "efficiency": chip.efficiency, **self._given}
        self.ambient: float = settings["ambient"]
        self.efficiency: float = settings["efficiency"]
        self.resistor_series: str = settings["resistor_series"]
        self.resistors = _series.values(self.resistor_series)
        self.r_tol: float = settings["resistor_tolerance"]
        self.l_tol: float = settings["inductor_tolerance"]
        self.c_loss: float = settings["capacitor_derating"]

    @property
    def iout(self) -> float:
        """The most that all strings draw together."""
        return self.strings * self.current_max

    def setting(self, key: str, default: Any = None) -> Any:
        """A key of `[design]` that not every chip has a use for."""
        self._used.add(key)
        return self._given.get(key, default)

    def dac(self) -> float | None:
        """The full scale of the DAC that dims the chip, if there is one."""
        self._used.add("dac")
        return self.board.dac_volts

    def pick(self, candidates: Sequence[_Choice]) -> _Choice:
        """One of several candidates, best first. The engine tries the others if that helps."""
        depth = len(self.forks)
        self.forks.append(len(candidates))
        return candidates[self._path[depth] if depth < len(self._path) else 0]

    def part(self, name: str, *candidates: float, source: Source = "chosen") -> float:
        """The fitted value of a part, or else one of the candidates."""
        if name in self.fitted:
            value, source = self.fitted[name], "fitted"
        else:
            value = self.pick(candidates)
        key = self._keys[name]
        self._parts[name] = Part(name, key.description, float(value), key.unit, source)
        return value

    def value(self, name: str) -> float:
        """The value that a part has already been given."""
        return float(self._parts[name].value)

    def strap(self, name: str, *candidates: str) -> str:
        """The rail that a pin is tied to, or else one of the candidates."""
        fitted = self.board.straps.get(name)
        value = fitted or self.pick(candidates)
        source: Source = "fitted" if fitted else "chosen"
        self._parts[name] = Part(name, self._keys[name].description, value, "", source)
        return value

    def rating(self, name: str, stress: float, usual: Sequence[float], spare: float = 0.2) -> float:
        """A part's rating, checked against its stress; a chosen one has `spare` to spare."""
        wanted = stress * (1 + spare)
        choices = usual if wanted <= usual[-1] else _series.values("E12")
        value = self.part(name, _series.at_least(choices, wanted))
        key = self._keys[name]
        advice = f"Fit a part with {name} of {show(_series.at_least(choices, wanted), key.unit)}."
        self.check(name, key.description, value, key.unit, advice, low=stress, thin=0.05)
        return value

    def recommended(self, name: str, value: float, *, exact: bool = False) -> float:
        """A part whose value the datasheet gives. A fitted one that falls short is a warning."""
        key = self._keys[name]
        fitted = self.part(name, value)
        if name in self.fitted:
            advice = f"The datasheet uses {name} = {show(value, key.unit)}."
            low, high = (value / 1.25, value * 1.25) if exact else (value, None)
            self.check(name, key.description, fitted, key.unit, advice, low, high, soft=True)
        return fitted

    def check(
        self,
        name: str,
        title: str,
        value: float,
        unit: str,
        advice: str,
        low: float | None = None,
        high: float | None = None,
        *,
        thin: float = 0.0,
        soft: bool = False,
    ) -> bool:
        """Hold a value to its limits, and say if it keeps them.

        A margin under `thin` is a warning, and so is a broken limit that is `soft`: one that the
        datasheet advises or implies, and does not state.
        """
        ends: list[tuple[float, float, Literal["min", "max"]]] = []
        if low is not None:
            ends.append((value - low, low, "min"))
        if high is not None:
            ends.append((high - value, high, "max"))
        room, limit, bound = min(ends)
        # Rounded, so that a value on its limit keeps it.
        margin = round(room / (abs(limit) or abs(value) or 1), 9) + 0.0
        verdict: Verdict = (
            "fail" if margin < 0 and not soft else "warn" if margin < thin else "pass"
        )
        self._checks.append(
            Check(name, self.section, title, value, unit, limit, bound, margin, verdict, advice)
        )
        return margin >= 0

    def figure(self, name: str, title: str, value: float | str, unit: str = "") -> None:
        self._figures.append(Figure(name, self.section, title, value, unit))

    def note(self, text: str) -> None:
        self._notes.append(text)

    def result(self) -> Design:
        parts = {name: self._parts[name] for name in self._keys if name in self._parts}
        idle = [
            f"[design] {key} has no effect with this chip."
            for key in self._given
            if key not in self._used
        ]
        return Design(
            self.board,
            self.current,
            parts,
            self.options,
            tuple(self._checks),
            tuple(self._figures),
            (*self._notes, *idle),
        )
