"""Runs an agent on this machine, behind a Unix socket, a pseudo-terminal or loopback TCP."""

import os
import selectors
import socket
import stat
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Self

from backlit import BacklitError
from backlit_agent import Agent, Link
from backlit_agent.lights import Lights

_LONGEST_WAIT_S = 0.05
_MOST_CLIENTS = 32
_MOST_REFUSED = 8  # further connections, each kept only until it has been told why
_AT_ONCE = 128  # bytes of requests between two ticks, so that a flood holds up no fade


class _Full(Agent):
    """Stands in for the agent before a client too many."""

    def execute(self, words: list[str], client: str = "") -> str:
        return f"err busy the server has {_MOST_CLIENTS} clients already: close one of them"


class Server:
    """`tick` does the agent's timed work, and returns the milliseconds until more is due.

    `lock` is held while the agent runs: another thread takes it to touch what the agent drives.
    """

    def __init__(self, agent: Agent | Lights, tick: Callable[[], int | None] | None = None) -> None:
        self.lock = threading.RLock()
        self._agent = agent
        self._tick = tick or agent.poll
        self._selector = selectors.DefaultSelector()
        self._cleanup = ExitStack()
        self._cleanup.callback(self._selector.close)
        self._clients: list[socket.socket] = []
        self._refused: list[socket.socket] = []
        self._stopping = False

    def log_to(self, log: Callable[[str], object]) -> None:
        """Have `log` told of each fault, background error and host timeout."""
        self._agent.log = log

    def on_exit(self, call: Callable[[], object]) -> None:
        self._cleanup.callback(call)

    def listen_unix(self, path: str) -> str:
        """Each `listen_` method returns the value for --port."""
        _remove_stale_socket(path)
        listener = self._cleanup.enter_context(socket.socket(socket.AF_UNIX))
        umask = os.umask(0o117)  # owner and group only, from the first moment
        try:
            listener.bind(path)
        except OSError as error:
            raise BacklitError(f"cannot serve on {path}: {error.strerror or error}") from error
        finally:
            os.umask(umask)
        self._cleanup.callback(_unlink, path)
        self._listen(listener)
        return f"unix:{os.path.abspath(path)}"

    def listen_tcp(self, port: int = 0) -> str:
        try:
            listener = self._cleanup.enter_context(socket.create_server(("127.0.0.1", port)))
        except OSError as error:
            raise BacklitError(f"cannot serve on TCP port {port}: {error.strerror}") from error
        self._listen(listener)
        return f"socket://127.0.0.1:{listener.getsockname()[1]}"

    def listen_pty(self) -> str:
        if not hasattr(os, "openpty"):
            raise OSError("this system has no pseudo-terminals")
        import tty

        ours, theirs = os.openpty()
        self._cleanup.callback(os.close, ours)
        self._cleanup.callback(os.close, theirs)  # held open, so that clients can come and go
        tty.setraw(theirs)
        os.set_blocking(ours, False)
        link = Link(self._agent)

        def serve() -> None:
            # Like a board, drop the replies that a host does not read.
            with suppress(BlockingIOError):
                os.write(ours, link.feed(os.read(ours, _AT_ONCE)))

        self._selector.register(ours, selectors.EVENT_READ, serve)
        return os.ttyname(theirs)

    def listen_serial(self) -> str:
        """A port that pyserial opens: a pseudo-terminal where there is one, or else TCP."""
        try:
            return self.listen_pty()
        except (OSError, ImportError):
            return self.listen_tcp()

    def serve(self) -> None:
        """Until `stop()`, which a signal handler or another thread may call."""
        while not self._stopping:
            with self.lock:
                due = self._tick()
            wait = _LONGEST_WAIT_S if due is None else min(due / 1000, _LONGEST_WAIT_S)
            for key, _ in self._selector.select(wait):
                with self.lock:
                    self._tick()
                    key.data()

    def stop(self) -> None:
        self._stopping = True

    @contextmanager
    def in_background(self) -> Iterator[None]:
        thread = threading.Thread(target=self.serve, name="backlit server", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.stop()
            thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for client in self._clients + self._refused:
            client.close()
        self._cleanup.close()

    def _listen(self, listener: socket.socket) -> None:
        listener.listen()
        listener.setblocking(False)
        self._selector.register(listener, selectors.EVENT_READ, lambda: self._accept(listener))

    def _accept(self, listener: socket.socket) -> None:
        try:
            client, _ = listener.accept()
        except OSError:
            return
        full = len(self._clients) >= _MOST_CLIENTS
        group, link = (
            (self._refused, Link(_Full(None))) if full else (self._clients, Link(self._agent))
        )
        if full and len(group) >= _MOST_REFUSED:
            self._drop(group[0], group)
        client.setblocking(False)

        def serve() -> None:
            # A client that has gone, or has stopped reading, must not hold the light up.
            with suppress(OSError):
                if data := client.recv(_AT_ONCE):
                    client.sendall(link.feed(data))
                    return
            link.close()
            self._drop(client, group)

        group.append(client)
        self._selector.register(client, selectors.EVENT_READ, serve)

    def _drop(self, client: socket.socket, group: list[socket.socket]) -> None:
        if client in group:
            group.remove(client)
            self._selector.unregister(client)
            client.close()


def _unlink(path: str) -> None:
    with suppress(OSError):
        os.unlink(path)


def _remove_stale_socket(path: str) -> None:
    if sys.platform == "win32":
        raise BacklitError("this system has no Unix sockets: use --sim --tcp")
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(os.lstat(path).st_mode):
        raise BacklitError(f"{path} exists and is not a socket: choose another path")
    with socket.socket(socket.AF_UNIX) as probe:
        probe.setblocking(False)
        try:
            probe.connect(path)
        except BlockingIOError:
            pass  # it is there, and its queue is full
        except ConnectionRefusedError:
            os.unlink(path)
            return
    raise BacklitError(f"another server is already running on {path}")
