"""How a local `backlit serve` announces itself, and how a command finds it.

A server keeps a file in the user's runtime folder that holds its --port value, and keeps that
file locked, so that what a killed server leaves behind is not taken for a live one.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from backlit_host._link.errors import LinkError

SYSTEM_SOCKET = "/run/backlit/agent.sock"  # where the systemd unit serves


def runtime_folder() -> str:
    if chosen := os.environ.get("BACKLIT_RUNTIME_DIR"):
        return chosen
    if sys.platform == "win32":
        return os.path.join(os.environ.get("LOCALAPPDATA", "."), "backlit", "servers")
    if os.path.isdir(base := os.environ.get("XDG_RUNTIME_DIR", "")):
        return os.path.join(base, "backlit")
    return f"/tmp/backlit-{os.getuid()}"


def make_runtime_folder() -> str:
    folder = runtime_folder()
    os.makedirs(folder, mode=0o700, exist_ok=True)
    if not _is_ours(folder):
        raise LinkError(f"{folder} belongs to another user: set BACKLIT_RUNTIME_DIR")
    return folder


@contextmanager
def announce(port: str) -> Iterator[None]:
    path = os.path.join(make_runtime_folder(), f"{os.getpid()}.port")
    try:
        with open(path, "w", encoding="utf-8") as file:
            _try_lock(file)
            file.write(port)
            file.flush()
            yield
    finally:
        with suppress(OSError):
            os.unlink(path)


def local_servers() -> list[str]:
    """The --port value of each server that is running here."""
    ports = []
    folder = runtime_folder()
    for name in sorted(os.listdir(folder)) if _is_ours(folder) else []:
        if name.endswith(".port"):
            with suppress(OSError):
                ports.append(_port_if_alive(os.path.join(folder, name)))
    if "BACKLIT_RUNTIME_DIR" not in os.environ and os.path.exists(SYSTEM_SOCKET):
        ports.append(f"unix:{SYSTEM_SOCKET}")
    return [port for port in dict.fromkeys(ports) if port]


def _port_if_alive(path: str) -> str:
    with open(path, encoding="utf-8") as file:
        port = file.read()
        if sys.platform != "win32":
            return "" if _try_lock(file, shared=True) else port
    try:
        os.unlink(path)  # Windows refuses while the server has the file open
    except PermissionError:
        return port
    return ""


def _try_lock(file: IO[str], *, shared: bool = False) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB if shared else fcntl.LOCK_EX)
    except BlockingIOError:
        return False
    return True


def _is_ours(folder: str) -> bool:
    if not os.path.isdir(folder):
        return False
    return sys.platform == "win32" or os.stat(folder).st_uid == os.getuid()
