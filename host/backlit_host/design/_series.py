"""Preferred values: the E series of IEC 60063, and the usual voltage ratings."""

from bisect import bisect
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

_E12 = (100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820)
_E24 = sorted((*_E12, 110, 130, 160, 200, 240, 300, 360, 430, 510, 620, 750, 910))

CAPACITOR_VOLTS = (6.3, 10, 16, 25, 35, 50, 63, 100, 200, 250)
SEMICONDUCTOR_VOLTS = (20, 30, 40, 60, 80, 100, 150, 200, 250)
AMPS = (0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


@cache
def values(series: str) -> tuple[float, ...]:
    """Every value of a series, such as "E96" or "E24+E96", from 1 n to 1 G, ascending."""
    decade = sorted({digits for name in series.split("+") for digits in _decade(int(name[1:]))})
    return tuple(float(f"{digits}e{power}") for power in range(-11, 7) for digits in decade)


def step(series: str) -> float:
    """The widest gap between neighbours, as a share of the lower one."""
    return max(high / low for low, high in pairwise(between(values(series), 1, 10))) - 1


def between(choices: Sequence[float], low: float, high: float) -> Sequence[float]:
    return choices[bisect(choices, low * (1 - 1e-9)) : bisect(choices, high * (1 + 1e-9))]


def nearest(choices: Sequence[float], wanted: float) -> float:
    """The choice closest by ratio."""
    low, high = at_most(choices, wanted), at_least(choices, wanted)
    return low if wanted * wanted <= low * high else high


def at_least(choices: Sequence[float], wanted: float) -> float:
    """The smallest choice not under `wanted`, or the largest if all are."""
    return choices[min(bisect(choices, wanted * (1 - 1e-9)), len(choices) - 1)]


def at_most(choices: Sequence[float], wanted: float) -> float:
    """The largest choice not over `wanted`, or the smallest if all are."""
    return choices[max(bisect(choices, wanted * (1 + 1e-9)) - 1, 0)]


def _decade(count: int) -> Sequence[int]:
    if count <= 24:
        return _E24[:: 24 // count]
    geometric = (round(100 * 10 ** (index / count)) for index in range(count))
    return [920 if digits == 919 else digits for digits in geometric]  # the standard's one quirk
