"""Review a file's writes as init code: what they come to on a chip that starts from its power-on values."""

from collections.abc import Collection, Iterator

from backlit.bus.changes import differences
from backlit.bus.judgement import judge_profile
from devices.description.model import Chip, Codes, Field
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.findings import Finding, Severity

_MOST_CHANGES_LISTED = 12


def review_writes(chip: Chip, known: Codes, written: Codes, board: Board, is_whole: bool) -> list[Finding]:
    """`known` is every setting that the file shows in the end, and `written` what it last wrote to each.

    Unless the file `is_whole`, a line that was not read may hold any write.
    """
    if not written:
        return []
    setup = Setup.over_defaults(chip, {**known, **written}, board)
    others = "MTP or other code" if chip.spec.mtp else "other code"
    unwritten = "never written" if is_whole else "not written by any line that was read"
    findings = []
    for field, consequence in _relied_on(setup, written):
        if field.name not in known and field.name not in written:
            text = (
                f"{field.name} is {unwritten}, and at power-on it is {field.text(field.reset)}. "
                f"Unless {others} sets it, {consequence}."
            )
            findings.append(Finding("warning", text, (field.name,)))
    for concern in judge_profile(chip, setup.codes, board):
        severity: Severity = "error" if concern.endangers_board else "warning"
        findings.append(Finding(severity, f"With the other settings as at power-on: {concern.warning}"))
    return [*findings, _changes(chip, written)]


def _relied_on(setup: Setup, written: Collection[str]) -> Iterator[tuple[Field, str]]:
    """The settings whose values would undo the writes, each with what comes of it."""
    chip = setup.chip
    brightness, source, current, start = map(chip.role, ("brightness", "brightness_source", "current", "start"))
    is_from_register = setup.means("brightness_source") == "register"
    if brightness and source and brightness.name in written and not is_from_register:
        yield source, f"the brightness in {brightness.name} does nothing"
    if brightness and is_from_register and setup.code("brightness") == 0:
        yield brightness, "the panel stays dark"
    if current and setup.code("current") == 0:
        yield current, "the strings get no current"
    if start and setup.means("start") == "hold":
        yield start, "the chip never starts"
    for name in written:
        field = chip.fields[name]
        rule = field.overridden_by
        if rule and setup.codes[rule.field] == rule.when and setup.codes[name] != field.reset:
            yield chip.fields[rule.field], f"{name} has no effect"


def _changes(chip: Chip, written: Codes) -> Finding:
    changes = differences(chip, chip.defaults, written)
    if not changes:
        return Finding("note", "Every setting that is written ends at its power-on value.")
    listed = "; ".join(map(str, changes[:_MOST_CHANGES_LISTED]))
    if len(changes) > _MOST_CHANGES_LISTED:
        listed += f"; and {len(changes) - _MOST_CHANGES_LISTED} more"
    return Finding("note", f"Against the power-on values, the writes change {listed}.")
