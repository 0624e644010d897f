"""Adjustments: the ways in which a rule may propose to change a design, such as raising a resistor.

A role, such as "current", names a field by its job, whatever the chip calls it.
"""

import math
from collections.abc import Callable, Sequence

from devices.description.parts import PARTS
from devices.design.changes import DesignChange
from devices.design.series import next_up, values_between
from devices.physics import circuit
from devices.physics.board import Board
from devices.physics.effective import Setup

_REACH = 100
"""A part is not proposed at more than this many times its value, or less than this fraction of it."""
_STEPS = {"": 1.0, "V": 0.1, "°C": 5.0}
"""By unit, where "" is a count. Values in the other units come from a standard series."""
_SERIES = {"Ω": "E96", "H": "E6", "F": "E12", "Hz": "E12", "C": "E12"}
_MOST_STEPS = 500
_SENSE_RESISTORS = ("r_sense", "r_isense")

Adjustment = Callable[[Setup], Sequence[DesignChange]]
"""Gives the changes to try, the smallest first."""


def _scale(board: Board, key: str, present: float) -> list[float]:
    """The values that a key may be given, in rising order."""
    part = PARTS[key]
    low = part.low
    high = part.high
    if key == "vin_crank":
        high = board.number("vin_min") or board.number("vin_max") or high
    if key == "vin_load_dump":
        low = board.number("vin_max") or board.number("vin_min") or low
    if part.unit not in _STEPS:
        series = "E24" if key in _SENSE_RESISTORS else _SERIES[part.unit]
        return values_between(series, max(low, present / _REACH), min(high, present * _REACH))
    step = 0.01 if key == "led_vf_spread" else _STEPS[part.unit]  # a spread is a few tenths of a volt
    first = math.ceil(low / step - 1e-9)
    last = math.floor(min(high, present + _MOST_STEPS * step) / step + 1e-9)
    return [round(count * step, 2) for count in range(first, last + 1)]


def _moved(setup: Setup, key: str, value: float) -> DesignChange:
    """One end of the supply range pushes the other along."""
    passes_top = key == "vin_min" and value > (setup.fitted.number("vin_max") or value)
    passes_bottom = key == "vin_max" and value < (setup.fitted.number("vin_min") or value)
    parts = {"vin_min": value, "vin_max": value} if passes_top or passes_bottom else {key: value}
    # A transient lies outside the steady range.
    if key in ("vin_min", "vin_max") and value > (setup.fitted.number("vin_load_dump") or value):
        parts["vin_load_dump"] = value
    if key in ("vin_min", "vin_max") and value < (setup.fitted.number("vin_crank") or value):
        parts["vin_crank"] = value
    return DesignChange(parts)


def _along(key: str, sign: int) -> Adjustment:
    def adjustment(setup: Setup) -> list[DesignChange]:
        present = setup.fitted.number(key)
        is_from_a_series = PARTS[key].unit not in _STEPS
        if present is None or (present == 0 and is_from_a_series):
            return []
        values = _scale(setup.fitted, key, present)[::sign]
        return [_moved(setup, key, value) for value in values if (value - present) * sign > 0]

    return adjustment


def up(key: str) -> Adjustment:
    return _along(key, 1)


def down(key: str) -> Adjustment:
    return _along(key, -1)


def put(key: str, *values: float | str) -> Adjustment:
    return lambda setup: [DesignChange({key: value}) for value in values if key in setup.chip.spec.parts]


def code_choices(setup: Setup, role: str) -> dict[int, DesignChange]:
    """How each code of a role's field is chosen on this board.

    A strap resistor that is fitted wins over the register, and a field that cannot be written has only its strap.
    """
    field = setup.chip.role(role)
    if field is None:
        return {}
    is_writable = field.is_setting
    if found := setup.strap_for(field):
        is_fitted = setup.fitted.number(found.key) is not None
        if is_fitted or not is_writable:
            options = found.strap.options
            return {one.code: DesignChange({found.key: one.ohms}) for one in options if one.code is not None}
    if not is_writable:
        return {}
    unblocking_codes = {}
    override = field.overridden_by
    if override and setup.codes.get(override.field) == override.when:
        # The field that overrides this one is flipped too, or the new code would do nothing.
        unblocking_codes = {override.field: int(not override.when)}
    return {code: DesignChange(codes={field.name: code, **unblocking_codes}) for code in field.codes}


def setting(role: str) -> Adjustment:
    """Another code of a role's field, the nearest in value first."""

    def adjustment(setup: Setup) -> list[DesignChange]:
        field = setup.chip.role(role)
        choices = code_choices(setup, role)
        present = setup.figure(role)
        if field is None:
            return []
        return [choices[code] for code in sorted(choices, key=lambda code: abs((field.value(code) or 0) - present))]

    return adjustment


def arrangements(setup: Setup) -> list[tuple[int, DesignChange]]:
    """Each way to connect the board's strings: the outputs to a string, and the change that sets the chip to it."""
    chip = setup.chip
    strings = int(setup.fitted.number("strings") or 1)
    choices = code_choices(setup, "strings")
    field = chip.role("strings")
    most_tied = chip.spec.outputs // strings if "outputs_per_string" in chip.spec.parts else 1
    if field is None or not field.codes:
        # With no setting, or one whose codes are unknown, nothing says that outputs may be tied.
        return [(1, DesignChange())] if strings <= chip.spec.outputs else []
    found: dict[int, DesignChange] = {}
    for code, change in choices.items():
        count = int(field.value(code) or 0)
        # A grouped code counts groups of tied outputs; any other counts outputs.
        if field.means(code) == "grouped":
            if count == strings:
                found.setdefault(chip.spec.outputs // count, change)
        elif count and count % strings == 0:
            tied = count // strings
            # A chip that has codes for groups treats its outputs as separate strings under any other code.
            may_be_tied = tied <= most_tied and field.code_that_means("grouped") is None
            if tied == 1 or may_be_tied:
                found.setdefault(tied, change)
    return [(tied, change | _tying(setup, tied)) for tied, change in sorted(found.items())]


def _tying(setup: Setup, tied: int) -> DesignChange:
    must_be_recorded = tied > 1 or "outputs_per_string" in setup.fitted
    if must_be_recorded and "outputs_per_string" in setup.chip.spec.parts:
        return DesignChange({"outputs_per_string": tied})
    return DesignChange()


def rearranged(setup: Setup) -> list[DesignChange]:
    """The same arrangements, with ISET changed so that a string's current does not rise."""
    ohms = setup.fitted.number("r_iset")
    present = circuit.outputs_per_string(setup)
    changes = []
    present_one_first = sorted(arrangements(setup), key=lambda found: found[0] != present)
    for tied, change in present_one_first:
        if ohms and tied > present:
            change |= DesignChange({"r_iset": next_up("E96", ohms * tied / present)})
        changes.append(change)
    return changes


def usual_first(setup: Setup, role: str) -> list[DesignChange]:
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
