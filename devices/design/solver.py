"""From wishes to parts: the nearest standard values, and the error that they leave."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import eseries

from devices.description.model import Chip
from devices.description.parts import PARTS, Part, parse_as
from devices.design.figures import design_values
from devices.physics import circuit
from devices.physics.effective import Setup
from support.errors import InputError

SERIES = {"E96": eseries.E96, "E24": eseries.E24}
_USUAL_BOTTOM = {"r_fb2": 100e3, "r_ovp2": 10e3}

# Each is keyed by the result that it asks for.
WISHES: Mapping[str, Part] = {
    "led_current": Part("LED current", "", "A", 1e-4, 10),
    "vout_max": Part("Highest output", "", "V", 2, 100),
    "vout_min": Part("Lowest output", "", "V", 1.3, 100),
    "ovp": Part("OVP level", "", "V", 2.5, 100),
    "uvlo_rising": Part("UVLO, rising", "", "V", 1, 60),
    "uvlo_falling": Part("UVLO, falling", "", "V", 0.5, 60),
    "switching_frequency": Part("Switching frequency", "", "Hz", 1e4, 1e7),
    "dimming_frequency": Part("Dimming frequency", "", "Hz", 10, 1e5),
}

Parts = dict[str, float]
_Nearest = Callable[[float], float]


@dataclass(frozen=True)
class Solution:
    parts: Parts
    achieved: dict[str, float]
    errors: dict[str, float]
    """Relative to each wish."""


def wishes_for(chip: Chip) -> list[str]:
    """The wishes that parts can grant on this chip. Registers decide the rest."""
    needs = {
        "led_current": ("r_iset",), "vout_max": ("r_fb1",), "vout_min": ("r_fb1",), "ovp": ("r_ovp1",),
        "uvlo_rising": ("r_uvlo1",), "uvlo_falling": ("r_uvlo1",), "switching_frequency": ("r_freq", "r_bst_fset"),
        "dimming_frequency": ("c_fset", "r_pwm_fset"),
    }  # fmt: skip
    return [wish for wish in WISHES if any(part in chip.spec.parts for part in needs[wish])]


def solve(setup: Setup, wishes: Mapping[str, float], series: str = "E96") -> Solution:
    def nearest(exact: float) -> float:
        if not 1e-13 < exact < 1e9:
            raise InputError("No part gives that.", "Ask for a value nearer to the chip's range.")
        return float(eseries.find_nearest(SERIES[series], exact))

    parts: Parts = {}
    for solver in (_current, _feedback, _ovp, _uvlo, _frequencies):
        parts |= solver(setup, wishes, nearest)
    for key, value in parts.items():
        parse_as(key, PARTS[key], value)
    # Straps that a live chip reports would hide the ones chosen here.
    settings = {name: code for name, code in setup.codes.items() if setup.chip.fields[name].is_setting}
    solved = Setup(setup.chip, settings, setup.board.changed(parts))
    values = design_values(solved)
    achieved = {wish: values[wish] for wish in wishes if wish in values}
    return Solution(parts, achieved, {wish: value / wishes[wish] - 1 for wish, value in achieved.items()})


def _current(setup: Setup, wishes: Mapping[str, float], nearest: _Nearest) -> Parts:
    if "led_current" not in wishes:
        return {}
    for_one_ohm = circuit.string_current(replace(setup, board=setup.board.changed({"r_iset": 1.0}))) or 0
    return {"r_iset": nearest(for_one_ohm / wishes["led_current"])}


def _feedback(setup: Setup, wishes: Mapping[str, float], nearest: _Nearest) -> Parts:
    low, high = wishes.get("vout_min"), wishes.get("vout_max")
    if not (low or high):
        return {}
    reference, swing = setup.chip.constants["reference"], setup.chip.constants["boost_current"]
    third, bottom = setup.board.number("r_fb3") or 0, setup.board.number("r_fb2") or _USUAL_BOTTOM["r_fb2"]
    if low and high:
        if low >= high:
            raise InputError("The lowest output must be below the highest.", "Swap them.")
        top = nearest((high - low) / swing - third * low / reference)
        return {"r_fb1": top, "r_fb2": nearest(top / (low / reference - 1))}
    if high:
        return {
            "r_fb1": nearest((high - reference - swing * third) / (reference / bottom + swing * (1 + third / bottom))),
            "r_fb2": bottom,
        }
    return {"r_fb1": nearest(bottom * ((low or 0) / reference - 1)), "r_fb2": bottom}


def _ovp(setup: Setup, wishes: Mapping[str, float], nearest: _Nearest) -> Parts:
    if "ovp" not in wishes:
        return {}
    bottom = setup.board.number("r_ovp2") or _USUAL_BOTTOM["r_ovp2"]
    return {"r_ovp1": nearest(bottom * (wishes["ovp"] / setup.chip.constants["ovp_reference"] - 1)), "r_ovp2": bottom}


def _uvlo(setup: Setup, wishes: Mapping[str, float], nearest: _Nearest) -> Parts:
    rising, falling, constants = wishes.get("uvlo_rising"), wishes.get("uvlo_falling"), setup.chip.constants
    if not (rising or falling):
        return {}
    if not (rising and falling and falling < rising):
        raise InputError("UVLO needs a rising level, and a falling level below it.", "Try 4 V and 3.5 V.")
    top = nearest((rising - falling) / constants["uvlo_bias"])
    return {"r_uvlo1": top, "r_uvlo2": nearest(top / (rising / constants["uvlo_threshold"] - 1))}


def _frequencies(setup: Setup, wishes: Mapping[str, float], nearest: _Nearest) -> Parts:
    chip = setup.chip
    parts: Parts = {}
    if wanted := wishes.get("switching_frequency"):
        gain = chip.constants.get("freq_gain")
        parts |= {"r_freq": nearest(gain / wanted)} if gain else _nearest_strap(chip, "r_bst_fset", wanted)
    if wanted := wishes.get("dimming_frequency"):
        gain = chip.constants.get("fset_gain")
        # Capacitors are not made in E96.
        parts |= (
            {"c_fset": eseries.find_nearest(eseries.E24, gain / wanted)}
            if gain
            else _nearest_strap(chip, "r_pwm_fset", wanted)
        )
    return parts


def _nearest_strap(chip: Chip, key: str, wanted: float) -> Parts:
    strap = chip.spec.straps[key]
    field = chip.fields[strap.field]
    return {key: min(strap.options, key=lambda option: abs((field.value(option.code or 0) or 0) - wanted)).ohms}
