"""The datasheets' limits on each chip's pins, and the checker that holds a trace to them."""

from backlit_host.rules._checker import Checker, check, rules_for
from backlit_host.rules._levels import Levels as Levels
from backlit_host.rules._levels import levels_for as levels_for
from backlit_host.rules._rule import Rule
from backlit_host.rules._verdict import Margin, NotChecked, Verdict, Violation

__all__ = [
    "Checker",
    "Margin",
    "NotChecked",
    "Rule",
    "Verdict",
    "Violation",
    "check",
    "rules_for",
]
