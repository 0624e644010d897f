"""Views of the converter: the spread spectrum, the board's voltage ladder, and its derating."""

from collections.abc import Sequence

from backlit.figures.model import Axis, Figure, Series, View, box, round_up
from devices.design.derating import derating, derating_caveat
from devices.design.figures import Values
from devices.physics import circuit
from devices.physics.effective import Setup
from devices.physics.spread import AM_BAND, spread_of
from support.units import format_quantity


def _range_text(numbers: Sequence[int]) -> str:
    if not numbers:
        return "none"
    return f"{numbers[0]} to {numbers[-1]}" if len(numbers) > 1 else str(numbers[0])


def spread_view(setup: Setup) -> View:
    spread = spread_of(setup)
    bands = spread.bands() if spread else []
    top = len(bands) + 1
    inside = spread.harmonics_in_am_band() if spread else []
    series = [box("AM broadcast band", (AM_BAND[0] / 1e3, AM_BAND[1] / 1e3), (0, top), 6, in_legend=True)]
    series += [
        box(f"Harmonic {n}", (low / 1e3, high / 1e3), (n - 0.35, n + 0.35), 3 if n in inside else 0)
        for n, (low, high) in enumerate(bands, 1)
    ]
    x_axis = Axis("Frequency", "kHz", 0, max(2e6, bands[-1][1] if bands else 0) * 1.05 / 1e3)
    y_axis = Axis("Harmonic", "", 0, top, ticks=[(n, str(n)) for n in range(1, top, 1 + top // 14)])
    figures = [Figure("Bands swept by the switching frequency", x_axis, y_axis, series)]
    if spread is None:
        return View(
            "Spread spectrum", figures, (), ["The switching frequency is not known. Give its resistor on the board."]
        )
    facts = [
        ("Switching", format_quantity(spread.frequency, "Hz")),
        ("Sweep", f"±{format_quantity(spread.deviation, '%')}" if spread.deviation else "off"),
        ("Sweep rate", format_quantity(spread.rate, "Hz") if spread.rate else "none"),
        ("Harmonics in the AM band", _range_text(inside)),
    ]
    return View("Spread spectrum", figures, facts, [note for note in (setup.chip.spec.caveat, spread.remark) if note])


def ladder_view(setup: Setup, values: Values) -> View:
    """Each rung is a span of voltages; a rung with one known end is a line."""
    board = setup.board
    constants = setup.chip.constants
    feedback = circuit.feedback(setup)
    running = values.get("vout")
    # The output voltages at which FB crosses its under- and overvoltage thresholds.
    uvp_to_ovp = []
    if feedback and running:
        uvp_to_ovp = [feedback.level(running, constants[key]) for key in ("fb_uvp", "fb_ovp_high")]
    rungs: list[tuple[str, Sequence[float | None], int]] = [
        ("UVLO", [values.get("uvlo_falling"), values.get("uvlo_rising")], 1),
        ("Supply", [board.number("vin_min"), board.number("vin_max")], 0),
        ("Input OVP", [constants.get("vin_ovp")], 3),
        ("String", [values.get("string_voltage_min"), values.get("string_voltage_max")], 2),
        ("Output range", [values.get("vout_min"), values.get("vout_max")], 0),
        ("UVP to OVP, lit", uvp_to_ovp, 1),
        ("OVP", [values.get("ovp")], 3),
        ("Output rating", [circuit.output_rating(setup)], 3),
    ]
    known = [(name, [end for end in ends if end is not None], colour) for name, ends, colour in rungs]
    known = [(name, ends, colour) for name, ends, colour in known if ends]
    series: list[Series] = []
    labels = []
    for row, (name, ends, colour) in enumerate(reversed(known)):
        low = min(ends)
        high = max(ends)
        is_a_line = low == high
        span = (low - 0.1, high + 0.1) if is_a_line else (low, high)
        series.append(box(name, span, (row - 0.2, row + 0.14), colour))
        labels.append(((low + high) / 2, row + 0.14, f"{low:.3g} V" if is_a_line else f"{low:.3g} to {high:.3g} V"))
    highest = max(max(ends) for _, ends, _ in known)
    x_axis = Axis("Voltage", "V", -0.2 * highest, highest * 1.25)
    y_axis = Axis("", "", -0.5, len(known), ticks=[(row, one.name) for row, one in enumerate(series)])
    return View("Voltage ladder", [Figure("Voltage ladder", x_axis, y_axis, series, labels)])


def derating_view(setup: Setup) -> View | None:
    points = derating(setup)
    if not points:
        return None
    ambients = [point.ambient for point in points]
    currents = [point.current * 1e3 for point in points]
    series = [Series("At most", ambients, currents)]
    ambient = setup.fitted.number("ambient")
    if (current := circuit.string_current(setup)) and ambient is not None:
        series.append(Series("This board", [max(ambient, ambients[0])], [current * 1e3], 1, "points"))
    highest = max(1.0, *currents, (current or 0) * 1e3)
    axes = Axis("Ambient", "°C", ambients[0], ambients[-1] + 5), Axis("In a string", "mA", 0, round_up(highest * 1.1))
    return View("Derating", [Figure("Derating", *axes, series)], notes=[derating_caveat(setup)])
