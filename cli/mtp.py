"""mtp read, verify and program."""

import sys
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from backlit.bus.connection import Connection
from backlit.bus.stored import mtp_of, read_stored
from backlit.mtp import program as procedure
from backlit.mtp.plan import Plan
from backlit.mtp.program import MtpResult
from backlit.profiles.profile import Profile
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import fields_json, print_json, print_registers, registers_json, table, warn
from devices.description.model import Chip
from support.errors import InputError

Target = Annotated[Path | None, typer.Argument(metavar="[PROFILE]", help="Without one, the live registers.")]
Serial = Annotated[str, typer.Option(metavar="TEXT", help="The board's serial number, for the log.")]
_EXIT_STATUS = {"failed": 1, "refused": 1, "unknown": 3, "aborted": 3}
_STEPS = {
    "backup": "Backing up the stored contents.",
    "write": "Writing the live registers.",
    "store": "Programming. Keep the power on; this cannot be interrupted.",
    "verify": "Reading MTP back.",
}


def _open_target(file: Path | None, device: str | None) -> tuple[Chip, Profile | None]:
    profile = open_settings(file, opt.optional_chip(device)) if file else None
    chip = profile.chip if profile else opt.required_chip(device)
    mtp_of(chip)
    return chip, profile


def _finish(result: MtpResult, as_json: bool) -> NoReturn:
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
    raise typer.Exit(_EXIT_STATUS.get(result.outcome, 0))


def read(
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Show what MTP holds."""
    chip, _ = _open_target(None, device)
    with opt.connected(chip, bus, address, force) as connection:
        words = read_stored(connection)
    if as_json:
        print_json(registers_json(chip, words) | {"fields": fields_json(chip, chip.settings_in(words))})
    else:
        print_registers(chip, words)


def verify(
    file: Target = None,
    serial: Serial = "",
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Compare MTP with a profile, or with the live registers."""
    chip, profile = _open_target(file, device)
    with opt.connected(chip, bus, address, force) as connection:
        _finish(procedure.verify(connection, profile, serial), as_json)


def program(
    file: Target = None,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Do not ask for confirmation.")] = False,
    backup: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to save the old contents. By default, the data folder.")
    ] = None,
    power_cycle: Annotated[
        bool, typer.Option("--power-cycle", help="Then cycle EN, and compare what the chip loads.")
    ] = False,
    serial: Serial = "",
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Store settings in MTP, and read them back."""
    chip, profile = _open_target(file, device)
    say = warn if as_json else print
    with opt.connected(chip, bus, address, force) as connection:
        if power_cycle and not connection.transport.controls_enable:
            raise InputError(
                "--power-cycle needs control of EN.",
                "On an FTDI adapter, wire a spare pin to EN and add ?en=AD4 to the URL.",
            )
        plan = procedure.plan_attempt(connection, profile, serial, connection.known_board)
        if plan.is_needed:
            say(_describe(plan))
            if not yes and (force or not plan.risks):
                _confirm(connection, plan, serial)
        result = procedure.program(
            connection, plan, accept_risks=force, backup=backup, serial=serial, progress=lambda step: warn(_STEPS[step])
        )
        offered = plan.is_needed and not yes
        if procedure.can_be_proved(result) and (power_cycle or offered):
            result = _final_proof(connection, plan, result, serial, ask=not power_cycle)
        _finish(result, as_json)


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
