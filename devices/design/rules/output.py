"""The output voltage: what the strings need, what the divider allows, and what the pins can stand.

`@rule` takes the rule's title and the board values without which it cannot pass. `roles` are the settings that it
reads, `rests_on` the descriptor's figures behind its limit, and `overlaps` other rules that say the same, each named as
its function is. `case.part` raises for a missing board value, where `case.board.number` gives None. After its text, a
limit lists the changes to try as a remedy.

A controller has an external switch and a feedback divider, and a converter its own switch and an OVP divider.
"""

from collections.abc import Iterator

from devices.design.adjustments import down, put, setting, up
from devices.design.case import Case, FigureMissing, Span
from devices.design.changes import DesignChange
from devices.design.figures import figures_of
from devices.design.limits import Limit, at_least, at_most
from devices.design.rule import DIVIDER_KEYS, STRING_KEYS, chip_has, is_controller, is_converter, rule
from devices.design.series import nearest
from devices.physics import circuit
from devices.physics.dimming_settings import dimming_mode
from devices.physics.effective import Setup

_ABOVE_SUPPLY = (up("leds_per_string"), put("topology", "sepic"), down("vin_max"))
_LEAST_TOP = 47e3  # a smaller top resistor wastes current
_OVP_ABOUT = 0.92
"""How far below "about 1.3 times" an OVP level may lie."""


def divider_for(setup: Setup, highest: float, ratio: float, series: str) -> DesignChange:
    """The feedback divider in standard values that comes nearest to a highest output and a ratio."""
    constants = setup.chip.constants
    third = setup.fitted.number("r_fb3") or 0
    # The highest output is (ratio + 1) * reference + boost_current * (r_fb1 + (ratio + 1) * r_fb3).
    swing = highest - (ratio + 1) * constants["reference"]
    top = nearest(series, max(_LEAST_TOP, swing / constants["boost_current"] - (ratio + 1) * third))
    return DesignChange({"r_fb1": top, "r_fb2": nearest(series, top / ratio)})


def _fresh_dividers(setup: Setup) -> list[DesignChange]:
    """Both feedback resistors anew, for an output a little above the strings' or, without them, for the present one."""
    values = figures_of(setup)
    ratios = divider_ratios(setup)
    if ratios is None or not circuit.feedback(setup):
        return []
    levels = [values["vout"] * factor for factor in (1.16, 1.1, 1.3)] if "vout" in values else [values["vout_max"]]
    low, high = ratios
    return [divider_for(setup, level, low + (high - low) * share, "E96") for level in levels for share in (0.2, 0.03)]


_RAISE_OUTPUT = (up("r_fb1"), up("r_ovp1"), _fresh_dividers, down("leds_per_string"))
_LOWER_OUTPUT = (down("r_fb1"), down("r_ovp1"), _fresh_dividers)


@rule("String voltage within the rating", STRING_KEYS, rests_on=("vout_max",))
def string_voltage(case: Case) -> Iterator[Limit]:
    text = "the strings need {value}, above the chip's rated {bound}"
    yield at_most(case.figure("vout"), circuit.output_rating(case.setup), "V", text, down("leds_per_string"))


@rule("Least specified output", STRING_KEYS, applies=chip_has("vout_min_boost", "vout_min_sepic"), is_advice=True)
def least_output(case: Case) -> Iterator[Limit]:
    least = case.chip.constants.get("vout_min_sepic" if case.is_sepic else "vout_min_boost", 0)
    text = "the output of {value} is below the {bound} that this topology is specified for"
    yield at_least(case.typical("vout"), least, "V", text, up("leds_per_string"), put("topology", "sepic"))


@rule(
    "Output reaches the strings",
    (*DIVIDER_KEYS, *STRING_KEYS),
    rests_on=("boost_current", "ovp_reference"),
    overlaps=("string-voltage",),
)
def output_reach(case: Case) -> Iterator[Limit]:
    text = "the strings need {bound}, but the output reaches only {value}, so they will read as open"
    yield at_least(case.figure("vout_max"), case.figure("vout"), "V", text, *_RAISE_OUTPUT)


@rule(
    "Margin of the highest output",
    (*DIVIDER_KEYS, *STRING_KEYS),
    applies=chip_has("divider_margin"),
    is_advice=True,
    overlaps=("string-voltage",),
)
def divider_margin(case: Case) -> Iterator[Limit]:
    wanted = case.typical("string_voltage_max") + case.constant("divider_headroom") + case.constant("divider_margin")
    text = "the highest output of {value} is below the {bound} that the strings need with headroom and margin"
    yield at_least(case.typical("vout_max"), wanted, "V", text, *_RAISE_OUTPUT)


