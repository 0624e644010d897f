"""mtp read, verify and program."""

import sys
from pathlib import Path

from backlit.bus.connection import Connection
from backlit.bus.stored import mtp_of, read_stored
from backlit.mtp import program as procedure
from backlit.mtp.plan import Plan
from backlit.mtp.program import MtpResult
from backlit.profiles.profile import Profile
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import fields_json, print_json, print_registers, registers_json, table, warn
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
    profile = open_settings(file, target.optional_chip()) if file else None
    chip = profile.chip if profile else target.chip()
    mtp_of(chip)
    return chip, profile


def _finish(result: MtpResult, as_json: bool) -> int:
    backup = str(result.backup) if result.backup else None
    if as_json:
        print_json(
            {
                "result": result.outcome,
                "passed": result.passed,
                "message": result.message,
                "mismatches": list(result.mismatches),
                "backup": backup,
            }
        )
    lines = [
        f"{'PASS' if result.passed else 'UNKNOWN' if result.outcome == 'unknown' else 'FAIL'}: {result.message}",
        *(f"  {m}" for m in result.mismatches),
    ]
    lines += [f"Backup: {backup}"] * bool(backup) + ["Add --force to store it anyway."] * (result.outcome == "refused")
    (warn if as_json or result.outcome in ("refused", "aborted", "unknown") else print)("\n".join(lines))
    return _EXIT_STATUS.get(result.outcome, 0)


@takes(*opt.TARGET, opt.JSON)
def read(target: opt.Target, as_json: bool) -> None:
    """Show what MTP holds."""
    chip, _ = _open_image(None, target)
    with target.connected(chip) as connection:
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
        return _finish(procedure.verify(connection, profile, serial), as_json)


@takes(
    _IMAGE,
    flag("-y", "--yes", help="Do not ask for confirmation."),
    argument(
        "--backup", metavar="FILE", type=Path, help="Where to save the old contents. By default, the data folder."
    ),
    flag("--power-cycle", help="Then cycle EN, and compare what the chip loads."),
    _SERIAL,
    *opt.TARGET,
    opt.JSON,
)
def program(
    file: Path | None, yes: bool, backup: Path | None, power_cycle: bool, serial: str, target: opt.Target, as_json: bool
) -> int:
    """Store settings in MTP, and read them back."""
    chip, profile = _open_image(file, target)
    say = warn if as_json else print
    with target.connected(chip) as connection:
        if power_cycle and not connection.transport.controls_enable:
            raise InputError(
                "--power-cycle needs control of EN.",
                "On an FTDI adapter, wire a spare pin to EN and add ?en=AD4 to the URL.",
            )
        plan = procedure.plan_attempt(connection, profile, serial, connection.known_board)
        if plan.is_needed:
            say(_describe(plan))
            if not yes and (target.force or not plan.risks):
                _confirm(connection, plan, serial)
        result = procedure.program(
            connection,
            plan,
            accept_risks=target.force,
            backup=backup,
            serial=serial,
            progress=lambda step: warn(_STEPS[step]),
        )
        offered = plan.is_needed and not yes
        if procedure.can_be_proved(result) and (power_cycle or offered):
            result = _final_proof(connection, plan, result, serial, ask=not power_cycle)
        return _finish(result, as_json)


def _describe(plan: Plan) -> str:
    changing = [f for f in plan.chip.settings if not plan.stored[f.name] == plan.live[f.name] == plan.target[f.name]]
    rows = [(f.name, *(f.text(codes[f.name]) for codes in (plan.stored, plan.live, plan.target))) for f in changing]
    counts = (
        f"Fields that change: {len(plan.stored_changes)} in MTP, {len(plan.live_changes)} on the live chip. "
        f"Image {plan.checksum}."
    )
    return "\n".join(
        [table([("", "stored", "live", "target"), *rows]), counts, *(f"risk: {risk}" for risk in plan.risks)]
    )


def _ask(question: str) -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower()


def _confirm(connection: Connection, plan: Plan, serial: str) -> None:
    has_terminal = sys.stdin is not None and sys.stdin.isatty()
    if not has_terminal or _ask("Program the MTP? [y/N]") not in ("y", "yes"):
        procedure.record(connection, MtpResult("refused", "Not confirmed."), serial, plan)
        cause = (
            "Not confirmed." if has_terminal else "Programming needs confirmation, and there is no terminal to ask on."
        )
        raise InputError(f"{cause} MTP was not touched.", "" if has_terminal else "Add --yes.")


def _final_proof(connection: Connection, plan: Plan, result: MtpResult, serial: str, *, ask: bool) -> MtpResult:
    if ask:
        warn(result.message)
        if _ask("Power-cycle the board as a final proof? [y/N]") not in ("y", "yes"):
            return result
    if connection.transport.controls_enable:
        connection.power_cycle()
    else:
        _ask("Switch the board off and on again, then press Enter.")
    proof = procedure.check_power_on(connection, plan, serial)
    return MtpResult(
        proof.outcome if not proof.passed else result.outcome if result.passed else "programmed",
        f"{result.message} {proof.message}",
        proof.mismatches,
        result.backup,
    )
