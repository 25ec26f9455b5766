"""How a local `backlit serve` announces itself, and how a command finds it.

A server keeps a file in the user's runtime folder that holds its --port value, and keeps that
file locked, so that what a killed server leaves behind is not taken for a live one. Whoever
finds such remains clears them away.
"""

import os
import re
import stat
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
    if why := _why_not_trusted(folder):
        raise LinkError(f"{folder} {why}, or set BACKLIT_RUNTIME_DIR to a folder of your own")
    return folder


def own_socket() -> str:
    """Where this process serves if it is not told where."""
    return os.path.join(make_runtime_folder(), f"{os.getpid()}.sock")


@contextmanager
def announce(port: str) -> Iterator[None]:
    path = os.path.join(make_runtime_folder(), f"{os.getpid()}.port")
    # Until it is locked it would look dead. On Windows, to be open is to be locked.
    draft = path if sys.platform == "win32" else f"{path}.new"
    try:
        with open(draft, "w", encoding="utf-8") as file:
            _try_lock(file)
            file.write(port)
            file.flush()
            if draft != path:
                os.replace(draft, path)
            local_servers()
            yield
    finally:
        _remove(draft, path)


def local_servers() -> list[str]:
    """The --port value of each server that is running here."""
    ports = []
    folder = runtime_folder()
    trusted = os.path.isdir(folder) and not _why_not_trusted(folder)
    for name in sorted(os.listdir(folder)) if trusted else []:
        if re.fullmatch(r"\d+\.port", name):
            with suppress(OSError):
                ports.append(_port_if_alive(os.path.join(folder, name)))
    if "BACKLIT_RUNTIME_DIR" not in os.environ and os.path.exists(SYSTEM_SOCKET):
        ports.append(f"unix:{SYSTEM_SOCKET}")
    return [port for port in dict.fromkeys(ports) if port]


def _port_if_alive(path: str) -> str:
    with open(path, encoding="utf-8", errors="replace") as file:
        port = file.read()
        if sys.platform != "win32" and not _try_lock(file, shared=True):
            return port
    try:
        os.unlink(path)
    except PermissionError:
        return port if sys.platform == "win32" else ""  # which refuses while the file is open
    _remove(path.removesuffix(".port") + ".sock")
    return ""


def _remove(*paths: str) -> None:
    for path in paths:
        with suppress(OSError):
            os.unlink(path)


def _try_lock(file: IO[str], *, shared: bool = False) -> bool:
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB if shared else fcntl.LOCK_EX)
    except BlockingIOError:
        return False
    return True


def _why_not_trusted(folder: str) -> str:
    """Whoever can write there can send this user's commands to a server of their own."""
    if sys.platform == "win32":
        return ""
    found = os.stat(folder)
    if found.st_uid != os.getuid() or os.lstat(folder).st_uid not in (0, os.getuid()):
        return "belongs to another user: remove it"
    if found.st_mode & stat.S_IWOTH or (
        found.st_mode & stat.S_IWGRP and found.st_gid != os.getgid()
    ):
        return "can be written by other users: `chmod 700` it"
    return ""
