"""Two surfaces to draw on without a display: SVG text and a PNG image."""

import io
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from math import dist
from typing import Literal, Protocol

Point = tuple[float, float]
Anchor = Literal["start", "middle", "end"]


class Canvas(Protocol):
    def line(self, points: Sequence[Point], colour: str, width: float = 1, dashed: bool = False) -> None: ...
    def area(self, points: Sequence[Point], colour: str) -> None: ...
    def dot(self, point: Point, colour: str) -> None: ...
    def text(self, point: Point, text: str, colour: str, anchor: Anchor = "start", size: int = 12) -> None: ...
    def finish(self) -> bytes: ...


def _path(points: Sequence[Point]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in points)


class SvgCanvas:
    def __init__(self, width: int, height: int) -> None:
        self._parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} '
            f'{height}" font-family="sans-serif">',
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
        ]

    def line(self, points: Sequence[Point], colour: str, width: float = 1, dashed: bool = False) -> None:
        dashes = ' stroke-dasharray="6 4"' if dashed else ""
        self._parts.append(
            f'<polyline points="{_path(points)}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>'
        )

    def area(self, points: Sequence[Point], colour: str) -> None:
        self._parts.append(f'<polygon points="{_path(points)}" fill="{colour}" fill-opacity="0.3"/>')

    def dot(self, point: Point, colour: str, radius: float = 4) -> None:
        self._parts.append(f'<circle cx="{point[0]:.1f}" cy="{point[1]:.1f}" r="{radius:g}" fill="{colour}"/>')

    def text(self, point: Point, text: str, colour: str, anchor: Anchor = "start", size: int = 12) -> None:
        place = f'x="{point[0]:.1f}" y="{point[1] + size * 0.35:.1f}"'
        printable = "".join(filter(str.isprintable, text))
        self._parts.append(
            f'<text {place} fill="{colour}" font-size="{size}" text-anchor="{anchor}">{escape(printable)}</text>'
        )

    def finish(self) -> bytes:
        return "\n".join([*self._parts, "</svg>\n"]).encode()


class PngCanvas:
    """Drawn at twice the size, for sharp screens."""

    def __init__(self, width: int, height: int) -> None:
        from PIL import Image, ImageDraw  # only a PNG needs Pillow

        self._image = Image.new("RGB", (width * 2, height * 2), "white")
        self._draw = ImageDraw.Draw(self._image, "RGBA")

    def line(self, points: Sequence[Point], colour: str, width: float = 1, dashed: bool = False) -> None:
        travelled = 0.0
        for start, end in pairwise((x * 2, y * 2) for x, y in points):
            pieces = max(1, round(dist(start, end) / 4)) if dashed else 1
            stops = [
                (start[0] + (end[0] - start[0]) * n / pieces, start[1] + (end[1] - start[1]) * n / pieces)
                for n in range(pieces + 1)
            ]
            for here, there in pairwise(stops):
                if not dashed or travelled % 20 < 12:
                    self._draw.line([here, there], colour, round(width * 2))
                travelled += dist(here, there)

    def area(self, points: Sequence[Point], colour: str) -> None:
        self._draw.polygon([(x * 2, y * 2) for x, y in points], f"{colour}4d")

    def dot(self, point: Point, colour: str) -> None:
        x = point[0] * 2
        y = point[1] * 2
        self._draw.ellipse((x - 8, y - 8, x + 8, y + 8), colour)

    def text(self, point: Point, text: str, colour: str, anchor: Anchor = "start", size: int = 12) -> None:
        from PIL import ImageFont

        plain = " ".join(text.split()).replace("µ", "u").replace("Ω", "ohm")  # the built-in font lacks them
        side = {"start": "l", "middle": "m", "end": "r"}[anchor]
        self._draw.text((point[0] * 2, point[1] * 2), plain, colour, ImageFont.load_default(size * 2), f"{side}m")

    def finish(self) -> bytes:
        stream = io.BytesIO()
        self._image.save(stream, "PNG")
        return stream.getvalue()
