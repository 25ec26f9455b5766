"""What `design` returns. Every number is in SI units, and a share is 0 to 1."""

from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any, Literal

from .._units import show
from ..boardfile import Board

Verdict = Literal["pass", "warn", "fail"]
Source = Literal["fitted", "chosen", "assumed"]


@dataclass(frozen=True)
class Part:
    """One key of `[parts]`: a component's value or rating, or the rail that a pin is tied to."""

    name: str
    description: str
    value: float | str
    unit: str
    source: Source

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else show(self.value, self.unit, 6)


@dataclass(frozen=True)
class Figure:
    """A result that has no limit of its own."""

    name: str
    section: str
    title: str
    value: float | str
    unit: str

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else show(self.value, self.unit)


@dataclass(frozen=True)
class Check:
    """A worst-case value beside its limit. Of a range, `limit` is the nearer end."""

    name: str
    section: str
    title: str
    value: float
    unit: str
    limit: float
    bound: Literal["min", "max"]
    margin: float
    """The room that is left, as a share of the limit; negative beyond it."""
    verdict: Verdict
    advice: str

    @property
    def text(self) -> str:
        return self._show(self.value)

    @property
    def limit_text(self) -> str:
        return f"{'≥' if self.bound == 'min' else '≤'} {self._show(self.limit)}"

    @property
    def margin_text(self) -> str:
        if self.unit in ("°C", ""):
            room = abs(self.value - self.limit) * (-1 if self.margin < 0 else 1)
            return f"{room:+.0f} {self.unit}".rstrip() if room else "0"
        if self.margin == 0:
            return "0 %"
        return f"{self.margin * 100:+.{1 if abs(self.margin) < 0.1 else 0}f} %"

    @property
    def message(self) -> str:
        """One sentence with the value, the limit and, unless it passed, what to change."""
        limit = self._show(self.limit)
        if self.margin < 0 and self.limit == 0 and self.unit != "W":
            return f"{self.title}: {self.text}. {self.advice}"
        if self.margin < 0:
            place = f"{'below' if self.bound == 'min' else 'above'} the limit of {limit}"
        else:
            only = "" if self.verdict == "pass" else "only "
            side = "above" if self.bound == "min" else "below"
            place = f"{only}{self.margin_text.lstrip('+')} {side} {limit}"
        advice = "" if self.verdict == "pass" else f" {self.advice}"
        return f"{self.title}: {self.text} is {place}.{advice}"

    def _show(self, number: float) -> str:
        """Three figures, or as many as tell a value from the limit that it breaks."""
        digits = 3
        while self.margin < 0 and digits < 9:
            if show(self.value, self.unit, digits) != show(self.limit, self.unit, digits):
                break
            digits += 1
        return show(number, self.unit, digits)


@dataclass(frozen=True)
class Design:
    """A board's parts, fitted or chosen, and every check on them."""

    board: Board
    led_current: float
    """Typical amps in one string at full brightness."""
    parts: dict[str, Part]
    options: dict[str, int]
    """Driver options that the design relies on and the board file lacks."""
    checks: tuple[Check, ...]
    figures: tuple[Figure, ...]
    notes: tuple[str, ...]
    """How to wire what has no value, and what was assumed."""
    _refusals: tuple[str, ...] = ()

    @property
    def problems(self) -> list[str]:
        """Why the design cannot be relied on to work, and what to change."""
        failed = [check.message for check in self.checks if check.verdict == "fail"]
        return [*failed, *self._refusals]

    @property
    def warnings(self) -> list[str]:
        return [check.message for check in self.checks if check.verdict == "warn"]

    @property
    def ok(self) -> bool:
        return not self.problems

    def to_dict(self) -> dict[str, Any]:
        """The object that `backlit design --json` prints."""
        return {
            "format": 1,
            "chip": self.board.chip,
            "ok": self.ok,
            "led_current_a": self.led_current,
            "problems": self.problems,
            "warnings": self.warnings,
            "parts": _by_name(self.parts.values()),
            "options": self.options,
            "checks": _by_name(
                replace(check, advice="") if check.verdict == "pass" else check
                for check in self.checks
            ),
            "figures": _by_name(self.figures),
            "notes": list(self.notes),
        }

    def to_toml(self) -> str:
        """The options and the `[parts]` table that pin this design down in a board file."""
        lines = [
            f"{key} = {value}  # goes above the file's first [table]"
            for key, value in self.options.items()
        ]
        lines += ["[parts]"] + [
            f'{part.name} = "{part.text}"'.replace("Ω", "ohm").replace("µ", "u")
            for part in self.parts.values()
            if part.source != "assumed"
        ]
        return "\n".join(lines) + "\n"

    def write_csv(self, path: str | PathLike[str]) -> None:
        """Write the parts list, one component a row."""
        from ._bom import write_csv

        write_csv(self, path)

    def write_html(self, path: str | PathLike[str]) -> None:
        """Write a self-contained report with the wiring and every margin."""
        from ._report import write_html

        write_html(self, path)


def _by_name(entries: Any) -> dict[str, dict[str, Any]]:
    return {fields.pop("name"): fields for fields in map(asdict, entries)}
