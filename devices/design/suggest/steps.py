"""The steps of a design. Each offers its choices, the most usual first; the board check's rules pick among them."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from devices.description.parts import OPEN, parse_part
from devices.design.adjustments import code_choices
from devices.design.changes import DesignChange
from devices.design.figures import design_values, recommended_inductor
from devices.design.rule import DIVIDER_KEYS, Rule
from devices.design.rules import RULES
from devices.design.rules.output import divider_for, divider_ratios
from devices.design.series import nearest, next_down, next_up, values_between, values_near
from devices.design.suggest.requirements import Requirements
from devices.physics.dimming_settings import dimming_mode, follows_pwm_input
from devices.physics.effective import Setup

AMBIENTS = (85.0, 70.0, 60.0, 50.0, 40.0, 25.0)
"""A display's usual 85 °C, and what to fall back on."""
_ABOVE_OUTPUT = 1.15
"""Where the highest output should lie, over what the strings need: cold LEDs need more."""
_OUTPUT_STEP = 1.015
_OUTPUT_STEPS = sorted(range(-8, 22), key=abs)
"""How many such steps from that level are tried, the nearest first."""
_OVP_BOTTOM = 10e3
_RIPPLE = 0.4
_LARGEST_USUAL_INDUCTOR = 47e-6
_FREQUENCIES_BY_RESISTOR = (600e3, 1e6, 1.5e6, 2e6, 300e3, 220e3)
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
        parts["vcc_supply"] = "external" if (board.number("vin_min") or 0) < least else "internal"
    wanted = chip.constants.get("c_out") or float(parse_part("c_out", chip.spec.demo.get("c_out", "10 uF")))
    parts["c_out"] = next_up("E6", wanted)
    parts = {key: value for key, value in parts.items() if key in chip.spec.parts and key not in board}
    return DesignChange(parts | _dimming_parts(DesignChange(parts).applied_to(setup)), _settings(setup, parts))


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


def _with_partner_fixed(
    setup: Setup, request: Requirements, pair: tuple[str, str], usual: DesignChange
) -> list[DesignChange]:
    """If one resistor of a divider is fixed, every value of the other."""
    for fixed, free in (pair, pair[::-1]):
        if ohms := setup.fitted.number(fixed):
            centre = ohms * float(usual.parts[free]) / float(usual.parts[fixed])
            return [DesignChange({free: value}) for value in values_near(request.series, centre, 2.5)]
    return []


def _feedback_dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    wanted = design_values(setup)["vout"] * _ABOVE_OUTPUT
    low, high = divider_ratios(setup) or (7, 10)
    ratios = [low + (high - low) * share for share in (0.25, 0.08, 0.02, 0.6)]
    usual = divider_for(setup, wanted, ratios[0], request.series)
    if partners := _with_partner_fixed(setup, request, ("r_fb1", "r_fb2"), usual):
        return partners
    return (
        divider_for(setup, wanted * _OUTPUT_STEP**step, ratio, request.series)
        for step in _OUTPUT_STEPS
        for ratio in ratios
    )


def _ovp_dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    constants = setup.chip.constants
    wanted = design_values(setup)["vout"] * constants.get("ovp_margin", _ABOVE_OUTPUT / constants.get("deep_level", 1))

    def divider(level: float, bottom: float) -> DesignChange:
        ratio = max(0.01, level / constants["ovp_reference"] - 1)
        return DesignChange({"r_ovp1": nearest(request.series, bottom * ratio), "r_ovp2": bottom})

    if partners := _with_partner_fixed(setup, request, ("r_ovp1", "r_ovp2"), divider(wanted, _OVP_BOTTOM)):
        return partners
    # Other bottom resistors reach the ratios that lie between two standard top ones.
    bottoms = values_near(request.series, _OVP_BOTTOM, 1.6)[:6]
    return (divider(wanted * _OUTPUT_STEP**step, bottom) for bottom in bottoms for step in _OUTPUT_STEPS[:19])


