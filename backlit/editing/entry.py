"""What the user types over a setting's value. Only an exact entry counts: 50 is never the start of 500 ms."""

import re

from devices.description.model import Field
from devices.description.values import allowed, parse_value
from devices.physics import circuit
from devices.physics.effective import Setup
from support.errors import InputError, quoted
from support.units import fold, format_quantity, parse_quantity

_BARE_NUMBER = re.compile(r"[\d.,]+")
_LEADING_NUMBER = re.compile(r"±?(\d+(?:\.\d+)?)(?![\d.])")


def parse_entry(setup: Setup, field: Field, text: str) -> int:
    """Unlike on the command line, a bare number is in the unit that the value is shown in."""
    typed = fold(text)
    is_in_amperes = typed.endswith("a") and not typed.startswith("0x")
    if field is setup.chip.role("current") and is_in_amperes:
        return _current_code(setup, field, text)
    if not _BARE_NUMBER.fullmatch(typed):
        return parse_value(field, text)
    if field.step is not None and field.unit:
        return parse_value(field, f"{text} {field.unit}")
    numbered = {c.read: float(found[1]) for c in field.codes.values() if (found := _LEADING_NUMBER.match(c.label))}
    if not numbered:
        return parse_value(field, text)
    number = parse_quantity(text, "")
    labels = {field.text(code) for code, value in numbered.items() if value == number}
    if len(labels) != 1:
        problem = "could be " + " or ".join(sorted(labels)) if labels else f"is not a value of {field.name}"
        raise InputError(f"{quoted(text)} {problem}.", f"It takes {allowed(field)}. Here a code needs its 0x.")
    return parse_value(field, labels.pop())


def entry_hint(setup: Setup, field: Field) -> str:
    parts = [f"It takes {allowed(field)}."]
    if field.step is not None and field.unit:
        parts.append(f"A bare number is in {field.unit}, and a code needs its 0x.")
    if field is setup.chip.role("current") and circuit.output_current(setup):
        parts.append("It also takes a current, such as 90 mA.")
    return " ".join(parts)


def _current_code(setup: Setup, field: Field, text: str) -> int:
    full = circuit.output_current(setup)
    if not full:
        raise InputError("A current needs the ISET resistor.", "Give it on the Board page, or type a percentage.")
    code = round(parse_quantity(text, "A") / full * field.maximum)
    if not 0 <= code <= field.maximum:
        raise InputError(
            f"{quoted(text)} is not a value of {field.name}.",
            f"The ISET resistor allows up to {format_quantity(full, 'A')}.",
        )
    return code
