"""The view of the flicker, against the lines of IEEE 1789."""

from collections.abc import Callable

from backlit.figures.model import Axis, Figure, Series, View
from devices.physics.comfort import is_audible, load_frequency, low_risk_limit, no_effect_limit
from devices.physics.dimming import Dimming
from devices.physics.waveform import flicker, waveform
from support.units import format_quantity

_COLOUR_OF_RATING = {"no observable effect": 2, "low risk": 1, "above the low-risk line": 3}


def _limit_line(name: str, limit: Callable[[float], float], last_corner: float, colour: int) -> Series:
    """It leaves the chart at the top, where any flicker is below it, rather than run along 100 %."""
    # In Hz. The limit jumps at 90, and reaches 100 % at about `last_corner`.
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
    load = load_frequency(dimming)
    if results["Mixed sum"].percent and is_audible(dimming):
        notes.append(
            f"The load pulses at {format_quantity(load, 'Hz')}, which is audible: ceramic capacitors may sing."
        )
    axes = Axis("Frequency", "Hz", 1, 2e5, log=True), Axis("Percent flicker", "%", 0.1, 200, log=True)
    chart = Figure("IEEE 1789", *axes, series, [(x, y * 1.15, name) for (x, y), name in labels.items()])
    return View("Flicker", [chart], facts, [*dimming.notes, *notes])
