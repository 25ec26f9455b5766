"""A program on the virtual Pico that runs only while a test lets time pass.

It has a thread of its own, but that and the test's never run at once.
"""

import math
import threading
from collections.abc import Iterator, Mapping, MutableMapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from backlit_host._run.files import Files, Write
from backlit_host._run.lights import Light
from backlit_host._run.program import Program
from backlit_host._run.scene import Injection, Input, Scene, check_device
from backlit_host._virtual.pico import Pico
from backlit_host._virtual.surroundings import SUPPLY, Surroundings
from backlit_host.boardfile import find, load_all
from backlit_host.rules import Violation
from backlit_host.trace import SECOND, Trace

if TYPE_CHECKING:
    from backlit_host import recording
    from backlit_host.recording.light import Blip, Flicker


class LightOfProgram:
    """One light. Its lists of findings go on through a power cut; the rest begins afresh."""

    def __init__(self, lives: list[Light]) -> None:
        self._lives = lives

    @property
    def output(self) -> float:
        return self._lives[-1].output

    @property
    def trace(self) -> Trace:
        return self._lives[-1].wired.trace()

    @property
    def violations(self) -> list[Violation]:
        return [found for life in self._lives for found in life.analyse().verdict.violations]

    @property
    def warnings(self) -> list[Violation]:
        return [found for life in self._lives for found in life.analyse().verdict.warnings]

    @property
    def flashes(self) -> "list[Blip]":
        return [found for life in self._lives for found in life.analyse().light.flashes]

    @property
    def dropouts(self) -> "list[Blip]":
        return [found for life in self._lives for found in life.analyse().light.dropouts]

    @property
    def flicker(self) -> "Flicker | None":
        return self.judge_light().flicker

    def judge_light(self, since: float | None = None) -> "recording.light.Light":
        from backlit_host.recording import judge_light

        life = self._lives[-1]
        return judge_light(self.trace, life.wired.model.name, since=since, **life.options)


class _Drive(MutableMapping[str, bytes]):
    def __init__(self, files: Files) -> None:
        self._files = files

    def __getitem__(self, path: str) -> bytes:
        try:
            return self._files.read(path)
        except OSError:
            raise KeyError(path) from None

    def __setitem__(self, path: str, data: bytes | str) -> None:
        self._files.put(path, data.encode() if isinstance(data, str) else bytes(data))

    def __delitem__(self, path: str) -> None:
        self[path]
        self._files.put(path, None)

    def __iter__(self) -> Iterator[str]:
        paths = self._files.listdir()
        for path in paths:
            if path in self:
                yield path
            else:
                paths += [f"{path}/{name}" for name in self._files.listdir(path)]

    def __len__(self) -> int:
        return sum(1 for _ in self)


