"""The view of the pulse widths in one dither pattern."""

from dataclasses import replace

import numpy as np

from backlit.figures.model import Axis, Figure, Series, View, time_unit
from devices.physics.dimming import Dimming
from support.units import format_quantity


def dither_view(dimming: Dimming, brightness: float) -> View:
    drive = dimming.drive(brightness)
    count = len(drive.pulses)
    period = dimming.period
    unit, per_second = time_unit(max(*drive.pulses, dimming.min_duty, 1e-6) * period)
    widths = np.array(drive.pulses) * period * per_second
    tick = period / dimming.ticks * per_second if dimming.ticks else max(widths.max(), 1) / 4
    # One tick is invisible against a long pulse, so the axis starts just below the shortest.
    floor = max(0.0, widths.min() - 2 * tick)
    ceiling = widths.max() + 1.5 * tick
    numbers = np.arange(1, count + 1)
    corners_x = (numbers[:, None] + np.array([-0.35, -0.35, 0.35, 0.35])).ravel()
    corners_y = np.column_stack([np.full(count, floor), widths, widths, np.full(count, floor)]).ravel()
    series = [
        Series("Pulse width", corners_x, corners_y, 0, "area"),
        Series("Mean", [0.4, count + 0.6], [widths.mean()] * 2, 1, "dashed"),
    ]
    undithered = replace(dimming, dither_bits=0).resolution_bits
    gained = (dimming.resolution_bits or 0) - (undithered or 0)
    facts = [
        ("Pattern", f"{count} periods" if count > 1 else "off"),
        ("Bits gained", f"{gained:.3g}"),
        ("Counter step", format_quantity(period / dimming.ticks, "s") if dimming.ticks else "none"),
        ("Mean width", format_quantity(drive.duty * period, "s", 7) if dimming.frequency else "steady"),
        ("Skipped", f"{drive.pulses.count(0.0) if drive.duty else 0} of {count}"),
    ]
    notes = ["The order of the pulses within the pattern is assumed."] if count > 1 else []
    if not dimming.ticks:
        notes.append("No counter times the pulses here, so there is nothing to dither.")
    elif count == 1:
        notes.append("Dither is off, or the light is steady at this brightness: every period is alike.")
    elif gained < dimming.dither_bits:
        notes.append("The 16-bit brightness limits what dither can add at this frequency.")
    x_axis = Axis("Period in the pattern", "", 0.4, count + 0.6, ticks=[(n, str(n)) for n in range(1, count + 1)])
    figure = Figure("Pulse widths over one pattern", x_axis, Axis("Pulse width", unit, floor, ceiling), series)
    return View("Dither", [figure], facts, [*dimming.notes, *notes])
