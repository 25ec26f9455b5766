"""Sorts what a board prints in a run: the program's words, its errors, and lines for the host."""

import ast
import codecs
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from backlit_host._emulator._drive import MARK, Drive
from backlit_host._emulator._errors import EmulatorError
from backlit_host._run.instrument import parse

_TRACEBACK = "Traceback (most recent call last):"
_HEADINGS = (_TRACEBACK, "Uncaught exception in IRQ callback handler")
_FRAME = re.compile(r'  File "/?(.*)", line (\d+)(.*)')
_TITLE_OR_CURSOR = re.compile(r"\x1b\].*?\x1b\\|\x1b\[[0-9]*[GK]|\r")
_PROMPT = re.compile(r"^>>> ")
_FIRMWARES_OWN = re.compile(
    r'$|MicroPython v|Type "help|MPY: soft reboot|soft reboot|Code done running|Code stopped by'
    r"|Auto-reload is|Press any key|code.py output|Pretending to deep|Woken up by alarm"
)


class Console:
    """`on_news` takes a line for the host. `on_error` takes a traceback of the user's frames."""

    def __init__(
        self,
        drive: Drive,
        echo: Callable[[str], object],
        on_news: Callable[..., None],
        on_error: Callable[[str], None],
    ) -> None:
        self.last_lines: list[str] = []
        self.running = False
        self._drive, self._echo, self._on_news, self._on_error = drive, echo, on_news, on_error
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        self._rest = ""
        self._traceback: list[str] = []

    def feed(self, data: bytes) -> None:
        *lines, self._rest = (self._rest + self._decoder.decode(data)).split("\n")
        for line in lines:
            self._take(_TITLE_OR_CURSOR.sub("", line))

    def flush(self) -> None:
        """At a reset, or the end of the run."""
        rest, self._rest = _PROMPT.sub("", _TITLE_OR_CURSOR.sub("", self._rest)), ""
        if self._traceback:
            self._finish_traceback(rest or "(cut short)")
        elif self.running and (text := rest.partition(MARK)[0]):
            self._echo(text + "\n")

    def _take(self, line: str) -> None:
        self.last_lines = [*self.last_lines[-4:], line]
        line = line if self.running else _PROMPT.sub("", line)
        text, _, news = line.partition(MARK)
        heading = next((each for each in _HEADINGS if line.endswith(each)), None)
        if message := _read_news(news):
            self._echo(text)
            self.running = {"start": True, "end": False}.get(message[0], self.running)
            self._on_news(*message)
        elif heading:
            self._echo(line.removesuffix(heading))
            self._traceback = [heading]
        elif self._traceback and line.startswith(" "):
            self._traceback.append(line)
        elif self._traceback:
            self._finish_traceback(line)
        elif self.running or not _FIRMWARES_OWN.match(line):
            self._echo(line + "\n")
        elif line.startswith("Pretending to deep"):
            self._on_news("deep sleep")

    def _finish_traceback(self, error: str) -> None:
        lines, self._traceback = self._traceback, []
        own = self._drive.own
        frames = [found.groups() for line in lines if (found := _FRAME.match(line))]
        if {name for name, _, _ in frames} == {self._drive.starter}:
            raise EmulatorError(f"the firmware could not load the script: {error}")
        if frames and frames[0][0] in own and _is_caught(own[frames[0][0]], int(frames[0][1])):
            self._echo("\n".join([*lines, error, ""]))  # the program printed it
        elif not error.startswith("SystemExit"):
            kept = [f'  File "{own[n]}", line {line}{rest}' for n, line, rest in frames if n in own]
            self._on_error("\n".join([_TRACEBACK, *kept, error, ""]))


def _read_news(text: str) -> tuple[Any, ...] | None:
    with suppress(ValueError, SyntaxError):
        if text.startswith(("('start',", "('end',", "('driver',")):
            return tuple(ast.literal_eval(text))
    return None


def _is_caught(file: Path, line: int) -> bool:
    """A traceback starts where the error was caught. For one that the program printed itself, that
    is inside a `try`, in a file that prints errors.
    """
    source = file.read_bytes()
    with suppress(SyntaxError, ValueError):
        return b"_exception" in source and any(
            node.body[0].lineno <= line <= (node.body[-1].end_lineno or 0)
            for node in ast.walk(parse(source))
            if isinstance(node, ast.Try) and node.handlers
        )
    return False
