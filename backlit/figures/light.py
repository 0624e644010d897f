"""The dimming preview's views of steady light: waveforms, brightness curve, dither and flicker."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from backlit.figures.model import Axis, Figure, Series, View, stepped, time_unit
from devices.physics.dimming import MODE_NAMES, Dimming
from devices.physics.waveform import Array, flicker, lightness, low_risk_limit, no_effect_limit, waveform
from support.units import format_quantity

TOP_CODE = 0xFFFF
SCALES = ("linear", "logarithmic", "perceived")
_AUDIBLE = (20.0, 20e3)


def current_text(dimming: Dimming, share: float) -> str:
    if dimming.full_current is None:
        return f"{format_quantity(share, '%')} of full scale"
    return format_quantity(share * dimming.full_current, "A")


def _current_unit(dimming: Dimming) -> tuple[str, float]:
    return ("% of full scale", 100.0) if dimming.full_current is None else ("mA", dimming.full_current * 1e3)


def _scale_for(peak: float, full: float) -> float:
    """A round figure just above what is drawn, or the full scale if that is as near."""
    return full if peak <= 0 or peak <= full * 1.001 < _round_up(peak) else _round_up(peak)


def waveform_view(
    dimming: Dimming,
    brightness: float,
    outputs: Sequence[str],
    pin: tuple[str, str] | None = None,
    room_for: View | None = None,
) -> View:
    """`pin` is a dimming pin's name, and what it needs for this brightness. The scale also fits `room_for`."""
    drive = dimming.drive(brightness)
    skips = 0 in drive.pulses and drive.duty > 0
    wave = waveform(dimming, drive, max(2, drive.repeat if skips else 2))
    period = 1 / dimming.frequency if dimming.frequency else 1e-3
    (time_name, per_second) = time_unit(period * wave.edges[-1])
    (unit, full) = _current_unit(dimming)
    others = room_for.figures if room_for and room_for.figures[0].y.unit == unit else []
    peaks = [max(series.y.max() for series in figure.series) for figure in others] or [0.0, 0.0]
    top = _scale_for(max(wave.levels.max() * full, peaks[0]), full)
    top_of_sum = _scale_for(max(wave.total.max() * full, peaks[1]), full * dimming.strings)
    edges = wave.edges * period * per_second
    lane = top * 1.3
    time = Axis("Time", time_name, 0, edges[-1])
    lifts = [lane * (dimming.strings - 1 - index) for index in range(dimming.strings)]
    strings = [
        Series(f"String {index + 1}", *stepped(edges, levels * full), index, offset=lifts[index], in_legend=False)
        for index, levels in enumerate(wave.levels)
    ]
    lanes = Axis(
        "Current",
        unit,
        -0.15 * top,
        lane * dimming.strings,
        ticks=[(lift + top / 2, name) for lift, name in zip(lifts, outputs, strict=False)],
    )
    total = Series("Sum", *stepped(edges, wave.total * full), in_legend=False)
    facts = [
        ("Mode", MODE_NAMES[dimming.mode]),
        ("Frequency", format_quantity(dimming.frequency, "Hz") if dimming.frequency else "steady"),
        ("Duty", format_quantity(drive.duty, "%")),
        ("Amplitude", current_text(dimming, drive.level)),
        ("Average", current_text(dimming, drive.average)),
        ("Phase", format_quantity(dimming.phase, "°")),
    ]
    figures = [
        Figure(f"Each string, in lanes of 0 to {top:.4g} {unit}", time, lanes, strings, weight=3),
        Figure(
            "All strings together",
            time,
            Axis("Sum", unit, -0.05 * top_of_sum, 1.08 * top_of_sum),
            [total],
            weight=2,
        ),
    ]
    return View("Waveforms", figures, facts + ([pin] if pin else []), dimming.notes)


@lru_cache(maxsize=8)
def _curves(dimming: Dimming, codes: tuple[int, ...]) -> tuple[Array, Array, Array]:
    drives = [dimming.drive(code / TOP_CODE) for code in codes]
    return np.array(codes) * 100 / TOP_CODE, np.array([d.level for d in drives]), np.array([d.duty for d in drives])


_EVEN_CODES = tuple(sorted({0, 1, TOP_CODE, *range(0, TOP_CODE, 1024), *range(0, 1024, 64)}))
_LOG_CODES = tuple(sorted({round(code) for code in np.geomspace(1, TOP_CODE, 200)}))


