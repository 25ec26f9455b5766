"""The board file, `backlit.toml`: which chip, how it is wired, and what is fitted around it."""

import os
from os import PathLike
from pathlib import Path

from backlit_host._base.chips import chip_name
from backlit_host.boardfile._board import Board, BoardFileError, Leds, Supply
from backlit_host.boardfile._toml import decode, read_toml
from backlit_host.boardfile.reader import read_board

__all__ = ["Board", "BoardFileError", "Leds", "Supply", "find", "load", "loads"]

_DEFAULT_NAME = "backlit.toml"


def load(path: str | PathLike[str] | None = None) -> Board:
    """Read a board file, by default `backlit.toml` in the current folder."""
    file = Path(_DEFAULT_NAME if path is None else path)
    try:
        data = file.read_bytes()
    except FileNotFoundError:
        raise BoardFileError(
            f"no board file at {file}: write one with `backlit init CHIP`, "
            "or name one with --board FILE"
        ) from None
    except OSError as error:
        raise BoardFileError(f"{file}: {error.strerror}") from None
    return _read(data, file)


def loads(text: str) -> Board:
    """Read the text of a board file. The board's `path` is None."""
    return _read(text, None)


def find(path: str | PathLike[str] | None = None) -> Board | None:
    """As `load`, but None where no path is given and this folder has no `backlit.toml`."""
    if path is None and not os.path.lexists(_DEFAULT_NAME):
        return None
    return load(path)


def settle(chip: str | None, path: str | None) -> Board | None:
    """The board that a command's --chip and --board mean, or None if nothing names a chip.

    A board file for that chip counts in full. One for another chip is an error if --board names
    it. If it only lies in this folder, it gives way to a bare board, whose `path` is None.
    """
    board = find(path)
    if not chip or (board and board.chip == chip_name(chip)):
        return board
    if board and path:
        raise ValueError(f"--chip is {chip}, but {path} is for a {board.chip}: drop one of them")
    return Board(chip_name(chip))


def _read(source: str | bytes, path: Path | None) -> Board:
    try:
        return read_board(read_toml(source if isinstance(source, str) else decode(source)), path)
    except ValueError as error:
        raise BoardFileError(f"{path or 'board file'}: {error}") from None
