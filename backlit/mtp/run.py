"""A production run: one locked image, programmed into board after board, each under its own serial number.

The front end passes on every poll to `observe` and every scan to `scan`, calls `program` whenever `is_due`, and shows
`display`. The counts come from the log, so they are the same after a restart.

The log has a flagged scan as "refused". It left the board alone, so it is no attempt on it.
"""

import contextlib
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Literal, NamedTuple

from backlit.bus.connection import Connection
from backlit.bus.power import PowerCommands, can_switch
from backlit.health.monitor import Sample
from backlit.mtp import journal
from backlit.mtp.plan import Plan, board_faults, checksum_of, describe_faults, make_plan
from backlit.mtp.presence import Presence
from backlit.mtp.program import Progress, carry_out
from backlit.mtp.proof import cycle_and_compare
from backlit.mtp.result import PASSING, Attempt, MtpResult, can_be_proved, headline, report_unfinished
from backlit.mtp.runfile import RunFile
from devices.description.model import Chip
from support.errors import BacklitError, InputError
from support.spreadsheet import to_csv

LONGEST_SERIAL = 120
_CSV_COLUMNS = (
    "time",
    "serial",
    "verdict",
    "result",
    "image",
    "checksum",
    "simulated",
    "message",
    "backup",
    "run",
    "flag",
)
Tone = Literal["good", "error", "warning", "note", "idle"]
_TONES: dict[str, Tone] = {"PASS": "good", "FAIL": "error", "UNKNOWN": "warning"}


class Display(NamedTuple):
    """`headline` is meant to be read from across the bench."""

    headline: str
    tone: Tone
    serial: str
    detail: str


class Counts(NamedTuple):
    """Boards, each by its latest attempt; and scans that were flagged instead of programmed."""

    passed: int
    failed: int
    flagged: int


def clean_serial(text: str) -> str:
    """Scanners add control characters of their own."""
    serial = "".join(filter(str.isprintable, text)).strip()
    if len(serial) > LONGEST_SERIAL:
        raise InputError(f"A serial number has {LONGEST_SERIAL} characters at most.", "Scan the board's label again.")
    return serial


def short_time(time: str) -> str:
    return time[:19].replace("T", " ")


def verdict_of(entry: journal.Entry) -> str:
    if entry.result in PASSING:
        return "PASS"
    return {"refused": "FLAGGED", "unknown": "UNKNOWN"}.get(entry.result, "FAIL")


@dataclass(frozen=True)
class _Scan:
    serial: str
    is_label_confirmed: bool = False


class _Flagged(Exception):
    """The scan and the board do not go together, so the board is left alone."""

    def __init__(self, word: str, reason: str, *, can_confirm_label: bool = False) -> None:
        self.word = word
        self.reason = reason
        self.can_confirm_label = can_confirm_label


def _never_left(last: journal.Entry) -> _Flagged:
    return _Flagged("NOT SWAPPED", f"Board {last.serial} was not seen to leave. Take it out, and fit the next one.")


