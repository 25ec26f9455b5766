"""A byte stream to an agent: a pyserial port or a Unix socket. Every failure is a LinkError."""

import errno
import os
import select
from contextlib import ExitStack, suppress
from typing import Protocol

import serial

from backlit_host._link.errors import LinkError

_READ_SLICE_S = 0.02
_WRITE_TIMEOUT_S = 2.0
_BAUD = 115200  # USB ignores it, except that 1200 would send CircuitPython to its bootloader


class Transport(Protocol):
    name: str

    def read(self) -> bytes:
        """What has arrived, after a short wait at most."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def open_transport(port: str) -> Transport:
    return _UnixSocket(port) if port.startswith("unix:") else _SerialPort(port)


def _lost(name: str, error: Exception) -> LinkError:
    return LinkError(f"lost the link to {name} ({error}): was the board unplugged or reset?")


class _SerialPort:
    def __init__(self, name: str) -> None:
        self.name = url = name
        with ExitStack() as stack:
            if name.startswith("labgrid:"):
                from backlit_host._link.labgrid import place_url

                url = stack.enter_context(place_url(name.removeprefix("labgrid:")))
            # pyserial's RFC 2217 client refuses a write timeout; its socket has one of its own.
            write_timeout = None if url.lower().startswith("rfc2217:") else _WRITE_TIMEOUT_S
            try:
                self._port = serial.serial_for_url(
                    url, _BAUD, timeout=_READ_SLICE_S, write_timeout=write_timeout, exclusive=True
                )
            except Exception as error:  # also termios.error, from a port that is going away
                raise LinkError(f"cannot open {name}: {_why_not(error)}") from error
            self._release = stack.pop_all().close

    def read(self) -> bytes:
        try:
            data = self._port.read(1)
            while data and len(data) < 4096 and (waiting := self._port.in_waiting):
                data += self._port.read(waiting)
        except Exception as error:  # after an unplug: SerialException, OSError or termios.error
            raise _lost(self.name, error) from error
        return data

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except serial.SerialTimeoutException as error:
            raise LinkError(f"{self.name} takes no more data: reset the board") from error
        except Exception as error:
            raise _lost(self.name, error) from error

    def close(self) -> None:
        with suppress(Exception):
            self._port.close()
        self._release()


def _why_not(error: Exception) -> str:
    code = getattr(error, "errno", None)
    if len(error.args) == 2 and isinstance(error.args[0], int) and not isinstance(error, OSError):
        error = OSError(*error.args)  # what termios.error stands for
        code = error.errno
    if code in (errno.EBUSY, errno.EAGAIN) or "Access is denied" in str(error):
        return "it is busy. Close the other program that has it (mpremote, Thonny, backlit watch)"
    if code in (errno.EACCES, errno.EPERM):
        return "permission denied. Join the group that owns it (often dialout), and log in again"
    if code == errno.ENOENT:
        return "no such port. `backlit ports` lists the boards"
    if code in (errno.EIO, errno.ENODEV, errno.ENXIO):
        return f"{os.strerror(code)}. Was the board unplugged or reset?"
    return str(error)


class _UnixSocket:
    def __init__(self, name: str) -> None:
        import socket

        self.name = name
        if not hasattr(socket, "AF_UNIX"):
            raise LinkError(f"cannot open {name}: this system has no Unix sockets")
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(_WRITE_TIMEOUT_S)
        try:
            self._socket.connect(name.removeprefix("unix:"))
        except OSError as error:
            self._socket.close()
            if isinstance(error, PermissionError):
                why = "permission denied. Join the group that owns the socket, and log in again"
            else:
                why = f"{error.strerror or error}. Is `backlit serve` running?"
            raise LinkError(f"cannot open {name}: {why}") from error

    def read(self) -> bytes:
        try:
            if not select.select([self._socket], [], [], _READ_SLICE_S)[0]:
                return b""
            data = self._socket.recv(4096)
        except OSError as error:
            raise self._lost(error) from error
        if not data:
            raise LinkError(f"the server at {self.name} has stopped")
        return data

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise self._lost(error) from error

    def close(self) -> None:
        self._socket.close()

    def _lost(self, error: OSError) -> LinkError:
        why = error.strerror or error
        return LinkError(f"lost the link to {self.name} ({why}): has `backlit serve` stopped?")