def _low_end_codes(dimming: Dimming) -> tuple[int, ...]:
    """Enough of the lowest codes to show the floor and the first steps above it."""
    last = int(
        min(TOP_CODE, max(24, (12 if dimming.mode == "dc" else 4) * TOP_CODE * dimming.most_skipped / dimming.ratio))
    )
    return tuple(sorted({0, 1, *range(0, last + 1, max(1, last // 128))}))


def _round_up(limit: float) -> float:
    """An axis that moves in steps stays still, and need not be drawn again, while a slider is dragged."""
    decade = 10.0 ** math.floor(math.log10(limit))
    return next(step * decade for step in (1, 1.5, 2, 3, 5, 7, 10, 15) if step * decade >= limit)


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
    low_x, low_level, low_duty = _curves(dimming, _low_end_codes(dimming))
    unit, full = _current_unit(dimming)
    low_y = low_level * low_duty * full
    low_end = Series("Average current", *stepped(low_x, low_y[:-1]), in_legend=False)
    bits = dimming.resolution_bits
    facts = [
        ("Dimming ratio", f"{dimming.ratio:.0f}:1"),
        ("Resolution", "follows the input" if bits is None else f"{bits:.3g} bits"),
        ("Shortest pulse", "none" if dimming.mode == "dc" else format_quantity(dimming.min_pulse, "s")),
        ("Average", current_text(dimming, here.average)),
    ]
    notes = list(dimming.notes)
    if dimming.ticks and dimming.ratio > TOP_CODE + 1:
        notes.append("The 16-bit brightness reaches only 65535:1 of this ratio.")
    figures = [
        Figure(
            "Output against brightness", Axis("Brightness", "%", 1e-3 if log else 0, 100, log), y_axis, series, weight=3
        ),
        Figure(
            "The low end, step by step",
            Axis("Brightness", "%", 0, low_x[-1]),
            Axis("Average", unit, 0, _round_up(max(low_y.max(), 1e-9) * 1.05)),
            [low_end],
            weight=2,
        ),
    ]
    return View("Brightness curve", figures, facts, notes)


def dither_view(dimming: Dimming, brightness: float) -> View:
    drive = dimming.drive(brightness)
    count = len(drive.pulses)
    period = 1 / dimming.frequency if dimming.frequency else 1e-3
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
    return View(
        "Dither",
        [Figure("Pulse widths over one pattern", x_axis, Axis("Pulse width", unit, floor, ceiling), series)],
        facts,
        [*dimming.notes, *notes],
    )


_COLOUR_OF_RATING = {"no observable effect": 2, "low risk": 1, "above the low-risk line": 3}


def _limit_line(name: str, limit: Callable[[float], float], last_corner: float, colour: int) -> Series:
    """It leaves the chart at the top, where any flicker is below it, rather than run along 100 %."""
    corners = [1, 89.99, 90, last_corner]
    return Series(name, [*corners, 2 * last_corner], [*map(limit, corners), 2 * limit(last_corner)], colour, "dashed")


def flicker_view(dimming: Dimming, brightness: float) -> View:
    drive = dimming.drive(brightness)
    wave = waveform(dimming, drive)
    results = {"One string": flicker(dimming, wave, wave.levels[0]), "Mixed sum": flicker(dimming, wave, wave.total)}
    series = [
        _limit_line("Low risk below", low_risk_limit, 1250, 1),
        _limit_line("No observable effect below", no_effect_limit, 3000, 2),
    ]
    facts = []
    labels = {}
    for name, result in results.items():
        if result.percent:
            colour = _COLOUR_OF_RATING[result.rating]
            place = (result.frequency, result.percent)
            series.append(Series(name, [result.frequency], [result.percent], colour, "points", in_legend=False))
            labels[place] = "Both" if place in labels else name
        figures = (
            f"{result.percent:.3g} % at {format_quantity(result.frequency, 'Hz')}, index {result.index:.2f}: "
            f"{result.rating}"
        )
        facts.append((name, figures if result.percent else "steady light"))
    notes = ["The sum assumes that the panel mixes the strings' light evenly."]
    load = dimming.frequency * (dimming.strings if dimming.phase else 1)
    if results["Mixed sum"].percent and _AUDIBLE[0] <= load <= _AUDIBLE[1]:
        notes.append(
            f"The load pulses at {format_quantity(load, 'Hz')}, which is audible: ceramic capacitors may sing."
        )
    axes = Axis("Frequency", "Hz", 1, 2e5, log=True), Axis("Percent flicker", "%", 0.1, 200, log=True)
    chart = Figure("IEEE 1789", *axes, series, [(x, y * 1.15, name) for (x, y), name in labels.items()])
    return View("Flicker", [chart], facts, [*dimming.notes, *notes])
