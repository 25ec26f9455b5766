"""The driver's interface, over a serial link."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeVar

from backlit import BacklitError
from backlit_host._base.chips import CHIPS, driver_class
from backlit_host._link.discovery import candidates, serial_number_of
from backlit_host._link.errors import LinkError
from backlit_host._link.session import Session, request_ids
from backlit_host._link.transport import open_transport

if TYPE_CHECKING:
    from backlit_host.boardfile import Board

_Light = TypeVar("_Light")
_POLL_MS = 50
_WORDS = {"true": True, "false": False, "none": None}


class Status(NamedTuple):
    """The light at one moment. `faults` counts those since the agent started."""

    on: bool
    brightness: float
    level: int
    actual_level: int
    frequency: float | None
    fading: bool
    fault: bool | None
    faults: int


def connect(
    port: str | None = None,
    board: "Board | str | os.PathLike[str] | None" = None,
    *,
    timeout: float = 3.0,
    host_timeout: float | None = None,
) -> "RemoteLight":
    """Open the agent at `port`, at BACKLIT_PORT, or on the one attached board or local server.

    `board` is a board file, whose chip the agent must have. `timeout` bounds each exchange. With
    `host_timeout`, the board turns its light off after that many seconds without a request
    from this client.
    """
    if isinstance(board, str | os.PathLike):
        from backlit_host.boardfile import load

        board = load(board)
    if not timeout > 0:
        raise ValueError(f"timeout must be above 0 s, not {timeout!r}")
    return RemoteLight(port or os.environ.get("BACKLIT_PORT"), board, timeout, host_timeout)


def _value(text: str) -> Any:
    if text in _WORDS:
        return _WORDS[text]
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text


def _with_settings(cls: type[_Light]) -> type[_Light]:
    """Add a property for each setting of each chip. An agent refuses one that it lacks."""
    for driver in map(driver_class, CHIPS):
        for name, kind in driver.SETTINGS.items():
            setattr(cls, name, _setting(name, kind, getattr(driver, name).__doc__))
    return cls


def _setting(name: str, kind: type, doc: str | None) -> property:
    def read(self: "RemoteLight") -> Any:
        value = _value(self.request(name)[name])
        return value if value is None or isinstance(value, str) else kind(value)

    def write(self: "RemoteLight", value: Any) -> None:
        if kind is not str and isinstance(value, str) and not value.isalpha():
            raise ValueError(f"{name} must be a number, not {value!r}")
        self.request(name, int(value) if isinstance(value, bool) else value)

    return property(read, write, doc=doc)


@_with_settings
class RemoteLight:
    """A driver on a board. Fades and fault recovery run there, whether or not the host polls.

    After a LinkError, the next call finds the board again, by its USB serial number if it has one.
    Threads may share it: their requests take turns.
    """

    on_fault: "Callable[[RemoteLight], object] | None" = None
    identity: dict[str, str] = {}  # noqa: RUF012  (what the agent said to `hello`; only replaced)
    port = ""

    # The settings' types, for type checkers alone. One that is not named here still works.
    level: int
    brightness: float
    min_level: int
    max_level: int
    frequency: Any  # reads as hertz or None, and also takes "auto"
    retries: int
    renew_after: float | None
    dimming: str
    strings: int
    step: int
    max_step: int

    def __init__(
        self, port: str | None, board: "Board | None", timeout: float, host_timeout: float | None
    ) -> None:
        self._lock = threading.RLock()
        self._port = port
        self._board = board
        self._timeout = timeout
        self._host_timeout = host_timeout
        self._ids = request_ids()
        self._closed = False
        self._faults = self._pauses = 0
        self._session: Session | None = None
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    if not TYPE_CHECKING:  # or a type checker would let any name pass

        def __setattr__(self, name: str, value: object) -> None:
            """A misspelt setting would otherwise seem to work, and never reach the board."""
            if not (name.startswith("_") or hasattr(type(self), name)):
                from difflib import get_close_matches

                close = get_close_matches(name, [n for n in dir(self) if n[0] != "_"], 1)
                hint = f": did you mean {close[0]!r}?" if close else ""
                raise AttributeError(f"a light has no setting {name!r}{hint}")
            super().__setattr__(name, value)

    @property
    def chip(self) -> str:
        return self.identity["chip"]

    @property
    def curve(self) -> str:
        return self.identity["curve"]

    @property
    def led_current(self) -> float | None:
        """Typical amps in one string at full scale, from the board file or else from the board."""
        fitted = self._board.led_current if self._board else None
        return fitted or _value(self.identity.get("led_current", "none"))

    @property
    def actual_level(self) -> int:
        return self.status().actual_level

    @property
    def is_on(self) -> bool:
        return self.status().on

    @property
    def fading(self) -> bool:
        return self.status().fading

    @property
    def target(self) -> float:
        """The brightness at which the fade ends, or the present one."""
        return float(self.request("target")["target"])

    @property
    def auto(self) -> bool:
        """Whether the driver of a PWM chip chooses the frequency."""
        return bool(_value(self.request("auto")["auto"]))

    @property
    def fault(self) -> bool | None:
        return self.status().fault

    @property
    def current(self) -> float:
        """Amps in all strings together, on a board that has a current sensor."""
        return float(self.request("current")["current"])

    def status(self) -> Status:
        """Everything at once, in one exchange."""
        fields = self.request("status")
        status = Status(*(_value(fields[name]) for name in Status._fields))
        frequency = status.frequency and float(status.frequency)
        return status._replace(brightness=float(status.brightness), frequency=frequency)

    def on(self) -> None:
        self.request("on")

    def off(self) -> None:
        self.request("off")

    def fade(self, brightness: float, seconds: float) -> None:
        self.request("fade", brightness, seconds)

    async def wait(self) -> None:
        """Return when the fade has ended."""
        import asyncio

        while self.fading:
            await asyncio.sleep(_POLL_MS / 5000)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """A context in which the chip is off. After Ctrl-C it stays off."""
        self.request("pause")
        self._pauses += 1
        try:
            yield
        except KeyboardInterrupt:
            self.off()
            raise
        finally:
            self._pauses -= 1
            if not (self._pauses or self._closed):
                self.request("resume")

    def clear_fault(self) -> None:
        self.request("clear")

    def resync(self) -> None:
        """BD1601: turn the chip off and count again."""
        self.request("resync")

    def poll(self) -> int:
        """Call `on_fault` for each new fault. Returns the milliseconds until the next is due."""
        faults = self.status().faults
        while self._take_fault(faults):
            if self.on_fault:
                self.on_fault(self)
        return _POLL_MS

    async def run(self) -> None:
        """Poll until the link is closed."""
        import asyncio

        while True:
            await asyncio.sleep(self.poll() / 1000)
            if self._closed:
                return

    def request(self, *words: object, timeout: float | None = None) -> dict[str, str]:
        """Send any command of the protocol, and return the fields of its reply."""
        if not words:
            raise ValueError("a request needs a command, such as 'status'")
        with self._lock:
            if self._closed:
                raise BacklitError("used after close() or deinit()")
            try:
                return (self._session or self._reopen()).request(*words, timeout=timeout)
            except LinkError:
                self._drop()
                raise

    def close(self) -> None:
        """Close the link and leave the light as it is."""
        with self._lock:
            if self._session:
                with suppress(BacklitError):
                    if self._host_timeout:
                        self._session.request("timeout", 0)
                    self._session.request("bye", timeout=min(self._timeout, 0.5))
            self._drop()
            self._closed = True

    def deinit(self) -> None:
        """Turn the light off and close the link."""
        with self._lock:  # so that no other thread lights it in between
            if not self._closed:
                try:
                    self.off()
                finally:
                    self.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        try:
            self.deinit()
        except LinkError:
            if kind is None:  # otherwise the first error is the one to see
                raise

    def _take_fault(self, faults: int) -> bool:
        """Count one more of the board's faults as told, if there is one."""
        with self._lock:
            owed = self._faults < faults
            self._faults += owed
            return owed

    def _open(self) -> Session:
        ports = candidates(self._port, self._board.platform if self._board else None)
        errors = []
        for port in ports:
            try:
                session = self._session = self._greet(port)
                break
            except LinkError as error:
                errors.append(error)
        else:
            raise errors[0]
        expected = self.identity.get("chip") or (self._board.chip if self._board else None)
        if expected not in (None, session.identity["chip"]):
            raise LinkError(
                f"the agent on {port} drives a {session.identity['chip']}, not a {expected}: "
                "check --port and --board, or run `backlit deploy`"
            )
        faults = int(session.identity["faults"])
        self._faults = min(self._faults, faults) if self.identity else faults
        self.identity, self.port = session.identity, port
        self._port = serial_number_of(port) or port
        if self._host_timeout is not None:
            session.request("timeout", self._host_timeout)
        return session

    def _greet(self, port: str) -> Session:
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
                return self._open()
            except LinkError:
                self._drop()
                if time.monotonic() >= deadline:
                    raise
            time.sleep(0.05)

    def _drop(self) -> None:
        if self._session:
            self._session.transport.close()
            self._session = None
