"""Program MTP. Success is never claimed without a read-back, and the command is never sent twice."""

import contextlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Literal

from backlit.bus.changes import differences
from backlit.bus.connection import Connection
from backlit.bus.stored import mtp_of, read_stored, uninterruptible
from backlit.mtp import journal
from backlit.mtp.plan import Plan, check_fit, check_has_settings, has_checksum_fault, make_plan
from backlit.profiles.profile import Profile, save_profile
from devices.description.model import Codes
from devices.physics.board import Board
from support.errors import BacklitError, BusError, ChipError, InputError
from support.folders import data_folder, made

Outcome = Literal["programmed", "unchanged", "verified", "failed", "unknown", "refused", "aborted"]
Step = Literal["backup", "write", "store", "verify"]
_VERIFY_TRIES, _VERIFY_PAUSE = 3, 0.3
_ONLY_A_POWER_CYCLE = "The values were the same before, so only a power cycle can show that the checksum is mended."


@dataclass(frozen=True)
class MtpResult:
    """`outcome` is one of:

    - "programmed", "unchanged" (MTP held the target already) or "verified": these pass;
    - "failed": MTP was read, and differs from the target in `mismatches`;
    - "unknown": the command was sent, and MTP could not be read afterwards;
    - "refused" (a risky target) or "aborted" (trouble before the command): MTP was not touched.
    """

    outcome: Outcome
    message: str
    mismatches: tuple[str, ...] = ()
    backup: Path | None = None

    @property
    def passed(self) -> bool:
        return self.outcome in ("programmed", "unchanged", "verified")


def can_be_proved(result: MtpResult) -> bool:
    """Whether a power cycle is the next step."""
    return result.passed or result.message == _ONLY_A_POWER_CYCLE


def record(connection: Connection, result: MtpResult, serial: str, plan: Plan | None = None) -> MtpResult:
    """Append an attempt to the log."""
    time = datetime.fromtimestamp(connection.clock.now()).astimezone().isoformat(timespec="seconds")
    entry = journal.Entry(
        time,
        connection.chip.id,
        serial,
        plan.checksum if plan else "",
        result.outcome,
        result.message,
        str(result.backup or ""),
    )
    try:
        journal.append(entry)
    except InputError as error:  # the result matters more than its record
        connection.link.note(f"This attempt is missing from the log. {error}")
    return result


@contextlib.contextmanager
def _logged_if_aborted(connection: Connection, serial: str) -> Iterator[None]:
    try:
        yield
    except (BusError, ChipError) as error:
        record(connection, MtpResult("aborted", str(error)), serial)
        raise


def plan_attempt(connection: Connection, profile: Profile | None, serial: str, board: Board | None = None) -> Plan:
    """Make a plan, logging the attempt if it ends here."""
    with _logged_if_aborted(connection, serial):
        return make_plan(connection, profile, board)


def program(
    connection: Connection,
    plan: Plan,
    *,
    accept_risks: bool = False,
    backup: Path | None = None,
    serial: str = "",
    progress: Callable[[Step], None] = lambda step: None,
) -> MtpResult:
    """Carry out a plan that the user has seen and confirmed."""
    with connection.turns.for_mtp():
        return _program(connection, plan, accept_risks, backup, serial, progress)


def _program(
    connection: Connection,
    plan: Plan,
    accept_risks: bool,
    backup: Path | None,
    serial: str,
    progress: Callable[[Step], None],
) -> MtpResult:
    journal.check_writable()
    if plan.is_needed and (refusal := connection.transport.mtp_refusal):
        return record(connection, MtpResult("refused", refusal), serial, plan)
    if plan.risks and plan.is_needed and not accept_risks:
        return record(connection, MtpResult("refused", f"The target is risky. {' '.join(plan.risks)}"), serial, plan)
    saved = None
    try:
        _check_unchanged(connection, plan)
        if not plan.is_needed:
            return record(
                connection,
                MtpResult("unchanged", "MTP already holds the target; no write cycle was spent."),
                serial,
                plan,
            )
        progress("backup")
        saved = _back_up(connection, plan, backup, serial)
        progress("write")
        _load_target(connection, plan)
    except (BacklitError, KeyboardInterrupt) as error:
        live = " The live registers may have changed." if saved else ""
        aborted = MtpResult("aborted", f"{str(error) or 'Interrupted.'} MTP was not touched.{live}", backup=saved)
        record(connection, aborted, serial, plan)
        if isinstance(error, InputError | KeyboardInterrupt):
            raise
        return aborted
    with uninterruptible():
        progress("store")
        _send_command_and_wait(connection)
        progress("verify")
        return record(connection, _judge(connection, plan, saved), serial, plan)


def _check_unchanged(connection: Connection, plan: Plan) -> None:
    """Time passes while the user reads the plan, and boards get swapped."""
    if connection.read_settings() != plan.live or connection.chip.settings_in(read_stored(connection)) != plan.stored:
        raise ChipError("The chip has changed since the plan was made.", "Make the plan again.")


