"""`backlit run` in the emulator: a script on a firmware image, or an image by itself."""

import heapq
import re
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from backlit_host._base.units import show
from backlit_host._emulator._clocks import ROSC_HZ
from backlit_host._emulator._console import Console
from backlit_host._emulator._drive import pack
from backlit_host._emulator._errors import EmulatorError
from backlit_host._emulator._flash import check_boots, read_image, read_uf2
from backlit_host._emulator._mcu import Mcu
from backlit_host._emulator._peripherals import Peripherals
from backlit_host._emulator._usb import Usb
from backlit_host._emulator._wiring import Wiring
from backlit_host._run import Outcome, Scene, ScriptError
from backlit_host._run.lights import Lights
from backlit_host._run.outcome import MOST_ERRORS, not_its_fault, why_no_module
from backlit_host._run.platforms import sources, written_for
from backlit_host._virtual.circuitpython import PIN_NAMES
from backlit_host._virtual.clock import BOOT_HZ
from backlit_host._virtual.cpu import DEEP_SLEEP, RESET, SOFT_RESET, WATCHDOG
from backlit_host._virtual.surroundings import Surroundings, frozen_in_sleep
from backlit_host.trace import NS, SECOND

_BOOT_NS = 5e9
_JUST_NOW_NS = 5e6
_NO_MODULE = re.compile(r"ImportError: no module named '([\w.]+)'")
# The registers do not tell whether a program wanted what came back, but its source does.
_UNSEEN = {
    rb"(?i)spi\w*\.(write_)?read|sdcard": "SPI gives only zeros.",
    rb"(?i)uart\w*\.(read|any|in_waiting)": "Nothing arrives on a UART.",
    rb"(import|from) .*\b(network|wifi|bluetooth)\b": "The emulator has no radio.",
}


def run_firmware(
    image: Path,
    script: Path | None,
    seconds: float,
    scene: Scene,
    platform: str | None = None,
    echo: Callable[[str], object] = lambda _: None,
    progress: Callable[[float], None] = lambda _: None,
) -> Outcome:
    """Time counts from the script's first line, or with no script from power-up."""
    run = (
        _ScriptRun(image, script, scene, platform, echo)
        if script
        else _ImageRun(image, scene, echo)
    )
    return run.run(seconds, progress)


