"""The table of levels: each legal at any moment, and evenly spaced on the board's curve."""

from math import ceil
from typing import TYPE_CHECKING

from backlit.curves import exact_brightness, to_level
from backlit_host._base.units import show
from backlit_host.boardfile import Board

if TYPE_CHECKING:
    from backlit_host.design._chip import Dimming

TICK_NS = 100  # whole counts of the PWM clock of every Pi
_FULL = 65535
_MOST_STEPS = 200


def brightness_of(high_ns: int, period_ns: int, curve: str) -> float:
    return exact_brightness(round(high_ns / period_ns * _FULL), curve)


def highs_ns(board: Board, method: "Dimming", period_ns: int) -> list[int]:
    """The PWM's high time at each step from 1 on."""
    least, most = _ends_ns(board, method, period_ns)
    curve = board.options.get("curve", "cie")
    first, second, last = (
        brightness_of(ns, period_ns, curve) for ns in (least, least + 2 * TICK_NS, most)
    )
    # Steps of under two ticks would be uneven. Desktops count in tenths of the number of steps.
    count = min(_MOST_STEPS, 1 + int((last - first) / max(second - first, 1e-4)))
    count -= count % 10 if count > 10 else 0
    between = (first + (last - first) * step / (count - 1) for step in range(1, count - 1))
    ticks = [round(to_level(each, curve) / _FULL * period_ns / TICK_NS) for each in between]
    return sorted({least, most, *(min(max(each * TICK_NS, least), most) for each in ticks)})


def _ends_ns(board: Board, method: "Dimming", period_ns: int) -> tuple[int, int]:
    """The chip may start at any step, so each must carry its soft start.

    No step is a steady high: a Pi 5 leaves a notch in one, and a PLL loses its lock.
    """
    shortest = max(method.min_pulse * 1e9, method.start_pulse * 1e9, method.min_duty * period_ns)
    least = _ticks_up(shortest) + TICK_NS
    most = period_ns - _ticks_up(method.min_pulse * 1e9) - TICK_NS
    max_level = board.options.get("max_level", _FULL)
    most = min(most, max_level * period_ns // _FULL // TICK_NS * TICK_NS)
    if most < least:
        raise ValueError(
            f"max_level is {max_level}, but the dimmest legal light at "
            f"{show(1e9 / period_ns, 'Hz')} is level {ceil(least / period_ns * _FULL)}: "
            "raise max_level, or lower the frequency"
        )
    asked = _ticks_up(board.options.get("min_level", 0) * period_ns / _FULL)
    return min(max(least, asked), most), most


def _ticks_up(ns: float) -> int:
    return ceil(round(ns / TICK_NS, 6)) * TICK_NS
