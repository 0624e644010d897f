"""A plot, described without any toolkit. A colour is an index into the palette of whatever draws the figure."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from devices.physics.waveform import Array

Style = Literal["line", "dashed", "points", "area"]


@dataclass(frozen=True)
class Axis:
    label: str
    unit: str
    low: float
    high: float
    log: bool = False
    ticks: Sequence[tuple[float, str]] = ()
    """Named positions in place of numbers."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


class Series:
    """`offset` lifts a trace into its own lane for drawing; exports keep its true values."""

    def __init__(
        self,
        name: str,
        x: ArrayLike,
        y: ArrayLike,
        colour: int = 0,
        style: Style = "line",
        offset: float = 0.0,
        *,
        in_legend: bool = True,
    ) -> None:
        self.name = name
        self.colour = colour
        self.style = style
        self.offset = offset
        self.in_legend = in_legend
        self.x: Array = np.asarray(x, dtype=float)
        self.y: Array = np.asarray(y, dtype=float)


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    labels: Sequence[tuple[float, float, str]] = ()
    """Text centred above a point."""
    weight: int = 1
    """Its share of the view's height, relative to the other figures."""


@dataclass(frozen=True)
class View:
    """One or more figures, with the numbers that go beside them and what they assume."""

    title: str
    figures: Sequence[Figure]
    facts: Sequence[tuple[str, str]] = ()
    notes: Sequence[str] = field(default_factory=tuple)


def stepped(edges: Array, levels: Array) -> tuple[Array, Array]:
    """The corners of a trace that holds each level from one edge to the next."""
    return np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)


def box(name: str, x: tuple[float, float], y: tuple[float, float], colour: int, *, in_legend: bool = False) -> Series:
    left, right = x
    bottom, top = y
    corners_x = [left, left, right, right, left]
    corners_y = [bottom, top, top, bottom, bottom]
    return Series(name, corners_x, corners_y, colour, "area", in_legend=in_legend)


def round_up(limit: float) -> float:
    """An axis that moves in steps stays still, and need not be drawn again, while a slider is dragged."""
    decade = 10.0 ** math.floor(math.log10(limit))
    return next(step * decade for step in (1, 1.5, 2, 3, 5, 7, 10, 15) if step * decade >= limit)


def time_unit(seconds: float) -> tuple[str, float]:
    """A unit that suits a span, and how many of it make a second."""
    if seconds >= 2e-3:
        return "ms", 1e3
    return ("µs", 1e6) if seconds >= 2e-6 else ("ns", 1e9)
