"""The one link to a board, which its lights share. After an error it finds the board again."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from backlit import BacklitError
from backlit_host._link.discovery import candidates, serial_number_of
from backlit_host._link.errors import LinkError
from backlit_host._link.session import Session, request_ids
from backlit_host._link.transport import open_transport


class Connection:
    """`greet` is given each new session, and raises LinkError if it has the wrong board."""

    def __init__(
        self,
        port: str | None,
        platform: str | None,
        timeout: float,
        greet: Callable[[Session], None],
    ) -> None:
        self.lock = threading.RLock()
        self.port = ""  # the name under which the board last answered
        self.session: Session | None = None
        self.closed = False
        self._address = port
        self._platform = platform
        self._timeout = timeout
        self._greet = greet
        self._ids = request_ids()

    def open(self) -> Session:
        errors = []
        for port in candidates(self._address, self._platform):
            try:
                session = self.session = self._begin_session(port)
                break
            except LinkError as error:
                errors.append(error)
        else:
            raise errors[0]
        self.port = port
        self._greet(session)
        self._address = serial_number_of(port) or port
        return session

    def request(
        self, *words: object, light: str = "", timeout: float | None = None
    ) -> dict[str, str]:
        with self.lock:
            if self.closed:
                raise BacklitError("used after close() or deinit()")
            try:
                return (self.session or self._reopen()).request(
                    *words, light=light, timeout=timeout
                )
            except LinkError:
                self._drop()
                raise

    def close(self) -> None:
        with self.lock:
            if self.session:
                with suppress(BacklitError):
                    self.session.request("bye", timeout=min(self._timeout, 0.5))
            self._drop()
            self.closed = True

    def _begin_session(self, port: str) -> Session:
        transport = open_transport(port)
        try:
            return Session(transport, self._timeout, self._ids)
        except BaseException:
            transport.close()
            raise

    def _reopen(self) -> Session:
        """A board that has just reset needs a moment to show up again."""
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return self.open()
            except LinkError:
                self._drop()
                if time.monotonic() >= deadline:
                    raise
            time.sleep(0.05)

    def _drop(self) -> None:
        if self.session:
            self.session.transport.close()
            self.session = None
