"""The board file, `backlit.toml`: which chip, how it is wired, and what is fitted around it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from backlit_host._base.chips import chip_name
from backlit_host.boardfile._board import Board, BoardFileError, Leds, Supply
from backlit_host.boardfile._lights import choose, read_lights
from backlit_host.boardfile._toml import decode, read_toml

__all__ = ["Board", "BoardFileError", "Leds", "Supply", "find", "load", "load_all", "loads"]

_DEFAULT_NAME = "backlit.toml"


def load(path: str | PathLike[str] | None = None, light: str | None = None) -> Board:
    """Read a board file, by default `backlit.toml` in the current folder.

    Of several lights, this gives the one that is named, or else the first.
    """
    return _chosen(load_all(path), light)


def load_all(path: str | PathLike[str] | None = None) -> list[Board]:
    """As `load`, with a `Board` for each light, in the file's order."""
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


def loads(text: str, light: str | None = None) -> Board:
    """Read the text of a board file. The board's `path` is None."""
    return _chosen(_read(text, None), light)


def find(path: str | PathLike[str] | None = None, light: str | None = None) -> Board | None:
    """As `load`, but None where no path is given and this folder has no `backlit.toml`."""
    return load(path, light) if _is_there(path) else None


def settle(chip: str | None, path: str | None, light: str | None = None) -> Board | None:
    """The board that a command's --chip, --board and --light mean, or None if none names a chip.

    A board file's light with that chip counts in full. A file for other chips is an error if
    --board or --light names it. If it only lies in this folder, it gives way to a bare board,
    whose `path` is None.
    """
    boards = [load(path, light)] if light else load_all(path) if _is_there(path) else []
    for board in boards:
        if not chip or board.chip == chip_name(chip):
            return board
    if not chip:
        return None
    if path or light:
        theirs = " and a ".join(dict.fromkeys(board.chip for board in boards))
        raise ValueError(
            f"--chip is {chip}, but {light or path} is for a {theirs}: drop one of them"
        )
    return Board(chip_name(chip))


def _is_there(path: str | PathLike[str] | None) -> bool:
    return path is not None or os.path.lexists(_DEFAULT_NAME)


def _read(source: str | bytes, path: Path | None) -> list[Board]:
    with _naming(path):
        return read_lights(read_toml(source if isinstance(source, str) else decode(source)), path)


def _chosen(boards: list[Board], light: str | None) -> Board:
    with _naming(boards[0].path):
        return choose(boards, light)


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise BoardFileError(f"{path or 'board file'}: {error}") from None
