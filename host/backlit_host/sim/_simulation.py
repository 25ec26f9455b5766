"""`Simulation`, which joins a driver, the virtual board and its clock."""

import math
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

from backlit.sharing import Neighbours
from backlit.ticks import sooner
from backlit_agent.devices import attach
from backlit_host._base.chips import chip_name, driver_class, model_class
from backlit_host._virtual.board import VirtualBoard
from backlit_host._virtual.chip import WiredChip
from backlit_host.boardfile.options import option_defaults
from backlit_host.models import ChipModel
from backlit_host.rules import Verdict, Violation
from backlit_host.sim._backend import VirtualBackend
from backlit_host.sim._devices import Dac, current_sensor
from backlit_host.trace import MS, SECOND, Trace

if TYPE_CHECKING:
    from backlit_host.recording.light import Blip, Flicker, Light


class Simulation:
    """A simulated board. Keywords go to the driver; give a pin as None to strap it to its rail.

    `strings`, `led_current` and the chip's assumptions go to its model and rules.
    """

    _file: Any = None  # the board file's light, if it came from one

    def __init__(self, chip: str, **keywords: Any) -> None:
        names = {"strings", "led_current", *model_class(chip).assumptions}
        names -= option_defaults(driver_class(chip)).keys()
        facts = {name: keywords.pop(name) for name in names & keywords.keys()}
        self._join(_Shared(), chip_name(chip))
        self._build(chip, keywords, facts)

    @classmethod
    def from_file(cls, path: str | PathLike[str] | None = None) -> Self:
        """Simulate what a board file describes: its wiring, options and fitted parts.

        All its lights run on one clock. This is the first one's simulation.
        """
        from backlit_host.boardfile import load_all

        return cls._from_board(*load_all(path))

    @classmethod
    def _from_board(cls, *boards: Any, keep_trace: bool = True) -> Self:
        if len(boards) > 1:
            from backlit_host.boardfile.settings import agent_settings

            agent_settings(*boards)  # which refuses lights that clash on an I2C bus
        shared = _Shared(Neighbours() if len(boards) > 1 else None)
        simulations = [cls.__new__(cls) for _ in boards]
        for each, board in zip(simulations, boards, strict=True):
            each._fit(board, keep_trace, shared)
        return simulations[0]

    def _join(self, shared: "_Shared", name: str) -> None:
        self._shared, self._board = shared, shared.board
        shared.simulations[name] = self

    def _fit(self, board: Any, keep_trace: bool, shared: "_Shared | None" = None) -> None:
        from backlit_host.boardfile.devices import device_tables

        self._file = board
        self._join(shared or _Shared(), board.name or board.chip)
        # A file with no [pins] describes a design, not a board with every pin strapped.
        pins = dict.fromkeys(driver_class(board.chip).PINS) | board.pins if board.pins else {}
        self._build(board.chip, pins | board.options, board.model_options(), keep_trace)
        attach(self.light, device_tables(board), self._find_device)
        if self._shared.neighbours:
            self._shared.neighbours.join(self.light)

    def _find_device(self, name: str, table: dict[str, Any], _connect: object) -> Any:
        """For the agent's `attach`, in the place of an I2C bus."""
        if name == "sensor":
            return self.sensor()
        return self.dac(table["keywords"]["reference"], 12, table["keywords"].get("resistors"))

    def _new_chip(self, name: str, options: dict[str, Any], keep_trace: bool) -> WiredChip:
        return WiredChip(name, options, keep_trace=keep_trace)

    def _build(
        self, chip: str, keywords: dict[str, Any], facts: dict[str, Any], keep_trace: bool = True
    ) -> None:
        driver = driver_class(chip)
        options = {name: value for name, value in keywords.items() if name not in driver.PINS}
        prefix = f"{self._file.name}." if self._file and self._file.name else ""
        pins = {name: prefix + name for name in driver.PINS}
        dimmed = model_class(chip).dimming_pins(**options)
        pins |= dict.fromkeys(dimmed, pins[dimmed[0]])  # one GPIO for pins that must pulse together
        self._wired = self._new_chip(chip, options | facts, keep_trace)
        self._backend = VirtualBackend(self._board, self._wired)
        neighbours = self._shared.neighbours
        backend = neighbours.backend(self._backend) if neighbours else self._backend
        driver(**pins | keywords, backend=backend)

    def sibling(self, name: str) -> "Simulation":
        """The simulation of another of the board's lights, for its trace, verdict and flashes."""
        simulations = self._shared.simulations
        if name not in simulations:
            raise ValueError(f"there is no light {name!r}: choose from {', '.join(simulations)}")
        return simulations[name]

    @property
    def lights(self) -> dict[str, Any]:
        """Each of the board's lights by its name. One that has none goes by its chip's."""
        return {name: each.light for name, each in self._shared.simulations.items()}

    @property
    def chips(self) -> dict[str, ChipModel]:
        """Their chips' models, by the same names."""
        return {name: each.chip for name, each in self._shared.simulations.items()}

    @property
    def light(self) -> Any:
        """The driver: the simulation's own, or the one most recently built on its backend.

        Where an AnalogLight or a SensedLight has been put around it, this is that object.
        """
        light = self._backend.light
        return getattr(light, "_outer", light)

    @property
    def chip(self) -> ChipModel:
        """The model of the chip, which sees only the pins."""
        return self._wired.model

    @property
    def backend(self) -> Any:
        """For a driver's `backend=` keyword."""
        return self._backend

    @property
    def time(self) -> float:
        """Seconds since the simulation began."""
        return self._board.now / SECOND

    @property
    def trace(self) -> Trace:
        """Every pin, up to the present time."""
        return self._wired.trace()

    @property
    def verdict(self) -> Verdict:
        """Violations, warnings and each rule's worst margin, so far."""
        return self._wired.verdict()

    @property
    def violations(self) -> list[Violation]:
        """Those of all the board's lights."""
        return [found for each in self._shared.all() for found in each.verdict.violations]

    @property
    def warnings(self) -> list[Violation]:
        """Those of all the board's lights."""
        return [found for each in self._shared.all() for found in each.verdict.warnings]

    def judge_light(self, since: float | None = None) -> "Light":
        """The light that the pins have asked for, from the start or from `since` seconds on."""
        from backlit_host.recording.light import judge_light

        options = {"cold_start": True} | self._wired.options
        return judge_light(self.trace, self.chip.name, since=since, **options)

    @property
    def flashes(self) -> "list[Blip]":
        return self.judge_light().flashes

    @property
    def dropouts(self) -> "list[Blip]":
        return self.judge_light().dropouts

    @property
    def flicker(self) -> "Flicker | None":
        """The worst modulation so far."""
        return self.judge_light().flicker

    def advance(self, seconds: float, *, poll: bool = True) -> None:
        """Let time pass, polling the driver whenever it is due, or never with `poll=False`."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"seconds must be 0 or more, not {seconds!r}")
        board, shared = self._board, self._shared
        end = board.now + round(seconds * SECOND)
        if not poll:
            board.run_to(end)
            return
        while True:
            interrupts = shared.interrupts()
            due = shared.poll()
            if board.now >= end and due != 0:
                return
            if shared.interrupts() != interrupts:  # a fault pin moved behind the poll's back
                due = 0
            until = end if due is None else min(end, board.now + due * MS)
            board.run_to(until, stop_at_fault_pin=True)

    def dac(
        self, reference: float = 3.3, bits: int = 12, resistors: tuple[float, float] | None = None
    ) -> Any:
        """Wire a DAC with a 16-bit `value` to the chip. The arguments are as AnalogLight's."""
        return Dac(self.chip, reference, bits, resistors)

    def sensor(self) -> Callable[[], float]:
        """A function that gives the amps in all strings, with PWM averaged out."""
        return current_sensor(self.chip)

    def patch(self) -> AbstractContextManager[None]:
        """Inside this context, new drivers use the simulation's pins, and this thread's
        `time.sleep`, `time.monotonic`, `time.perf_counter`, `time.time` and asyncio loops use its
        clock, also where a module has said `from time import sleep`.
        """
        from backlit_host.sim._patch import virtual_time

        return virtual_time(self._board, [each._backend for each in self._shared.all()])


class _Shared:
    """What the lights of one simulated board have in common."""

    def __init__(self, neighbours: Neighbours | None = None) -> None:
        self.board = VirtualBoard()
        self.neighbours = neighbours
        self.simulations: dict[str, Simulation] = {}
        self.poll: Callable[[], int | None] = self._poll_lights  # a server polls its agent instead

    def all(self) -> Iterable[Simulation]:
        return self.simulations.values()

    def interrupts(self) -> int:
        return sum(each._backend.interrupts for each in self.all())

    def _poll_lights(self) -> int | None:
        due = None
        for each in self.all():
            if each.light._open:
                due = sooner(due, each.light.poll())
        return due
