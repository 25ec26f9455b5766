"""Which GPIO goes to which of the chip's logic pins, and the resistors that each wire needs."""

from typing import Any, NamedTuple

from backlit_host._base.chips import design_module, model_class
from backlit_host._base.units import show
from backlit_host.boardfile._board import Board

# The place on a Raspberry Pi's 40-pin header of GPIO 0 to 27.
_PI_HEADER = "27 28 3 5 7 29 31 26 24 21 19 23 32 33 8 10 36 11 12 35 38 40 15 16 18 22 37 13"
_PULL_DOWN, _PULL_UP = 100e3, 47e3
# CircuitPython lets a released pin float, and an RP2350's input can leak more than a weak pull.
_FIRM_PULL = 8.2e3


class Wire(NamedTuple):
    """The pull resistor is on the controller's side of the series one, so they make no divider."""

    name: str
    label: str  # the chip's pin, as the datasheet prints it
    number: str  # on its package
    role: str
    is_output: bool  # of the chip
    to: str  # the GPIO, or what to do instead
    gpio: str | None = None  # None for a pin that the controller does not have
    strap: int | None = None  # the level of an input that is tied to a rail
    series_ohms: float = 0
    pull_ohms: float = 0  # up for an output, and down for an input
    is_inverted: bool = False

    @property
    def series(self) -> str:
        return show(self.series_ohms, "Ω") if self.series_ohms else ""

    @property
    def pull(self) -> str:
        if not self.pull_ohms:
            text = "none: the chip has one" if self.gpio else ""
        elif self.is_output:
            text = f"{show(self.pull_ohms, 'Ω')} to the controller's supply"
        else:
            or_less = " or less" * (self.pull_ohms == _FIRM_PULL)
            text = f"{show(self.pull_ohms, 'Ω')}{or_less} to ground"
        if self.is_inverted and not self.is_output:
            text += f"; before the inverter, {show(_FIRM_PULL, 'Ω')} to the controller's supply"
        return text


def wiring(board: Board) -> list[Wire]:
    """One wire for each of the chip's logic pins."""
    return [_wire(board, pin) for pin in model_class(board.chip).pins]


def _wire(board: Board, pin: Any) -> Wire:
    pinout = design_module(board.chip).CHIP.pinout
    (place,) = pinout.numbers(pin.label)
    wire = Wire(pin.name, pin.label, place, pin.role, pin.is_output, "not wired")
    if board.pins and pin.name not in board.pins:
        if pin.is_output:
            return wire
        level = _strap(board, pin.name)
        to = f"tied high, to {pinout.high_for(pin.label)}" if level else "tied low"
        return wire._replace(to=to, strap=level)
    to = gpio = "any GPIO"
    if (number := board.pins.get(pin.name)) is not None:
        to = gpio = f"GPIO{number}" if board.platform == "linux" else f"GP{number}"
        if board.platform == "linux" and number < len(header := _PI_HEADER.split()):
            to += f" (pin {header[number]})"
    is_inverted = pin.name in board.options.get("invert", ())
    wire = wire._replace(to=to + ", inverted" * is_inverted, gpio=gpio, is_inverted=is_inverted)
    if pin.is_output:
        return wire._replace(pull_ohms=_PULL_UP)
    usual = 0 if pin.inner_pull_ohms else _PULL_DOWN
    pull_ohms = _FIRM_PULL if board.platform == "circuitpython" else usual
    return wire._replace(series_ohms=pinout.series_ohms, pull_ohms=pull_ohms)


def _strap(board: Board, name: str) -> int:
    model = model_class(board.chip)
    try:
        return model.strap(name, **board.options)
    except ValueError:  # a number of strings that the chip cannot drive, of which `design` tells
        return model.strap(name)


def wiring_table(board: Board) -> str:
    """The wiring as a Markdown table, padded so that it also reads well in a terminal."""
    grounds = ", ".join(design_module(board.chip).CHIP.pinout.numbers("GND"))
    rows: list[tuple[str, ...]] = [
        ("Pin", board.chip.upper(), "Controller", "Role", "In series", "Pull, controller's side"),
        *((w.number, w.label, w.to, w.role, w.series, w.pull) for w in wiring(board)),
        (grounds, "GND", "GND", "common ground", "", ""),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
