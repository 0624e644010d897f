"""What a schematic is made of, in pixels, with y running down."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from backlit.figures.canvas import Anchor, Point
from support.findings import Finding

FONT_SIZE = 13

Ink = Literal["wire", "part", "net", "quiet"]


def _width_of(letter: str) -> float:
    """Generous for the usual sans-serif fonts."""
    if letter in "MWm":
        return FONT_SIZE
    return FONT_SIZE * (0.36 if letter in " .,Iil" else 0.72 if letter.isupper() else 0.64)


class Box(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    @classmethod
    def around(cls, points: Iterable[Point], margin: float = 0) -> "Box":
        xs, ys = zip(*points, strict=True)
        return cls(min(xs) - margin, min(ys) - margin, max(xs) + margin, max(ys) + margin)

    @property
    def outline(self) -> list[Point]:
        left, top, right, bottom = self
        return [(left, top), (right, top), (right, bottom), (left, bottom), (left, top)]


class Line(NamedTuple):
    points: Sequence[Point]
    ink: Ink = "wire"
    is_dashed: bool = False


class Text(NamedTuple):
    at: Point
    """Half way up the letters."""
    text: str
    anchor: Anchor = "start"
    ink: Ink = "part"

    def left_edge(self, width: float) -> float:
        return self.at[0] - width * {"start": 0, "middle": 0.5, "end": 1}[self.anchor]

    @property
    def box(self) -> Box:
        y = self.at[1]
        width = sum(map(_width_of, self.text))
        left = self.left_edge(width)
        return Box(left, y - FONT_SIZE / 2, left + width, y + FONT_SIZE / 2)


class Place(NamedTuple):
    """A part that can be pointed at."""

    box: Box
    title: str
    keys: tuple[str, ...]
    """The board values that belong to it."""


@dataclass
class Sheet:
    width: int = 0
    height: int = 0
    lines: list[Line] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    junctions: list[Point] = field(default_factory=list)
    places: list[Place] = field(default_factory=list)
    terminals: dict[Point, str] = field(default_factory=dict)
    """The ends of parts and pins, such as "R1.0" or "U1.SDA"."""
    net_labels: dict[Point, str] = field(default_factory=dict)

    def marks(self, findings: Iterable[Finding]) -> list[tuple[Place, Finding]]:
        """Each part that an error or a warning is about, with the first such finding."""
        troubles = [finding for finding in findings if finding.severity != "note"]
        marked = []
        for place in self.places:
            if about_it := [finding for finding in troubles if not set(place.keys).isdisjoint(finding.about)]:
                marked.append((place, about_it[0]))
        return marked
