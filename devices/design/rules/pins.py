"""Straps, dimming inputs, and settings that must suit the board.

`@rule` takes the rule's title and the board values without which it cannot pass. `roles` are the settings that it
reads, `rests_on` the descriptor's figures behind its limit, and `overlaps` other rules that say the same, each named as
its function is. `case.part` raises for a missing board value, where `case.board.number` gives None. After its text, a
limit lists the changes to try as a remedy.
"""

from collections.abc import Iterator

from devices.description.model import Field
from devices.description.schema import Strap
from devices.design.adjustments import Adjustment, down, put, setting, up
from devices.design.case import Case, FigureMissing, Span
from devices.design.changes import DesignChange
from devices.design.limits import Limit, at_least, at_most, literal, require
from devices.design.results import option_text
from devices.design.rule import chip_has, rule
from devices.physics.dimming_settings import dimming_mode, follows_pwm_input, input_range
from devices.physics.effective import strap_option


def _strap_limit(case: Case, key: str, strap: Strap) -> Iterator[Limit]:
    ohms = case.board.number(key)
    if ohms is None:
        # A key with no number is a pin left open. `strap.fault` is the fault that a bad value raises.
        if key in case.board and strap.fault:
            usual = sorted(strap.options, key=lambda option: option.code != strap.fallback)
            text = f"the strap {key} is open, which raises {strap.fault}"
            yield require(False, text, put(key, *(option.ohms for option in usual)))
        return
    nearest = sorted(strap.options, key=lambda option: abs(ohms / option.ohms - 1))
    option = strap_option(strap, ohms)
    adjustment = put(key, *(option.ohms for option in nearest))
    if option and option.window:
        resistance = Span(ohms * (1 - case.tolerance), ohms, ohms * (1 + case.tolerance))
        text = f"the strap {key} of {{value}} passes the end of its window at {{bound}}"
        yield at_least(resistance, option.window[0], "Ω", text, put(key, option.ohms))
        yield at_most(resistance, option.window[1], "Ω", text, put(key, option.ohms))
    elif nearest[0].window:
        yield require(False, f"the strap {key} of {{{key}}} is outside every window of the pin", adjustment)
    else:
        meant = literal(option_text(case.setup, strap, nearest[0]))
        off = f"{abs(ohms / nearest[0].ohms - 1):.1%} from the value for {meant}, and must be within 1 %"
        yield require(option is not None, f"the strap {key} of {{{key}}} is {off}", adjustment)


_STRAPS = ("r_mode", "r_led_set", "r_pwm_fset", "r_bst_fset")


@rule(
    "Strap resistors",
    can_fail_without=_STRAPS,
    applies=lambda case: any(strap.options for strap in case.chip.spec.straps.values()),
    rests_on=_STRAPS,
)
def strap_values(case: Case) -> Iterator[Limit]:
    for key, strap in case.chip.spec.straps.items():
        if strap.options:
            yield from (limit.about(key) for limit in _strap_limit(case, key, strap))


@rule(
    "Power-line FET",
    ("input_fet",),
    applies=lambda case: case.chip.role("input_fet"),
    roles=("input_fet",),
    can_damage=True,
)
def input_fet(case: Case) -> Iterator[Limit]:
    name = case.chip.spec.roles["input_fet"]
    fitted = case.board.choice("input_fet")
    if case.setup.code("input_fet") is None:
        raise FigureMissing(name)
    text = f"the board has {'an N' if fitted == 'n' else 'a P'}-channel power-line FET, but {name} says otherwise"
    yield require(case.setup.means("input_fet") == fitted, text, setting("input_fet"))


@rule(
    "Source of direct PWM",
    applies=lambda case: case.chip.role("brightness_source") and dimming_mode(case.setup) == "direct",
    roles=("brightness_source", "dimming_mode"),
)
def direct_source(case: Case) -> Iterator[Limit]:
    name = case.chip.spec.roles["brightness_source"]
    text = f"direct PWM follows the pin and has no register brightness, but {name} selects the register"
    is_from_register = case.setup.means("brightness_source") == "register"
    yield require(not is_from_register, text, setting("dimming_mode"), setting("brightness_source"))


@rule(
    "PWM input frequency",
    ("pwm_frequency",),
    applies=lambda case: follows_pwm_input(case.setup),
    roles=("brightness_source",),
    is_advice=True,
)
def pwm_input(case: Case) -> Iterator[Limit]:
    frequency = case.part("pwm_frequency")
    least, most = input_range(case.setup)
    text = "pwm_frequency of {value} is below the input's {bound}"
    yield at_least(frequency, least, "Hz", text, up("pwm_frequency"))
    text = "pwm_frequency of {value} is above the input's {bound}"
    yield at_most(frequency, most, "Hz", text, put("pwm_frequency", most))


@rule(
    "Dimming frequency",
    ("c_fset",),
    applies=lambda case: chip_has("fset_gain")(case) and dimming_mode(case.setup) != "direct",
    is_advice=True,
)
def dimming_frequency(case: Case) -> Iterator[Limit]:
    frequency = case.typical("dimming_frequency")
    text = "c_fset gives dimming at {value}, below the recommended {bound}"
    yield at_least(frequency, case.constant("pwm_in_min"), "Hz", text, down("c_fset"))
    text = "c_fset gives dimming at {value}, above the recommended {bound}"
    yield at_most(frequency, case.constant("pwm_in_max"), "Hz", text, up("c_fset"))


@rule("Advanced slope", applies=chip_has("advanced_slope_min"), roles=("slope_time", "slope_shape"), is_advice=True)
def advanced_slope(case: Case) -> Iterator[Limit]:
    is_short = 0 < case.setup.figure("slope_time") < case.constant("advanced_slope_min")
    text = "a slope this short is meant to be linear, not advanced"
    yield require(not (is_short and case.setup.means("slope_shape") == "advanced"), text, setting("slope_shape"))


def _any_code(field: Field) -> Adjustment:
    default_first = sorted(field.codes, key=lambda code: code != field.reset)
    return lambda _: [DesignChange(codes={field.name: code}) for code in default_first]


@rule("Reserved codes", applies=lambda case: case.chip.settings)
def reserved_codes(case: Case) -> Iterator[Limit]:
    for field in case.chip.settings:
        code = case.setup.codes.get(field.name)
        if code is not None and field.is_reserved(code):
            yield require(False, f"{field.name} holds the reserved code {code}", _any_code(field)).about(field.name)
