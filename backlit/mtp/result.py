"""How an attempt ended, and its line in the log."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from backlit.bus.connection import Connection
from backlit.mtp import journal
from backlit.mtp.plan import Plan
from support.errors import BacklitError, BusError, ChipError

Outcome = Literal["programmed", "unchanged", "verified", "failed", "unknown", "refused", "aborted"]
PASSING = ("programmed", "unchanged", "verified")


@dataclass(frozen=True)
class MtpResult:
    """`outcome` is one of:

    - "programmed", "unchanged" (MTP held the target already) or "verified": these pass;
    - "failed": MTP was read, and differs from the target in `mismatches`;
    - "unknown": the command was sent, and MTP could not be read afterwards; or a pass could not be logged;
    - "refused" (a risky target) or "aborted" (trouble before the command): MTP was not touched.

    With `is_self_comparison`, MTP was only compared with the chip's own live registers, which a blank chip passes too.
    With `awaits_power_cycle`, the outcome is unknown until the board has been power-cycled and compared.
    A pass is about MTP alone, so `faults` has the titles of those that the board reported meanwhile.
    """

    outcome: Outcome
    message: str
    mismatches: tuple[str, ...] = ()
    backup: Path | None = None
    is_self_comparison: bool = False
    awaits_power_cycle: bool = False
    faults: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        return self.outcome in PASSING


def headline(result: MtpResult) -> str:
    """The one word for a result. Only a comparison with an image earns PASS."""
    if result.passed:
        return "NO IMAGE" if result.is_self_comparison else "PASS"
    return "UNKNOWN" if result.outcome == "unknown" else "FAIL"


def can_be_proved(result: MtpResult) -> bool:
    """Whether a power cycle is the next step."""
    return (result.passed and not result.is_self_comparison) or result.awaits_power_cycle


@dataclass
class Attempt:
    """One try on one board, which ends in exactly one line of the log."""

    connection: Connection
    serial: str = ""
    run: str = ""
    """The id of a production run, where boards come and go; so one that fails to answer once does not pass."""
    plan: Plan | None = None
    held: str = ""
    """The checksum of what MTP was last read to hold."""
    flag: str = ""
    """Why a run left the board alone."""
    is_logged: bool = False

    def entry(self, result: MtpResult) -> journal.Entry:
        connection = self.connection
        plan = self.plan
        is_simulated = connection.simulator is not None
        parts = ("Simulated board." if is_simulated else "", result.message, plan.caveat if plan else "")
        return journal.Entry(
            time=journal.wall_time(),
            chip=connection.chip.id,
            serial=self.serial,
            checksum=plan.checksum if plan else "",
            result=result.outcome,
            message=" ".join(filter(None, parts)),
            backup=str(result.backup or ""),
            image=plan.image_name if plan else "",
            bus=connection.bus,
            simulated=is_simulated,
            run=self.run,
            held=self.held,
            flag="FAULT" if result.passed and result.faults else self.flag,
        )

    def begin(self, backup: Path) -> journal.Unfinished:
        """Leave a trace that outlasts a kill. If that fails, nothing must be written."""
        message = "The attempt was cut off before the program command. The live registers may have changed."
        return journal.Unfinished(self.entry(MtpResult("aborted", message, backup=backup)))

    def mark_command_pending(self, begun: journal.Unfinished, backup: Path) -> None:
        """The same, before the command."""
        self.held = ""
        message = "The attempt was cut off around the program command. Power-cycle the board and verify it."
        begun.amend(self.entry(MtpResult("unknown", message, backup=backup)))

    def record(self, result: MtpResult, begun: journal.Unfinished | None = None) -> MtpResult:
        """Returns what to tell the user. A board whose pass is not on record has not passed."""
        entry = self.entry(result)
        try:
            journal.append(replace(entry, attempt=begun.attempt) if begun else entry)
        except BacklitError as error:
            missing = f"This attempt's result is missing from the log. {error}"
            if result.passed and (self.serial or result.outcome != "verified"):
                return MtpResult("unknown", f"{result.message} {missing} Then verify the board.", backup=result.backup)
            self.connection.link.note(missing)
            return result
        self.is_logged = True
        if begun:
            begun.is_logged = True
        return result

    @contextlib.contextmanager
    def logged_if_aborted(self) -> Iterator[None]:
        try:
            yield
        except (BusError, ChipError) as error:
            self.record(MtpResult("aborted", str(error)))
            raise


def report_unfinished(connection: Connection) -> None:
    for entry in journal.recover():
        connection.link.note(journal.describe_unfinished(entry))
