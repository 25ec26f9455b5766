"""Plots as inline SVG, in the colours of page.html. Every text is escaped.

A colour is the name of one of the page's variables: accent, light, pass, warn, fail or muted.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup

from backlit_host._base.units import show

Point = tuple[float, float]

_LEFT, _RIGHT, _TOP, _BOTTOM = 76, 30, 22, 26
_ROW = 40
_CHARACTER = 7  # about the width of one, in a label


class Axis(NamedTuple):
    """`unit` is an SI unit, or "%" for a share of 1."""

    low: float
    high: float
    unit: str = ""
    log: bool = False

    def share(self, value: float) -> float:
        """How far along the axis a value lies, kept within 0 to 1."""
        value = min(max(value, self.low), self.high)
        if self.log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low) if self.high > self.low else 0.0

    def ticks(self, most: int) -> list[tuple[float, str]]:
        if self.log:
            first, last = math.ceil(math.log10(self.low)), math.floor(math.log10(self.high))
            values = [10.0**power for power in range(first, last + 1)]
        elif self.high > self.low:
            least = (self.high - self.low) / most
            decade = 10 ** math.floor(math.log10(least))
            step = next(n * decade for n in (1, 2, 2.5, 5, 10) if n * decade >= least * 0.999)
            first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
            values = [n * step for n in range(first, last + 1)]
        else:
            values = [self.low]
        return [(value, show(value, self.unit, 9)) for value in values]


class Plot:
    """Draw on it in the axes' units, then put it in a template as a value."""

    def __init__(self, x: Axis, y: Axis, label: str, height: int = 220, width: int = 960) -> None:
        self.x, self.y = x, y
        self._label, self._width, self._height = label, width, height
        self._parts: list[Markup] = []
        self._labelled: list[tuple[float, float]] = []
        for value, text in x.ticks(width // 110):
            self._path([(value, y.low), (value, y.high)], "stroke:var(--line)")
            self._text(self._across(value), height - 8, text, "middle")
        self._draw_y_axis()

    def line(self, points: Iterable[Point], colour: str = "accent", fill: bool = False) -> None:
        points = list(points)
        if fill:
            self._fill(points, self.y.low, colour)
        self._path(points, f"stroke:var(--{colour});stroke-width:1.7;stroke-linejoin:round")

    def steps(
        self, points: Iterable[Point], end: float, colour: str = "accent", fill: bool = False
    ) -> None:
        """Values that each hold until the next point, and the last until `end`."""
        self.line(self._corners(points, end), colour, fill)

    def dot(self, x: float, y: float, colour: str, label: str = "") -> None:
        across, down = self._across(x), self._down(y)
        circle = Markup('<circle cx="{:.1f}" cy="{:.1f}" r="5" style="fill:var(--{})"/>')
        self._parts.append(circle.format(across, down, colour))
        self._text(across, down - 10, label, "middle", colour)

    def note(self, x: float, y: float, text: str, colour: str = "muted") -> None:
        self._text(self._across(x), self._down(y), text, "middle", colour)

    def span(self, start: float, end: float, colour: str, label: str = "") -> None:
        """Shade from `start` to `end`; where they are too close for that, draw one dashed line."""
        low, high = self.y.low, self.y.high
        left, right = self._across(start), self._across(end)
        if right - left < 2:
            self._path(
                [(start, low), (start, high)], f"stroke:var(--{colour});stroke-dasharray:4 3"
            )
        else:
            corners = [(start, low), (start, high), (end, high), (end, low)]
            self._path(corners, f"fill:var(--{colour});opacity:.16")
        reach = len(label) * _CHARACTER / 2
        middle = min(max((left + right) / 2, reach), self._width - reach)
        if label and all(abs(middle - other) > reach + room for other, room in self._labelled):
            self._labelled.append((middle, reach))
            self._text(middle, _TOP - 7, label, "middle", colour)

    def __html__(self) -> Markup:
        svg = Markup('<svg viewBox="0 0 {} {}" role="img" aria-label="{}">{}</svg>')
        return svg.format(self._width, self._height, self._label, Markup().join(self._parts))

    def _draw_y_axis(self) -> None:
        for value, text in self.y.ticks(self._height // 50):
            self._path([(self.x.low, value), (self.x.high, value)], "stroke:var(--line)")
            self._text(_LEFT - 8, self._down(value) + 4, text, "end")

    def _corners(self, points: Iterable[Point], end: float) -> list[Point]:
        corners: list[Point] = []
        for x, y in points:
            if not corners:
                corners.append((x, y))
            elif abs(self._down(y) - self._down(corners[-1][1])) >= 0.05:
                corners += [(x, corners[-1][1]), (x, y)]
        return corners + [(end, y) for _, y in corners[-1:]]

    def _fill(self, points: list[Point], floor: float, colour: str) -> None:
        if points:
            outline = [*points, (points[-1][0], floor), (points[0][0], floor)]
            self._path(outline, f"fill:var(--{colour});opacity:.15")

    def _across(self, x: float) -> float:
        return _LEFT + self.x.share(x) * (self._width - _LEFT - _RIGHT)

    def _down(self, y: float) -> float:
        return _TOP + (1 - self.y.share(y)) * (self._height - _TOP - _BOTTOM)

    def _path(self, points: Sequence[Point], style: str) -> None:
        if points:
            path = " ".join(f"{self._across(x):.1f},{self._down(y):.1f}" for x, y in points)
            self._parts.append(Markup('<path d="M{}" style="fill:none;{}"/>').format(path, style))

    def _text(self, x: float, y: float, text: str, anchor: str, colour: str = "muted") -> None:
        tag = '<text x="{:.1f}" y="{:.1f}" text-anchor="{}" style="fill:var(--{})">{}</text>'
        if text:
            self._parts.append(Markup(tag).format(x, y, anchor, colour, text))


class Waveforms(Plot):
    """One row for each named logic signal, the first on top."""

    def __init__(self, x: Axis, names: Sequence[str], label: str, width: int = 960) -> None:
        self._names = list(names)
        rows = len(self._names)
        super().__init__(x, Axis(0, rows), label, _TOP + _BOTTOM + rows * _ROW, width)

    def signal(
        self, name: str, levels: Iterable[tuple[float, int]], colour: str = "accent"
    ) -> None:
        """Draw (time, level) pairs. Those before the axis begins give its first level."""
        floor = self._floor(name)
        shown: list[Point] = []
        for time, level in levels:
            if time <= self.x.low:
                shown.clear()
            if time <= self.x.high:
                shown.append((time, floor + 0.2 + 0.6 * level))
        corners = self._corners(shown, self.x.high)
        self._fill(corners, floor + 0.2, colour)
        self.line(corners, colour)

    def _floor(self, name: str) -> int:
        return len(self._names) - 1 - self._names.index(name)

    def _draw_y_axis(self) -> None:
        for name in self._names:
            self._text(_LEFT - 8, self._down(self._floor(name) + 0.5) + 4, name, "end", "ink")
