"""What the strings' faults and the boost's code point to, taken together with the board.

The phase "latched" is the state in which the chip has turned every string off.
"""

import math
from collections.abc import Iterator

from backlit.health.evidence import Evidence
from devices.description.model import Code, Field
from devices.physics import circuit
from support.findings import Finding, Fix

# Above the 88 % at which the loop starts, with room for its first steps. Cold LEDs need a few per cent more.
_NEAR_CEILING = 0.95
_DIVIDER = ("r_fb1", "r_fb2")
_BEFORE_STRAPS_ARE_READ = ("disabled", "power-up", "load")


def _configured_strings(evidence: Evidence) -> int | None:
    field = evidence.chip.role("strings")
    count = evidence.setup.value("strings")
    if field and not field.is_setting and evidence.phase in _BEFORE_STRAPS_ARE_READ:
        return None
    if count is None:
        return None
    outputs = count * circuit.group_size(evidence.setup)  # the setting may count groups of outputs
    return math.ceil(outputs / _outputs_per_string(evidence))


def _outputs_per_string(evidence: Evidence) -> int:
    return circuit.outputs_per_string(evidence.setup)


def _fitted_strings(evidence: Evidence) -> int | None:
    count = evidence.setup.board.number("strings")
    return None if count is None else int(count)


def _outputs(evidence: Evidence, first: int, last: int) -> set[int]:
    """The outputs that drive a run of strings, all counted from 1."""
    group = _outputs_per_string(evidence)
    return set(range((first - 1) * group + 1, min(last * group, evidence.chip.spec.outputs) + 1))


def _strings_text(count: int) -> str:
    return "1 string" if count == 1 else f"{count} strings"


def only_unfitted_outputs_are_flagged(evidence: Evidence) -> bool:
    """Then the connector and the LEDs are not to blame."""
    fitted = _fitted_strings(evidence)
    configured = _configured_strings(evidence)
    if not (fitted and evidence.flagged_outputs) or (configured and configured <= fitted):
        return False
    return not evidence.flagged_outputs & _outputs(evidence, 1, fitted)


def undriven_outputs(evidence: Evidence) -> set[int]:
    """The outputs that have a string, and that the chip is not set to drive."""
    fitted = _fitted_strings(evidence)
    configured = _configured_strings(evidence)
    if not (fitted and configured) or evidence.setup.means("strings") == "grouped":
        return set()
    return _outputs(evidence, configured + 1, fitted)


def string_count(evidence: Evidence) -> Iterator[Finding]:
    """The chip is set to another number of strings than the board has."""
    field = evidence.chip.role("strings")
    fitted = _fitted_strings(evidence)
    if not (field and fitted):
        return
    strap = evidence.setup.strap_for(field)
    code = _code_for(evidence, field, fitted)
    fix = Fix(f"Set {field.name} to {code.label}", {field.name: code.read}) if code and not strap else None
    for text in _count_mismatch(evidence, field, fitted):
        yield Finding("error", text, (strap.key if strap else field.name, "strings"), fix)


def _code_for(evidence: Evidence, field: Field, fitted: int) -> Code | None:
    return next((code for code in field.codes.values() if code.value == fitted * _outputs_per_string(evidence)), None)


def _count_mismatch(evidence: Evidence, field: Field, fitted: int) -> Iterator[str]:
    configured = _configured_strings(evidence)
    board = f"The board has {_strings_text(fitted)}"
    remedy = _count_remedy(evidence, field, fitted)
    if configured is None:
        if only_unfitted_outputs_are_flagged(evidence):
            flagged = evidence.pins(evidence.flagged_outputs)
            yield f"{board}, but {flagged} is flagged, so {field.name} probably counts more. {remedy}"
        return
    from devices.design.rules.leds import strings_agree  # slow to load, and most commands know of no board

    if strings_agree(evidence.setup):
        return
    setting = f"{board}, but {field.name} is {field.text(evidence.setup.code('strings') or 0)}"
    undriven = undriven_outputs(evidence)
    unfitted = _outputs(evidence, fitted + 1, configured)
    if configured < fitted and evidence.setup.means("strings") == "grouped":
        yield f"{setting}, which is meant for outputs that are tied together. {remedy}"
    elif undriven:
        yield f"{setting}, so the panel stays dark on {evidence.pins(undriven)}. {remedy}"
    # A controller takes an enabled output with no string for faulty, but a converter finds its unused outputs.
    elif unfitted and evidence.chip.spec.family == "controller":
        yield f"{setting}, so the chip takes {evidence.pins(unfitted)}, with no string, for faulty. {remedy}"
    else:
        yield f"{setting}, which does not suit how they are wired to its outputs. {remedy}"


