"""Program MTP. Success is never claimed without a read-back, and the command is never sent twice."""

import contextlib
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Literal

from backlit.bus.changes import Request, differences
from backlit.bus.connection import Connection
from backlit.bus.gate import send_command
from backlit.mtp import journal
from backlit.mtp.plan import Plan, check_fit, checksum_of, has_checksum_fault, make_plan
from backlit.mtp.result import Attempt, MtpResult, report_unfinished
from backlit.mtp.stored import mtp_of, read_stored
from backlit.mtp.verify import check_same_board, match, mismatches, still_holds
from backlit.profiles.profile import Profile, save_profile
from devices.description.model import Codes
from support.errors import BacklitError, BusError, ChipError, InputError
from support.folders import data_folder, free_path, made
from support.interrupts import held_interrupts

Step = Literal["backup", "write", "store", "verify"]
Progress = Callable[[Step], None]
_VERIFY_TRIES = 3
_VERIFY_PAUSE = 0.3


def plan_attempt(connection: Connection, profile: Profile | None, serial: str, name: str = "") -> Plan:
    """Make a plan, logging the attempt if it ends here."""
    report_unfinished(connection)
    with Attempt(connection, serial).logged_if_aborted():
        return make_plan(connection, profile, name)


def program(
    connection: Connection,
    plan: Plan,
    *,
    accept_risks: bool = False,
    backup: Path | None = None,
    serial: str = "",
    progress: Progress = lambda step: None,
) -> MtpResult:
    """Carry out a plan that the user has seen and confirmed."""
    return carry_out(Attempt(connection, serial, plan=plan), plan, accept_risks, backup, progress)


def carry_out(
    attempt: Attempt,
    plan: Plan,
    accept_risks: bool,
    backup: Path | None,
    progress: Progress,
    conclude: Callable[[MtpResult], MtpResult] = lambda result: result,
) -> MtpResult:
    """`conclude` has the last word on a result before it is logged, and may add a proof."""
    connection = attempt.connection
    journal.check_writable()
    if plan.is_needed and plan.refusal:
        return attempt.record(MtpResult("refused", plan.refusal))
    if plan.risks and not accept_risks:
        lead = "Programming this is risky." if plan.is_needed else "MTP holds this already, but the board cannot pass."
        reasons = " ".join(risk.text for risk in plan.risks)
        return attempt.record(MtpResult("refused", f"{lead} {reasons} MTP was not touched."))

    def report(step: Step) -> None:
        with contextlib.suppress(OSError, ValueError, RuntimeError):  # a closed pipe, stream or event loop
            progress(step)

    with contextlib.ExitStack() as stack:
        saved = begun = None
        try:
            stack.enter_context(connection.turns)
            interrupts = stack.enter_context(held_interrupts())
            stack.enter_context(connection.turns.for_mtp())
            _check_unchanged(connection, plan)
            if not plan.is_needed:
                check_same_board(connection, plan.live)
                _check_contact(attempt, plan)
                return attempt.record(conclude(match(plan, "unchanged")))
            report("backup")
            saved = _back_up(connection, plan, backup, attempt.serial)
            begun = stack.enter_context(contextlib.closing(attempt.begin(saved)))
            report("write")
            _load_target(connection, plan)
            _check_contact(attempt, plan)
            if interrupts:  # the last chance to stop; the signal takes its course once this is logged
                raise BacklitError("Interrupted.")
            attempt.mark_command_pending(begun, saved)
        except (BacklitError, KeyboardInterrupt) as error:
            live = " The live registers may have changed." if saved else ""
            message = f"{str(error) or 'Interrupted.'} MTP was not touched.{live}"
            aborted = attempt.record(MtpResult("aborted", message, backup=saved), begun)
            if isinstance(error, InputError | KeyboardInterrupt):
                raise
            return aborted
        report("store")
        _send_command_and_wait(connection)
        report("verify")
        result = attempt.record(conclude(replace(_judge(attempt, plan), backup=saved)), begun)
        interrupts.clear()  # what is left to do is short, and the caller must get the result
        return result


def _has_lost_contact(attempt: Attempt, plan: Plan) -> bool:
    # `contact` counts lost contacts. Only in a production run is one taken to mean another board.
    return bool(attempt.run) and attempt.connection.contact != plan.contact


def _check_contact(attempt: Attempt, plan: Plan) -> None:
    if _has_lost_contact(attempt, plan):
        raise ChipError("The board stopped answering for a moment.", "Seat it firmly, and scan it again.")


def _check_unchanged(connection: Connection, plan: Plan) -> None:
    """Time passes while the user reads the plan, and boards get swapped."""
    was_away = connection.contact != plan.contact
    live = connection.read_settings()
    stored = connection.chip.settings_in(read_stored(connection))
    if was_away or (live, stored) != (plan.live, plan.stored):
        raise ChipError("The chip has changed, or was out of contact, since the plan was made.", "Make the plan again.")