class _Run:
    title: str
    platform: str

    def __init__(self, image: Path, flash: bytes, scene: Scene) -> None:
        self.errors: list[str] = []
        self.finished: float | None = None
        self.restarts: list[tuple[float, str]] = []
        self.lights: Lights | None = None  # until time begins
        self._image, self._scene = image, scene
        self._mcu = mcu = Mcu(flash)
        self._surroundings = Surroundings()
        self._surroundings.i2c |= scene.i2c
        self._surroundings.seconds = lambda: self._wiring.now / SECOND
        self._wiring = Wiring(mcu, self._surroundings)
        self._peripherals = Peripherals(mcu, self._wiring, self._surroundings, self._hear_uart)
        self._usb = Usb(mcu.rp2040.usb_ctrl, mcu.pause)
        self._agenda: list[tuple[int, int, Callable[[], object]]] = []
        self._order = count()
        self._slept_ns = -_JUST_NOW_NS
        mcu.on_reset, mcu.on_sleep = self._after_reset, self._after_sleep
        for time, gpio, value in scene.changes():
            self._at(round(time * SECOND), partial(self._set_input, gpio, value))

    def run(self, seconds: float, progress: Callable[[float], None]) -> Outcome:
        end = round(seconds * SECOND)
        lights = self._boot()
        while (now := self._wiring.now) < end:
            while self._agenda and self._agenda[0][0] <= now:
                self._wiring.settle()
                heapq.heappop(self._agenda)[2]()
                self._wiring.settle()
            until = min(end, self._agenda[0][0] if self._agenda else end)
            self._step(self._wiring.origin_ns + until / NS + 1)
            progress(now / end)
        self._wiring.settle()
        self._finish(lights, seconds)
        if (hz := self._mcu.clocks.hz) != BOOT_HZ and not self._mcu.is_frozen:
            source = ", the ring oscillator's typical rate" * (hz == ROSC_HZ)
            self._surroundings.note(
                f"The system clock ended at {show(hz, 'Hz', 4)}{source}. PWM and PIO followed it, "
                "but the CPU ran at 125 MHz, so a pulse that it timed by counting is not true."
            )
        return Outcome(
            self.title,
            self.platform,
            self._image.name,
            lights.fitted,
            self.finished,
            None,
            self.restarts,
            self.errors,
            list(self._surroundings.notes),
        )

    def _boot(self) -> Lights:
        raise NotImplementedError

    def _hear(self, data: bytes) -> None:
        raise NotImplementedError

    def _hear_uart(self, byte: int) -> None:
        """A script's UART is not its console."""

    def _finish(self, lights: Lights, seconds: float) -> None:
        """Raise if there can be no verdict."""

    def _begin(self) -> Lights:
        self._wiring.begin()
        self.lights = Lights(self._scene, self._wiring.fit, self._at)
        return self.lights

    def _step(self, until_ns: float) -> None:
        self._mcu.run(until_ns)
        for channel in self._usb.channels:
            data, channel.from_board = bytes(channel.from_board), bytearray()
            if data and channel is self._usb.channels[0]:
                self._hear(data)

    def _at(self, time: int, action: Callable[[], object]) -> None:
        heapq.heappush(self._agenda, (time, next(self._order), action))

    def _set_input(self, gpio: int | None, value: float | None) -> None:
        self._surroundings.put(gpio, value)
        if gpio is not None:
            self._wiring.read_pin(gpio)

    def _after_sleep(self) -> None:
        self._slept_ns = self._mcu.clock.nanos
        if moving := [n for n in sorted(self._wiring.board.inputs) if self._mcu.is_pulsing(n)]:
            self._surroundings.note(frozen_in_sleep(moving))

    def _after_reset(self) -> None:
        self._usb.unplug()
        self._peripherals.after_reset()
        self._wiring.read_every_pin()
        if self.lights:
            slept = self._mcu.clock.nanos - self._slept_ns < _JUST_NOW_NS
            self._restarted(WATCHDOG if self._mcu.timed_out else DEEP_SLEEP if slept else RESET)

    def _restarted(self, cause: str) -> None:
        self.finished = None
        self.restarts.append((self._wiring.now / SECOND, cause))


class _ImageRun(_Run):
    """What it prints, on USB or a UART, is passed on as it is."""

    platform = "native"

    def __init__(self, image: Path, scene: Scene, echo: Callable[[str], object]) -> None:
        flash = read_uf2(image)
        check_boots(image, flash)
        _check_wiring(image, scene)
        super().__init__(image, flash, scene)
        self.title, self._echo = image.name, echo

    def _boot(self) -> Lights:
        self._mcu.reset()
        return self._begin()

    def _hear(self, data: bytes) -> None:
        self._echo(data.decode(errors="replace").replace("\r", ""))

    def _hear_uart(self, byte: int) -> None:
        self._hear(bytes([byte]))


