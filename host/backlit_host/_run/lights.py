"""The chips of a run: those that the scene wires, and those whose drivers the program builds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from backlit_host._base.chips import model_class
from backlit_host._run.scene import Scene
from backlit_host._virtual.chip import WiredChip
from backlit_host.boardfile import Board
from backlit_host.trace import SECOND

if TYPE_CHECKING:
    from backlit_host.recording import Analysis

Fit = Callable[[str, Mapping[str, int], dict[str, Any]], WiredChip]
At = Callable[[int, Callable[[], object]], object]


@dataclass
class Light:
    name: str  # the board file's, or else the chip's
    wired: WiredChip
    options: dict[str, Any]  # the board's, and those of each driver that is built

    @property
    def output(self) -> float:
        return float(self.wired.model.output)

    def analyse(self) -> "Analysis":
        from backlit_host.recording import check

        wired = self.wired
        analysis = check(wired.trace(), wired.model.name, **self.options)
        pins: dict[str, str | None] = dict.fromkeys(analysis.pins)
        pins |= {pin: f"GP{gpio}" for pin, gpio in wired.gpios.items()}
        pins |= {pin: ("low", "high")[level] for pin, level in wired.straps.items()}
        return replace(analysis, pins=pins)


class Lights:
    """`fit` solders a chip on, and `at` does something later. Whatever contradicts the scene raises
    `ValueError`.
    """

    def __init__(self, scene: Scene, fit: Fit, at: At) -> None:
        self._scene, self._fit, self._at = scene, fit, at
        self._by_name: dict[str, Light] = {}
        self._waiting = list(scene.injections)
        for board in scene.boards:
            if board.pins:
                self._wire(_name(board), board.chip, board.pins, board.model_options())
        if scene.boards:
            self._check_names([_name(board) for board in scene.boards])

    @property
    def fitted(self) -> list[Light]:
        """In the board file's order, or else in the program's."""
        names = [*map(_name, self._scene.boards)] or list(self._by_name)
        return [self._by_name[name] for name in names if name in self._by_name]

    def check_all_fitted(self, script: object, seconds: float) -> None:
        for board in self._scene.boards or [Board("bd6142")] * (not self._by_name):
            if _name(board) not in self._by_name:
                pins = " ".join(f"--pin {pin}=GPIO" for pin in model_class(board.chip).inputs())
                which = f"--light {board.name}" if board.name else f"--chip {board.chip}"
                raise ValueError(
                    f"{script} built no backlit driver{f' for {board.name}' * bool(board.name)} in "
                    f"{seconds:g} s, so say what is wired where: give a board file with [pins], "
                    f"or {which} {pins}"
                )
        self._check_names(list(self._by_name))

    def meet_driver(self, chip: str, pins: dict[str, int], options: dict[str, Any]) -> None:
        light = self._light_for(chip, pins, options)
        light.options = options | light.options
        gpios = light.wired.gpios
        for name, gpio in pins.items():
            if gpios.get(name) != gpio:
                wired = f"on GP{gpios[name]}" if name in gpios else "not wired"
                raise ValueError(
                    f"this puts {name} on GP{gpio}, but it is {wired}: "
                    "correct the script, the board file or --pin"
                )

    def _light_for(self, chip: str, pins: dict[str, int], options: dict[str, Any]) -> Light:
        def shared(light: Light) -> int:
            return len(light.wired.gpios.items() & pins.items())

        alike = [light for light in self.fitted if light.wired.model.name == chip]
        for light in sorted(alike, key=shared, reverse=True):
            if shared(light) and all(light.wired.gpios.get(n, g) == g for n, g in pins.items()):
                return light
        boards = self._scene.boards
        for board in boards:
            if board.chip == chip and _name(board) not in self._by_name:
                return self._wire(_name(board), chip, pins, options | board.model_options())
        if not boards:
            name = f"{chip}_{len(alike) + 1}" if alike else chip
            return self._wire(name, chip, pins, options)
        if not alike:
            theirs = " and a ".join(dict.fromkeys(board.chip.upper() for board in boards))
            raise ValueError(
                f"this builds a {chip.upper()}, but the board has only a {theirs}: "
                "check --chip, or give the board file a [lights.NAME] for each light"
            )
        return max(alike, key=shared)

    def _wire(
        self, name: str, chip: str, pins: Mapping[str, int], options: dict[str, Any]
    ) -> Light:
        scene = self._scene
        for pin, gpio in pins.items():
            if any(each.gpio == gpio for each in scene.inputs):
                raise ValueError(f"--input drives GP{gpio}, but that is {name}'s {pin}")
        first = _name(scene.boards[0]) if scene.boards else next(iter(self._by_name), name)
        mine = [each for each in self._waiting if (each.light or scene.light or first) == name]
        trial = model_class(chip)((), **options)
        light = self._by_name[name] = Light(name, self._fit(chip, pins, options), options)
        model = light.wired.model
        for injection in mine:
            fault, string, start, end, _ = injection
            try:
                trial.inject(fault, string)
            except ValueError as error:
                raise ValueError(f"--inject: {error}") from None
            self._waiting.remove(injection)
            self._at(round(start * SECOND), partial(model.inject, fault, string))
            if end is not None:
                self._at(round(end * SECOND), partial(model.heal, fault))
        return light

    def _check_names(self, names: list[str]) -> None:
        for name in [self._scene.light, *(each.light for each in self._waiting)]:
            if name and name not in names:
                raise ValueError(f"there is no light {name!r}, only {', '.join(names)}")


def _name(board: Board) -> str:
    return board.name or board.chip
