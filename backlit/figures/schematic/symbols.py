"""The outlines of schemdraw's symbols, in pixels."""

import math
from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from schemdraw import elements
from schemdraw.segments import Segment, SegmentArc, SegmentPoly

from backlit.figures.canvas import Point

_ELEMENTS = {
    "resistor": (elements.Resistor, 26),
    "capacitor": (elements.Capacitor, 32),
    "inductor": (elements.Inductor, 36),
    "diode": (elements.Diode, 30),
    "schottky": (elements.Schottky, 32),
    "led": (elements.LED, 20),
    "ground": (elements.Ground, 24),
    "n-fet": (elements.NMos, 36),
    "p-fet": (elements.PMos, 36),
}
"""Each with the pixels in one of schemdraw's units."""
_ARROW_HEAD = 5


class Outline(NamedTuple):
    strokes: list[list[Point]]
    anchors: dict[str, Point]

    @property
    def length(self) -> float:
        """Of a part with two ends, which starts at the origin and runs along x."""
        return self.anchors["end"][0]


def _arrow_head(tail: Point, tip: Point) -> list[Point]:
    heading = math.atan2(tip[1] - tail[1], tip[0] - tail[0])
    left, right = (
        (tip[0] - _ARROW_HEAD * math.cos(heading + turn), tip[1] - _ARROW_HEAD * math.sin(heading + turn))
        for turn in (0.45, -0.45)
    )
    return [left, tip, right]


def _strokes(segment: object, scale: float) -> Iterator[list[Point]]:
    if isinstance(segment, SegmentPoly):
        yield [(x * scale, -y * scale) for x, y in [*segment.verts, segment.verts[0]]]
    elif isinstance(segment, SegmentArc):
        x, y = segment.center
        turns = (math.radians(segment.theta1 + (segment.theta2 - segment.theta1) * step / 8) for step in range(9))
        yield [
            ((x + segment.width / 2 * math.cos(turn)) * scale, -(y + segment.height / 2 * math.sin(turn)) * scale)
            for turn in turns
        ]
    elif isinstance(segment, Segment):
        points = [(x * scale, -y * scale) for x, y in segment.path]
        # schemdraw lifts its pen at a point that is not a number.
        yield from (list(run) for is_gap, run in groupby(points, lambda point: math.isnan(point[0])) if not is_gap)
        if segment.arrow:
            yield _arrow_head(*(points[-2:] if segment.arrow.endswith(">") else points[1::-1]))


@cache
def outline_of(symbol: str) -> Outline:
    kind, scale = _ELEMENTS[symbol]
    element = kind()
    strokes = [stroke for segment in element.segments for stroke in _strokes(segment, scale) if len(stroke) > 1]
    anchors = {name: (x * scale, -y * scale) for name, (x, y) in element.anchors.items()}
    first = element.segments[0]
    assert isinstance(first, Segment)
    return Outline(strokes, anchors | {"end": (first.path[-1][0] * scale, 0)})