def _back_up(connection: Connection, plan: Plan, path: Path | None, serial: str) -> Path:
    time = datetime.now()
    if path is None:
        parts = (plan.chip.id, f"{time:%Y%m%d-%H%M%S}", re.sub(r"[^A-Za-z0-9]+", "_", serial)[:40])
        path = free_path(made(data_folder() / "backups") / f"{'-'.join(filter(None, parts))}.toml")
    elif path.exists() and not (path.is_file() and path.stat().st_size == 0):
        raise InputError(f"{path} exists, and a backup never overwrites.", "Name another file.")
    board = "a simulated board's MTP" if connection.simulator else "MTP"
    heading = f"Contents of {board} before programming, {time:%Y-%m-%d %H:%M:%S}.\nTo restore them, program this file."
    save_profile(Profile(plan.chip, plan.stored), path, heading=heading)
    return path


def _load_target(connection: Connection, plan: Plan) -> None:
    request = Request.for_profile(plan.target, plan.board)
    # The risks were settled in `carry_out`, and the write must start from the settings that the plan saw.
    connection.write(request._replace(accepted=plan.concerns, expected=plan.live))
    words = connection.read_all()
    if wrong := differences(plan.chip, plan.target, plan.chip.settings_in(words)):
        raise ChipError(
            f"The live registers do not hold the target: {'; '.join(map(str, wrong))}.",
            "Look for a reset or another master.",
        )
    for _ in range(_VERIFY_TRIES):  # a target that starts the chip takes it through its soft start
        with contextlib.suppress(ChipError):
            check_fit(plan.chip, words)
            return
        connection.clock.sleep(_VERIFY_PAUSE)
        words = connection.read_all()
    check_fit(plan.chip, words)


def _send_command_and_wait(connection: Connection) -> None:
    mtp = mtp_of(connection.chip)
    connection.announce_change()
    # No Backlit may use the bus while the chip programs itself.
    connection.turns.ask_for_silence(mtp.program_time)
    try:
        with connection.guarded():
            send_command(connection.link, mtp.program)
    except BusError:
        connection.link.note("The program command was not acknowledged. It may have arrived, so it is not repeated.")
    finally:
        connection.clock.sleep(mtp.program_time)


def _judge(attempt: Attempt, plan: Plan) -> MtpResult:
    for tries_left in reversed(range(_VERIFY_TRIES)):
        try:
            result = _read_back(attempt, plan)
            break
        except (BusError, ChipError) as error:
            if not tries_left:
                return MtpResult(
                    "unknown",
                    f"The command was sent, but MTP could not be read back. {error.cause} Restore the connection, "
                    "power-cycle the board and verify it before programming again.",
                )
            attempt.connection.clock.sleep(_VERIFY_PAUSE)
    if result.passed and _has_lost_contact(attempt, plan):
        return MtpResult(
            "unknown",
            "The board that answers now holds the image, but contact was lost for a moment, so it may be another. "
            "Scan the board that is fitted again.",
        )
    if result.passed and not attempt.connection.turns.is_intact:
        return MtpResult(
            "unknown",
            "MTP reads back right, but the bus's lock files were deleted meanwhile, so another Backlit may have "
            "broken the silence that programming needs. Power-cycle the board and verify it.",
            awaits_power_cycle=True,
        )
    return result


def _advice(plan: Plan, stored: Codes) -> str:
    if stored == plan.stored:
        return "Nothing was stored. Check the supply before trying again."
    cause = "Power may have failed during the write, or a cell is worn."
    is_whole_image = not plan.is_of_live_registers and plan.given == len(plan.target)
    if is_whole_image:  # which takes nothing from a spoilt MTP
        return f"{cause} Check the supply before trying again."
    return f"{cause} Check the supply, and program the backup before trying again."


def _read_back(attempt: Attempt, plan: Plan) -> MtpResult:
    chip = plan.chip
    connection = attempt.connection
    stored = chip.settings_in(read_stored(connection))
    attempt.held = checksum_of(stored)
    live = connection.read_all()
    is_corrupt = has_checksum_fault(chip, live)
    plan = plan.with_faults_in(live)  # the new settings may have brought one
    if wrong := mismatches(plan, stored):
        return MtpResult("failed", f"MTP does not hold the target. {_advice(plan, stored)}", wrong)
    if is_corrupt and not plan.checksum_fault:
        return MtpResult("failed", "The chip now reports an MTP checksum fault. Check the supply and program again.")
    if plan.stored == plan.target:
        message = "The values were the same before, so only a power cycle can show that the checksum is mended."
        return MtpResult("unknown", message, awaits_power_cycle=True)
    if is_corrupt and any(concern.kind == "corrupt" for concern in plan.concerns):
        message = (
            "MTP reads back right, but the target has values of the corrupt image, so a write that was cut short "
            "may read the same. Only a power cycle can show that the checksum is mended."
        )
        return MtpResult("unknown", message, awaits_power_cycle=True)
    if not still_holds(connection, plan.target):
        return MtpResult(
            "unknown",
            "MTP read back as the target, but the live registers then changed, so the board may have been swapped. "
            "Power-cycle it and verify it.",
        )
    target = "the live registers" if plan.is_of_live_registers else plan.image_name
    message = f"MTP was programmed, and reads back as {target} (image {plan.checksum})."
    if is_corrupt:
        message += " The earlier checksum fault stays set until a power cycle, which alone shows that it is mended."
    return MtpResult("programmed", message + plan.beware, faults=plan.faults)
