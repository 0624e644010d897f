"""mtp read, verify and program."""

import contextlib
import json
import os
import sys
from pathlib import Path
from typing import TextIO

from backlit.bus.connection import Connection
from backlit.mtp import program as procedure
from backlit.mtp import verify as comparison
from backlit.mtp.plan import Plan
from backlit.mtp.proof import commands_for_proof, is_worth_a_cycle, prove
from backlit.mtp.result import Attempt, MtpResult, can_be_proved, headline, report_unfinished
from backlit.mtp.stored import mtp_of, read_stored
from backlit.profiles.profile import Profile
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import fields_json, print_json, print_registers, registers_json, table
from cli.parsing import argument, flag, takes
from devices.description.model import Chip
from support.errors import InputError

_IMAGE = argument("file", metavar="PROFILE", nargs="?", type=Path, help="Without one, the live registers.")
_SERIAL = argument("--serial", metavar="TEXT", default="", help="The board's serial number, for the log.")
_EXIT_STATUS = {"failed": 1, "refused": 1, "unknown": 3, "aborted": 3}
_STEPS = {
    "backup": "Backing up the stored contents.",
    "write": "Writing the live registers.",
    "store": "Programming. Keep the power on; this cannot be interrupted.",
    "verify": "Reading MTP back.",
}


def _open_image(file: Path | None, target: opt.Target) -> tuple[Chip, Profile | None]:
    profile = open_settings(file, target.optional_chip(), target.base_address()) if file else None
    chip = profile.chip if profile else target.chip()
    mtp_of(chip)
    return chip, profile


def _name(file: Path | None) -> str:
    return file.name if file else ""


def _say(text: str, stream: TextIO | None, end: str = "\n") -> None:
    """A reader that has gone must neither stop the programming nor change its exit status."""
    if stream is None:
        return
    try:
        print(text, end=end, file=stream, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _finish(result: MtpResult, as_json: bool, advice: str = "") -> int:
    if as_json:
        document = {
            "result": result.outcome,
            "passed": result.passed,
            "message": result.message,
            "mismatches": list(result.mismatches),
            "backup": str(result.backup) if result.backup else None,
            "self_comparison": result.is_self_comparison,
        }
        _say(json.dumps(document, indent=2), sys.stdout)
    lines = [f"{headline(result)}: {result.message}", *(f"  {mismatch}" for mismatch in result.mismatches)]
    if result.backup:
        lines.append(f"Backup: {result.backup}")
    if advice:
        lines.append(advice)
    is_trouble = result.outcome in ("refused", "aborted", "unknown")
    _say("\n".join(lines), sys.stderr if as_json or is_trouble else sys.stdout)
    return _EXIT_STATUS.get(result.outcome, 0)


@takes(*opt.TARGET, opt.JSON)
def read(target: opt.Target, as_json: bool) -> None:
    """Show what MTP holds."""
    chip, _ = _open_image(None, target)
    with target.connected(chip) as connection:
        report_unfinished(connection)
        words = read_stored(connection)
    if as_json:
        print_json(registers_json(chip, words) | {"fields": fields_json(chip, chip.settings_in(words))})
    else:
        print_registers(chip, words)


@takes(_IMAGE, _SERIAL, *opt.TARGET, opt.JSON)
def verify(file: Path | None, serial: str, target: opt.Target, as_json: bool) -> int:
    """Compare MTP with a profile, or with the live registers."""
    chip, profile = _open_image(file, target)
    with target.connected(chip) as connection:
        return _finish(comparison.verify(connection, profile, serial, _name(file)), as_json)


@takes(
    _IMAGE,
    flag("-y", "--yes", help="Do not ask for confirmation."),
    argument(
        "--backup", metavar="FILE", type=Path, help="Where to save the old contents. By default, the data folder."
    ),
    flag("--power-cycle", help="Then switch the chip off and on, and compare what it loads."),
    *opt.POWER_COMMANDS,
    _SERIAL,
    *opt.TARGET,
    opt.JSON,
)
def program(
    file: Path | None,
    yes: bool,
    backup: Path | None,
    power_cycle: bool,
    off: str | None,
    on: str | None,
    serial: str,
    target: opt.Target,
    as_json: bool,
) -> int:
    """Store settings in MTP, and read them back."""
    chip, profile = _open_image(file, target)
    with target.connected(chip) as connection:
        commands = commands_for_proof(connection, power_cycle, off, on)
        plan = procedure.plan_attempt(connection, profile, serial, _name(file))
        for note in connection.take_notes():
            _say(f"note: {note}", sys.stderr)
        if plan.is_needed and not plan.refusal:
            _say(_describe(plan), sys.stderr if as_json else sys.stdout)
            if not yes and (connection.allow.risk or not plan.risks):
                _confirm(connection, plan, serial)
        result = procedure.program(
            connection,
            plan,
            accept_risks=connection.allow.risk,
            backup=backup,
            serial=serial,
            progress=lambda step: _say(_STEPS[step], sys.stderr),
        )
        if power_cycle and is_worth_a_cycle(result):
            result = prove(connection, plan, result, serial, commands)
        elif plan.is_needed and not yes and can_be_proved(result):
            _say(result.message, sys.stderr)
            if _ask("Power-cycle the board as a final proof? [y/N]") in ("y", "yes"):
                result = prove(connection, plan, result, serial, cycle_by_hand=_ask_for_power_cycle)
        can_be_forced = result.outcome == "refused" and not plan.refusal
        return _finish(result, as_json, "Add --allow risk to store it anyway." if can_be_forced else "")


def _describe(plan: Plan) -> str:
    rows = []
    for field in plan.chip.settings:
        codes = [plan.stored[field.name], plan.live[field.name], plan.target[field.name]]
        if len(set(codes)) > 1:
            rows.append((field.name, *map(field.text, codes)))
    counts = (
        f"Fields that change: {len(plan.stored_changes)} in MTP, {len(plan.live_changes)} on the live chip. "
        f"Image {plan.checksum}."
    )
    lines = [table([("", "stored", "live", "target"), *rows]), counts, *(f"risk: {risk.text}" for risk in plan.risks)]
    lines += [f"note: {remark}" for remark in plan.remarks]
    return "\n".join(lines)


def _ask(question: str) -> str:
    _say(question, sys.stderr, end=" ")
    try:
        return sys.stdin.readline().strip().lower()
    except OSError:  # the terminal has gone
        return ""


def _confirm(connection: Connection, plan: Plan, serial: str) -> None:
    has_terminal = sys.stdin is not None and sys.stdin.isatty()
    if has_terminal and _ask("Program the MTP? [y/N]") in ("y", "yes"):
        return
    Attempt(connection, serial, plan=plan).record(MtpResult("refused", "Not confirmed."))
    if has_terminal:
        raise InputError("Not confirmed. MTP was not touched.")
    cause = "Programming needs confirmation, and there is no terminal to ask on."
    raise InputError(f"{cause} MTP was not touched.", "Add --yes.")


def _ask_for_power_cycle() -> None:
    _ask("Switch the board off and on again, then press Enter.")
