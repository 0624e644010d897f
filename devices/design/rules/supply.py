"""The supply and the surroundings.

`@rule` takes the rule's title and the board values without which it cannot pass. `roles` are the settings that it
reads, `rests_on` the descriptor's figures behind its limit, and `overlaps` other rules that say the same, each named as
its function is. `case.part` raises for a missing board value, where `case.board.number` gives None. After its text, a
limit lists the changes to try as a remedy.
"""

from collections.abc import Iterator
from dataclasses import replace

from devices.design.adjustments import down, put, setting, up
from devices.design.case import Case, Span
from devices.design.limits import Limit, at_least, at_most, require
from devices.design.rule import STRING_KEYS, chip_has, rule

_UVLO = ("r_uvlo1", "r_uvlo2")
_LOWER_UVLO = (setting("uvlo"), up("r_uvlo2"))


@rule("Highest supply", can_fail_without=("vin_max",), rests_on=("vin_max",))
def highest_supply(case: Case) -> Iterator[Limit]:
    text = "vin_max of {value} is above the chip's {bound}"
    yield at_most(case.part("vin_max"), case.constant("vin_max"), "V", text, down("vin_max"))


@rule("Lowest supply", can_fail_without=("vin_min",), rests_on=("vin_min",))
def lowest_supply(case: Case) -> Iterator[Limit]:
    text = "vin_min of {value} is below the chip's {bound}"
    yield at_least(case.part("vin_min"), case.constant("vin_min"), "V", text, up("vin_min"))


@rule(
    "Input overvoltage level",
    can_fail_without=("vin_max",),
    applies=chip_has("vin_ovp"),
    rests_on=("vin_ovp",),
    overlaps=("highest-supply",),
)
def input_ovp(case: Case) -> Iterator[Limit]:
    text = "vin_max of {value} is above the input OVP of {bound}, where the panel goes dark"
    yield at_most(case.part("vin_max"), case.guaranteed("vin_ovp"), "V", text, down("vin_max"))


@rule(
    "UVLO below the supply",
    _UVLO,
    can_fail_without=("vin_min",),
    roles=("uvlo",),
    rests_on=("uvlo_threshold", "uvlo_falling"),
    overlaps=("lowest-supply",),
)
def uvlo_level(case: Case) -> Iterator[Limit]:
    text = "UVLO turns the chip off at {value}, above vin_min of {bound}"
    yield at_most(case.figure("uvlo_falling"), case.part("vin_min"), "V", text, *_LOWER_UVLO, up("vin_min"))


@rule("UVLO can trip", _UVLO, applies=chip_has("uvlo_bias"), rests_on=("uvlo_bias",))
def uvlo_trips(case: Case) -> Iterator[Limit]:
    text = "UVLO's falling level of {value} is below zero, so it never trips"
    yield at_least(case.figure("uvlo_falling"), 0, "V", text, down("r_uvlo2"), down("r_uvlo1"))


def _start_level(case: Case) -> Span:
    least = case.chip.constants.get("vin_start", 0)
    return Span(*(max(level, least) for level in case.figure("uvlo_rising")))


@rule("Start at the highest supply", (*_UVLO, "vin_max"), roles=("uvlo",), rests_on=("uvlo_threshold", "vin_start"))
def can_start(case: Case) -> Iterator[Limit]:
    text = "the chip needs {value} to start, above vin_max of {bound}"
    yield at_most(_start_level(case), case.part("vin_max"), "V", text, *_LOWER_UVLO, up("vin_max"))


@rule(
    "Start at the lowest supply",
    _UVLO,
    can_fail_without=("vin_min",),
    roles=("uvlo",),
    is_advice=True,
    overlaps=("lowest-supply", "uvlo-level", "can-start"),
)
def cold_start(case: Case) -> Iterator[Limit]:
    text = "the chip needs {value} to start, so it runs at vin_min of {bound} only if the supply was higher before"
    yield at_most(_start_level(case), case.part("vin_min"), "V", text, *_LOWER_UVLO, up("vin_min"))


@rule("VCC at a low supply", can_fail_without=("vin_min",), applies=chip_has("vcc_vin_min"), rests_on=("vcc_vin_min",))
def vcc_supply(case: Case) -> Iterator[Limit]:
    source = case.board.choice("vcc_supply")
    least = case.constant("vcc_vin_min")
    lowest = "vin_crank" if "vin_crank" in case.board else "vin_min"
    text = f"VCC needs an external 5 V supply, since {lowest} of {{{lowest}}} is below {least:g} V"
    holds = source == "external" or case.part(lowest) >= least
    limit = require(holds, text, put("vcc_supply", "external"), up(lowest))
    yield replace(limit, is_doubt=not source)  # a board that does not say may well have that supply


@rule("Ambient temperature", ("ambient",), rests_on=("ambient_max",))
def ambient_range(case: Case) -> Iterator[Limit]:
    ambient = case.part("ambient")
    text = "the ambient temperature of {value} is above the rated {bound}"
    yield at_most(ambient, case.constant("ambient_max"), "°C", text, down("ambient"))
    text = "the ambient temperature of {value} is below the rated {bound}"
    yield at_least(ambient, case.constant("ambient_min"), "°C", text, up("ambient"))


@rule(
    "Junction temperature",
    ("r_iset",),
    can_fail_without=("strings", "ambient", *STRING_KEYS, "led_vf_spread", "vin_min", "vin_max"),
    roles=("current", "headroom", "headroom_hysteresis"),
    rests_on=("theta_ja", "junction_max"),
    overlaps=("ambient-range",),
)
def junction_temperature(case: Case) -> Iterator[Limit]:
    text = "the junction reaches {value}, above its {bound}"
    adjustments = (down("ambient"), down("gate_charge"), down("led_vf_spread"), up("r_iset"))
    limit = at_most(case.figure("junction_temperature"), case.constant("junction_max"), "°C", text, *adjustments)
    # A descriptor of the first releases has no absolute maximum. No chip's lies above its shutdown.
    most = case.chip.constants.get("junction_absolute_max", case.constant("shutdown_temperature"))
    yield replace(limit, absolute_maximum=most)
