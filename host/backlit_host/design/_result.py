"""What `design` returns. Every number is in SI units, and a share is 0 to 1."""

from dataclasses import asdict, dataclass, replace
from os import PathLike
from typing import Any

from backlit_host.boardfile import Board
from backlit_host.design._entries import Check, Figure, Part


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
            "sinks_per_string": self.board.leds.sinks_per_string,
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
        """Write the parts list, with designators and quantities."""
        from backlit_host.design._bom import write_csv

        write_csv(self, path)

    def write_netlist(self, path: str | PathLike[str]) -> None:
        """Write the circuit as a KiCad netlist."""
        from backlit_host.design._netlist import write_netlist

        write_netlist(self, path)

    def write_html(self, path: str | PathLike[str]) -> None:
        """Write a self-contained report with the wiring and every margin."""
        from backlit_host.design._report import write_html

        write_html(self, path)


def _by_name(entries: Any) -> dict[str, dict[str, Any]]:
    return {fields.pop("name"): fields for fields in map(asdict, entries)}