def _count_remedy(evidence: Evidence, field: Field, fitted: int) -> str:
    if found := evidence.setup.strap_for(field):
        return f"Change the {found.strap.pin} resistor ({found.key}), then power-cycle the board."
    code = _code_for(evidence, field, fitted)
    if code is None:
        return f"{field.name} has no code for {_strings_text(fitted)}; check the board's description."
    if evidence.flagged_outputs:
        return f"Set {field.name} to {code.label}. Outputs that were turned off stay off until EN is cycled."
    return f"Set {field.name} to {code.label}."


def _all_read_open(evidence: Evidence) -> bool:
    if not (evidence.caused_by("led-open") and evidence.chip.role("boost_code")):
        return False
    driven = _outputs(evidence, 1, circuit.driven_strings(evidence.setup))
    return evidence.phase == "latched" or bool(driven and driven <= evidence.flagged_outputs)


def _boost_text(evidence: Evidence, boost: Field) -> str:
    """The code that was read, and the voltage that it stands for on this board."""
    code = evidence.setup.code("boost_code")
    feedback = circuit.feedback(evidence.setup)
    text = f"{boost.name} is not known" if code is None else f"{boost.name} reads {code} of {boost.maximum}"
    if code is not None and evidence.phase == "latched" and code < boost.maximum / 2:
        text += ", now that the chip has stopped"
    return f"{text}; the divider allows {feedback.maximum:.1f} V" if feedback else text


def all_strings_off(evidence: Evidence) -> Iterator[Finding]:
    boost = evidence.chip.role("boost_code")
    if boost and _all_read_open(evidence):
        yield Finding(
            "error",
            f"All strings read as open ({evidence.caused_by('led-open')[0]}): no sink got its headroom with the boost "
            f"at its ceiling ({_boost_text(evidence, boost)}). Either the panel is unplugged, or the divider on the FB "
            "pin cannot reach the string voltage, or the converter is overloaded and its output sags, which reads as "
            "open strings too. Measure the output under load, mend the cause, then cycle EN.",
            _DIVIDER,
            brief="All strings read as open. Check that the panel is plugged in, measure the output under load, mend "
            "the cause, then cycle EN.",
        )
    elif evidence.phase == "latched":
        yield Finding(
            "error", f"Every string has been turned off ({evidence.state}). Mend the LED faults, then cycle EN."
        )


def overload(evidence: Evidence) -> Iterator[Finding]:
    """Open strings beside a sign that the converter could not carry its load."""
    signs = evidence.caused_by("boost-low", "vin-current", "switch-current")
    if signs and evidence.caused_by("led-open") and not _all_read_open(evidence):
        yield Finding(
            "warning",
            f"With {', '.join(signs)} set too, the open string may be an overload: a sagging output starves the "
            "string with the highest voltage first. Try a lower current before you suspect the connector.",
        )


def one_high_string(evidence: Evidence) -> Iterator[Finding]:
    """The output follows the string that needs most, so one high string makes all the others look shorted."""
    if not evidence.caused_by("led-short") or evidence.caused_by("led-open", "led-ground"):
        return
    known = _configured_strings(evidence) or _fitted_strings(evidence)
    count = known or max(evidence.flagged_outputs, default=0)
    if not known and len(evidence.flagged_outputs) == count == evidence.chip.spec.outputs - 1:
        count += 1
    strings = [_outputs(evidence, number, number) for number in range(1, count + 1)]
    unflagged = [outputs for outputs in strings if not outputs & evidence.flagged_outputs]
    if count < 3 or len(unflagged) != 1 or _short_is_ignored(evidence, unflagged[0]):
        return
    suspect = evidence.pins(unflagged[0])
    premise = f"{count - 1} of {count} strings read as shorted"
    if not known:
        premise = f"If {count} strings are in use, all but one read as shorted"
    yield Finding(
        "error",
        f"{premise}, so the other, {suspect}, is the suspect: its voltage is high, and the boost that follows it "
        f"leaves too much on the other sinks. Look for a poor contact or extra resistance in the string on {suspect}.",
    )


def _short_is_ignored(evidence: Evidence, outputs: set[int]) -> bool:
    faults = evidence.chip.faults.values()
    return any(evidence.setup.codes.get(fault.ignored_by) for fault in faults if fault.string in outputs)


def boost_ceiling(evidence: Evidence) -> Iterator[Finding]:
    boost = evidence.chip.role("boost_code")
    code = evidence.setup.code("boost_code")
    if not boost or code is None or code < _NEAR_CEILING * boost.maximum or _all_read_open(evidence):
        return
    where = "at" if code == boost.maximum else "near"
    reach = "no" if code >= 0.99 * boost.maximum else "little"
    yield Finding(
        "warning",
        f"The boost is {where} its ceiling ({_boost_text(evidence, boost)}), so the loop has {reach} reach left. A "
        "string that needs more, as cold LEDs do, will read as open and be turned off. Measure the output under "
        "load: if it sags, the converter is overloaded; if not, raise the ceiling with the divider on the FB pin.",
        _DIVIDER,
        brief=f"The boost is {where} its ceiling, so cold LEDs may read as open. Measure the output under load.",
    )
