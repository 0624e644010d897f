"""The view of a brightness step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from backlit.figures.model import Axis, Figure, Series, View
from devices.physics.dimming import ADVANCED_SLOPE_STRETCH, Dimming
from support.units import format_quantity


def slope_view(dimming: Dimming, start: float, end: float, measured: Sequence[tuple[float, float]] = ()) -> View:
    """`measured` holds times and brightness as read back from a chip."""
    span = max(dimming.slope_time * ADVANCED_SLOPE_STRETCH * 1.15, 0.01, *(time for time, _ in measured))
    times = np.append([-0.05 * span, -1e-9], np.linspace(0, span, 120))
    series = []
    for colour, (name, advanced) in enumerate((("Linear", False), ("Advanced (assumed shape)", True))):
        if dimming.slope_time or not advanced:
            shape = replace(dimming, slope_advanced=advanced)
            selected = advanced == dimming.slope_advanced or not dimming.slope_time
            levels = [(shape.slope(start, end, time) if time >= 0 else start) * 100 for time in times]
            series.append(Series(name, times * 1e3, levels, colour, "line" if selected else "dashed"))
    if measured:
        milliseconds = [time * 1e3 for time, _ in measured]
        percentages = [level * 100 for _, level in measured]
        series.append(Series("Read back", milliseconds, percentages, 2, "points"))
    shape_name = "advanced" if dimming.slope_advanced else "linear"
    doubt = " (assumed)" if dimming.slope_advanced and dimming.slope_time else ""
    facts = [
        ("Slope", shape_name if dimming.slope_time else "none"),
        ("Step takes", format_quantity(dimming.slope_duration, "s") + doubt),
    ]
    note = (
        f"The advanced curve is unpublished: an S-curve {ADVANCED_SLOPE_STRETCH:g} times as long is assumed."
        if dimming.slope_time
        else "With these settings the brightness follows its input at once."
    )
    figure = Figure(
        "A brightness step", Axis("Time", "ms", times[0] * 1e3, span * 1e3), Axis("Brightness", "%", -3, 105), series
    )
    return View("Slope", [figure], facts, [*dimming.notes, note])
