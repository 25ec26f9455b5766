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
from backlit_host._run.loader import Loader
from backlit_host._run.platforms import PLATFORMS, detect
from backlit_host._virtual.chip import WiredChip
from backlit_host._virtual.clock import FOREVER
from backlit_host._virtual.cpu import Halt
from backlit_host._virtual.pico import GPIOS, Pico
from backlit_host.boardfile import Board
from backlit_host.trace import SECOND, Trace

_MOST_ERRORS = 10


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
        self._script, self._board, self._platform = script, board, PLATFORMS[platform]
        self._injections = injections
        self._errors: list[str] = []
        self._line: str | None = None
        self._chip: WiredChip | None = None
        self._options: dict[str, Any] = {}  # the board's, and those of each driver that is built
        self._pico = pico = Pico(end)
        self._cpu = cpu = pico.cpu
        self._loader = loader = Loader(script, cpu)
        cpu.on_error, cpu.on_halt = self._report, self._note_the_line
        loader.on_load = lambda loaded: drivers.adapt(loaded, pico, self._meet_driver)
        if board and board.pins:
            self._wire(board.chip, board.pins, board.model_options())
        self._loop = common.install(loader, pico, self._platform, echo)

    def run(self) -> Outcome:
        cpu, pico, finished = self._cpu, self._pico, None
        try:
            with suppress(Halt):
                self._run_main()
                cpu.spend(0)
                finished = cpu.now / SECOND
                if self._platform.releases_pins:
                    self._release_pins()
                cpu.wait(FOREVER)
        finally:
            self._dispose()
        if cpu.refusal:
            raise BacklitError(f"{self._line or self._script}: {cpu.refusal}")
        chip = self._chip
        if not chip and self._errors:
            raise ScriptError(self._errors[0])
        if not chip:
            name = self._board.chip if self._board else "bd6142"
            pins = " ".join(f"--pin {pin}=GPIO" for pin in model_class(name).inputs())
            raise ValueError(
                f"{self._script} built no backlit driver in {cpu.end / SECOND:g} s, so say what "
                f"is wired where: give a board file with [pins], or --chip {name} {pins}"
            )
        pico.board.run_to(cpu.end)
        return Outcome(
            chip.model.name,
            self._platform.name,
            chip.gpios,
            chip.straps,
            self._options,
            chip.trace(),
            float(chip.model.output),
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

    def _release_pins(self) -> None:
        self._cpu.sync()
        if self._chip and self._chip.model.state != "off":
            self._pico.notes["CircuitPython lets go of the pins when the script ends."] = None
        for number in range(GPIOS):
            self._pico.release(number, 0)

    def _dispose(self) -> None:
        """Drop the program. Its generators end in `Halt`, of which Python would complain."""
        self._cpu.halted, self._cpu.due = True, 0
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
        if not self._cpu.halted and len(self._errors) < _MOST_ERRORS:
            text = self._loader.format_error(error)
            if text not in self._errors:
                self._errors.append(text)

    def _note_the_line(self) -> None:
        if frames := self._loader.own_frames(traceback.extract_stack()):
            self._line = f"{frames[-1].filename}, line {frames[-1].lineno}"

    def _meet_driver(self, chip: str, pins: dict[str, int], options: dict[str, Any]) -> None:
        board = self._board
        fitted = self._chip.model.name if self._chip else board.chip if board else chip
        if chip != fitted:
            self._cpu.refuse(
                f"this builds a {chip.upper()}, but the chip is a {fitted.upper()}: "
                "one chip is simulated, so check the board file or --chip"
            )
        known = board.model_options() if board else {}
        gpios = (self._chip or self._wire(chip, pins, options | known)).gpios
        self._options = options | self._options
        for name, gpio in pins.items():
            if gpios.get(name) != gpio:
                wired = f"on GP{gpios[name]}" if name in gpios else "not wired"
                self._cpu.refuse(
                    f"this puts {name} on GP{gpio}, but it is {wired}: "
                    "correct the script, the board file or --pin"
                )

    def _wire(self, chip: str, pins: Mapping[str, int], options: dict[str, Any]) -> WiredChip:
        cpu = self._cpu
        trial = model_class(chip)((), **options)
        self._chip, self._options = self._pico.board.fit(chip, pins, options), options
        model = self._chip.model
        for fault, string, start, end in self._injections:
            try:
                trial.inject(fault, string)
            except ValueError as error:
                if self._board and self._board.pins:  # the script has not begun
                    raise ValueError(f"--inject: {error}") from None
                cpu.refuse(f"--inject: {error}")
            cpu.at(round(start * SECOND), partial(model.inject, fault, string))
            if end is not None:
                cpu.at(round(end * SECOND), partial(model.heal, fault))
        self._pico.connect_chips()
        return self._chip
