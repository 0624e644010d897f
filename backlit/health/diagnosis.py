"""Why the panel is dark: plain findings from a snapshot and its history, most likely cause first.

The phase is what the chip's state means. It is empty if that is unknown, and "latched" once every string is off. MTP is
the chip's non-volatile memory.
"""

from collections.abc import Collection, Iterator, Mapping

from backlit.bus.changes import Change
from backlit.health import brightness_findings, string_findings
from backlit.health.evidence import Evidence
from backlit.health.history import History
from devices.description.model import Chip, Words
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.findings import Finding, Fix, Severity, has_error


def shows_stored_values(chip: Chip, words: Words) -> bool:
    """Whether the registers were read in MTP-read mode, in which every read comes from MTP."""
    mode = chip.fields[chip.spec.mtp.read] if chip.spec.mtp else None
    return bool(mode and words.get(mode.address, 0) & mode.mask)


def diagnose(chip: Chip, words: Words, board: Board, history: History | None = None) -> list[Finding]:
    """Registers that `words` lacks stay unknown, and lead to no finding."""
    if history and history.error:
        last = f" Last seen: {', '.join(history.present)}." if history.present else ""
        return [Finding("error", f"No contact, so all values are stale. {history.error}{last}")]
    if shows_stored_values(chip, words):
        evidence = Evidence(Setup(chip, chip.settings_in(words), board), None, (), None)
        return [finding for check in (_mtp_read_mode, *_CHECKS) for finding in check(evidence)]
    faults = history.present if history else chip.faults_in(words)
    evidence = Evidence(Setup(chip, chip.decode(words), board), chip.state_in(words), faults, history)
    return [finding for check in _CHECKS for finding in check(evidence)]


def is_trouble(chip: Chip, faults: Collection[str], findings: list[Finding]) -> bool:
    """Whether a check should fail: a fault that is more than a note, or a finding that is an error."""
    return any(chip.faults[name].severity != "note" for name in faults) or has_error(findings)


def _mtp_read_mode(evidence: Evidence) -> Iterator[Finding]:
    if mtp := evidence.chip.spec.mtp:
        register = evidence.chip.register_of(evidence.chip.fields[mtp.read])
        yield Finding(
            "warning",
            f"This dump was taken in MTP-read mode ({mtp.read} is set), so it shows the stored values, and nothing of "
            f"the live state or faults. Write 0 to {register.name}, and dump again.",
        )


def _fault(evidence: Evidence, name: str, lead: str = "") -> Finding:
    fault = evidence.chip.faults[name]
    action = f"The chip's response: {fault.action[0].lower()}{fault.action[1:]}" if fault.action else ""
    check = fault.check
    if fault.cause.startswith("led-") and string_findings.only_unfitted_outputs_are_flagged(evidence):
        check = "The board has no string there, so mend the string count."
    cause = f"{lead}{evidence.subject(name)}."
    text = " ".join(filter(None, (cause, fault.meaning, action, check)))
    return Finding(fault.severity, text, _about_fault(evidence, name), brief=f"{cause} {check}" if check else "")


def _about_fault(evidence: Evidence, name: str) -> tuple[str, ...]:
    """The settings and board values that the descriptor names for the fault, and then its bit."""
    about = evidence.chip.faults[name].about
    return (*about, name) if name in evidence.chip.fields else about


def _held(evidence: Evidence) -> Iterator[Finding]:
    start = evidence.chip.role("start")
    if start and evidence.setup.means("start") == "hold":
        run = start.code_that_means("run") or 0
        text = f"{start.name} holds the chip in standby, so the panel is dark. Set {start.name} to {start.text(run)}."
        yield Finding("warning", text, (start.name,), Fix("Let the chip run", {start.name: run}))


def _stopping_faults(evidence: Evidence) -> Iterator[Finding]:
    behind_loop = []
    if evidence.restarts >= 2 or evidence.phase in ("recovery", "start"):
        behind_loop = [name for name in evidence.stopping if evidence.chip.faults[name].reaction == "recovery"]
    for name in behind_loop:
        yield _fault(evidence, name, "The chip restarts over and over: ")
    yield from (_fault(evidence, name) for name in evidence.stopping if name not in behind_loop)


def _unexplained_stop(evidence: Evidence) -> Iterator[Finding]:
    if evidence.stopping or evidence.setup.means("start") == "hold":
        return
    if evidence.restarts >= 2 or evidence.phase == "recovery":
        fields = evidence.chip.fault_fields
        why = "with no fault bit to say why. Watch VIN and the output with a scope."
        if not all(field.name in evidence.setup.codes for field in fields):
            why = "and not all of its fault registers are known. Read them to learn why."
        yield Finding("error", f"The chip keeps restarting ({evidence.state}), {why}")
    elif evidence.phase not in ("", "normal", "latched"):
        yield Finding(
            "warning",
            f"The chip is in {evidence.state}, where the LEDs are off. If it stays there, check VIN and the EN pin.",
        )


