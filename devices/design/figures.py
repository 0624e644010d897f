"""From parts to results: what a board will do. A missing input leaves out only the results that need it.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from devices.description.schema import Strap, StrapOption
from devices.physics import circuit
from devices.physics.dimming_settings import known_dimming_frequency
from devices.physics.effective import Setup, strap_option
from support.errors import InputError
from support.units import format_quantity

ASSUMED_AMBIENT = 25.0
RATING_MARGIN = 1.25
_CAPACITOR_MARGIN = 1.5
_SEPIC_RIPPLE = 0.4


class Result(NamedTuple):
    group: str
    label: str
    unit: str


RESULTS = {
    "led_current": Result("LEDs", "Current in a string", "A"),
    "total_current": Result("LEDs", "Current in all strings", "A"),
    "string_voltage_min": Result("LEDs", "Lowest string voltage", "V"),
    "string_voltage_max": Result("LEDs", "Highest string voltage", "V"),
    "short_threshold": Result("LEDs", "Short threshold", "V"),
    "dimming_frequency": Result("LEDs", "Dimming frequency", "Hz"),
    "vout": Result("Output", "Output when lit", "V"),
    "vout_min": Result("Output", "Lowest output", "V"),
    "vout_max": Result("Output", "Highest output", "V"),
    "ovp": Result("Output", "OVP level", "V"),
    "ovp_low": Result("Output", "OVP low, at full output", "V"),
    "ovp_high": Result("Output", "OVP high, at full output", "V"),
    "uvp": Result("Output", "UVP, at full output", "V"),
    "uvlo_rising": Result("Supply", "UVLO, rising", "V"),
    "uvlo_falling": Result("Supply", "UVLO, falling", "V"),
    "input_limit": Result("Supply", "Input current limit", "A"),
    "input_current": Result("Supply", "Highest input current", "A"),
    "switching_frequency": Result("Converter", "Switching frequency", "Hz"),
    "conversion_ratio": Result("Converter", "Conversion ratio", ""),
    "duty": Result("Converter", "Highest duty cycle", "%"),
    "ripple_current": Result("Converter", "Inductor ripple", "A"),
    "peak_current": Result("Converter", "Peak switch current", "A"),
    "switch_voltage": Result("Converter", "Switch voltage when lit", "V"),
    "switch_limit": Result("Converter", "Switch current limit", "A"),
    "inductor_peak": Result("Converter", "Peak in the input inductor", "A"),
    "inductor2_peak": Result("Converter", "Peak in the second inductor", "A"),
    "output_ripple": Result("Converter", "Output ripple", "V"),
    "inductor_suggested": Result("Ratings", "Datasheet's inductor", "H"),
    "inductor_rating": Result("Ratings", "Inductor, current", "A"),
    "diode_voltage": Result("Ratings", "Diode, voltage", "V"),
    "diode_current": Result("Ratings", "Diode, current", "A"),
    "switch_fet_voltage": Result("Ratings", "Switch FET, voltage", "V"),
    "switch_fet_current": Result("Ratings", "Switch FET, current", "A"),
    "input_fet_voltage": Result("Ratings", "Power-line FET, voltage", "V"),
    "input_fet_current": Result("Ratings", "Power-line FET, current", "A"),
    "input_capacitor_voltage": Result("Ratings", "Input capacitor, voltage", "V"),
    "output_capacitor_voltage": Result("Ratings", "Output capacitor, voltage", "V"),
    "coupling_capacitor_rms": Result("Ratings", "Coupling capacitor, RMS current", "A"),
    "sink_power": Result("Heat", "Loss in the sinks", "W"),
    "chip_power": Result("Heat", "Loss in the chip", "W"),
    "junction_temperature": Result("Heat", "Junction temperature", "°C"),
}

Values = dict[str, float]


@dataclass(frozen=True)
class FigureRow:
    group: str
    label: str
    text: str


def design_values(setup: Setup) -> Values:
    """Results by key, in SI base units, for the lowest supply and the highest string voltage."""
    if setup.chip.spec.family is None:
        raise InputError(
            f"The descriptor of the {setup.chip.name} has no board equations.",
            "Give it a `family`; see 'Adding a chip'.",
        )
    values: Values = {}
    # The order matters: a stage sees only the results of earlier stages.
    for stage in (_leds, _output, _supply, _converter, _ratings, _heat):
        values |= {key: value for key, value in stage(setup, values) if value is not None}
    return {key: values[key] for key in RESULTS if key in values}


_Results = Iterator[tuple[str, float | None]]


def _leds(setup: Setup, values: Values) -> _Results:
    board = setup.fitted
    current = circuit.string_current(setup)
    strings = board.number("strings")
    leds = board.number("leds_per_string")
    forward = board.number("led_vf")
    yield "led_current", current
    yield "total_current", current * strings if current is not None and strings else None
    yield "short_threshold", circuit.short_threshold(setup)
    yield "dimming_frequency", known_dimming_frequency(setup)
    if leds and forward:
        spread = board.number("led_vf_spread") or 0
        yield "string_voltage_min", leds * (forward - spread)
        yield "string_voltage_max", leds * (forward + spread)
        yield "vout", leds * (forward + spread) + circuit.headroom(setup)


def _output(setup: Setup, values: Values) -> _Results:
    constants = setup.chip.constants
    if feedback := circuit.feedback(setup):
        yield "vout_min", feedback.minimum
        yield "vout_max", feedback.maximum
        for key, threshold in (("ovp_low", "fb_ovp_low"), ("ovp_high", "fb_ovp_high"), ("uvp", "fb_uvp")):
            yield key, feedback.level(feedback.maximum, constants[threshold])
    elif setup.chip.spec.family == "converter":
        vin_max = setup.fitted.number("vin_max")
        yield "vout_min", circuit.lowest_output(setup, vin_max) if vin_max else None
        yield "vout_max", circuit.ovp_level(setup)
        yield "ovp", circuit.ovp_level(setup)


def _supply(setup: Setup, values: Values) -> _Results:
    if uvlo := circuit.uvlo_levels(setup):
        yield "uvlo_rising", uvlo.rising
        yield "uvlo_falling", uvlo.falling
    yield "input_limit", circuit.input_limit(setup)
    yield "switch_limit", circuit.switch_limit(setup)
    yield "switching_frequency", circuit.boost_frequency(setup)
    if circuit.is_sepic(setup) and "vout" in values and (vin_max := setup.fitted.number("vin_max")):
        yield "switch_voltage", vin_max + values["vout"]


def _converter(setup: Setup, values: Values) -> _Results:
    vin = setup.fitted.number("vin_min")
    vout = values.get("vout")
    load = values.get("total_current")
    frequency = values.get("switching_frequency")
    inductor = setup.fitted.number("inductor")
    capacitor = setup.fitted.number("c_out")
    if not (vin and vout):
        return
    duty = circuit.duty(setup, vin, vout)
    ripple = vin * duty / (frequency * inductor) if frequency and inductor else None
    yield "conversion_ratio", vout / vin
    yield "duty", duty
    yield "ripple_current", ripple
    if load is None:
        return
    drawn = load * vout / (vin * circuit.efficiency(setup))
    yield "input_current", drawn
    yield "output_ripple", load * duty / (frequency * capacitor) if frequency and capacitor else None
    if circuit.is_sepic(setup):
        # The datasheets' estimate takes the ripple as 40 % and leaves out the losses, so it can be the lower one.
        gain = (vout + circuit.DIODE_DROP) / vin
        half_ripple = (ripple or 0) / 2
        first = max(load * gain * (1 + _SEPIC_RIPPLE / 2), drawn + half_ripple)
        second = max(load * (1 + _SEPIC_RIPPLE / 2), load + half_ripple)
        yield "inductor_peak", first
        yield "inductor2_peak", second
        yield "peak_current", first + second
        yield "coupling_capacitor_rms", load * math.sqrt(gain)
    elif ripple is not None:
        yield "peak_current", load / (1 - duty) + ripple / 2


def recommended_inductor(setup: Setup) -> float | None:
    """The inductance that the datasheet gives for the chosen frequency."""
    chip = setup.chip
    code = setup.code("boost_frequency")
    table = chip.spec.tables.get("inductor_sepic" if circuit.is_sepic(setup) else "inductor_boost", ())
    if code is not None and code < len(table):
        return table[code]
    return chip.constants.get("inductor_osc_low" if setup.fitted.choice("osc_pin") == "low" else "inductor_osc_high")


def _ratings(setup: Setup, values: Values) -> _Results:
    chip = setup.chip
    sepic = circuit.is_sepic(setup)
    vin_max = setup.fitted.number("vin_max")

    def rated(value: float | None, margin: float = RATING_MARGIN) -> float | None:
        return value * margin if value else None

    peak = values.get("peak_current")
    highest = values.get("vout_max")
    stress = highest
    if sepic:
        stress = highest + vin_max if highest and vin_max else None
    in_inductor = max(values["inductor_peak"], values["inductor2_peak"]) if "inductor_peak" in values else peak
    yield "inductor_suggested", recommended_inductor(setup)
    yield "inductor_rating", rated(in_inductor, chip.constants["inductor_margin"])
    yield "diode_voltage", rated(stress)
    yield "diode_current", rated(peak if sepic else values.get("total_current"))
    yield "input_fet_voltage", rated(vin_max)
    yield "input_fet_current", rated(values.get("inductor_peak", peak))
    yield "input_capacitor_voltage", rated(vin_max)
    yield "output_capacitor_voltage", rated(highest, _CAPACITOR_MARGIN)
    if chip.spec.family == "controller":
        yield "switch_fet_voltage", rated(stress)
        yield "switch_fet_current", rated(peak)


def switch_average(setup: Setup, values: Values) -> float:
    """The switch's current while it is on, ripple aside. A SEPIC's carries that of both inductors."""
    drawn = values.get("input_current", 0)
    return drawn + values["total_current"] if drawn and circuit.is_sepic(setup) else drawn


def _heat(setup: Setup, values: Values) -> _Results:
    """At worst one string sets the output and all the others are at their lowest. Switching loss is left out."""
    if "total_current" not in values:
        return
    constants = setup.chip.constants
    current = values["led_current"]
    mismatch = values.get("string_voltage_max", 0) - values.get("string_voltage_min", 0)
    sinks = values["total_current"] * circuit.headroom(setup) + (values["total_current"] - current) * mismatch
    resistance = setup.at_corner("switch_resistance", constants.get("switch_resistance", 0))
    others = switch_average(setup, values) ** 2 * resistance * values.get("duty", 0)
    # Above 0, every tolerance is at its high end.
    if setup.corner > 0:  # the chip's own supply depends on parts that a board does not give, so it is a tolerance
        supply = setup.fitted.number("vin_max") or 0
        others += constants.get("own_power", 0) + constants.get("own_current", 0) * supply
    ambient = setup.fitted.number("ambient")
    if ambient is None:
        ambient = ASSUMED_AMBIENT
    yield "sink_power", sinks
    yield "chip_power", sinks + others
    yield "junction_temperature", ambient + (sinks + others) * constants["theta_ja"]


def option_text(setup: Setup, strap: Strap, option: StrapOption) -> str:
    """What a strap resistor selects."""
    if strap.field and option.code is not None:
        return setup.chip.fields[strap.field].text(option.code)
    return f"address 0x{option.address or 0:02X}"


def design_rows(setup: Setup, values: Values) -> list[FigureRow]:
    """The results as a table, with what each strap selects."""
    rows = []
    for key, value in values.items():
        group, label, unit = RESULTS[key]
        rows.append(FigureRow(group, label, format_quantity(value, unit)))
    for key, strap in setup.chip.spec.straps.items():
        if strap.options and key in setup.fitted:
            option = strap_option(strap, setup.fitted.number(key))
            if option:
                selected = option_text(setup, strap, option)
            else:
                selected = "floating" if setup.fitted.number(key) is None else "no valid value"
            rows.append(FigureRow("Straps", f"{strap.pin} selects", selected))
    if address := setup.address():
        rows.append(FigureRow("Straps", "Bus address", f"0x{address:02X}"))
    return rows