class RunningProgram:
    """The manual's page on `backlit run` lists what a test can do with it. Times are seconds."""

    def __init__(
        self,
        script: str | PathLike[str],
        board: str | PathLike[str] | None = None,
        *,
        platform: str | None = None,
        i2c: Mapping[int, Any] | None = None,
        files: Mapping[str, bytes | str] | None = None,
    ) -> None:
        self._script, self._platform = Path(script), platform
        if not self._script.is_file():
            raise ValueError(f"there is no script at {self._script.absolute()}")
        self._boards = load_all(board) if find(board) else []
        self._files, self._surroundings = Files(self._script.parent), Surroundings()
        self.i2c = self._surroundings.i2c
        self.i2c |= i2c or {}
        self.files = _Drive(self._files)
        for path, data in (files or {}).items():
            self.files[path] = data
        self.printed = ""
        self._lives: list[Program] = []
        self._faults: list[tuple[str, str, int | None]] = []  # light, fault, string
        self._errors_seen = 0
        self._power_up()

    # Time and power

    @property
    def time(self) -> float:
        """Since the power last came on."""
        return self._pico.board.now / SECOND

    def advance(self, seconds: float) -> None:
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be 0 or more, not {seconds!r}")
        for address, device in self.i2c.items():
            check_device(address, device)
        if self._ended:
            raise self._failure or ValueError("the program has been closed")
        self._pico.cpu.at(self._pico.board.now + round(seconds * SECOND), self._pause, lasting=True)
        self._programs_turn.release()
        self._tests_turn.acquire()
        if self._failure:
            raise self._failure

    def power_cycle(self) -> None:
        """Cut the power of the Pico and its chips where they stand, and bring it back."""
        self._close()
        nvm = self._pico.nvm
        self._power_up()
        self._pico.nvm[:] = nvm

    def _close(self) -> None:
        """It also stops a program that is running, as after Ctrl-C in `advance`."""
        self._pico.cpu.end, self._pico.cpu.due = self._pico.board.now, 0
        self._cut = True
        self._programs_turn.release()
        self._thread.join()

    # Inputs

    def press(self, gpio: int) -> None:
        """Hold a button down: it takes a GPIO that is pulled down high, and any other low."""
        pin = self._pico.gpios[self._check_input(gpio, 0)]
        self.drive(gpio, pin.function == "SIO" and pin.pull == "DOWN")

    def release(self, gpio: int) -> None:
        """Leave a GPIO to its pull resistor. With none, it is taken to have one on the board."""
        pin = self._pico.gpios[self._check_input(gpio, 0)]
        self._pico.drive(gpio, SUPPLY if pin.pull is None else None)

    def tap(self, gpio: int, seconds: float = 0.1) -> None:
        """Press, wait, release, and wait as long again."""
        for action in self.press, self.release:
            action(gpio)
            self.advance(seconds)

    def drive(self, gpio: int, level: object) -> None:
        self.set_voltage(gpio, SUPPLY if level else 0)

    def set_voltage(self, gpio: int, volts: float) -> None:
        self._pico.drive(self._check_input(gpio, volts), volts)

    def set_temperature(self, celsius: float) -> None:
        self._pico.drive(None, Input(None, celsius).check().value)

    def inject(self, fault: str, string: int | None = None, *, light: str | None = None) -> None:
        chosen = self._light(light)
        chosen.wired.model.inject(fault, string)
        chosen.wired.follow_fault_pin()
        self._faults.append((chosen.name, fault, string))

    def heal(self, fault: str | None = None, *, light: str | None = None) -> None:
        chosen = self._light(light)
        chosen.wired.model.heal(fault)
        chosen.wired.follow_fault_pin()
        self._faults = [f for f in self._faults if f[0] != chosen.name or fault not in (None, f[1])]

    # What came of it

    @property
    def lights(self) -> dict[str, LightOfProgram]:
        lives: dict[str, list[Light]] = {}
        for light in self._every_light():
            lives.setdefault(light.name, []).append(light)
        return {each.name: LightOfProgram(lives[each.name]) for each in self._program.lights.fitted}

    @property
    def light(self) -> LightOfProgram:
        return self.lights[self._light(None).name]

    @property
    def errors(self) -> list[str]:
        errors = [error for life in self._lives for error in life.errors]
        self._errors_seen = len(errors)
        return errors

    @property
    def writes(self) -> list[Write]:
        return list(self._files.writes)

    @property
    def restarts(self) -> list[tuple[float, str]]:
        return [restart for life in self._lives for restart in life.restarts]

    @property
    def notes(self) -> list[str]:
        return list(self._surroundings.notes)

    def _every_light(self) -> list[Light]:
        return [light for life in self._lives for light in life.lights.fitted]

    def _unseen_errors(self) -> list[str]:
        seen = self._errors_seen
        return self.errors[seen:]

    def _light(self, name: str | None) -> Light:
        fitted = self._program.lights.fitted
        for light in fitted:
            if name in (None, light.name):
                return light
        if fitted:
            raise ValueError(f"there is no light {name!r}, only {', '.join(self.lights)}")
        raise ValueError("there is no light yet: give a board file, or advance() to its driver")

    def _check_input(self, gpio: int, volts: float) -> int:
        Input(gpio, volts).check()
        if gpio in self._pico.board.inputs or gpio in self._pico.board.fault_lines:
            raise ValueError(f"GP{gpio} goes to a light's chip: see inject() for its faults")
        return gpio

    def _power_up(self) -> None:
        def echo(text: str) -> None:
            self.printed += text

        lasting = [Injection(fault, string, 0, None, name) for name, fault, string in self._faults]
        self._pico = Pico(surroundings=self._surroundings)
        scene = Scene(self._boards, lasting)
        self._program = Program(self._script, self._pico, self._files, scene, self._platform, echo)
        self._lives.append(self._program)
        self._programs_turn, self._tests_turn = threading.Semaphore(0), threading.Semaphore(0)
        self._cut = self._ended = False
        self._failure: BaseException | None = None
        self._thread = threading.Thread(target=self._work, name=self._script.name, daemon=True)
        self._thread.start()

    def _work(self) -> None:
        try:
            self._programs_turn.acquire()
            if not self._cut:
                self._program.run()
        except BaseException as error:
            self._failure = error
        self._ended = True
        self._tests_turn.release()

    def _pause(self) -> None:
        self._tests_turn.release()
        self._programs_turn.acquire()
