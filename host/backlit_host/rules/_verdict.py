"""What a check found. Values are in SI units."""

from dataclasses import asdict, dataclass
from typing import Any

from backlit_host._base.units import show


@dataclass(frozen=True)
class Violation:
    """Every breach of one rule: the first time, the worst value, and how many there were."""

    rule: str
    pin: str
    time_s: float
    measured: float
    limit: float
    unit: str
    count: int
    section: str
    message: str
    uncertain: bool = False  # the sample rate is too low to tell

    def __str__(self) -> str:
        when = "at" if self.count == 1 else f"{self.count:,} times from"
        return (
            f"{self.rule} on {self.pin}, {when} {show(self.time_s, 's', 9)}: "
            f"{self.message} (datasheet: {self.section})"
        )

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Margin:
    """The nearest that a trace came to a limit, or the furthest that it went past."""

    rule: str
    pin: str
    severity: str
    bound: str
    limit: float
    unit: str
    measured: float | None  # None if nothing in the trace exercised the rule
    time_s: float | None

    @property
    def exercised(self) -> bool:
        return self.measured is not None

    @property
    def margin(self) -> float | None:
        """The room to spare; negative past the limit."""
        if self.measured is None:
            return None
        return self.measured - self.limit if self.bound == "min" else self.limit - self.measured

    def as_dict(self) -> dict[str, Any]:
        return asdict(self) | {"margin": self.margin}


@dataclass(frozen=True)
class NotChecked:
    rule: str
    reason: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.reason}"

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class Verdict:
    violations: list[Violation]
    warnings: list[Violation]
    margins: list[Margin]
    not_checked: list[NotChecked]

    @property
    def ok(self) -> bool:
        """True if no rule that could be checked was violated. Warnings do not count."""
        return not self.violations

    def as_dict(self) -> dict[str, Any]:
        lists = {name: [item.as_dict() for item in items] for name, items in vars(self).items()}
        return {"ok": self.ok} | lists
