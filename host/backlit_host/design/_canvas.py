"""The symbols of a schematic, as SVG paths and labels. It also keeps what touches what."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

from backlit_host.design._circuit import GND, Component

Point = tuple[float, float]
LENGTH = 60  # of a part with two pins

# Each from its first point, to the right.
_LYING = {
    "R": "h15m0 -5h30v10h-30zm30 5h15",
    "L": "h2" + "a7 7 0 0 1 14 0" * 4 + "h2",
    "D": "h22m0 -9v18l16 -9zm16 0v18m0 -9h22",
}
# Each from its first point, downwards.
_STANDING = {"R": "v15m-5 0h10v30h-10zm5 30v15", "C": "v26m-10 0h20m-20 8h20m-10 0v26"}


class Label(NamedTuple):
    x: float
    y: float
    text: str
    anchor: str
    style: str


class Canvas:
    """`paths` holds SVG path data by style; `labels` is text, which the template escapes."""

    def __init__(self) -> None:
        self.paths: dict[str, list[str]] = {"box": [], "wire": [], "solid": [], "led": []}
        self.labels: list[Label] = []
        self.segments: list[tuple[Point, Point]] = []
        self.terminals: dict[tuple[str, str], Point] = {}  # by designator and pin number
        self.flags: list[tuple[str, Point]] = []  # points that carry the name of a net

    def label(self, x: float, y: float, text: str, anchor: str = "start", style: str = "") -> None:
        self.labels.append(Label(round(x, 1), round(y, 1), text, anchor, style))

    def box(self, left: float, top: float, right: float, bottom: float) -> None:
        self.paths["box"].append(f"M{left} {top}H{right}V{bottom}H{left}z")

    def wire(self, *points: Point) -> None:
        self.segments += pairwise(points)
        self.paths["wire"].append("M" + "L".join(f"{x} {y}" for x, y in points))

    def pin(self, component: Component, number: str, point: Point) -> None:
        self.terminals[component.designator, number] = point

    def standing(self, part: Component, x: float, y: float) -> Point:
        """A part with pin 1 at the top. Returns the point of pin 2."""
        self.paths["wire"].append(f"M{x} {y}{_STANDING[part.designator[0]]}")
        self.label(x + 14, y + 20, part.designator, style="value")
        self.label(x + 14, y + 35, part.value, style="value")
        self.label(x + 14, y + 50, part.name)
        self.pin(part, "1", (x, y))
        self.pin(part, "2", (x, y + LENGTH))
        return x, y + LENGTH

    def lying(self, part: Component, x: float, y: float) -> Point:
        """A part with pin 1, or a diode's anode, at the left. Returns the point at the right."""
        letter = part.designator[0]
        self.paths["wire"].append(f"M{x} {y}{_LYING[letter]}")
        self.label(x + 30, y - 28, f"{part.designator} {part.value}".strip(), "middle", "value")
        self.label(x + 30, y - 13, part.name, "middle")
        left, right = ("2", "1") if letter == "D" else ("1", "2")
        self.pin(part, left, (x, y))
        self.pin(part, right, (x + LENGTH, y))
        return x + LENGTH, y

    def mosfet(self, part: Component, x: float, y: float) -> tuple[Point, Point]:
        """With its drain at this point. Returns those of its gate and its source."""
        gate, source = (x - 40, y + 30), (x, y + LENGTH)
        self.paths["wire"].append(
            f"M{x} {y}v18h-16m0 -6v36m0 -6h16v18M{x - 22} {y + 18}v24m0 -12h-18"
        )
        self.label(x + 14, y + 27, part.designator, style="value")
        self.label(x + 14, y + 42, part.name)
        for number, point in zip("123", (gate, source, (x, y)), strict=True):
            self.pin(part, number, point)
        return gate, source

    def end(self, net: str | None, point: Point, side: str = "below") -> None:
        """End a wire at ground, at a net's name, or at the cross of a pin that is left open."""
        x, y = point
        if net is None:
            self.paths["wire"].append(f"M{x - 4} {y - 4}l8 8m0 -8l-8 8")
            return
        self.flags.append((net, point))
        if net == GND:
            self.paths["wire"].append(f"M{x} {y}v4m-9 0h18m-15 4h12m-9 4h6")
            return
        places = {
            "below": (0, 15, "middle"),
            "above": (0, -7, "middle"),
            "left": (-5, 4, "end"),
            "right": (5, 4, "start"),
        }
        right, down, anchor = places[side]
        self.label(x + right, y + down, net, anchor, "net")

    def mark_junctions(self) -> None:
        """A dot wherever three or more meet."""
        meeting = Counter(point for segment in self.segments for point in segment)
        meeting.update(set(self.terminals.values()))
        for (x, y), count in meeting.items():
            if count + 2 * sum(passes(segment, (x, y)) for segment in self.segments) > 2:
                self.paths["solid"].append(f"M{x - 3} {y}a3 3 0 1 0 6 0a3 3 0 1 0 -6 0")


def passes(segment: tuple[Point, Point], point: Point) -> bool:
    """Whether a level or upright segment goes through a point, and does not only end there."""
    (left, top), (right, bottom) = sorted(segment)
    return point not in segment and left <= point[0] <= right and top <= point[1] <= bottom
