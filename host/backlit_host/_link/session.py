"""Requests and replies over a transport: ids, checksums, retries and one deadline an exchange."""

import os
import re
import time
from binascii import crc32
from collections.abc import Iterator
from itertools import count

from backlit import BacklitError
from backlit_host._link.errors import LinkError
from backlit_host._link.transport import Transport

PROTOCOL = 1
_MAX_REQUEST = 120
_MAX_REPLY = 4096
_KILL = b"\x15"  # makes the agent, and a REPL, drop a half-received line
_WORD = re.compile(r"[!-)+-~]+")  # printable ASCII but the checksum's star
_REPLY = re.compile(rb"(ok|err)(?: (.*?))? \*([0-9a-f]{8})\s*$")


def request_ids() -> Iterator[bytes]:
    """A client's ids. It keeps them from one connection to the next, and so stays one client."""
    name = os.urandom(2).hex()
    return (f"#{name}.{number} ".encode() for number in count(1))


class Session:
    """One conversation with an agent. It knows our requests apart, so a retry is applied once."""

    def __init__(
        self, transport: Transport, timeout: float, ids: Iterator[bytes] | None = None
    ) -> None:
        self.transport = transport
        self._timeout = timeout
        # A long timeout means a slow board, which repeats at the usual rate would bury.
        self._retry = min(timeout / 10, max(0.3, timeout / 30))
        self._ids = ids or request_ids()
        self._partial = b""
        self._heard = b""  # the tail of what came back, to explain a silence
        self._clean = False
        self.identity = self.request("hello")
        if self.identity.get("protocol") != str(PROTOCOL):
            raise LinkError(
                f"the agent on {transport.name} speaks protocol {self.identity.get('protocol')}, "
                f"and this host speaks {PROTOCOL}: upgrade backlit here, then run `backlit deploy`"
            )

    def request(
        self, *words: object, light: str = "", timeout: float | None = None
    ) -> dict[str, str]:
        """Send one command to a light, again if need be, and return its reply's fields."""
        texts = [str(word) for word in words]
        for text in texts:
            if not _WORD.fullmatch(text):
                raise ValueError(f"{text!r} is not a valid value for {texts[0]}")
        tag = next(self._ids)
        line = tag + " ".join([f"@{light}"] * bool(light) + texts).encode() + b" "
        line += b"*%08x" % crc32(line)
        if len(line) > _MAX_REQUEST:
            raise ValueError(f"the value for {texts[0]} is too long")
        verdict, rest = self._exchange(tag, line + b"\n", timeout or self._timeout, texts[0])
        if verdict == "ok":
            return {key: value for key, _, value in (f.partition("=") for f in rest.split())}
        code, _, message = rest.partition(" ")
        raise self._refusal(code, message, texts[0])

    def _exchange(self, tag: bytes, line: bytes, timeout: float, command: str) -> tuple[str, str]:
        deadline = time.monotonic() + timeout
        resend = 0.0
        self._heard = b""
        while (now := time.monotonic()) < deadline:
            if now >= resend:
                self.transport.write(line if self._clean else _KILL + line)
                self._clean = False
                resend = now + self._retry
            data = self.transport.read()
            self._heard = (self._heard + data)[-512:]
            *lines, partial = (self._partial + data).split(b"\n")
            self._partial = partial[-_MAX_REPLY:]
            for received in lines:
                # Boot chatter may stand before a reply on its line, and old replies before it.
                start = received.rfind(tag)
                match = _REPLY.match(received, start + len(tag)) if start >= 0 else None
                if match and int(match[3], 16) == crc32(received[start : match.start(3) - 1]):
                    self._clean = True
                    return match[1].decode(), (match[2] or b"").decode("ascii", "replace")
            if b">>> " in self._heard and now > deadline - timeout / 2:
                break
        raise LinkError(self._explain_silence(command, timeout))

    def _explain_silence(self, command: str, timeout: float) -> str:
        name = self.transport.name
        if b">>> " in self._heard:
            return (
                f"{name} is at its Python prompt, and the agent is not running: "
                "reset the board, or install the agent with `backlit deploy`"
            )
        if command != "hello":
            return (
                f"{name} did not confirm `{command}` within {timeout:g} s, "
                "so it may or may not have been applied: check the cable and the board"
            )
        heard = f"it sent {self._heard[-60:]!r}" if self._heard else "it sent nothing"
        return (
            f"no backlit agent answered on {name} within {timeout:g} s ({heard}): "
            "check --port, or install the agent with `backlit deploy`"
        )

    def _refusal(self, code: str, message: str, command: str) -> Exception:
        name = self.transport.name
        if code == "value":
            return ValueError(message)
        if code == "command":
            return BacklitError(f"the agent on {name} has no `{command}` command")
        if code == "session":
            return LinkError(
                f"the board on {name} has restarted, or another program took it over, "
                f"before it confirmed `{command}`: check the light, and try again"
            )
        if code == "setup":
            return LinkError(f"the agent on {name} could not start its driver: {message}")
        if code in ("stale", "busy", "light"):
            return LinkError(f"{name}: {message}")
        return BacklitError(message)
