"""The view of the light against the brightness, and of its lowest steps."""

from functools import lru_cache

import numpy as np

from backlit.figures.currents import current_text, current_unit
from backlit.figures.model import Axis, Figure, Series, View, round_up, stepped
from devices.physics.dimming import Dimming
from devices.physics.waveform import Array, lightness
from support.units import format_quantity

TOP_CODE = 0xFFFF
SCALES = ("linear", "logarithmic", "perceived")
_EVEN_CODES = tuple(sorted({0, 1, TOP_CODE, *range(0, TOP_CODE, 1024), *range(0, 1024, 64)}))
_LOG_CODES = tuple(sorted({round(code) for code in np.geomspace(1, TOP_CODE, 200)}))


def curve_view(dimming: Dimming, brightness: float, scale: str = "linear") -> View:
    log = scale == "logarithmic"
    perceived = scale == "perceived"
    x, level, duty = _curves(dimming, _LOG_CODES if log else _EVEN_CODES)
    here = dimming.drive(brightness)
    if perceived:
        white = max(dimming.drive(1).average, 1e-12)
        traces = {"Lightness": lightness(level * duty / white)}
        point = lightness(np.array([here.average / white]))
        y_axis = Axis("Perceived lightness", "CIE L*", 0, 105)
    else:
        traces = {"Average current": level * duty * 100, "Amplitude": level * 100, "Duty": duty * 100}
        point = np.array([here.average * 100])
        y_axis = Axis("Share of full scale", "%", 1e-3 if log else 0, 200 if log else 105, log)
    series = [
        Series(name, x, y, index, "dashed" if index else "line") for index, (name, y) in enumerate(traces.items())
    ]
    series.append(Series("Now", [brightness * 100], point, 0, "points", in_legend=False))
    bits = dimming.resolution_bits
    facts = [
        ("Dimming ratio", f"{dimming.ratio:.0f}:1"),
        ("Resolution", "follows the input" if bits is None else f"{bits:.3g} bits"),
        ("Shortest pulse", "none" if dimming.mode == "dc" else format_quantity(dimming.min_pulse, "s")),
        ("Average", current_text(dimming, here.average)),
    ]
    notes = list(dimming.notes)
    # `ticks` is the PWM counter's steps in a period, or None without a counter.
    if dimming.ticks and dimming.ratio > TOP_CODE + 1:
        notes.append("The 16-bit brightness reaches only 65535:1 of this ratio.")
    x_axis = Axis("Brightness", "%", 1e-3 if log else 0, 100, log)
    whole = Figure("Output against brightness", x_axis, y_axis, series, weight=3)
    return View("Brightness curve", [whole, _low_end(dimming)], facts, notes)


def _low_end(dimming: Dimming) -> Figure:
    x, level, duty = _curves(dimming, _low_end_codes(dimming))
    unit, full = current_unit(dimming)
    y = level * duty * full
    series = Series("Average current", *stepped(x, y[:-1]), in_legend=False)
    y_axis = Axis("Average", unit, 0, round_up(max(y.max(), 1e-9) * 1.05))
    return Figure("The low end, step by step", Axis("Brightness", "%", 0, x[-1]), y_axis, [series], weight=2)


def _low_end_codes(dimming: Dimming) -> tuple[int, ...]:
    """Enough of the lowest codes to show the floor and the first steps above it."""
    steps = 12 if dimming.mode == "dc" else 4
    # The lowest level skips pulses, so a pulse in every period takes `most_periods_per_pulse` times as many codes.
    reach = steps * TOP_CODE * dimming.most_periods_per_pulse / dimming.ratio
    last = int(min(max(reach, 24), TOP_CODE))
    stride = max(1, last // 128)
    return tuple(sorted({0, 1, *range(0, last + 1, stride)}))


@lru_cache(maxsize=8)  # they stay the same while the brightness slider is dragged
def _curves(dimming: Dimming, codes: tuple[int, ...]) -> tuple[Array, Array, Array]:
    """For each code: the brightness in per cent, the amplitude and the duty."""
    drives = [dimming.drive(code / TOP_CODE) for code in codes]
    levels = np.array([drive.level for drive in drives])
    duties = np.array([drive.duty for drive in drives])
    return np.array(codes) * 100 / TOP_CODE, levels, duties
