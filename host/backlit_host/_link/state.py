"""Where a server keeps the last light of a board file with `start = "last"`."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from backlit_host.boardfile import Board


def memory_stem(boards: Sequence[Board], prefix: str = "") -> str:
    """The beginning of each light's file name: the board file's name, in the state folder."""
    if not any(board.start == "last" for board in boards):
        return ""
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    folder = Path(os.environ.get("STATE_DIRECTORY") or Path(home, "backlit"))  # systemd's first
    with suppress(OSError):  # the first write will say so, and the light does not depend on it
        folder.mkdir(parents=True, exist_ok=True)
    return str(folder / (prefix + Path(boards[0].path or "backlit").stem))
