"""The view of a brightness table: the light that is wanted, predicted and measured, and the size of each step."""

import numpy as np

from backlit.figures.model import Axis, Figure, Series, View, round_up
from backlit.light.table import Table, light_text


def light_view(table: Table) -> View:
    response = table.response
    unit, factor = ("nits", 1.0) if table.measured else ("%", 100 / response.full)
    steps = np.arange(1, len(table.levels))
    wanted = table.wanted[1:] * factor
    light = table.light[1:] * factor
    series = [Series("Predicted", steps, light, 0), Series("Wanted", steps, wanted, 1, "dashed")]
    series += _measured_series(table)
    x_axis = Axis("Step", "", 0, len(steps))
    y_axis = Axis("Light", unit, round_up(min(wanted[0], light[0])) / 3, round_up(light[-1] * 1.3), log=True)
    rises = [np.diff(values) / values[:-1] * 100 for values in (light, wanted)]
    size_axis = Axis("Rise", "%", 0, round_up(max(float(np.max(rises)), 0.01) * 1.05))
    sizes = [Series("Predicted", steps[1:], rises[0], 0), Series("Wanted", steps[1:], rises[1], 1, "dashed")]
    facts = [
        ("Lowest", light_text(response, table.light[1])),
        ("Highest", light_text(response, table.light[-1])),
        ("Different steps", f"{len(np.unique(light))} of {len(light)}"),
        ("Worst error", f"{float(np.max(abs(light / wanted - 1))) * 100:.3g} %"),
        ("Codes go to", response.control.name),
    ]
    figures = [
        Figure("Light at each step", x_axis, y_axis, series, weight=3),
        Figure("Size of each step", x_axis, size_axis, sizes, weight=2),
    ]
    return View("Brightness table", figures, facts)


def _measured_series(table: Table) -> list[Series]:
    """Each reading stands where the table reaches its code."""
    if not table.measured:
        return []
    levels = table.levels[1:] / table.response.control.top
    inside = [point for point in table.measured.points if levels[0] <= point.brightness <= levels[-1]]
    places = np.interp([point.brightness for point in inside], levels, np.arange(1, len(table.levels)))
    return [Series("Measured", places, [point.nits for point in inside], 2, "points")]
