"""A car's supply beyond its steady range.

In a cold crank the chip already runs, and must stay lit, but need not start. A load dump must break nothing. Both are
too short to heat the chip. The docstring of `supply` explains `@rule`.
"""

from collections.abc import Iterator

from devices.design.adjustments import down, put, setting, up
from devices.design.case import Case, Span
from devices.design.limits import Limit, at_least, at_most
from devices.design.rule import FREQUENCY, STRING_KEYS, chip_has, is_converter, rule
from devices.design.rules import converter
from devices.physics import circuit


def _cranks(case: Case) -> bool:
    return "vin_crank" in case.board


def _dumps(case: Case) -> bool:
    return "vin_load_dump" in case.board


@rule("Supply in a crank", ("vin_crank",), applies=_cranks, rests_on=("vin_min",))
def crank_supply(case: Case) -> Iterator[Limit]:
    text = "vin_crank of {value} is below the {bound} down to which the chip runs"
    yield at_least(case.part("vin_crank"), case.constant("vin_min"), "V", text, up("vin_crank"))


@rule(
    "UVLO below a crank",
    ("vin_crank", "r_uvlo1", "r_uvlo2"),
    applies=_cranks,
    roles=("uvlo",),
    rests_on=("uvlo_threshold", "uvlo_falling"),
    overlaps=("crank-supply", "uvlo-level"),
)
def crank_uvlo(case: Case) -> Iterator[Limit]:
    text = "UVLO turns the chip off at {value}, above vin_crank of {bound}"
    adjustments = (setting("uvlo"), up("r_uvlo2"), up("vin_crank"))
    yield at_most(case.figure("uvlo_falling"), case.part("vin_crank"), "V", text, *adjustments)


@rule(
    "Duty cycle in a crank",
    ("vin_crank", *STRING_KEYS),
    can_fail_without=FREQUENCY,
    applies=_cranks,
    roles=("boost_frequency",),
    rests_on=("duty_max", "off_time"),
    overlaps=("duty-cycle",),
)
def crank_duty(case: Case) -> Iterator[Limit]:
    text = "the duty cycle at vin_crank is {value}, above the chip's {bound}, so the panel dims or goes dark"
    adjustments = (*converter.SLOWER, up("vin_crank"))
    yield at_most(case.in_a_crank.figure("duty"), converter.duty_limit(case), "%", text, *adjustments)


@rule(
    "Switch current in a crank",
    ("vin_crank", *STRING_KEYS, "r_iset", "inductor", *FREQUENCY),
    can_fail_without=("strings", "r_sense"),
    applies=_cranks,
    roles=("current", "strings", "boost_frequency"),
    rests_on=("cycle_sense", "switch_limit"),
    overlaps=("peak-current", "average-current"),
)
def crank_current(case: Case) -> Iterator[Limit]:
    text = "the peak switch current at vin_crank is {value}, above the limit of {bound}, so the panel dims or goes dark"
    adjustments = (down("r_sense"), up("inductor"), up("vin_crank"), up("r_iset"))
    yield at_most(case.in_a_crank.figure("peak_current"), converter.switch_limit(case), "A", text, *adjustments)


@rule(
    "Input current in a crank",
    ("vin_crank", *STRING_KEYS, "r_iset", "r_isense"),
    can_fail_without=("strings",),
    applies=lambda case: _cranks(case) and chip_has("input_sense")(case),
    roles=("current", "strings"),
    rests_on=("input_sense",),
    overlaps=("input-current",),
)
def crank_input(case: Case) -> Iterator[Limit]:
    text = "the input current at vin_crank is {value}, above the input limit of {bound}, which shuts the chip down"
    adjustments = (down("r_isense"), up("vin_crank"), up("r_iset"))
    yield at_most(case.in_a_crank.figure("input_current"), case.figure("input_limit"), "A", text, *adjustments)


@rule(
    "Load dump within the ratings", ("vin_load_dump",), applies=_dumps, rests_on=("vin_absolute_max",), can_damage=True
)
def dump_rating(case: Case) -> Iterator[Limit]:
    text = "vin_load_dump of {value} is above the supply pin's absolute maximum of {bound}"
    yield at_most(case.part("vin_load_dump"), case.constant("vin_absolute_max"), "V", text, down("vin_load_dump"))


@rule(
    "SEPIC's switch in a load dump",
    ("vin_load_dump", *STRING_KEYS),
    applies=lambda case: _dumps(case) and is_converter(case) and case.is_sepic,
    rests_on=("vout_max",),
    can_damage=True,
    overlaps=("sepic-switch-voltage",),
)
def dump_switch(case: Case) -> Iterator[Limit]:
    blocked = case.figure("vout").plus(case.part("vin_load_dump")).plus(Span(0, 0, circuit.DIODE_DROP))
    text = "in a load dump the switch sees {value}, above its absolute maximum of {bound}"
    yield at_most(blocked, case.constant("vout_max"), "V", text, down("vin_load_dump"), down("leds_per_string"))


@rule(
    "Input OVP above a load dump",
    ("vin_load_dump",),
    applies=lambda case: _dumps(case) and chip_has("vin_ovp")(case),
    is_advice=True,
)
def dump_input_ovp(case: Case) -> Iterator[Limit]:
    text = "vin_load_dump of {value} is above the input OVP of {bound}, so the panel goes dark while it lasts"
    yield at_most(case.part("vin_load_dump"), case.guaranteed("vin_ovp"), "V", text, down("vin_load_dump"))


def _drops_all_strings_at_once(case: Case) -> bool:
    """The other chips take a sink for shorted only beside a normal one, or wait for longer than a load dump lasts."""
    return _dumps(case) and is_converter(case) and "all_short_delay" not in case.chip.constants


@rule(
    "Short threshold in a load dump",
    ("vin_load_dump", *STRING_KEYS),
    applies=_drops_all_strings_at_once,
    is_advice=True,
)
def dump_short(case: Case) -> Iterator[Limit]:
    across_sinks = circuit.lowest_output(case.setup, case.part("vin_load_dump")) - case.typical("string_voltage_min")
    text = "a load dump lifts the sinks to {value}, above the short threshold of {bound}, so the strings stay off"
    adjustments = (down("vin_load_dump"), put("topology", "sepic"))
    yield at_most(across_sinks, case.figure("short_threshold"), "V", text, *adjustments)
