"""From parts to figures: what a board will do. A missing input leaves out only the figures that need it.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
"""

import math
from collections.abc import Iterator

from devices.physics import circuit
from devices.physics.dimming_settings import known_dimming_frequency
from devices.physics.effective import Setup
from devices.physics.stage import Stage, continuous_duty
from support.errors import InputError

ASSUMED_AMBIENT = 25.0

Values = dict[str, float]


def figures_of(setup: Setup) -> Values:
    """By key, in SI base units. Duty cycle and currents are for the lowest steady supply, where they are highest."""
    if setup.chip.spec.family is None:
        raise InputError(
            f"The descriptor of the {setup.chip.name} has no board equations.",
            "Give it a `family`; see 'Adding a chip'.",
        )
    values: Values = {}
    # The order matters: a step sees only the figures of earlier steps.
    for step in (_leds, _output, _supply, _converter, _heat):
        values |= {key: value for key, value in step(setup, values) if value is not None}
    return values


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
        if network := circuit.compensation(setup):
            yield from zip(("compensation_pole", "compensation_zero"), network, strict=True)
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


def stage_of(setup: Setup, values: Values) -> Stage | None:
    """Without the inductor or the frequency it has no ripple, which is the best case."""
    if not (values.get("vout") and "total_current" in values):
        return None
    reactance = values.get("switching_frequency", math.inf) * (setup.fitted.number("inductor") or math.inf)
    pushed = circuit.pushed_voltage(setup, values["vout"])
    return Stage(circuit.is_sepic(setup), pushed, values["total_current"], reactance)


def _converter(setup: Setup, values: Values) -> _Results:
    vin = setup.fitted.number("vin_min")
    vout = values.get("vout")
    yield "inductor_suggested", recommended_inductor(setup)
    if not (vin and vout):
        return
    yield "conversion_ratio", vout / vin
    stage = stage_of(setup, values)
    if stage is None:
        yield "duty", continuous_duty(circuit.is_sepic(setup), vin, circuit.pushed_voltage(setup, vout))
        return
    point = stage.at(vin)
    yield "duty", point.duty
    yield "input_current", point.drawn
    if stage.reactance < math.inf:
        yield "peak_current", point.peak


def recommended_inductor(setup: Setup) -> float | None:
    """The inductance that the datasheet gives for the chosen frequency."""
    chip = setup.chip
    code = setup.code("boost_frequency")
    table = chip.spec.tables.get("inductor_sepic" if circuit.is_sepic(setup) else "inductor_boost", ())
    if code is not None and code < len(table):
        return table[code]
    return chip.constants.get("inductor_osc_low" if setup.fitted.choice("osc_pin") == "low" else "inductor_osc_high")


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
    stage = stage_of(setup, values) if resistance else None

    def beside_the_sinks(vin: float | None) -> float:
        conduction = stage.at(vin).switch_rms ** 2 * resistance if stage and vin else 0
        return conduction + circuit.own_power(setup, vin or 0)

    # The switch is hottest at one end of the supply range, and the chip's own regulator at the other.
    others = max(beside_the_sinks(setup.fitted.number(key)) for key in ("vin_min", "vin_max"))
    ambient = setup.fitted.number("ambient")
    if ambient is None:
        ambient = ASSUMED_AMBIENT
    yield "sink_power", sinks
    yield "chip_power", sinks + others
    yield "junction_temperature", ambient + (sinks + others) * constants["theta_ja"]