class ProductionRun:
    def __init__(self, file: RunFile, chip: Chip) -> None:
        self.file = file
        self._chip = chip
        self._profile = file.profile(chip)
        self.entries: list[journal.Entry] = []
        """This run's lines of the log, oldest first."""
        self._passes: dict[str, journal.Entry] = {}
        self._latest: dict[str, journal.Entry] = {}
        """Both are by casefolded serial. `_passes` includes other runs of this image; `_latest` has no refusals."""
        self._commanded: dict[str, journal.Entry] = {}
        """For each serial number, the last attempt that sent its board the command and did not pass."""
        self._failed_holding: dict[str, set[str]] = {}
        """For each serial number, the checksums of what MTP held at its failures."""
        self._last_tried: journal.Entry | None = None
        self._reader = journal.LogFollower(file.id, file.checksum)
        self._presence = Presence(chip)
        self._scan: _Scan | None = None
        self._verdict: Display | None = None
        self._faults: tuple[str, ...] = ()
        """Those that the board of the verdict has reported, while it was programmed or since."""
        self._image_warning = ""
        self._can_confirm_label = False
        self._has_watched_the_last = False
        """Whether the polls have gone on without a break since the last attempt."""
        journal.recover()
        self._follow_log()
        last = self._last_tried
        self._must_leave = last is not None
        """Whether the board of the last attempt has not yet been seen to leave."""
        if last and last.result == "unknown":
            detail = "This board's attempt never came to a result. Fit it afresh, and scan it again."
            self._verdict = Display("UNKNOWN", "warning", last.serial, detail)

    def _follow_log(self) -> None:
        for entry in self._reader.news():
            if entry.run == self.file.id:
                self._add_own_entry(entry)
            elif entry.result in PASSING and self._is_of_the_same_image(entry):
                self._passes[entry.serial.casefold()] = entry

    def _is_of_the_same_image(self, entry: journal.Entry) -> bool:
        """Yesterday's run of this image counts, but a rehearsal on the simulator does not."""
        is_real = not (entry.simulated or self.file.simulated)
        return bool(entry.run) and entry.checksum == self.file.checksum and is_real

    def _add_own_entry(self, entry: journal.Entry) -> None:
        serial = entry.serial.casefold()
        self.entries.append(entry)
        if entry.result in PASSING:
            self._passes[serial] = entry
        if entry.result != "refused":
            self._latest[serial] = self._last_tried = entry
        if entry.result in ("failed", "unknown"):
            self._commanded[serial] = entry
        if entry.result == "failed":
            self._failed_holding.setdefault(serial, set()).add(entry.held)

    @property
    def counts(self) -> Counts:
        passed = sum(entry.result in PASSING for entry in self._latest.values())
        flagged = sum(entry.result == "refused" for entry in self.entries)
        return Counts(passed, len(self._latest) - passed, flagged)

    @property
    def passed_with_a_fault(self) -> int:
        return sum(entry.result in PASSING and bool(entry.flag) for entry in self._latest.values())

    @property
    def passes_in_words(self) -> str:
        with_fault = f" ({self.passed_with_a_fault} with a fault)" if self.passed_with_a_fault else ""
        return f"{self.counts.passed} passed{with_fault}"

    @property
    def log_problem(self) -> str:
        """Why the counts may be short, or nothing."""
        count = len(self._reader.damaged)
        lines = "1 line of the log is" if count == 1 else f"{count} lines of the log are"
        return f"{lines} damaged, so the counts may be short." if count else ""

    @property
    def display(self) -> Display:
        presence = self._presence
        if self._scan and not presence.is_seated:
            return Display("FIT THE BOARD", "note", self._scan.serial, "It is programmed as soon as it answers.")
        if self._scan:
            return Display("WAIT", "note", self._scan.serial, "Programming. Leave the board in place.")
        if self._verdict and self._verdict.headline == "PASS" and self._faults:
            detail = f"{describe_faults(self._faults)} Its MTP holds the image.{self._image_warning}"
            return Display("PASS, WITH A FAULT", "warning", self._verdict.serial, detail)
        if self._verdict:
            return self._verdict
        if presence.is_seated:
            return Display("SCAN", "idle", "", "A board answers. Scan its serial number.")
        return Display("FIT A BOARD", "idle", "", "Waiting for the next board to answer.")

    def observe(self, sample: Sample, contact: int) -> None:
        """`contact` is the connection's count of lost contacts."""
        presence = self._presence
        presence.observe(sample, contact)
        self._faults = tuple(dict.fromkeys([*self._faults, *board_faults(self._chip, sample.faults)]))
        if presence.is_in_doubt:
            self._withdraw_pass()
        if presence.has_left:
            self._must_leave = False
        if presence.has_left and presence.is_seated:  # trouble stays in view until the next board is in
            self._verdict = None

    def lose_contact(self) -> None:
        self._presence.lose()
        self._scan = None
        self._has_watched_the_last = False
        self._withdraw_pass()

    def _withdraw_pass(self) -> None:
        self._can_confirm_label = False
        if self._verdict and self._verdict.tone == "good":
            self._verdict = None

    def scan(self, text: str) -> None:
        """Take a serial number. A later scan replaces one that still waits for its board."""
        if self.is_due:
            raise InputError("That scan was ignored: a board is being programmed.", "Wait for its verdict.")
        if serial := clean_serial(text):
            self._scan = _Scan(serial)
            self._verdict = None
            self._can_confirm_label = False

    def cancel_scan(self) -> None:
        self._scan = None

    @property
    def can_confirm_label(self) -> bool:
        """Whether the board was flagged for something that only the operator can explain."""
        return self._can_confirm_label and self._verdict is not None

    def confirm_label(self) -> None:
        """The operator has checked that the fitted board is the one that was scanned."""
        if self._can_confirm_label and self._verdict:
            self._scan = _Scan(self._verdict.serial, is_label_confirmed=True)
            self._verdict = None
            self._can_confirm_label = False

    @property
    def is_due(self) -> bool:
        return self._scan is not None and self._presence.is_seated

    def program(
        self, connection: Connection, progress: Progress = lambda step: None, commands: PowerCommands | None = None
    ) -> MtpResult:
        """Deal with the scan in hand, on the connection's thread. Trouble is a verdict, not an exception.

        `commands` are for a run that power-cycles each board, on a bus with no EN pin.
        """
        scan = self._scan
        if scan is None:
            raise InputError("No serial number was scanned.", "Scan the board's label.")
        attempt = Attempt(connection, scan.serial, self.file.id)
        live = None
        can_confirm_label = False
        try:
            with connection.turns:
                self._check_serial(connection, scan)
                self._check_power(connection, commands)
                attempt.plan = plan = make_plan(connection, self._profile, self.file.name, self._profile.board)
                self._check_board(plan, scan)
                conclude = partial(self._with_proof, attempt, plan, commands)
                result = carry_out(attempt, plan, self._accepts(plan), None, progress, conclude)
            self._image_warning = replace(plan, faults=()).beware
            live = plan.target if plan.is_needed or self.file.cycles_power else plan.live
            word = "REFUSED" if result.outcome == "refused" else headline(result)
        except _Flagged as flag:
            word = attempt.flag = flag.word
            result = attempt.record(MtpResult("refused", flag.reason))
            can_confirm_label = flag.can_confirm_label
        except BacklitError as error:
            word = "FAIL"
            result = MtpResult("aborted", str(error))
            if not attempt.is_logged:
                attempt.record(result)
        finally:
            self._scan = None
        detail = " ".join([result.message, *result.mismatches[:3]])
        self._verdict = Display(word, _TONES.get(word, "warning"), scan.serial, detail)
        self._faults = result.faults
        self._can_confirm_label = can_confirm_label
        if result.outcome != "refused":
            self._must_leave = self._has_watched_the_last = True
        self._presence.mark(connection.contact, live if result.passed else None)
        with contextlib.suppress(InputError):  # the next scan reports it
            self._follow_log()
        return result

    def _check_power(self, connection: Connection, commands: PowerCommands | None) -> None:
        if self.file.cycles_power and not can_switch(connection.transport, commands):
            reason = "This run power-cycles each board, and there is neither an EN pin nor an off and an on command."
            raise _Flagged("REFUSED", reason)

    def _with_proof(self, attempt: Attempt, plan: Plan, commands: PowerCommands | None, result: MtpResult) -> MtpResult:
        if self.file.cycles_power and can_be_proved(result):
            return cycle_and_compare(attempt, plan, result, commands)
        return result

    def _accepts(self, plan: Plan) -> bool:
        """The image and its board are locked. So are their risks, however a later release words them."""
        of_the_bus = {concern.text for concern in plan.concerns if concern.kind == "bus"}
        is_image_accepted = bool(set(self.file.risks) - set(self.file.bus_risks) - of_the_bus)
        to_check = [risk for risk in plan.risks if risk.kind in ("bus", "chip", "corrupt") or not is_image_accepted]
        return all(risk.text in self.file.risks for risk in to_check)

    def _check_serial(self, connection: Connection, scan: _Scan) -> None:
        report_unfinished(connection)
        self._follow_log()
        if (connection.simulator is not None) != self.file.simulated:
            raise _Flagged("REFUSED", "Simulated and real boards cannot share a run. Start another.")
        if earlier := self._passes.get(scan.serial.casefold()):
            where = "this run" if earlier.run == self.file.id else "an earlier run of this image"
            raise _Flagged(
                "REPEATED",
                f"{earlier.serial} has passed already, at {short_time(earlier.time)} in {where}. Check the label.",
            )
        if self._reader.may_have_damaged_line_for(scan.serial) and not scan.is_label_confirmed:
            reason = f"A line of the log about {scan.serial} is damaged, so it may have passed. Check the label."
            raise _Flagged("LOG DAMAGED", reason, can_confirm_label=True)
        last = self._last_tried
        is_retry = last is not None and last.serial.casefold() == scan.serial.casefold()
        if self._must_leave and last and last.result not in PASSING and not is_retry:
            raise _never_left(last)

    def _check_board(self, plan: Plan, scan: _Scan) -> None:
        """The chip has no serial number, so what its MTP holds is all that can tell one board from another."""
        last = self._last_tried
        if not plan.is_needed and self._must_leave and last and last.result in PASSING:
            raise _never_left(last)
        if scan.is_label_confirmed:
            return
        earlier = self._commanded.get(scan.serial.casefold())
        if not plan.is_needed and not self._may_hold_the_image(plan, earlier):
            reason = "This board holds the image already, so it may be an earlier one, fitted again. Check its label."
            raise _Flagged("NOT BLANK", reason, can_confirm_label=True)
        if earlier and self._failed_holding.get(scan.serial.casefold()):
            self._check_retry(plan, earlier)

    def _check_retry(self, plan: Plan, last: journal.Entry) -> None:
        """A pass would wipe out a failure, so something must show that this is the board that failed."""
        held = checksum_of(plan.stored)
        if last.result == "failed" and last.held not in ("", held):
            reason = f"This board's MTP is not as {last.serial}'s was when it failed. Check its label."
            raise _Flagged("OTHER BOARD", reason, can_confirm_label=True)
        has_stayed = self._has_watched_the_last and self._must_leave and self._last_tried is last
        # Failures that disagree may be of different boards.
        is_recognised = self._failed_holding[last.serial.casefold()] == {held} and plan.stored != plan.chip.defaults
        if not (has_stayed or is_recognised):
            reason = f"{last.serial} has failed, and nothing shows that this is the same board. Check its label."
            raise _Flagged("FAILED BEFORE", reason, can_confirm_label=True)

    def _may_hold_the_image(self, plan: Plan, earlier: journal.Entry | None) -> bool:
        """Whether the scanned serial's board can hold the image without a pass, and be told from others that do."""
        if earlier is None:
            return plan.target == plan.chip.defaults  # which every new board holds
        unproved = [entry for entry in self._commanded.values() if entry.result == "unknown"]
        others_may_hold_it = bool(self._passes or self._reader.damaged) or len(unproved) > 1
        return earlier.result == "unknown" and not others_may_hold_it

    def csv(self) -> str:
        """Every attempt of the run, one a row."""
        file = self.file
        of_the_run = {"image": file.name, "checksum": file.checksum, "simulated": "yes" if file.simulated else "no"}
        rows = [{**asdict(entry), "verdict": verdict_of(entry), **of_the_run} for entry in self.entries]
        if self.log_problem:
            rows.append({"verdict": "LOG DAMAGED", "message": self.log_problem, "run": file.id, **of_the_run})
        return to_csv([_CSV_COLUMNS, *([row.get(name, "") for name in _CSV_COLUMNS] for row in rows)])
