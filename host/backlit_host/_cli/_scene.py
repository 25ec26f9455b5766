"""The options of `backlit run` that say what lies around the Pico."""

import re
import runpy
from dataclasses import replace
from typing import Any

from backlit_host._base.chips import CHIPS, design_module, driver_class
from backlit_host._base.units import parse
from backlit_host._cli._options import read_pairs
from backlit_host._run.scene import Injection, Input, check_device
from backlit_host._virtual.pico import GPIOS
from backlit_host._virtual.surroundings import SUPPLY
from backlit_host.boardfile import Board, find, load_all, settle
from backlit_host.boardfile.fields import Gpio, suggest

_WHEN = r"@(?P<start>.+?)(?:\.\.(?P<end>.+))?"
_INJECTION = re.compile(
    rf"(?:(?P<light>[\w-]+)\.)?(?P<fault>[\w-]+)(?::(?P<string>[0-9]+))?{_WHEN}"
)
_INPUT = re.compile(
    rf"(?i)(?:(?:GP|GPIO)?(?P<gpio>[0-9]+)|temperature)=(?P<value>[^@]+)(?:{_WHEN})?"
)


def read_boards(
    path: str | None, chip: str | None, light: str | None, pins: tuple[str, ...]
) -> tuple[list[Board], str | None]:
    """Every light, with --pin applied to the one that is meant, and that one's name."""
    has_names = (first := find(path)) is not None and first.name
    board = settle(chip, path, light if has_names else None)
    if board is None:
        if pins:
            raise ValueError(f"--pin needs --chip, with one of {', '.join(CHIPS)}")
        return [], light
    others = load_all(path) if board.path else [board]
    boards = [_rewired(each, pins if each.name == board.name else ()) for each in others]
    for pin, gpio in _rewired(board, pins).pins.items() if pins else ():
        for other in boards:
            if (
                other.name != board.name
                and gpio in other.pins.values()
                and board.pins.get(pin) != gpio
            ):
                raise ValueError(f"{pin}: GPIO {gpio} is already used by {other.name}")
    return boards, board.name or light


def _rewired(board: Board, pins: tuple[str, ...]) -> Board:
    names = driver_class(board.chip).PINS
    wired = dict(board.pins)
    for name, gpio in read_pairs("--pin", pins, f"{names[0]}=15").items():
        if name.lower() not in names:
            raise ValueError(f"the {board.chip.upper()} has no pin {name}: {suggest(name, names)}")
        wired[name.lower()] = Gpio()(gpio)
    for name, number in wired.items():
        if number >= GPIOS:
            raise ValueError(f"{name} is on GPIO {number}, but a Pico's end at {GPIOS - 1}")
        sharing = {other for other in wired if wired[other] == number}
        if len(sharing) > 1 and not sharing <= set(design_module(board.chip).CHIP.joinable_pins):
            others = ", ".join(sorted(sharing - {name}))
            raise ValueError(f"{name}: GPIO {number} is already used by {others}")
    return replace(board, pins=wired)


def read_injection(text: str, seconds: float) -> Injection:
    if not (match := _INJECTION.fullmatch(text.strip())):
        raise ValueError(f"cannot read --inject {text!r}: write it like --inject led_short@2s")
    fault = match["fault"].lower().replace("-", "_")
    string = int(match["string"]) if match["string"] else None
    return Injection(fault, string, *_spell("--inject", match, seconds), match["light"])


def read_input(text: str, seconds: float) -> Input:
    if not (match := _INPUT.fullmatch(text.strip())):
        raise ValueError(
            f"cannot read --input {text!r}: write it like GP5=0@1s, GP26=1.2V@2s or temperature=60"
        )
    start, end = _spell("--input", match, seconds)
    gpio, value = int(match["gpio"]) if match["gpio"] else None, match["value"].strip()
    try:
        if gpio is None:
            if not (degrees := re.fullmatch(r"([-+]?[0-9]+(?:\.[0-9]+)?) ?°?C?", value)):
                raise ValueError("give degrees Celsius, such as 60")
            return Input(None, float(degrees[1]), start, end).check()
        volts = int(value) * SUPPLY if value in ("0", "1") else parse(value, "V", bare=False)
        return Input(gpio, volts, start, end).check()
    except ValueError as error:
        raise ValueError(f"--input {text}: {error}") from None


def _spell(option: str, match: re.Match[str], seconds: float) -> tuple[float, float | None]:
    start = parse(match["start"], "s") if match["start"] else 0
    end = parse(match["end"], "s") if match["end"] else None
    if start >= seconds:
        raise ValueError(f"{option} {match[0]} comes after the run's {seconds:g} s: raise --for")
    if end is not None and end <= start:
        raise ValueError(f"{option} {match[0]} ends before it begins")
    return start, end


def read_devices(texts: tuple[str, ...]) -> dict[int, Any]:
    devices: dict[int, Any] = {}
    for name, source in read_pairs("--i2c", texts, "0x10=sensor.py:Sensor").items():
        if not re.fullmatch(r"0[xX][0-9a-fA-F]+|[1-9][0-9]*", name):
            raise ValueError(f"--i2c: {name!r} is no address: write it like 0x10")
        if (address := int(name, 0)) in devices:
            raise ValueError(f"--i2c gives {address:#04x} twice: keep one")
        devices[address] = None if source.lower() == "none" else _load_device(source)
        check_device(address, devices[address])
    return devices


def _load_device(source: str) -> Any:
    """An object in a Python file, or one made from a class or a function there."""
    path, _, name = source.rpartition(":")
    if not path or not name.isidentifier():
        raise ValueError(f"--i2c: write {source!r} as FILE.py:NAME, or as none")
    try:
        names = runpy.run_path(path)
        if name in names:
            return names[name]() if callable(names[name]) else names[name]
    except (Exception, SystemExit) as error:
        raise ValueError(f"--i2c: cannot load {source}: {type(error).__name__}: {error}") from None
    raise ValueError(f"--i2c: {path} defines no {name}")
