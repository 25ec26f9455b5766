"""The lines of a design: parts, figures and checks. Every number is in SI units."""

from dataclasses import dataclass
from typing import Literal

from backlit_host._base.units import show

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