def _dividers(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    if setup.chip.spec.family == "controller":
        return _feedback_dividers(setup, request)
    return _ovp_dividers(setup, request)


def _codes(setup: Setup, role: str) -> list[DesignChange]:
    """The choices for a role, from its value at power-on outward."""
    field = setup.chip.role(role)
    choices = code_choices(setup, role)
    if field is None:
        return []
    found = setup.strap_for(field)
    usual_code = field.reset
    if found and not field.is_setting:
        usual_code = found.strap.fallback or 0
    usual = field.value(usual_code) or 0
    return [choices[code] for code in sorted(choices, key=lambda code: abs((field.value(code) or 0) - usual))]


def _uvlo_levels(setup: Setup, request: Requirements) -> Iterable[DesignChange]:
    constants = setup.chip.constants
    if "uvlo_threshold" not in constants:
        return _codes(setup, "uvlo")
    dividers = []
    for share in (0.85, 0.8, 0.9, 0.75, 0.7):
        rising = max(share * (setup.fitted.number("vin_min") or 0), 2 * constants["uvlo_threshold"])
        top = nearest(request.series, 0.1 * rising / constants["uvlo_bias"])  # a tenth as hysteresis
        bottom = nearest(request.series, top / (rising / constants["uvlo_threshold"] - 1))
        dividers.append(DesignChange({"r_uvlo1": top, "r_uvlo2": bottom}))
    return _with_partner_fixed(setup, request, ("r_uvlo1", "r_uvlo2"), dividers[0]) or dividers


def _frequencies(setup: Setup, request: Requirements) -> list[DesignChange]:
    """The usual code comes first, then resistors, which hold from power-on, and then the other codes."""
    constants = setup.chip.constants
    if "osc_high" in constants:
        return [DesignChange({"osc_pin": level}) for level in ("high", "low")]
    codes = _codes(setup, "boost_frequency")
    resistors = []
    if gain := constants.get("freq_gain"):
        resistors = [DesignChange({"r_freq": nearest(request.series, gain / hz)}) for hz in _FREQUENCIES_BY_RESISTOR]
    return [*codes[:1], *resistors, *codes[1:]] or [DesignChange()]


def _inductors(setup: Setup) -> list[float]:
    if fixed := setup.fitted.number("inductor"):
        return [fixed]
    wanted = recommended_inductor(setup)
    if wanted is None:
        values = design_values(setup)
        supply = setup.fitted.number("vin_min") or 0
        ripple = _RIPPLE * values["input_current"]
        for_that_ripple = supply * values["duty"] / (values.get("switching_frequency", 400e3) * ripple)
        wanted = min(max(for_that_ripple, 2.2e-6), 1e-3)
        return values_between("E6", wanted, 8 * wanted)
    return [wanted, *values_between("E6", 1.1 * wanted, 2 * wanted)]


def _frequencies_and_inductors(setup: Setup, request: Requirements) -> list[DesignChange]:
    pairs = [
        frequency | DesignChange({"inductor": henries})
        for frequency in _frequencies(setup, request)
        for henries in _inductors(request.unfixed(frequency).applied_to(setup))
    ]
    # Usual inductors keep their order, and larger ones go last.
    return sorted(pairs, key=lambda pair: max(float(pair.parts["inductor"]), _LARGEST_USUAL_INDUCTOR))


def _sense_resistors(setup: Setup, request: Requirements) -> Iterator[DesignChange]:
    """The largest first: the lowest current limit that the design can live with protects it best."""
    constants = setup.chip.constants
    if "cycle_sense" not in constants:
        return
    fixed = setup.fitted.number("r_sense")
    scale = values_between(request.series, constants.get("sense_min", 0.015), constants.get("sense_max", 0.05))
    for ohms in [fixed] if fixed else reversed(scale):
        yield DesignChange({"r_sense": ohms, "r_isense": next_down(request.series, ohms * _INPUT_SENSE_SHARE)})


def _short_thresholds(setup: Setup, request: Requirements) -> list[DesignChange]:
    codes = _codes(setup, "short_threshold")
    resistors = []
    if gain := setup.chip.constants.get("sth_gain"):
        resistors = [
            DesignChange({"r_sth": nearest(request.series, volts / gain)}) for volts in _THRESHOLDS_BY_RESISTOR
        ]
    return [*codes[:1], *resistors, *codes[1:]]


def _ambients(setup: Setup, request: Requirements) -> list[DesignChange]:
    return [DesignChange({"ambient": degrees}) for degrees in AMBIENTS]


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
    Step(_uvlo_levels, _rules_on("r_uvlo1", role="uvlo")),
    Step(_short_thresholds, _rules_on(role="short_threshold"), comfort=0.03),
    Step(_dividers, _rules_on(*DIVIDER_KEYS), comfort=0.02),
    Step(_frequencies_and_inductors, _rules_on("inductor", "r_bst_fset", role="boost_frequency")),
    Step(_sense_resistors, _rules_on("r_sense", "r_isense"), comfort=0.15),
    Step(_ambients, _rules_on("ambient")),
)
"""The order matters: each step builds on the parts that earlier ones chose."""
