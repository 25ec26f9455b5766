"""From a board file to what its overlay holds, or to the reason why the kernel cannot drive it."""

from math import ceil
from typing import TYPE_CHECKING, Any, NamedTuple

from backlit_host._base.chips import design_module, driver_class
from backlit_host._base.units import show
from backlit_host._link.kernel_node import node_name
from backlit_host._overlay._levels import TICK_NS, brightness_of, highs_ns
from backlit_host._overlay._pi import FUNCTIONS, Pi, pi_for
from backlit_host._overlay._pins import (
    Line,
    Pins,
    arrange,
    dimming_pin,
    line_of,
    lock_pin,
    power_lines,
)
from backlit_host.boardfile import Board
from backlit_host.rules import rules_for
from backlit_host.sim import Simulation

if TYPE_CHECKING:
    from backlit_host.design._chip import Dimming

_AUTO_HZ = 1300  # as the drivers choose on a Pi: just above the line for low-risk flicker
_UNKNOWN_START = 0.5  # readable by day, and no glare at night until systemd restores the last level
_SERVE = "drive it with `backlit serve`"


class Plan(NamedTuple):
    board: Board
    pi: Pi
    panel: str | None  # the path of the display's node, if that is to own the light
    pwm: Line
    period_ns: int
    highs_ns: list[int]  # at each step from 1 on
    pins: Pins

    @property
    def name(self) -> str:
        """Of the overlay, of its node, and of the folder in /sys/class/backlight."""
        return node_name(self.board.name)

    @property
    def curve(self) -> str:
        return self.board.options.get("curve", "cie")

    def brightness(self, step: int) -> float:
        return brightness_of(self.highs_ns[step - 1], self.period_ns, self.curve) if step else 0

    @property
    def start_step(self) -> int:
        start = self.board.start
        if start in ("off", 0):
            return 0
        wanted = start if isinstance(start, float | int) else _UNKNOWN_START
        steps = range(1, len(self.highs_ns) + 1)
        return min(steps, key=lambda step: abs(self.brightness(step) - wanted))


def make_plan(board: Board, lights: list[Board], model: int | None, panel: str | None) -> Plan:
    """`lights` are all in the board's file. `model` is the Pi's number, or None for this Pi."""
    method = _method(board)
    _check_wiring(board)
    pwm = line_of(board, dimming_pin(board))
    pi = pi_for(model, pwm.gpio)
    _check_channel(board, lights, pi)
    period_ns = _period_ns(board, method)
    highs = highs_ns(board, method, period_ns)
    return Plan(board, pi, panel, pwm, period_ns, highs, arrange(board, period_ns))


def _method(board: Board) -> "Dimming":
    """The board's way of dimming, if the kernel has what it takes."""
    chip, methods = board.chip.upper(), design_module(board.chip).CHIP.dimming
    if not methods:
        raise ValueError(
            f"the {chip} counts pulses, and the kernel's pwm-backlight makes only PWM: {_SERVE}"
        )
    if board.platform != "linux":
        raise ValueError(
            f"an overlay is for a Raspberry Pi, and this board file is for {board.platform}: "
            'set platform = "linux", with the Pi\'s GPIO numbers in [pins]'
        )
    usual = next(iter(methods))
    name = board.options.get("dimming", usual)
    if methods[name].start_hz == 0:
        raise ValueError(
            f"{name} dimming needs one long first pulse for the {chip}'s soft start, and the "
            f'kernel cannot make it: set dimming = "{usual}", or {_SERVE}'
        )
    if "analog" in board.tables:
        raise ValueError(
            f"the kernel cannot set the DAC in [analog], which decides the LEDs' current: {_SERVE}"
        )
    finds_sinks = any(rule.id == "string_detection" for rule in rules_for(board.chip))
    if finds_sinks and board.options.get("detect_strings"):
        raise ValueError(
            f"the {chip} finds its unused sinks only in a soft start at full light "
            f"(detect_strings), and the kernel starts it at the present level: {_SERVE}"
        )
    return methods[name]


def _check_wiring(board: Board) -> None:
    pin = dimming_pin(board)
    if board.pins.get(pin) not in FUNCTIONS:
        where = f"is GPIO{board.pins[pin]}" if pin in board.pins else "is not wired"
        raise ValueError(
            f"[pins] {pin} {where}, and the kernel dims only with hardware PWM: "
            "put it on GPIO12, 13, 18 or 19"
        )
    _driver(board)
    if power_lines(board):
        return
    unswitched = f"no one GPIO switches this {board.chip.upper()} off"
    if lock_pin(board):
        raise ValueError(
            f"{unswitched}, so the kernel would cut a pulse short each time it goes dark: "
            f"wire the pin that shuts the chip down, drop `dimming`, or {_SERVE}"
        )
    if line_of(board, pin).is_inverted:
        raise ValueError(
            f"{unswitched} and {pin} is inverted, so it would be at full light whenever the PWM "
            f"is stopped, as at boot and after a shutdown: wire one, or {_SERVE}"
        )


def _check_channel(board: Board, lights: list[Board], pi: Pi) -> None:
    gpio = board.pins[dimming_pin(board)]
    for other in lights:
        if other.name != board.name and design_module(other.chip).CHIP.dimming:
            theirs = other.pins.get(dimming_pin(other))
            if theirs in pi.channels and pi.channels[theirs] == pi.channels[gpio]:
                raise ValueError(
                    f"GPIO{gpio} and GPIO{theirs}, which dims {other.name}, are one PWM channel on "
                    f"a {pi.name}: dim one light on GPIO12 or 18, and the other on GPIO13 or 19"
                )


def _driver(board: Board, **changes: object) -> Any:
    """The board's driver, on a simulated chip. It refuses here what it would on a Pi."""
    pins = dict.fromkeys(driver_class(board.chip).PINS) | board.pins
    return Simulation(board.chip, **pins | board.options | changes).light


def _period_ns(board: Board, method: "Dimming") -> int:
    """Whole ticks, rounded towards the middle of the chip's range. A Pi 5 adds a fifth of one."""
    usual = round(_driver(board, frequency=None).frequency)
    hertz = _hertz(board, method, usual)
    ticks = ceil(1e9 / hertz / TICK_NS)
    return (ticks - 2 * (hertz < usual)) * TICK_NS


def _hertz(board: Board, method: "Dimming", usual: int) -> float:
    options = board.options
    limit = (method.start_hz if power_lines(board) else None) or method.max_hz
    hertz, key = options.get("frequency", usual), "frequency"
    if hertz == "auto":
        wanted = usual if lock_pin(board) else options.get("max_frequency", _AUTO_HZ)
        hertz = min(wanted, options.get("max_frequency", limit), limit)
        hertz, key = max(hertz, options.get("min_frequency", 0)), "min_frequency"
    if hertz > limit:
        raise ValueError(
            f"the kernel starts the pulses before the chip, and at {show(hertz, 'Hz')} they cost "
            f"the {board.chip.upper()} its soft start: set {key} to {show(limit, 'Hz')} or less, "
            f"or {_SERVE}"
        )
    return hertz
