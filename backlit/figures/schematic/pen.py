"""Put wires, parts and labels on a sheet."""

import math
from collections.abc import Callable
from typing import Literal

from backlit.figures.canvas import Anchor, Point
from backlit.figures.schematic.sheet import Box, Ink, Line, Place, Sheet, Text
from backlit.figures.schematic.symbols import outline_of
from devices.description.parts import PARTS
from devices.design.wiring.model import GROUND, Component

Side = Literal["left", "right", "above"]

_LINE_HEIGHT = 15
_EMPTY_PLACE = 22
_WORDS = {"missing": "?", "open": "open", "designer": "your choice", "optional": "optional"}
_KEYS = {
    "inductor": ("inductor", "inductor_tolerance", "topology"),
    "switch_fet": ("gate_charge",),
    "r_freq": ("r_freq", "sync_frequency"),
}
"""For a part that has other board values than that of its own key."""


def _along(start: Point, end: Point, offset: float) -> Callable[[Point], Point]:
    """Maps a symbol's points onto the way from `start` to `end`. Its upper side stays up."""
    length = math.dist(start, end)
    cos = (end[0] - start[0]) / length
    sin = (end[1] - start[1]) / length
    return lambda point: (
        start[0] + (point[0] + offset) * cos - point[1] * sin,
        start[1] + (point[0] + offset) * sin + point[1] * abs(cos),
    )


def value_of(part: Component) -> str:
    return _WORDS.get(part.standing, part.value.replace("-channel", "-FET"))


class Pen:
    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet

    def wire(self, *points: Point) -> None:
        self.sheet.lines.append(Line(points))

    def branch(self, junction: Point, *points: Point) -> None:
        self.sheet.junctions.append(junction)
        if points:
            self.wire(junction, *points)

    def text(self, at: Point, text: str, anchor: Anchor = "start", ink: Ink = "part") -> Text:
        self.sheet.texts.append(Text(at, text, anchor, ink))
        return self.sheet.texts[-1]

    def beside(self, at: Point, text: str, side: Side, ink: Ink = "part", gap: float = 5) -> Text:
        x, y = at
        if side == "above":
            return self.text((x, y - gap - 7), text, "middle", ink)
        return self.text((x - gap, y), text, "end", ink) if side == "left" else self.text((x + gap, y), text, ink=ink)

    def net(self, at: Point, net: str, side: Side) -> float:
        """Join a point to a net by its name, or by the ground symbol. Gives the width that this takes."""
        if net == GROUND:
            self.ground(at, (-1 if side == "left" else 1, 0))
            return 16
        self.sheet.net_labels[at] = net
        box = self.beside(at, net, side, "net").box
        return box.right - box.left + 5

    def ground(self, at: Point, towards: Point = (0, 1)) -> None:
        self.sheet.net_labels[at] = GROUND
        place = _along(at, (at[0] + towards[0], at[1] + towards[1]), 0)
        for stroke in outline_of("ground").strokes:
            self.sheet.lines.append(Line([place((y, x)) for x, y in stroke], "part"))

    def symbol(self, name: str, start: Point, end: Point) -> None:
        """With its leads. One of no name is an empty place."""
        length = outline_of(name).length if name else _EMPTY_PLACE
        place = _along(start, end, (math.dist(start, end) - length) / 2)
        strokes = outline_of(name).strokes if name else [Box(0, -7, length, 7).outline]
        leads = [[start, place((0, 0))], [place((length, 0)), end]]
        self.sheet.lines += [Line(lead, "part") for lead in leads]
        self.sheet.lines += [Line([*map(place, stroke)], "part" if name else "quiet", not name) for stroke in strokes]

    def part(self, part: Component, start: Point, end: Point) -> None:
        """`start` is the end on its first net."""
        self.symbol("" if part.standing in ("missing", "open", "optional") else part.symbol, start, end)
        self.sheet.terminals |= {start: f"{part.designator}.0", end: f"{part.designator}.1"}

    def labelled(self, part: Component, start: Point, end: Point, side: Side = "right") -> None:
        """With its designator over its value."""
        self.part(part, start, end)
        self._caption(part, ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2), side)

    def fet(self, part: Component, drain: Point, source: Point, side: Side) -> Point:
        """Gives the gate, which lies below or to the left. The two ends must be as far apart as the symbol's."""
        outline = outline_of(part.symbol)
        drain_y = outline.anchors["drain"][1]
        span = outline.anchors["source"][1] - drain_y

        def place(point: Point) -> Point:
            share = (point[1] - drain_y) / span
            x = drain[0] + (source[0] - drain[0]) * share
            y = drain[1] + (source[1] - drain[1]) * share
            return (round(x), round(y - point[0])) if drain[1] == source[1] else (round(x + point[0]), round(y))

        is_missing = part.standing == "missing"
        for stroke in outline.strokes:
            self.sheet.lines.append(Line([*map(place, stroke)], "quiet" if is_missing else "part", is_missing))
        gate = place(outline.anchors["gate"])
        self.sheet.terminals |= {end: f"{part.designator}.{index}" for index, end in enumerate((drain, source, gate))}
        self._caption(part, ((drain[0] + source[0]) / 2, (drain[1] + source[1]) / 2), side)
        return gate

    def _caption(self, part: Component, middle: Point, side: Side) -> None:
        x, y = middle
        upper = y - _LINE_HEIGHT if side == "above" else y - _LINE_HEIGHT / 2
        texts = [
            self.beside((x, upper), part.designator, side, "quiet", gap=14),
            self.beside((x, upper + _LINE_HEIGHT), value_of(part), side, gap=14),
        ]
        self.place(part, [(x - 12, y - 12), (x + 12, y + 12), *(one for text in texts for one in text.box.outline)])

    def place(self, part: Component, points: list[Point]) -> None:
        keys = _KEYS.get(part.key, (part.key,) if part.key in PARTS else ())
        title = ". ".join(filter(None, [f"{part.designator}: {part.label}", part.remark[:1].upper() + part.remark[1:]]))
        self.sheet.places.append(Place(Box.around(points, 2), title, keys))
