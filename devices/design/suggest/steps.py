"""The steps of a design. Each offers its choices, the most usual first; the board check's rules pick among them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from devices.description.parts import OPEN, parse_part
from devices.design.adjustments import usual_first
from devices.design.changes import DesignChange
from devices.design.ratings import most_gate_charge
from devices.design.rule import DIVIDER_KEYS, Rule
from devices.design.rules import RULES
from devices.design.series import nearest, next_down, next_up
from devices.design.suggest.dimming import approved_dimming
from devices.design.suggest.dividers import dividers, with_partner_fixed
from devices.design.suggest.frequency import frequencies_and_inductors
from devices.design.suggest.requirements import Requirements
from devices.physics.dimming_settings import dimming_mode, follows_pwm_input
from devices.physics.effective import Setup

AMBIENTS = (85.0, 70.0, 60.0, 50.0, 40.0, 25.0)
"""A display's usual 85 °C, and what to fall back on."""
USUAL_GATE_CHARGE = 10e-9
"""Backlit's figure for a 60 V FET of 20 mΩ."""
_SHUNTS = (0.010, 0.012, 0.015, 0.018, 0.020, 0.022, 0.027, 0.030, 0.033, 0.039, 0.047)
"""The values that power shunts are sold in, whatever the series of the other resistors."""
_THRESHOLDS_BY_RESISTOR = (7.5, 10.0)
_INPUT_SENSE_SHARE = 0.8
"""Of the switch's sense resistor, so that the input limit stays above the cycle limit with both tolerances."""

# The settings that the rules read. A design names them all, so that it does not depend on what a chip holds now.
_ROLES = (
    *("current", "strings", "boost_frequency", "uvlo", "input_fet", "short_threshold"),
    *("headroom", "headroom_hysteresis", "dimming_mode", "phase_shift"),
)
_FROM_DEMO = ("r_mode", "r_pwm_fset", "sync_pin", "input_fet", "dimming_input", "osc_pin")


def groundwork(setup: Setup) -> DesignChange:
    """What takes no search: the usual straps and pins, the capacitor, and the settings as at power-on."""
    chip = setup.chip
    board = setup.fitted
    parts = {key: parse_part(key, chip.spec.demo[key]) for key in _FROM_DEMO if key in chip.spec.demo}
    parts |= {key: OPEN for key, strap in chip.spec.straps.items() if not strap.fault}
    parts |= {"address_pin": "low", "led_vf_spread": 0.0}
    if "sync_frequency" in board:
        parts["sync_pin"] = "clock"
    if least := chip.constants.get("vcc_vin_min"):
        parts["vcc_supply"] = "external" if _lowest_supply(setup) < least else "internal"
    wanted = chip.constants.get("c_out") or float(parse_part("c_out", chip.spec.demo.get("c_out", "10 uF")))
    parts["c_out"] = next_up("E6", wanted)
    parts = {key: value for key, value in parts.items() if key in chip.spec.parts and key not in board}
    return DesignChange(parts | _dimming_parts(DesignChange(parts).applied_to(setup)), _settings(setup, parts))


def _lowest_supply(setup: Setup) -> float:
    return setup.fitted.number("vin_crank") or setup.fitted.number("vin_min") or 0


def _dimming_parts(setup: Setup) -> dict[str, float | str]:
    needed = {"pwm_frequency": follows_pwm_input(setup), "c_fset": dimming_mode(setup) != "direct"}
    demo = setup.chip.spec.demo
    return {key: parse_part(key, demo[key]) for key, is_needed in needed.items() if is_needed and key in demo}


def _settings(setup: Setup, parts: dict[str, float | str]) -> dict[str, int]:
    chip = setup.chip
    codes = {}
    for field in filter(None, map(chip.role, _ROLES)):
        if field.is_setting:
            codes[field.name] = field.reset
            if rule := field.overridden_by:
                codes[rule.field] = chip.fields[rule.field].reset
    if current := chip.role("current"):
        codes[current.name] = current.maximum
    if fet := chip.role("input_fet"):
        code = fet.code_that_means(str(parts.get("input_fet") or setup.fitted.choice("input_fet")))
        codes[fet.name] = fet.reset if code is None else code
    return codes


