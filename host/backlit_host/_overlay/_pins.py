"""What the kernel does with each pin that does not dim.

To light, `pwm_bl` starts the PWM, switches its supply on, waits, and raises its enable GPIO. To go
dark it does the reverse. A supply is a chain of regulators, each with a GPIO and waits of its own.
"""

from math import ceil
from typing import NamedTuple

from backlit_host._base.chips import design_module, driver_class, model_class
from backlit_host.boardfile import Board
from backlit_host.boardfile.options import option_defaults
from backlit_host.rules import rules_for

_LEAD_PERIODS = 2  # of the new duty, before the LEDs see any
_START_MARGIN = 1.05


class Line(NamedTuple):
    """A GPIO, and the name of the chip's pin that it drives."""

    pin: str
    gpio: int
    is_inverted: bool


class Switch(NamedTuple):
    """A regulator. One with no line only makes the kernel wait."""

    line: Line | None
    wait_us: int  # after it rises
    rest_us: int = 0  # the least time from its fall to its next rise


class Enable(NamedTuple):
    """The enable GPIO, which rises last and falls first."""

    line: Line
    before_ms: int  # the wait before it rises
    after_ms: int  # and after it falls


class Pins(NamedTuple):
    held: list[tuple[Line, int]]  # each at one level, from boot on
    switches: list[Switch]  # in the order in which they rise
    enable: Enable | None


def line_of(board: Board, pin: str) -> Line:
    inverted = {board.pins[name] for name in board.options.get("invert", ())}
    return Line(pin, board.pins[pin], board.pins[pin] in inverted)


def dimming_pin(board: Board) -> str:
    return model_class(board.chip).dimming_pins(**board.options)[0]


def lock_pin(board: Board) -> str | None:
    """The pin that rises once the chip's PLL has locked, in a mode that uses the PLL."""
    pin = model_class(board.chip).start_facts.lock_pin
    return pin if pin in _lit_levels(board) and _lit_levels(board)[pin] else None


def power_lines(board: Board) -> list[Line]:
    """The lines that turn the chip on, in order. With none, it is powered all the time."""
    high = [pin for pin, level in _lit_levels(board).items() if level and pin != lock_pin(board)]
    # Pins that choose the sinks must rise as one, since the pulses are already running.
    code = set(high) & set(design_module(board.chip).CHIP.joinable_pins)
    if len({board.pins.get(pin) for pin in code}) > 1:
        return []
    high.sort(key=lambda pin: pin != model_class(board.chip).start_facts.first)
    lines = {board.pins[pin]: line_of(board, pin) for pin in high if pin in board.pins}
    return list(lines.values())


def arrange(board: Board, period_ns: int) -> Pins:
    power, lock = power_lines(board), lock_pin(board)
    moved = {line.gpio for line in power} | {board.pins.get(lock or "")}
    held = [
        (line_of(board, pin), level)
        for pin, level in _lit_levels(board).items()
        if pin in board.pins and board.pins[pin] not in moved
    ]
    if not power:
        return Pins(held, [], None)

    facts = model_class(board.chip).start_facts
    lead_us, rest_us = ceil(_LEAD_PERIODS * period_ns / 1000), ceil(facts.reset_s * 1e6)
    *earlier, last = power
    switches = [Switch(line, lead_us, rest_us) for line in earlier]
    # Nothing waits after the enable GPIO rises, so a pin with a shortest high cannot be it.
    if not (lock or any(rule.id == f"{last.pin}_high" for rule in rules_for(board.chip))):
        return Pins(held, switches, Enable(last, ceil(lead_us / 1000), ceil(rest_us / 1000)))
    switches = switches or [Switch(None, lead_us)]
    switches.append(Switch(last, round(facts.start_s * _START_MARGIN * 1e6), rest_us))
    if not lock:
        return Pins(held, switches, None)
    options = option_defaults(driver_class(board.chip)) | board.options
    return Pins(held, switches, Enable(line_of(board, lock), options["lock_ms"], 0))


def _lit_levels(board: Board) -> dict[str, int]:
    """The level of each input that does not dim, while the chip is lit."""
    model, dims = model_class(board.chip), dimming_pin(board)
    return {pin: model.strap(pin, **board.options) for pin in model.inputs() if pin != dims}
