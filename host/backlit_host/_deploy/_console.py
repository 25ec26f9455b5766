"""A board's Python prompt: for asking which firmware it runs, and for restarting it."""

import os
import re
import time
from collections.abc import Sequence
from contextlib import closing, suppress

from backlit_host._deploy._errors import DeployError
from backlit_host._link.errors import LinkError
from backlit_host._link.transport import Transport, open_transport

_INTERRUPT, _LEAVE_RAW_REPL, _SOFT_RESET = b"\x03", b"\r\x02", b"\x04"
_NUDGE_S = 0.5
_VANISH_S = 3


class Console:
    """Opens the port only while it talks, because mpremote needs it in between."""

    def __init__(self, ports: Sequence[str], timeout: float) -> None:
        """Stop the board's program, and find which of its ports has the prompt."""
        self._timeout = timeout
        errors: list[Exception] = []
        for self.port in ports:
            try:
                self.firmware = self.ask("__import__('sys').implementation.name")
                return
            except (DeployError, LinkError) as error:
                errors.append(error)
        raise errors[0]

    def ask(self, expression: str) -> str:
        """The value of an expression, which must print as one word."""
        mark = os.urandom(2).hex()
        with closing(open_transport(self.port)) as link:
            self._reach_prompt(link)
            link.write(f"print('{mark}', {expression}, '{mark}')\r".encode())
            answer = _expect(link, rf"{mark} (\w+) {mark}".encode(), self._timeout)
        if not answer:
            raise DeployError(f"{self.port} stopped answering: reset the board, and deploy again")
        return answer[1].decode()

    def version(self) -> tuple[int, ...]:
        numbers = self.ask("'%d_%d_%d' % __import__('sys').implementation.version[:3]")
        return tuple(map(int, numbers.split("_")))

    def restart(self, hard: bool = False) -> None:
        """Run the board's program from the top. Only a hard reset runs CircuitPython's boot.py."""
        with closing(open_transport(self.port)) as link:
            self._reach_prompt(link)
            link.write(b"__import__('microcontroller').reset()\r" if hard else _SOFT_RESET)
            patience = min(_VANISH_S, self._timeout) if hard else self._timeout
            with suppress(LinkError):  # a hard reset takes the port away
                _expect(link, rb"soft reboot|code\.py output", patience)

    def _reach_prompt(self, link: Transport) -> None:
        # Ctrl-C is sent sparingly: a second one could cut short the program's own clean-up.
        for _ in range(2):
            link.write(_INTERRUPT)
            deadline = time.monotonic() + self._timeout / 2
            while time.monotonic() < deadline:
                link.write(_LEAVE_RAW_REPL)  # also the key that CircuitPython waits for
                if _expect(link, rb">>> ", _NUDGE_S):
                    return
        raise DeployError(
            f"no Python prompt on {self.port} within {self._timeout:g} s: check --port, "
            "and that the board has MicroPython or CircuitPython installed"
        )


def _expect(link: Transport, pattern: bytes, seconds: float) -> re.Match[bytes] | None:
    heard, deadline = b"", time.monotonic() + seconds
    while time.monotonic() < deadline:
        heard = heard[-256:] + link.read()
        if match := re.search(pattern, heard):
            return match
    return None