@rule(
    "Undervoltage level above the strings",
    (*DIVIDER_KEYS, *STRING_KEYS),
    applies=chip_has("divider_headroom"),
    is_advice=True,
    overlaps=("string-voltage",),
)
def divider_uvp(case: Case) -> Iterator[Limit]:
    wanted = case.typical("string_voltage_max") + case.constant("divider_headroom")
    text = (
        "the undervoltage level at the highest output is {value}, below the strings' {bound} with headroom, so an "
        "overloaded converter would be reported as open strings"
    )
    yield at_least(case.typical("uvp"), wanted, "V", text, *_RAISE_OUTPUT)


@rule("Feedback divider's ratio", DIVIDER_KEYS, applies=is_controller, is_advice=True)
def divider_ratio(case: Case) -> Iterator[Limit]:
    ratio = case.part("r_fb1") / case.part("r_fb2")
    ratios = divider_ratios(case.setup)
    if ratios is None:
        raise FigureMissing("divider_sepic_min" if case.is_sepic else "divider_boost_min")
    low, high = ratios
    # Each side is a limit of its own, so that a search along a scale crosses it only once.
    side = "below" if ratio < low else "above"
    text = f"the divider's ratio r_fb1 / r_fb2 is {{value}}, {side} the recommended {low:g} to {high:g}"
    if ratio < low:
        yield at_least(ratio, low, "", text, down("r_fb2"), _fresh_dividers)
    else:
        yield at_most(ratio, high, "", text, up("r_fb2"), _fresh_dividers)


def divider_ratios(setup: Setup) -> tuple[float, float] | None:
    topology = "sepic" if circuit.is_sepic(setup) else "boost"
    low, high = (setup.chip.constants.get(f"divider_{topology}_{end}") for end in ("min", "max"))
    return (low, high) if low and high else None


@rule("Lowest output below the strings", (*DIVIDER_KEYS, *STRING_KEYS), applies=is_controller, rests_on=("reference",))
def output_floor(case: Case) -> Iterator[Limit]:
    text = "the output cannot get below {value}, but a string drops only {bound}: the sinks burn the rest"
    adjustments = (up("r_fb2"), _fresh_dividers, up("leds_per_string"))
    yield at_most(case.figure("vout_min"), case.figure("string_voltage_min"), "V", text, *adjustments)


def _least_lit(case: Case) -> float:
    return case.typical("string_voltage_min") + circuit.headroom(case.setup)


@rule("Boost above its supply", STRING_KEYS, can_fail_without=("vin_max",), applies=lambda case: not case.is_sepic)
def boost_floor(case: Case) -> Iterator[Limit]:
    text = "a boost cannot get below its supply of {vin_max}, but a string drops only {string_voltage_min}"
    yield at_most(circuit.lowest_output(case.setup, case.part("vin_max")), _least_lit(case), "V", text, *_ABOVE_SUPPLY)


@rule(
    "Boost's margin over its supply",
    STRING_KEYS,
    can_fail_without=("vin_max",),
    applies=lambda case: not case.is_sepic,
    is_advice=True,
    overlaps=("boost-floor",),
)
def boost_margin(case: Case) -> Iterator[Limit]:
    wanted = case.part("vin_max") + case.chip.constants.get("boost_margin", 0)
    text = "the output of {value} is below the {bound} that a boost needs to regulate from a supply of {vin_max}"
    yield at_least(_least_lit(case), wanted, "V", text, *_ABOVE_SUPPLY)


@rule(
    "OVP margin",
    (*DIVIDER_KEYS, *STRING_KEYS),
    applies=chip_has("ovp_margin"),
    is_advice=True,
    overlaps=("output-reach",),
)
def ovp_margin(case: Case) -> Iterator[Limit]:
    factor = case.constant("ovp_margin")
    text = f"the OVP level of {{value}} is close to the output of {{vout}}, and should be about {factor:g} times that"
    yield at_least(case.typical("ovp"), case.typical("vout") * factor * _OVP_ABOUT, "V", text, *_RAISE_OUTPUT)


