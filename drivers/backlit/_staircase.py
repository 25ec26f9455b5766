"""A BD1601's fade, as words for the program in backends/_pulses.py."""

from array import array

from ._fade import BRIGHTEST
from ._util import const
from .curves import exact_brightness

if __debug__:  # so that mpy-cross -O leaves it out
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from ._fade import Fade

_STEPS = const(64)
_OFF_BEATS = const(140)  # 717 us, where the chip is sure to be off after 640
_OFF = const(1 | 1 << 8)  # a train of no lows, which leads to step 0
_LONGEST_WAIT = const(1 << 28)  # beats

# The brightness half-way between step n and the next, on the linear curve and on CIE's.
_LINEAR = range(128, BRIGHTEST, 256)
_CIE = array("H", (int(exact_brightness(half * 4, "cie") * BRIGHTEST) for half in _LINEAR))


def staircase(fade: "Fade", present: int, last: int, cap: int) -> "array[int]":
    """From the `present` step to the `last`, each at the time when the fade passes half-way."""
    words = array("I")
    halves = _CIE if fade.cie else _LINEAR
    first, span = fade.first, fade.span or 1
    beats = fade.duration_ms * 3125 // 16  # of 5.12 us
    shift = 0  # keeps the product below a small integer
    while beats >> shift > 65535:
        shift += 1
    now = fade.elapsed_ms() * 3125 // 16
    up = last > present
    edges = 1 if up else _STEPS - 1
    recounts = not up and cap < _STEPS  # it goes off, and counts up again
    scale, append = beats >> shift, words.append
    for step in range(present + 1, last + 1) if up else range(present - 1, (last or 1) - 1, -1):
        due = (halves[step - up] - first) * scale // span << shift
        if 0 < due - now < _LONGEST_WAIT:  # the usual case of `_wait`, which a board does quicker
            append(due - now << 1)
            now = due + 1
        else:
            now = _wait(words, now, due)
        if recounts:
            append(_OFF)
            now = _wait(words, now, now + _OFF_BEATS)
            edges = step
        append(1 | edges << 1 | step + 1 << 8)
        now += edges >> 1
    if not last:
        _wait(words, now, beats)
        append(_OFF)
    return words


def _wait(words: "array[int]", now: int, until: int) -> int:
    while now < until:
        beats = min(until - now, _LONGEST_WAIT)
        words.append(beats << 1)
        now += beats + 1
    return now
