"""The agent on a Raspberry Pi's own pins, and the systemd unit that runs it."""

import getpass
import os
import re
import sys
from collections import ChainMap
from collections.abc import Iterator
from contextlib import closing, contextmanager
from types import SimpleNamespace
from typing import Any

from backlit.backends import _blinka, _sysfs
from backlit.backends.linux import Backend
from backlit_agent.board import Installation
from backlit_host._base.resources import resource
from backlit_host._link.kernel_node import CHIP, node_name
from backlit_host._link.registry import SYSTEM_SOCKET
from backlit_host._link.state import memory_stem
from backlit_host.boardfile import Board, load_all
from backlit_host.boardfile.settings import agent_settings


def pi_lights(path: str | None) -> list[Board]:
    """The board file's lights, but for those that an overlay has given to the kernel."""
    boards = load_all(path)
    board = boards[0]
    if board.platform != "linux":
        raise ValueError(
            f"{board.path} is for {board.platform}, where `backlit deploy` installs the agent. "
            'To serve this machine\'s own pins set platform = "linux"; to simulate, add --sim'
        )
    # By the device tree, since at boot a server can be up before the kernel's driver is.
    tree = _sysfs.ROOT / "firmware/devicetree/base"
    free = [each for each in boards if not (tree / node_name(each.name) / CHIP).exists()]
    if not free:
        raise ValueError(
            f"an overlay has given every light in {board.path} to the kernel, so `backlit set` "
            "needs no server. To serve one, take its dtoverlay=backlit line out of config.txt"
        )
    return free


@contextmanager
def pi_agent(boards: list[Board]) -> Iterator[Any]:
    """What serves these lights. They go off when the context ends."""
    platform = SimpleNamespace(pin=_blinka.pin, board_id=lambda: "linux")
    backend = Backend(**ChainMap(*(board.tables.get("linux", {}) for board in boards)))
    with closing(Installation(platform, backend, memory_stem(boards))) as installation:
        yield installation.open(agent_settings(*boards))


def unit_text(board: Board, socket: str | None = None) -> str:
    """The shipped unit, with this installation's Python, this board file and this user."""
    command = [sys.executable, "-P", "-m", "backlit_host", "serve"]
    command += ["--board", os.path.abspath(board.path or "")]
    command += ["--socket", os.path.abspath(socket or SYSTEM_SOCKET)]
    user = os.environ.get("SUDO_USER") or getpass.getuser()
    values = {"ExecStart": " ".join(map(_word, command)), "User": _word(user)}
    text = (resource("boot") / "linux/backlit.service").read_text(encoding="utf-8")
    text = text[text.index("[Unit]") :]
    return re.sub(r"(?m)^(ExecStart|User)=.*", lambda line: f"{line[1]}={values[line[1]]}", text)


def _word(text: str) -> str:
    """One argument, in which systemd expands nothing."""
    if re.fullmatch(r"[\w/.+-]+", text):
        return text
    text = re.sub(r'[\x00-\x1f\x7f"\\]', lambda found: f"\\x{ord(found[0]):02x}", text)
    return '"' + text.replace("%", "%%").replace("$", "$$") + '"'