def _back_up(connection: Connection, plan: Plan, path: Path | None, serial: str) -> Path:
    time = datetime.fromtimestamp(connection.clock.now())
    if path is None:
        stem = "-".join(
            filter(None, (plan.chip.id, f"{time:%Y%m%d-%H%M%S}", re.sub(r"[^A-Za-z0-9]+", "_", serial)[:40]))
        )
        folder = made(data_folder() / "backups")
        path = next(p for n in count(1) if not (p := folder / f"{stem}{f'-{n}' if n > 1 else ''}.toml").exists())
    elif path.exists() and not (path.is_file() and path.stat().st_size == 0):
        raise InputError(f"{path} exists, and a backup never overwrites.", "Name another file.")
    heading = f"MTP contents before programming, {time:%Y-%m-%d %H:%M:%S}.\nTo restore them, program this file."
    save_profile(Profile(plan.chip, plan.stored), path, heading=heading)
    return path


def _load_target(connection: Connection, plan: Plan) -> None:
    connection.set(plan.target, force=True, only_changes=True)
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
    chip, mtp = connection.chip, mtp_of(connection.chip)
    command = chip.fields[mtp.program]
    connection.announce_change()
    connection.turns.ask_for_silence(mtp.program_time)
    try:
        with connection.guarded():
            connection.link.write(chip.register_of(command), command.mask)
    except BusError:
        connection.link.note("The program command was not acknowledged. It may have arrived, so it is not repeated.")
    finally:
        connection.clock.sleep(mtp.program_time)


def _judge(connection: Connection, plan: Plan, backup: Path) -> MtpResult:
    chip = plan.chip
    for tries_left in reversed(range(_VERIFY_TRIES)):
        try:
            stored = chip.settings_in(read_stored(connection))
            corrupt = has_checksum_fault(chip, connection.read_all())
            break
        except (BusError, ChipError) as error:
            if not tries_left:
                return MtpResult(
                    "unknown",
                    f"The command was sent, but MTP could not be read back. {error.cause} Restore the connection, "
                    "power-cycle the board and verify it before programming again.",
                    backup=backup,
                )
            connection.clock.sleep(_VERIFY_PAUSE)
    if mismatches := _mismatches(plan, stored):
        hint = (
            "Nothing was stored. Check the supply before trying again."
            if stored == plan.stored
            else "Power may have failed during the write, or a cell is worn. Check the supply, and program the "
            "backup before trying again."
        )
        return MtpResult("failed", f"MTP does not hold the target. {hint}", mismatches, backup)
    if corrupt and not plan.checksum_fault:
        return MtpResult(
            "failed", "The chip now reports an MTP checksum fault. Check the supply and program again.", (), backup
        )
    if plan.stored == plan.target:
        return MtpResult("unknown", _ONLY_A_POWER_CYCLE, (), backup)
    return MtpResult("programmed", "MTP was programmed, and reads back as the target.", backup=backup)


def _mismatches(plan: Plan, found: Codes) -> tuple[str, ...]:
    changes = differences(plan.chip, plan.target, found)
    return tuple("{}: expected {}, found {}".format(change.field.name, *change.texts()) for change in changes)


def verify(connection: Connection, profile: Profile | None, serial: str = "") -> MtpResult:
    """Compare MTP with a profile's fields, or without one with the live registers."""
    chip = connection.chip
    check_has_settings(profile)
    with _logged_if_aborted(connection, serial):
        words = connection.read_all()
        live, stored = chip.settings_in(words), chip.settings_in(read_stored(connection))
    plan = Plan(
        chip, stored, live, {**stored, **profile.fields} if profile else live, (), has_checksum_fault(chip, words)
    )
    reference = "the profile" if profile else "the live registers"
    if mismatches := _mismatches(plan, stored):
        result = MtpResult("failed", f"MTP differs from {reference}.", mismatches)
    elif plan.checksum_fault:
        result = MtpResult("failed", "The chip reports an MTP checksum fault. Program it again.")
    else:
        result = MtpResult("verified", f"MTP matches {reference}.")
    return record(connection, result, serial, plan)


def check_power_on(connection: Connection, plan: Plan, serial: str = "") -> MtpResult:
    """The final proof, once the board has been power-cycled: compare what it loaded."""
    connection.identified = False
    words = connection.read_all()
    if mismatches := _mismatches(plan, plan.chip.settings_in(words)):
        result = MtpResult("failed", "After the power cycle, the chip loaded other values than the target.", mismatches)
    elif has_checksum_fault(plan.chip, words):
        result = MtpResult("failed", "After the power cycle, the chip reports an MTP checksum fault.")
    else:
        result = MtpResult("verified", "After the power cycle, the live registers hold the target.")
    return record(connection, result, serial, plan)
