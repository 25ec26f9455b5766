"""Which GPIO goes to which of the chip's pins, and what else each wire needs."""

from typing import NamedTuple

from backlit_host._base.chips import model_class
from backlit_host.boardfile._board import Board

# The place on a Raspberry Pi's 40-pin header of GPIO 0 to 27.
_PI_HEADER = "27 28 3 5 7 29 31 26 24 21 19 23 32 33 8 10 36 11 12 35 38 40 15 16 18 22 37 13"
# A released pin has no pull at all, and an RP2350's input can leak enough to beat a weak one.
_FIRM_PULL_DOWN = "fit 8.2 kΩ or less to ground: CircuitPython lets a released pin float"


class Wire(NamedTuple):
    label: str  # the chip's pin, as the datasheet prints it
    gpio: str | None  # None for a pin that the controller does not have
    to: str  # the GPIO, or what to do instead
    role: str
    pull: str
    is_output: bool  # of the chip


def wiring(board: Board) -> list[Wire]:
    """One wire for each of the chip's logic pins."""
    model, wires = model_class(board.chip), []
    for pin in model.pins:
        number = board.pins.get(pin.name)
        gpio, pull = None, pin.pull
        if board.platform == "circuitpython" and not pin.is_output:
            pull = _FIRM_PULL_DOWN
        if number is not None:
            to = gpio = _gpio_name(number, board.platform)
            if board.platform == "linux" and number < len(header := _PI_HEADER.split()):
                to += f" (pin {header[number]})"
        elif not board.pins:
            to = gpio = "any GPIO"
        elif pin.is_output:
            to, pull = "not wired", ""
        else:
            to, pull = f"tied {'high' if model.strap(pin.name, **board.options) else 'low'}", ""
        wires.append(Wire(pin.label, gpio, to, pin.role, pull, pin.is_output))
    return wires


def wiring_table(board: Board) -> str:
    """The wiring as a Markdown table, padded so that it also reads well in a terminal."""
    rows: list[tuple[str, ...]] = [
        (board.chip.upper(), "Controller", "Role", "Pull resistor"),
        *((wire.label, wire.to, wire.role, wire.pull) for wire in wiring(board)),
        ("GND", "GND", "common ground", ""),
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, tuple("-" * width for width in widths))
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _gpio_name(number: int, platform: str) -> str:
    return f"GPIO{number}" if platform == "linux" else f"GP{number}"
