"""Run a chip's design module over its candidate parts, and keep the best outcome."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

from backlit_host._base.chips import CHIPS, design_module
from backlit_host.boardfile import Board, Leds, Supply
from backlit_host.boardfile.reader import read_table
from backlit_host.boardfile.schema import TABLES
from backlit_host.design._result import Design
from backlit_host.design._sheet import Sheet
from backlit_host.design._trial import refusals


def design(board: Board) -> Design:
    """Choose what the board's `[parts]` leaves out, and check everything at its worst case.

    Raises BoardFileError if the board does not describe its LEDs and supply.
    """
    best = min(_attempts(board, ()), key=_badness)
    return replace(best, _refusals=refusals(best))


def select(leds: Leds, supply: Supply, **settings: Any) -> list[Design]:
    """A design with each chip for these LEDs and this supply, those that work first.

    `settings` are keys of the `[design]` table, in SI units. A chip takes the separate rail
    `supply.chip`, or joins its sinks, only where that helps it.
    """
    tables = {"design": read_table("design", settings, TABLES, "")}
    for table, given in ("leds", asdict(leds)), ("supply", asdict(supply)):
        read_table(table, {k: v for k, v in given.items() if v is not None}, TABLES, "")
    if leds.current is None or leds.series is None:
        raise ValueError("to select a chip, give the LEDs' current and how many are in series")
    return sorted((_best_for(chip, leds, supply, tables) for chip in CHIPS), key=_badness)


def _best_for(chip: str, leds: Leds, supply: Supply, tables: dict[str, dict[str, Any]]) -> Design:
    supplies = dict.fromkeys((replace(supply, chip=None), supply))

    def with_joined(sinks: int) -> Design:
        joined = replace(leds, sinks_per_string=sinks)
        boards = (Board(chip, leds=joined, supply=each, tables=tables) for each in supplies)
        return min(map(design, boards), key=_badness)

    asked, facts = with_joined(leds.sinks_per_string), design_module(chip).CHIP
    if asked.ok or not facts.joinable_sinks or leds.sinks_per_string > 1:
        return asked
    others = map(with_joined, range(2, facts.sinks // (leds.strings or 1) + 1))
    return next((each for each in others if each.ok), asked)


def _attempts(board: Board, path: tuple[int, ...]) -> Iterator[Design]:
    """A design for each combination of candidates that begins with `path`, preferred ones first."""
    module = design_module(board.chip)
    sheet = Sheet(board, module.CHIP, module.PARTS, path)
    module.fill(sheet)
    yield sheet.result()
    for depth in reversed(range(len(path), len(sheet.forks))):
        for index in range(1, sheet.forks[depth]):
            yield from _attempts(board, (*path, *[0] * (depth - len(path)), index))


def _badness(result: Design) -> tuple[int, int]:
    verdicts = [check.verdict for check in result.checks]
    failures = verdicts.count("fail")
    return failures, 0 if failures else verdicts.count("warn")
