"""The LED current, and how the strings are connected.

`@rule` takes the rule's title and the board values without which it cannot pass. `roles` are the settings that it
reads, `rests_on` the descriptor's figures behind its limit, and `overlaps` other rules that say the same, each named as
its function is. `case.part` raises for a missing board value, where `case.board.number` gives None. After its text, a
limit lists the changes to try as a remedy.
"""

from collections.abc import Iterator

from devices.description.parts import OPEN
from devices.design.adjustments import down, put, rearranged, setting, up
from devices.design.case import RESISTOR_TOLERANCE, Case, FigureMissing, Span
from devices.design.changes import DesignChange
from devices.design.limits import Limit, at_least, at_most, literal, require
from devices.design.rule import STRING_KEYS, chip_has, rule
from devices.design.series import next_down, next_up, values_between
from devices.physics import circuit
from devices.physics.dimming_settings import dimming_mode
from devices.physics.effective import Setup

# The datasheets' own 20.8k gives 150.1 mA on a part that is rated 150 mA.
_ROUNDING = 0.01


def _set_current(case: Case) -> Span:
    """What ISET asks of one output. A rating allows for the chip's own error and a 1 % resistor, but no more."""
    current = case.constant("iset_gain") / case.part("r_iset")
    excess = max(0.0, case.tolerance - RESISTOR_TOLERANCE)
    return Span(current / (1 + excess), current, current / (1 - excess))


def _rated_resistors(setup: Setup) -> list[DesignChange]:
    least = setup.chip.constants["iset_gain"] / setup.chip.constants["current_max"]
    return [DesignChange({"r_iset": ohms}) for ohms in values_between("E96", least, 1.25 * least)]


@rule("LED current", ("r_iset",), roles=("current",), rests_on=("current_max",), can_damage=True)
def led_current(case: Case) -> Iterator[Limit]:
    current = _set_current(case).times(circuit.current_scale(case.setup))
    text = "r_iset sets an LED current of {value} in an output, above the rated {bound}"
    yield at_most(current, case.constant("current_max"), "A", text, _rated_resistors, slack=_ROUNDING)


@rule(
    "LED current at power-on",
    ("r_iset",),
    applies=lambda case: case.chip.role("current"),
    is_advice=True,
    overlaps=("led-current", "iset-short"),
)
def power_on_current(case: Case) -> Iterator[Limit]:
    text = "r_iset sets {value} in an output, above the rated {bound}, until the current register scales it down"
    adjustments = (same_current_rescaled, _rated_resistors)
    yield at_most(_set_current(case), case.constant("current_max"), "A", text, *adjustments, slack=_ROUNDING)


def same_current_rescaled(setup: Setup) -> list[DesignChange]:
    """The resistor that gives the present current with the current register at its top."""
    field = setup.chip.role("current")
    ohms = setup.fitted.number("r_iset")
    scale = circuit.current_scale(setup)
    if not (field and ohms and 0.01 < scale < 1):
        return []
    return [DesignChange({"r_iset": next_up("E96", ohms / scale)}, {field.name: field.maximum})]


@rule(
    "ISET's short detection",
    ("r_iset",),
    applies=chip_has("iset_short"),
    rests_on=("iset_short",),
    overlaps=("led-current",),
)
def iset_short(case: Case) -> Iterator[Limit]:
    ohms = case.part("r_iset")
    resistance = Span(ohms * (1 - case.tolerance), ohms, ohms * (1 + case.tolerance))
    text = "r_iset of {value} is below {bound}, which the chip takes for a short"
    yield at_least(resistance, case.constant("iset_short"), "Ω", text, same_current_rescaled, up("r_iset"))


@rule("Lowest accurate current", ("r_iset",), applies=chip_has("current_min"), is_advice=True)
def lowest_current(case: Case) -> Iterator[Limit]:
    text = "r_iset sets {value} in an output, below the {bound} from which the sinks are accurate"
    current = _set_current(case).typical
    yield at_least(current, case.constant("current_min"), "A", text, _same_current_scaled_down, slack=_ROUNDING)


def _same_current_scaled_down(setup: Setup) -> list[DesignChange]:
    """The largest resistor in the accurate range, with the current register holding the LEDs where they are."""
    constants = setup.chip.constants
    field = setup.chip.role("current")
    ohms = setup.fitted.number("r_iset")
    largest = constants["iset_gain"] / constants["current_min"]
    smaller = next_down("E96", largest)
    if not (field and ohms):
        return [DesignChange({"r_iset": smaller})]
    code = int(circuit.current_scale(setup) * smaller / ohms * field.maximum)
    return [DesignChange({"r_iset": smaller}, {field.name: code})]


@rule("Number of outputs", ("strings",))
def output_count(case: Case) -> Iterator[Limit]:
    needed = case.part("strings") * (case.board.number("outputs_per_string") or 1)
    text = "the board's strings take {value} outputs, and the chip has {bound}"
    yield at_most(needed, case.chip.spec.outputs, "", text, rearranged, down("strings"))