class _ScriptRun(_Run):
    def __init__(
        self,
        image: Path,
        script: Path,
        scene: Scene,
        platform: str | None,
        echo: Callable[[str], object],
    ) -> None:
        flash, family = read_image(image)
        modules, imported = sources(script)
        wanted = [platform] if platform else written_for(imported)
        if wanted and family.name not in wanted:
            raise ValueError(
                f"{image} is {family.name}, but {script} is for {wanted[0]}: "
                "give --firmware the other's image"
            )
        if "backlit" not in imported:
            _check_wiring(script, scene)
        super().__init__(image, flash, scene)
        self.title, self.platform, self._script = script.name, family.name, script
        self._peripherals.fit_pull_ups()
        drive = pack(script, family)
        family.store(self._mcu.rp2040.flash, drive.files)
        self._console = Console(drive, echo, self._take_news, self._report)
        self._next_cause: str | None = None  # of a start that no reset explains
        text = b"\n".join(module.read_bytes() for module in modules)
        self._guesses = [guess for pattern, guess in _UNSEEN.items() if re.search(pattern, text)]
        if drive.left_out:
            names = ", ".join(drive.left_out[:3]) + " and more" * (len(drive.left_out) > 3)
            self._surroundings.guess(f"Flash had no room for {names}.")

    def _boot(self) -> Lights:
        # After a watchdog reset CircuitPython skips a second of waiting for safe mode.
        self._mcu.reset(as_watchdog=self.platform == "circuitpython")
        while not self.lights:
            if self._mcu.clock.nanos >= _BOOT_NS:
                said = " / ".join(filter(None, self._console.last_lines)) or "nothing"
                raise EmulatorError(
                    f"{self._image} did not start the script, and said {said}: "
                    "check boot.py, and that the image is for a board like the first Pico"
                )
            self._step(_BOOT_NS)
        return self.lights

    def _hear(self, data: bytes) -> None:
        self._console.feed(data)

    def _take_news(self, kind: str, *details: Any) -> None:
        if kind == "start":
            if not self.lights:
                self._mcu.rp2040.watchdog.reset()  # so that the script sees a power-up
                self._begin()
            elif self._next_cause:
                self._restarted(self._next_cause)
        elif kind == "end":
            self.finished, self._next_cause = self._wiring.now / SECOND, SOFT_RESET
        elif kind == "deep sleep":
            self.finished, self._next_cause = None, DEEP_SLEEP
        elif self.lights and details[1]:
            chip, pins, options = details
            try:
                self.lights.meet_driver(chip, {n: _gpio(pin) for n, pin in pins.items()}, options)
            except ValueError as error:
                raise EmulatorError(f"{self._script}: {error}") from None

    def _after_reset(self) -> None:
        self._console.flush()
        self._console.running, self._next_cause = False, None
        super()._after_reset()

    def _report(self, error: str) -> None:
        missing = _NO_MODULE.match(error.splitlines()[-1])
        if missing and not missing[1].startswith("backlit."):
            raise EmulatorError(f"{self._script}: {why_no_module(missing[1])}")
        guesses = [*self._surroundings.guesses, *self._guesses]
        if guesses and not self.errors:
            raise not_its_fault(error, guesses)
        if error not in self.errors and len(self.errors) < MOST_ERRORS:
            self.errors.append(error)

    def _finish(self, lights: Lights, seconds: float) -> None:
        self._console.flush()
        if any(
            "safe mode" in line for line in self._console.last_lines * (not self._console.running)
        ):
            raise EmulatorError(
                "CircuitPython crashed into safe mode, which the emulator may cause"
            )
        if self.errors and not lights.fitted:
            raise ScriptError(self.errors[0])
        if not self.errors:
            lights.check_all_fitted(self._script, seconds)


def _check_wiring(program: Path, scene: Scene) -> None:
    """For a program that has no driver to tell it. A slow run should not end in this."""
    if not scene.boards or not all(board.pins for board in scene.boards):
        raise ValueError(
            f"say what {program.name} is wired to: give a board file with [pins], "
            "or options like --chip bd6142 --pin pwm=15 --pin enable=14"
        )


def _gpio(pin: str) -> int:
    """From a number, or from the way that either firmware prints a pin."""
    found = re.match(r"(?:Pin\(|board\.|microcontroller\.pin\.)?(?:GPIO|GP)?([0-9]+)", pin)
    number = int(found[1]) if found else PIN_NAMES.get(pin.removeprefix("board."))
    if number is None:
        raise ValueError(f"{pin} is not one of the Pico's GPIOs, and only those are simulated")
    return number
