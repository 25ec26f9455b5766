"""Build the real driver for a design, so that what a board would refuse shows before it is made.

The limits of a driver's options are then stated once, in the driver.
"""

import re
from dataclasses import replace

from backlit_host._base.chips import driver_class
from backlit_host.boardfile import Board, BoardFileError
from backlit_host.boardfile.options import option_fields
from backlit_host.design._result import Design


def refusals(design: Design) -> tuple[str, ...]:
    """What the driver says against the options and pins, beyond the design's own problems.

    Raises BoardFileError if `[analog]` or `[sensor]` does not suit the board.
    """
    board = design.board
    if not (board.pins or board.options or board.tables.keys() & {"analog", "sensor"}):
        return ()
    if any(check.name.startswith("sinks") and check.verdict == "fail" for check in design.checks):
        return ()  # no model has that many strings
    board, told = _as_built(design), " ".join(design.problems)
    found = []
    while message := _refusal(board):
        key = message.partition(" ")[0]  # a message about one option starts with its name
        if not (key in board.options and re.search(rf"\b{key}\b", told)):
            found.append(f"The driver refuses the board file: {message}.")
        if key not in board.options:
            break
        board = replace(board, options={k: v for k, v in board.options.items() if k != key})
        if key in design.parts:
            break  # the default describes another board, whose faults would only be noise
    return tuple(found)


def _as_built(design: Design) -> Board:
    """The board with its chosen parts and options written in."""
    board = design.board
    parts = {p.name: p.value for p in design.parts.values() if not isinstance(p.value, str)}
    keywords = option_fields(driver_class(board.chip))
    options = {name: round(value) for name, value in parts.items() if name in keywords}
    return replace(board, parts=parts, options=options | design.options | board.options)


def _refusal(board: Board) -> str | None:
    from backlit_host.sim import Simulation

    try:
        Simulation._from_board(board, keep_trace=False)
    except BoardFileError:
        raise
    except ValueError as error:
        return str(error)
    return None
