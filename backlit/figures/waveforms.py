"""The view of each string's current over time."""

from collections.abc import Sequence

from backlit.figures.currents import current_text, current_unit
from backlit.figures.model import Axis, Figure, Series, View, round_up, stepped, time_unit
from devices.physics.dimming import MODE_NAMES, Dimming
from devices.physics.waveform import waveform
from support.units import format_quantity

_LANE_HEIGHT = 1.3
"""Of a string's lane, as a multiple of its scale."""


def waveform_view(
    dimming: Dimming,
    brightness: float,
    outputs: Sequence[str],
    pin: tuple[str, str] | None = None,
    room_for: View | None = None,
) -> View:
    """`pin` is a dimming pin's name, and what it needs for this brightness. The scale also fits `room_for`."""
    drive = dimming.drive(brightness)
    skips_pulses = 0 in drive.pulses and drive.duty > 0
    wave = waveform(dimming, drive, max(2, drive.repeat) if skips_pulses else 2)
    time_name, per_second = time_unit(dimming.period * wave.edges[-1])
    edges = wave.edges * dimming.period * per_second
    time = Axis("Time", time_name, 0, edges[-1])
    unit, full = current_unit(dimming)
    other_peak, other_peak_of_sum = _peaks_of(room_for, unit)

    top = _scale_for(max(wave.levels.max() * full, other_peak), full)
    lane = top * _LANE_HEIGHT
    lifts = [lane * place for place in reversed(range(dimming.strings))]
    strings = [
        Series(f"String {index + 1}", *stepped(edges, levels * full), index, offset=lifts[index], in_legend=False)
        for index, levels in enumerate(wave.levels)
    ]
    names = [(lift + top / 2, name) for lift, name in zip(lifts, outputs, strict=False)]
    lanes = Axis("Current", unit, -0.15 * top, lane * dimming.strings, ticks=names)

    top_of_sum = _scale_for(max(wave.total.max() * full, other_peak_of_sum), full * dimming.strings)
    total = Series("Sum", *stepped(edges, wave.total * full), in_legend=False)
    sum_axis = Axis("Sum", unit, -0.05 * top_of_sum, 1.08 * top_of_sum)

    figures = [
        Figure(f"Each string, in lanes of 0 to {top:.4g} {unit}", time, lanes, strings, weight=3),
        Figure("All strings together", time, sum_axis, [total], weight=2),
    ]
    facts = [
        ("Mode", MODE_NAMES[dimming.mode]),
        ("Frequency", format_quantity(dimming.frequency, "Hz") if dimming.frequency else "steady"),
        ("Duty", format_quantity(drive.duty, "%")),
        ("Amplitude", current_text(dimming, drive.level)),
        ("Average", current_text(dimming, drive.average)),
        ("Phase", format_quantity(dimming.phase, "°")),
    ]
    if pin:
        facts.append(pin)
    return View("Waveforms", figures, facts, dimming.notes)


def _peaks_of(view: View | None, unit: str) -> list[float]:
    """The highest current of one string and of the sum, in an earlier view with the same unit."""
    if view is None or view.figures[0].y.unit != unit:
        return [0.0, 0.0]
    return [max(series.y.max() for series in figure.series) for figure in view.figures]


def _scale_for(peak: float, full: float) -> float:
    """A round figure just above the peak, or the full scale if that is nearer."""
    if peak <= 0:
        return full
    rounded = round_up(peak)
    is_full_scale_between = peak <= full * 1.001 < rounded
    return full if is_full_scale_between else rounded