@rule(
    "String setting",
    ("strings", "r_led_set"),
    applies=lambda case: case.chip.role("strings"),
    roles=("strings",),
    rests_on=("r_led_set",),
    overlaps=("output-count",),
)
def string_setting(case: Case) -> Iterator[Limit]:
    field = case.chip.role("strings")
    code = case.setup.code("strings")
    assert field
    if code is None or not field.codes:
        raise FigureMissing(field.name)
    tied = circuit.outputs_per_string(case.setup)
    wiring = f"{case.part('strings'):g} string{'' if case.part('strings') == 1 else 's'}"
    if tied > 1:
        wiring += f" on {tied} outputs each"
    text = f"the board has {wiring}, but the chip is set to {literal(field.text(code))}"
    if tied == 1 and all(one.value != case.part("strings") for one in field.codes.values()):
        text += f" and has no code for {wiring}"
    yield require(strings_agree(case.setup), text, rearranged, up("strings"))


def strings_agree(setup: Setup) -> bool:
    """Whether the string setting suits the board's wiring."""
    field = setup.chip.role("strings")
    enabled = circuit.enabled_outputs(setup)
    tied = circuit.outputs_per_string(setup)
    wired = (setup.fitted.number("strings") or 0) * tied
    # On a chip that can group outputs, the tied outputs must be exactly one group.
    if field and field.code_that_means("grouped") is not None and tied != circuit.group_size(setup):
        return False
    if enabled and setup.chip.spec.family == "converter":  # it finds its unused outputs by itself
        return enabled >= wired
    return enabled == wired


@rule(
    "Phase shift on tied outputs",
    applies=lambda case: case.chip.role("phase_shift") and circuit.outputs_per_string(case.setup) > 1,
    roles=("phase_shift",),
    is_advice=True,
)
def tied_phase_shift(case: Case) -> Iterator[Limit]:
    text = "outputs that are tied together should not be shifted in phase"
    yield require(case.setup.means("phase_shift") != "on", text, setting("phase_shift"))


@rule(
    "Headroom of the sinks",
    ("r_iset",),
    applies=chip_has("saturation"),
    roles=("headroom", "headroom_hysteresis"),
    is_advice=True,
)
def sink_headroom(case: Case) -> Iterator[Limit]:
    # The datasheet gives the voltage at the rated current only. A saturated sink is taken as a resistor.
    share = _set_current(case).typical * circuit.current_scale(case.setup) / case.constant("current_max")
    text = "the loop holds a sink at {value}, below the {bound} at which it saturates, so the current falls short"
    adjustments = (setting("headroom"), setting("headroom_hysteresis"))
    yield at_least(circuit.headroom(case.setup), case.constant("saturation") * min(1.0, share), "V", text, *adjustments)


def _lowest_string(case: Case) -> float:
    """At worst one string sets the output, and another is at its lowest."""
    return case.typical("string_voltage_max" if case.board.number("strings") == 1 else "string_voltage_min")


@rule(
    "Short threshold",
    STRING_KEYS,
    can_fail_without=("led_vf_spread", "strings"),
    roles=("short_threshold",),
    rests_on=("short_threshold",),
)
def short_threshold(case: Case) -> Iterator[Limit]:
    text = "a healthy sink can reach {value}, above the short threshold of {bound}"
    adjustments = (up("r_sth"), setting("short_threshold"), down("led_vf_spread"))
    yield at_most(
        case.figure("vout").plus(-_lowest_string(case)), case.figure("short_threshold"), "V", text, *adjustments
    )


@rule(
    "Short threshold under analog dimming",
    STRING_KEYS,
    can_fail_without=("led_vf_spread", "strings"),
    applies=lambda case: chip_has("dim_headroom")(case) and dimming_mode(case.setup) == "dc",
    roles=("short_threshold", "dimming_mode"),
    is_advice=True,
    overlaps=("short-threshold",),
)
def dimmed_short(case: Case) -> Iterator[Limit]:
    lowest = case.constant("dim_headroom")
    highest = lowest + case.typical("string_voltage_max") - _lowest_string(case)
    text = (
        f"below 10 % of analog dimming the lowest sink stands at {lowest:g} V, so a healthy one can reach {{value}}, "
        "above the short threshold of {bound}"
    )
    adjustments = (up("r_sth"), setting("short_threshold"), setting("dimming_mode"))
    yield at_most(highest, case.figure("short_threshold"), "V", text, *adjustments)


@rule(
    "Short detection can trip",
    STRING_KEYS,
    applies=lambda case: case.chip.role("short_threshold"),
    roles=("short_threshold",),
    is_advice=True,
)
def short_trips(case: Case) -> Iterator[Limit]:
    text = "the short threshold of {value} can never trip: even a wholly shorted string lifts its sink only to {bound}"
    adjustments = (put("r_sth", OPEN), down("r_sth"), setting("short_threshold"))
    yield at_most(case.typical("short_threshold"), case.typical("vout"), "V", text, *adjustments)