def _uvlo_levels(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    constants = setup.chip.constants
    if "uvlo_threshold" not in constants:
        return usual_first(setup, "uvlo")
    choices = []
    for share in (0.85, 0.8, 0.9, 0.75, 0.7):
        rising = max(share * _lowest_supply(setup), 2 * constants["uvlo_threshold"])
        top = nearest(request.series, 0.1 * rising / constants["uvlo_bias"])  # a tenth as hysteresis
        bottom = nearest(request.series, top / (rising / constants["uvlo_threshold"] - 1))
        choices.append(DesignChange({"r_uvlo1": top, "r_uvlo2": bottom}))
    return with_partner_fixed(setup, request, ("r_uvlo1", "r_uvlo2"), choices[0]) or choices


def _sense_resistors(setup: Setup, request: Requirements) -> Iterator[DesignChange]:
    """The largest first: the lowest current limit that the design can live with protects it best."""
    constants = setup.chip.constants
    if "cycle_sense" not in constants:
        return
    fixed = setup.fitted.number("r_sense")
    scale = [ohms for ohms in _SHUNTS if constants.get("sense_min", 0.015) <= ohms <= constants.get("sense_max", 0.05)]
    for ohms in [fixed] if fixed else reversed(scale):
        most = ohms * _INPUT_SENSE_SHARE
        at_input = max((one for one in _SHUNTS if one <= most * 1.001), default=next_down("E12", most))
        yield DesignChange({"r_sense": ohms, "r_isense": at_input})


def _short_thresholds(setup: Setup, request: Requirements) -> list[DesignChange]:
    codes = usual_first(setup, "short_threshold")
    resistors = []
    if gain := setup.chip.constants.get("sth_gain"):
        resistors = [
            DesignChange({"r_sth": nearest(request.series, volts / gain)}) for volts in _THRESHOLDS_BY_RESISTOR
        ]
    return [*codes[:1], *resistors, *codes[1:]]


def _ambients(setup: Setup, request: Requirements) -> list[DesignChange]:
    choices = [DesignChange({"ambient": degrees}) for degrees in AMBIENTS]

    def leaves_no_room_for_a_fet(choice: DesignChange) -> bool:
        charge = most_gate_charge(choice.applied_to(setup))
        return charge is not None and charge < USUAL_GATE_CHARGE

    return sorted(choices, key=leaves_no_room_for_a_fet)


class Step(NamedTuple):
    choices: Callable[[Setup, Requirements], Iterable[DesignChange]]
    rules: tuple[Rule, ...]
    """The rules that have a say in it."""
    comfort: float = 0
    """The margin beyond the worst case at which a choice is good enough."""


def _rules_on(*keys: str, role: str = "") -> tuple[Rule, ...]:
    """Those that need one of these board values, or read this setting."""
    return tuple(rule for rule in RULES if role in rule.roles or any(key in rule.needs for key in keys))


STEPS = (
    Step(approved_dimming, _rules_on("c_fset", "pwm_frequency")),
    Step(_uvlo_levels, _rules_on("r_uvlo1", role="uvlo")),
    Step(_short_thresholds, _rules_on(role="short_threshold"), comfort=0.03),
    Step(dividers, _rules_on(*DIVIDER_KEYS), comfort=0.02),
    Step(frequencies_and_inductors, _rules_on("inductor", "r_bst_fset", role="boost_frequency")),
    Step(_sense_resistors, _rules_on("r_sense", "r_isense"), comfort=0.15),
    Step(_ambients, _rules_on("ambient")),
)
"""The order matters: each step builds on the parts that earlier ones chose."""