@rule(
    "Output under short pulses",
    (*DIVIDER_KEYS, *STRING_KEYS),
    applies=lambda case: chip_has("deep_level")(case) and dimming_mode(case.setup) != "dc",
    roles=("dimming_mode",),
    is_advice=True,
)
def deep_dimming(case: Case) -> Iterator[Limit]:
    share = case.constant("deep_level")
    pulse = case.constant("deep_pulse")
    text = (
        f"pulses under {pulse * 1e6:g} µs regulate at {share * 100:g} % of OVP, which is {{value}}, but the strings "
        "need {bound}: the panel may go dark when dimmed deeply"
    )
    adjustments = (*_RAISE_OUTPUT, setting("dimming_mode"))
    yield at_least(case.figure("ovp").times(share), case.figure("vout"), "V", text, *adjustments)


@rule(
    "Open-string output within the rating",
    DIVIDER_KEYS,
    applies=is_controller,
    is_advice=True,
    overlaps=("string-voltage", "output-ovp", "pin-voltage"),
)
def open_string_output(case: Case) -> Iterator[Limit]:
    text = "with an open string the output can reach {value}, above the rated {bound}"
    yield at_most(case.figure("vout_max"), circuit.output_rating(case.setup), "V", text, *_LOWER_OUTPUT)


@rule(
    "Output below the fixed OVP",
    DIVIDER_KEYS,
    applies=is_controller,
    rests_on=("output_ovp",),
    overlaps=("pin-voltage",),
)
def output_ovp(case: Case) -> Iterator[Limit]:
    text = "with an open string the output can reach {value}, above the fixed OVP of {bound}, which restarts the chip"
    yield at_most(case.figure("vout_max"), case.guaranteed("output_ovp"), "V", text, *_LOWER_OUTPUT)


@rule("LED and feedback pins' rating", DIVIDER_KEYS, applies=is_controller, rests_on=("pin_max",), can_damage=True)
def pin_voltage(case: Case) -> Iterator[Limit]:
    text = "with an open string the output can reach {value}, above the pins' absolute maximum of {bound}"
    yield at_most(case.figure("vout_max"), case.constant("pin_max"), "V", text, *_LOWER_OUTPUT)


@rule(
    "Overshoot within the pins' rating",
    DIVIDER_KEYS,
    applies=is_controller,
    is_advice=True,
    overlaps=("string-voltage", "pin-voltage", "output-ovp", "open-string-output"),
)
def overshoot(case: Case) -> Iterator[Limit]:
    level = case.figure("ovp_high")
    if not case.chip.is_assumed("output_ovp"):  # a protection that the chip may not have gets no credit
        level = Span(*map(min, level, case.guaranteed("output_ovp")))
    text = "an overshoot is stopped only at {value}, above the pins' absolute maximum of {bound}"
    yield at_most(level, case.constant("pin_max"), "V", text, *_LOWER_OUTPUT, up("r_fb2"))


def _highest_known_output(case: Case) -> tuple[Span, str]:
    """With the diode's drop, which is an assumption, counted only in the worst case."""
    key, when = ("ovp", "with an open string") if "ovp" in case.values else ("vout", "when lit")
    return case.figure(key).plus(Span(0, 0, circuit.DIODE_DROP)), when


@rule(
    "Switch voltage",
    can_fail_without=DIVIDER_KEYS,
    applies=lambda case: is_converter(case) and not case.is_sepic,
    rests_on=("vout_max",),
    can_damage=True,
    overlaps=("string-voltage",),
)
def switch_voltage(case: Case) -> Iterator[Limit]:
    output, when = _highest_known_output(case)
    text = f"{when} the switch sees {{value}}, above its absolute maximum of {{bound}}"
    yield at_most(output, case.constant("vout_max"), "V", text, down("r_ovp1"), down("leds_per_string"))


@rule(
    "Switch voltage in a SEPIC",
    can_fail_without=(*DIVIDER_KEYS, "vin_max"),
    applies=lambda case: is_converter(case) and case.is_sepic,
    rests_on=("vout_max",),
    can_damage=True,
    overlaps=("string-voltage",),
)
def sepic_switch_voltage(case: Case) -> Iterator[Limit]:
    output, when = _highest_known_output(case)
    lit = "{switch_voltage} when lit and " if {"ovp", "vout"} <= case.values.keys() else ""
    text = f"a SEPIC's switch sees input plus output: {lit}{{value}} {when}, above its absolute maximum of {{bound}}"
    adjustments = (down("r_ovp1"), down("vin_max"), down("leds_per_string"))
    yield at_most(output.plus(case.part("vin_max")), case.constant("vout_max"), "V", text, *adjustments)
