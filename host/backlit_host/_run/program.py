"""One run of a script, from its wiring to its trace."""

import gc
import sys
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from backlit import BacklitError
from backlit_host._base.chips import model_class
from backlit_host._run import common, drivers
from backlit_host._run.clock import FOREVER, Clock, Halt
from backlit_host._run.loader import Loader
from backlit_host._run.pico import Pico
from backlit_host._run.platforms import PLATFORMS, detect
from backlit_host._run.tasks import Loop, asyncio_module
from backlit_host.boardfile import Board
from backlit_host.trace import SECOND, Trace

_MOST_ERRORS = 10
_HAVE_U_NAMES = (
    "array asyncio binascii collections errno hashlib heapq io json machine os random re select "
    "struct sys time"
)


class ScriptError(Exception):
    """The script raised before there was a chip to check. The message is its traceback."""


class Injection(NamedTuple):
    fault: str
    string: int | None
    start: float  # seconds
    end: float | None  # when its cause goes away


@dataclass(frozen=True)
class Outcome:
    chip: str
    platform: str
    pins: dict[str, int]
    straps: dict[str, int]  # the level of each input that is tied to a rail
    options: dict[str, Any]
    trace: Trace
    output: float  # the share of full LED current at the end
    finished: float | None  # when the script ended, if it did
    line: str | None  # where it stood at the end, if it had not
    errors: list[str]  # tracebacks
    notes: list[str]


def run_script(
    script: Path,
    seconds: float,
    board: Board | None = None,
    *,
    platform: str | None = None,
    injections: Sequence[Injection] = (),
    echo: Callable[[str], object] = lambda _: None,
) -> Outcome:
    """`board` gives the wiring. Where it has no pins, the first driver that is built does."""
    platform = platform or detect(script, board.platform if board and board.path else None)
    return _Program(script, round(seconds * SECOND), board, platform, injections, echo).run()


class _Program:
    def __init__(
        self,
        script: Path,
        end: int,
        board: Board | None,
        platform: str,
        injections: Sequence[Injection],
        echo: Callable[[str], object],
    ) -> None:
        self._script, self._board, self._platform = script, board, platform
        self._injections = injections
        self._errors: list[str] = []
        self._line: str | None = None
        self._clock = clock = Clock(end)
        self._pico = pico = Pico(clock)
        self._loader = loader = Loader(script, clock)
        clock.on_error, clock.on_halt = self._report, self._note_the_line
        loader.on_load = lambda loaded: drivers.adapt(loaded, pico, self._meet_driver)
        if board and board.pins:
            self._wire(board.chip, board.pins, board.model_options())
        self._loop = Loop(clock)
        common.install(loader, clock, PLATFORMS[platform], platform, echo)
        loader.firmware |= PLATFORMS[platform].modules(pico)
        PLATFORMS[platform].extend(loader, clock)
        loader.firmware["asyncio"] = asyncio_module(self._loop, clock)
        if platform == "micropython":
            loader.firmware |= {f"u{name}": loader.firmware[name] for name in _HAVE_U_NAMES.split()}

    def run(self) -> Outcome:
        clock, pico, finished = self._clock, self._pico, None
        try:
            with suppress(Halt):
                self._run_main()
                clock.spend(0)
                finished = clock.now / SECOND
                PLATFORMS[self._platform].after_script(pico)
                clock.wait(FOREVER)
        finally:
            self._dispose()
        if clock.refusal:
            raise BacklitError(f"{self._line or self._script}: {clock.refusal}")
        if not pico.board and self._errors:
            raise ScriptError(self._errors[0])
        if not pico.board:
            chip = self._board.chip if self._board else "bd6142"
            pins = " ".join(f"--pin {name}=GPIO" for name in model_class(chip).inputs())
            raise ValueError(
                f"{self._script} built no backlit driver in {clock.end / SECOND:g} s, so say what "
                f"is wired where: give a board file with [pins], or --chip {chip} {pins}"
            )
        pico.board.run_to(clock.end)
        return Outcome(
            pico.chip,
            self._platform,
            pico.pins,
            pico.straps,
            pico.options,
            pico.board.trace(),
            float(pico.board.chip.output),
            finished,
            self._line if finished is None else None,
            self._errors,
            list(pico.notes),
        )

    def _run_main(self) -> None:
        try:
            self._loader.run_main()
        except (Halt, KeyboardInterrupt):
            raise
        except SystemExit:
            pass
        except BaseException as error:
            self._report(error)

    def _dispose(self) -> None:
        """Drop the program. Its generators end in `Halt`, of which Python would complain."""
        self._clock.halted, self._clock.due = True, 0
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
        try:
            self._loop.shut_down()
            for loaded in self._loader.modules.values():
                if getattr(loaded, "__builtins__", None) is self._loader.builtins:
                    vars(loaded).clear()
            gc.collect()
        finally:
            sys.unraisablehook = hook

    def _report(self, error: BaseException) -> None:
        if not self._clock.halted and len(self._errors) < _MOST_ERRORS:
            text = self._loader.format_error(error)
            if text not in self._errors:
                self._errors.append(text)

    def _note_the_line(self) -> None:
        if frames := self._loader.own_frames(traceback.extract_stack()):
            self._line = f"{frames[-1].filename}, line {frames[-1].lineno}"

    def _meet_driver(self, chip: str, pins: dict[str, int], options: dict[str, Any]) -> None:
        pico, board = self._pico, self._board
        fitted = pico.chip or (board.chip if board else chip)
        if chip != fitted:
            self._clock.refuse(
                f"this builds a {chip.upper()}, but the chip is a {fitted.upper()}: "
                "one chip is simulated, so check the board file or --chip"
            )
        if not pico.board:
            self._wire(chip, pins, options | (board.model_options() if board else {}))
        pico.options = options | pico.options
        for name, gpio in pins.items():
            if pico.pins.get(name) != gpio:
                wired = f"on GP{pico.pins[name]}" if name in pico.pins else "not wired"
                self._clock.refuse(
                    f"this puts {name} on GP{gpio}, but it is {wired}: "
                    "correct the script, the board file or --pin"
                )

    def _wire(self, chip: str, pins: Mapping[str, int], options: dict[str, Any]) -> None:
        pico, clock = self._pico, self._clock
        trial = model_class(chip)((), **options)
        model = pico.wire(chip, pins, options).chip
        for fault, string, start, end in self._injections:
            try:
                trial.inject(fault, string)
            except ValueError as error:
                if self._board and self._board.pins:  # the script has not begun
                    raise ValueError(f"--inject: {error}") from None
                clock.refuse(f"--inject: {error}")
            clock.at(round(start * SECOND), partial(model.inject, fault, string))
            if end is not None:
                clock.at(round(end * SECOND), partial(model.heal, fault))
        for gpio in pins.values():
            with pico.changing(gpio, 0):
                pass
