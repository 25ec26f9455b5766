"""What a benchmark reports."""

from typing import NamedTuple


class Result(NamedTuple):
    """One figure beside its target. `detail` gives the raw measurements behind a ratio."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        too_high = self.at_most is not None and self.value > self.at_most
        too_low = self.at_least is not None and self.value < self.at_least
        return not (too_high or too_low)

    @property
    def target(self) -> str:
        if self.at_most is not None:
            return f"<= {self.at_most:g}"
        return "" if self.at_least is None else f">= {self.at_least:g}"


class Skipped(Exception):
    """A benchmark lacks something that it needs; the message says what."""
