"""Write a view as SVG, PNG or CSV."""

import math
import textwrap
from pathlib import Path

import numpy as np

from backlit.figures.canvas import Canvas, PngCanvas, SvgCanvas
from backlit.figures.model import Axis, Figure, View
from devices.physics.waveform import Array
from support.errors import InputError
from support.spreadsheet import Cell, to_csv
from support.textfiles import write_atomically

COLOURS = ("#0b74de", "#c77700", "#12915a", "#d6383f", "#8250df", "#0f8f9e", "#768091")
_INK = "#1b2230"
_MUTED = "#5b6576"
_GRID = "#e3e7ed"
_WIDTH = 900
_LEFT = 120
_RIGHT = 30
_LINE = 18


def save_view(view: View, path: Path) -> None:
    """The file's suffix chooses the form."""
    suffix = path.suffix.lower()
    if suffix not in (".png", ".svg", ".csv"):
        raise InputError(f"{path} has no known picture suffix.", "End the name in .png, .svg or .csv.")
    surface = PngCanvas if suffix == ".png" else SvgCanvas
    write_atomically(path, view_csv(view).encode() if suffix == ".csv" else draw(view, surface))


def view_csv(view: View) -> str:
    rows: list[list[Cell]] = [["plot", "series", "x", "x_unit", "y", "y_unit", "notes"]]
    notes = " ".join(view.notes)
    for figure in view.figures:
        for series in figure.series:
            for x, y in zip(series.x.tolist(), series.y.tolist(), strict=True):
                point = _rounded(x), figure.x.unit, _rounded(y), figure.y.unit
                rows.append([figure.title, series.name, *point, notes])
                notes = ""  # only the first row has them
    return to_csv(rows)


def _rounded(value: float) -> float:
    return float(f"{value:.9g}")


def draw(view: View, surface: type[SvgCanvas] | type[PngCanvas]) -> bytes:
    facts = "; ".join(f"{label}: {text}".replace(" ", "\xa0") for label, text in view.facts)
    footer = [line.replace("\xa0", " ") for paragraph in (facts, *view.notes) for line in textwrap.wrap(paragraph, 125)]
    plots = 400 if len(view.figures) == 1 else 290 * len(view.figures)
    canvas = surface(_WIDTH, plots + _LINE * len(footer) + 16)
    top = 0.0
    total = sum(figure.weight for figure in view.figures)
    for figure in view.figures:
        height = plots * figure.weight / total
        _draw_figure(canvas, figure, top + 58, top + height - 48)
        top += height
    for index, line in enumerate(footer):
        canvas.text((20, plots + 8 + _LINE * index), line, _MUTED)
    return canvas.finish()


def _place(axis: Axis, values: Array, start: float, end: float) -> Array:
    inside = np.clip(values, axis.low, axis.high)
    if axis.log:
        return np.asarray(start + (end - start) * np.log(inside / axis.low) / math.log(axis.high / axis.low))
    return np.asarray(start + (end - start) * (inside - axis.low) / (axis.high - axis.low))


def axis_ticks(axis: Axis) -> list[tuple[float, str]]:
    if axis.ticks:
        return list(axis.ticks)
    if axis.log:
        powers = range(math.ceil(math.log10(axis.low)), math.floor(math.log10(axis.high)) + 1)
        values = [10.0**power for power in powers]
    else:
        rough = (axis.high - axis.low) / 8
        decade = 10 ** math.floor(math.log10(rough))
        step = next(factor * decade for factor in (1, 2, 5, 10) if factor * decade >= rough)
        values = [n * step for n in range(math.ceil(axis.low / step), math.floor(axis.high / step) + 1)]
    return [(value, f"{value:.8g}") for value in values]


def _draw_figure(canvas: Canvas, figure: Figure, top: float, bottom: float) -> None:
    left = _LEFT
    right = _WIDTH - _RIGHT

    def points(x: Array, y: Array) -> list[tuple[float, float]]:
        across = _place(figure.x, x, left, right)
        down = _place(figure.y, y, bottom, top)
        return list(zip(across.tolist(), down.tolist(), strict=True))

    canvas.text((20, top - 38), figure.title, _INK, size=14)
    canvas.text((20, top - 16), figure.y.title, _MUTED)
    canvas.text(((left + right) / 2, bottom + 32), figure.x.title, _MUTED, "middle")
    for value, label in axis_ticks(figure.x):
        x = float(_place(figure.x, np.array(value), left, right))
        canvas.line([(x, top), (x, bottom)], _GRID)
        canvas.text((x, bottom + 13), label, _MUTED, "middle")
    for value, label in axis_ticks(figure.y):
        y = float(_place(figure.y, np.array(value), bottom, top))
        canvas.line([] if figure.y.ticks else [(left, y), (right, y)], _GRID)
        canvas.text((left - 8, y), label, _MUTED, "end")
    canvas.line([(left, top), (left, bottom), (right, bottom)], _MUTED)
    legend_x = float(right)
    for series in figure.series:
        colour = COLOURS[series.colour % len(COLOURS)]
        path = points(series.x, series.y + series.offset)
        if series.style == "area":
            canvas.area(path, colour)
        if series.style == "points":
            for point in path:
                canvas.dot(point, colour)
        else:
            canvas.line(path, colour, 1.5, series.style == "dashed")
        if series.in_legend:
            canvas.text((legend_x, top - 16), series.name, colour, "end")
            legend_x -= 7 * len(series.name) + 16
    for x, y, text in figure.labels:
        ((at_x, at_y),) = points(np.array([x]), np.array([y]))
        canvas.text((at_x, at_y - 9), text, _INK, "middle")
