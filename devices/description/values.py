"""Turn what a user types for a field into its code. Nothing is clamped."""

import math
import re

from devices.description.model import Field
from support.errors import InputError, quoted
from support.units import fold, format_quantity, parse_integer, parse_quantity

Value = str | int | float | bool

# Datasheets round one value in several ways, such as 1221 Hz and 1.22 kHz.
_SAME_VALUE = 0.005
_SYNONYMS = {
    "on": "enabled",
    "enable": "enabled",
    "true": "enabled",
    "off": "disabled",
    "disable": "disabled",
    "false": "disabled",
}


def allowed(field: Field) -> str:
    """Describe the values that a field takes."""
    if field.has_write_codes:
        return " or ".join(code.label for code in field.codes.values())
    if field.codes:
        return ", ".join(f"{code.label} ({code.read})" for code in field.codes.values())
    codes = f"a code from 0 to {field.maximum}"
    if field.step is None:
        return codes
    steps = "" if field.unit == "%" else f" in steps of {format_quantity(field.step, field.unit)}"
    return f"{field.text(0)} to {field.text(field.maximum)}{steps}, or {codes}"


def parse_value(field: Field, value: Value) -> int:
    """Read a code, a label or a quantity, and return the code as the chip reads it back.

    A reserved code passes only when spelled out as "reserved 5", which is how a saved profile records one.
    """
    text = str(value).strip()
    next_step = f"It takes {allowed(field)}."
    number = parse_integer(text)
    if number is not None and field.has_write_codes:
        raise InputError(
            f"{field.name} takes no bare number, because it is written with other codes than it reads back.", next_step
        )
    if number is not None:
        code = number if number <= field.maximum and not field.is_reserved(number) else None
    else:
        code = _by_label(field, fold(text))
        if code is None:
            code = _by_quantity(field, text)
    if code is None:
        kind = "a reserved code" if number is not None and number <= field.maximum else "not a value"
        raise InputError(f"{quoted(text)} is {kind} of {field.name}.", next_step)
    return code


def _by_label(field: Field, folded: str) -> int | None:
    for wanted in (folded, _SYNONYMS.get(folded)):
        matches = [code.read for code in field.codes.values() if wanted and wanted in (fold(code.label), code.means)]
        if matches:
            return field.reset if field.reset in matches else matches[0]  # of equal codes, change the least
    if folded in ("true", "false") and field.width == 1:
        return int(folded == "true")
    if (match := re.fullmatch(r"reserved(\d{1,5})", folded)) and field.is_reserved(int(match[1])):
        return int(match[1]) if int(match[1]) <= field.maximum else None
    return None


def _by_quantity(field: Field, text: str) -> int | None:
    # A number with neither unit nor prefix could be a mistyped code.
    if not field.unit or re.fullmatch(r"[-+\d.,eE\s]*", text):
        return None
    try:
        quantity = parse_quantity(text.lstrip("±"), field.unit)
    except InputError:
        return None
    if field.step is None:
        valued = ((code.read, code.value) for code in field.codes.values() if code.value is not None)
        return next((code for code, value in valued if math.isclose(quantity, value, rel_tol=_SAME_VALUE)), None)
    exact = quantity / field.step
    if not 0 <= exact <= field.maximum + 1e-6:
        return None
    # A percentage seldom falls on a code, so it is rounded.
    return round(exact) if field.unit == "%" or abs(exact - round(exact)) < 1e-6 else None


def stored_form(field: Field, code: int) -> str | int:
    """The most readable spelling of a code that reads back as exactly that code."""
    candidates = [field.text(code)] if field.codes else []
    if field.step is not None:
        candidates = [format_quantity(code * field.step, field.unit, digits) for digits in range(2, 8)]
    for candidate in candidates:
        try:
            if parse_value(field, candidate) == code:
                return candidate.replace("µ", "u")
        except InputError:
            continue
    return code
