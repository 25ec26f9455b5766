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
_LINEAR = list(range(128, BRIGHTEST, 256))
_CIE = [int(exact_brightness(half * 4, "cie") * BRIGHTEST) for half in _LINEAR]


def staircase(fade: "Fade", present: int, last: int, floor: int, cap: int) -> "array[int]":
    """From the `present` step to the `last`, each at the time when the fade passes half-way.

    A fade to step 0 goes off from the step `floor`.
    """
    halves = _CIE if fade.cie else _LINEAR
    if last > present:
        halves, edges, onwards = halves[present:last], 1, 1 << 8
    else:
        halves, edges, onwards = halves[last or floor : present][::-1], _STEPS - 1, -1 << 8
    recounts = last < present and cap < _STEPS  # it goes off, and counts up again
    beats, shift = fade.duration_ms * 3125 // 16, 0  # of 5.12 us
    while beats >> shift > 65535:  # so that the product below is a small integer
        shift += 1
    first, span, scale = fade.first, fade.span or 1, beats >> shift
    now = fade.elapsed_ms() * 3125 // 16
    train, train_beats = 1 | edges << 1 | present + 1 << 8, 1 + edges // 2
    words = array("I")
    append = words.append
    for half in halves:
        due = (half - first) * scale // span << shift
        train += onwards
        if recounts or not now < due < now + _LONGEST_WAIT:
            now = _slow_step(words, now, due, train, recounts)
        else:
            append(due - now << 1)
            append(train)
            now = due + train_beats
    if not last:
        _wait(words, now, beats)
        append(_OFF)
    return words


def _slow_step(words: "array[int]", now: int, due: int, train: int, recounts: bool) -> int:
    """A step with no wait, a very long one, or a count from off. Returns the time of its end."""
    now = _wait(words, now, due)
    if recounts:
        words.append(_OFF)
        now = _wait(words, now, now + _OFF_BEATS)
        train = train & ~0xFE | (train >> 8) - 1 << 1
    words.append(train)
    return now + (train >> 2 & 63)


def _wait(words: "array[int]", now: int, until: int) -> int:
    while now < until:
        beats = min(until - now, _LONGEST_WAIT)
        words.append(beats << 1)
        now += beats + 1
    return now