def _other_faults(evidence: Evidence) -> Iterator[Finding]:
    yield from (_fault(evidence, name) for name in evidence.others if evidence.chip.faults[name].severity != "note")


def _harmless_faults(evidence: Evidence) -> Iterator[Finding]:
    yield from (_fault(evidence, name) for name in evidence.others if evidence.chip.faults[name].severity == "note")


def _restoring(title: str, changes: Mapping[str, Change]) -> Fix:
    return Fix(title, {name: change.old for name, change in changes.items() if change.old is not None})


def _lost_settings(evidence: Evidence) -> Iterator[Finding]:
    if evidence.history and (lost := evidence.history.lost):
        yield Finding(
            "warning",
            f"Settings were lost. They are back at their power-on values ({'; '.join(map(str, lost.values()))}), as "
            "after a reset, a brown-out or a change of board. Nothing was written back. Check the supply and the EN "
            "pin, then set them again.",
            tuple(lost),
            _restoring("Restore my lost settings", lost),
            brief=f"Settings were lost ({'; '.join(map(str, lost.values()))}). Unless this is another board, check "
            "the supply and the EN pin.",
        )


def _unexplained_changes(evidence: Evidence) -> Iterator[Finding]:
    history = evidence.history
    if not (history and (changed := history.unexplained)):
        return
    seen = f"Settings changed with no write from here ({'; '.join(map(str, changed.values()))})."
    are_as_first_seen = all(change.new == history.first_settings.get(name) for name, change in changed.items())
    if evidence.chip.spec.mtp and are_as_first_seen:
        why = "They are as they were at first, so a reset may have loaded them from MTP; or another master wrote them."
        yield Finding("warning", f"{seen} {why}", tuple(changed), _restoring("Restore my settings", changed))
        return
    in_mtp = ", MTP may hold them" if evidence.chip.spec.mtp else ""
    causes = f"Another master may have written them{in_mtp}, or this is another board."
    why = f"They are not the datasheet's power-on values. {causes}"
    yield Finding("warning", f"{seen} {why}", tuple(changed))


def _reserved_codes(evidence: Evidence) -> Iterator[Finding]:
    for name, code in evidence.setup.codes.items():
        field = evidence.chip.fields[name]
        if field.is_reserved(code):
            remedy = "Set a documented value." if field.is_setting else "Check the chip type and the byte order."
            text = f"{name} holds the reserved code {code}, whose effect is not documented. {remedy}"
            fix = Fix(f"Set {name} to {field.text(field.reset)}", {name: field.reset}) if field.is_setting else None
            yield Finding("warning", text, (name,), fix)


def _earlier_faults(evidence: Evidence) -> Iterator[Finding]:
    faults = evidence.chip.faults
    recorded = evidence.history.records if evidence.history else {}
    gone = [name for name in recorded if name not in evidence.faults]
    for name in evidence.over + [name for name in gone if faults[name].cause not in ("string", "led-any")]:
        fault = faults[name]
        status = "It is no longer set." if name in gone else "The bit is still latched, but the chip has run since."
        if name in gone and recorded[name].may_be_another_boards:
            status += " It was read before contact was lost, or by another Backlit, so it may be another board's."
        severity: Severity = "note" if fault.severity == "note" else "warning"
        cause = f"Earlier: {evidence.subject(name)}."
        text = f"{cause} {fault.meaning} {status} {fault.check}".strip()
        yield Finding(severity, text, _about_fault(evidence, name), brief=f"{cause} {status} {fault.check}".strip())


def _overrides(evidence: Evidence) -> Iterator[Finding]:
    for field in evidence.chip.settings:
        if reason := evidence.setup.override(field):
            yield Finding("note", f"{field.name} has no effect: {reason}.", (field.name,))


def _straps(evidence: Evidence) -> Iterator[Finding]:
    chip = evidence.chip
    codes = evidence.setup.codes
    readings = []
    for strap in chip.spec.straps.values():
        if strap.field not in codes or chip.fields[strap.field].is_setting:
            continue
        text = chip.fields[strap.field].text(codes[strap.field])
        if chip.is_unknown(strap.field):
            text = f"code {text}, whose meaning is unknown"
        elif chip.is_assumed(strap.field):
            text += " (assumed)"
        readings.append(f"{strap.pin}: {text}")
    if readings:
        yield Finding("note", f"The straps read as {'; '.join(readings)}.")


# In the order in which their findings are told: the likeliest cause of a dark panel first.
_CHECKS = (
    string_findings.string_count,
    _held,
    _stopping_faults,
    _unexplained_stop,
    string_findings.all_strings_off,
    string_findings.overload,
    string_findings.one_high_string,
    brightness_findings.no_current,
    brightness_findings.ignored_register,
    brightness_findings.no_brightness,
    brightness_findings.no_output,
    _other_faults,
    string_findings.boost_ceiling,
    _lost_settings,
    _unexplained_changes,
    _reserved_codes,
    _earlier_faults,
    _harmless_faults,
    brightness_findings.brightness_source,
    _overrides,
    _straps,
)
