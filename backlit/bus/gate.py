"""The gate. Every write to a chip is made in this file, and a test fails if one is made anywhere else.

Settings go through `write_settings`, which callers reach as `Connection.write`. The two other writes, to clear faults
and to send a command, change no setting.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from backlit.bus.changes import Change, Request, check_reserved_bits, differences, write_steps
from backlit.bus.judgement import Refused, board_has_a_say, dangers, judge_edit, judge_profile
from backlit.bus.link import Link
from devices.description.model import Chip, Codes, Field, Register, Words
from devices.design.concern import Concern
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.errors import BacklitError, BusError, ChipError
from support.findings import Finding
from transports.base import ReplyLost

if TYPE_CHECKING:
    from backlit.bus.connection import Connection


class PlannedWrite(NamedTuple):
    register: Register
    word: int
    changes: tuple[Change, ...]


class Receipt(NamedTuple):
    """What a request came to. The user must be told of `findings`."""

    writes: list[PlannedWrite]
    words: Words
    """The registers as they were last read: after the write, for those that were written."""
    findings: list[Finding]

    @property
    def changes(self) -> list[Change]:
        return [change for write in self.writes for change in write.changes]


class VerifyError(ChipError):
    """A write was acknowledged, but the chip reads back something else."""


class ChipChanged(ChipError):
    """The request was meant for the chip as it was last read, and this may be another."""


class WriteInterrupted(BusError):
    """The bus failed partway through a request. The three lists hold field names."""

    def __init__(self, error: BacklitError, written: list[str], uncertain: list[str], unwritten: list[str]) -> None:
        super().__init__(f"{error.cause} {_progress(written, uncertain, unwritten)}", error.next_step)
        self.written = written
        self.uncertain = uncertain
        self.unwritten = unwritten


def _progress(written: list[str], uncertain: list[str], unwritten: list[str]) -> str:
    groups = (("Written", written or ["nothing"]), ("Possibly written", uncertain), ("Not written", unwritten))
    return " ".join(f"{title}: {', '.join(names)}." for title, names in groups if names)


def write_settings(connection: "Connection", request: Request) -> Receipt:
    """With the bus held: read, judge the whole request, and only then write, reading each register back."""
    chip = connection.chip
    board = connection.board_to_protect(request.profile_board)
    words = connection.read(_registers_to_read(chip, request, board))
    present = chip.settings_in(words)
    _check_as_expected(connection, request, present)
    check_reserved_bits(chip, request, words)
    concerns = _judge(chip, request, present, board)
    unaccepted = [concern for concern in concerns if concern.forbids and concern not in request.accepted]
    if unaccepted and not connection.allow.risk:
        raise Refused(unaccepted, "Nothing was written.")
    writes = _plan(chip, request, words)
    if not request.is_dry_run:
        try:
            words = _carry_out(connection, writes, words)
        except BacklitError:  # there will be no receipt, and some of the settings may be on the chip
            for concern in concerns:
                connection.link.note(concern.warning)
            raise
    findings = [Finding("warning", concern.warning) for concern in concerns]
    if request.profile_board is None:
        findings += _without_effect(Setup(chip, {**present, **request.codes}, connection.fitted_board), request.codes)
    return Receipt(writes, words, findings)


def _registers_to_read(chip: Chip, request: Request, board: Board) -> list[Register]:
    names = {*request.codes, *request.expected}
    names |= {rule.field for name in request.codes if (rule := chip.fields[name].overridden_by)}
    # A profile is judged on any described board; an edit, only if it touches a setting that the board limits.
    is_judged = bool(board) if request.profile_board is not None else board_has_a_say(chip, board, request.codes)
    has_several_writes = len(chip.registers_of(chip.fields[name] for name in request.codes)) > 1
    if is_judged or has_several_writes:  # the other settings are what shows a swap of boards between two writes
        names |= {field.name for field in chip.settings if not chip.register_of(field).read_clear_mask}
    return chip.registers_of(chip.fields[name] for name in names)


def _check_as_expected(connection: "Connection", request: Request, present: Codes) -> None:
    lost_contact = request.contact is not None and request.contact != connection.contact
    if lost_contact or differences(connection.chip, request.expected, present):
        raise ChipChanged(
            "The chip has changed, or was out of contact, so it may be another board. Nothing was written.",
            "Look at what it holds now, and then write again.",
        )


def _judge(chip: Chip, request: Request, present: Codes, board: Board) -> list[Concern]:
    changing = {name: code for name, code in request.codes.items() if code != present[name]}
    if request.profile_board is None:
        return dangers(chip, changing) + judge_edit(chip, present, changing, board)
    return dangers(chip, changing) + judge_profile(chip, {**present, **changing}, board)


def _without_effect(setup: Setup, codes: Codes) -> list[Finding]:
    reasons = {name: setup.override(setup.chip.fields[name]) for name in codes}
    return [Finding("note", f"{name} has no effect: {reason}.") for name, reason in reasons.items() if reason]


def _plan(chip: Chip, request: Request, words: Words) -> list[PlannedWrite]:
    present = chip.settings_in(words)
    codes = {name: code for name, code in request.codes.items() if not request.only_changes or code != present[name]}
    writes = []
    made: dict[str, int] = {}
    for register, step in write_steps(chip, codes, present, is_edit=request.profile_board is None):
        made |= step
        changes = tuple(Change(chip.fields[name], present[name], code) for name, code in step.items())
        writes.append(PlannedWrite(register, register.word_to_write(words[register.address], made), changes))
    return writes


def _names(writes: Sequence[PlannedWrite]) -> list[str]:
    return [change.field.name for write in writes for change in write.changes]


def _carry_out(connection: "Connection", writes: list[PlannedWrite], before: Words) -> dict[int, int]:
    words = dict(before)
    contact = connection.contact
    for index in range(len(writes)):
        # `contact` goes up after any failure, when the board may have been swapped.
        if connection.contact != contact:
            _check_same_board(connection, words, _names(writes[:index]), _names(writes[index:]))
            contact = connection.contact
        words |= _write_and_read_back(connection, writes, index)
    return words


def _check_same_board(connection: "Connection", words: Words, done: list[str], rest: list[str]) -> None:
    """A transfer has failed since the writes were worked out, and they suit only the board that was read then."""
    chip = connection.chip
    try:
        now = connection.read([chip.registers[address] for address in words])
        if differences(chip, chip.settings_in(words), chip.settings_in(now)):
            raise ChipError("The chip was out of contact, and holds other settings now.", "Check which board it is.")
    except (BusError, ChipError) as error:
        # What was written may have gone to a board that has left, so it is uncertain for this one.
        raise WriteInterrupted(error, [], done, rest) from None


def _write_and_read_back(connection: "Connection", writes: list[PlannedWrite], index: int) -> Words:
    chip = connection.chip
    write = writes[index]
    done = _names(writes[:index])
    this = _names([write])
    rest = _names(writes[index + 1 :])
    failure: BacklitError | None = None
    try:
        with connection.guarded():
            connection.link.write(write.register, write.word)
    except BusError as error:  # the chip may have taken it all the same, so the read-back decides
        failure = error
    try:
        words = connection.read([write.register])
    except (BusError, ChipError) as error:
        raise WriteInterrupted(failure or error, done, this, rest) from None
    wanted = chip.settings_in({write.register.address: write.word})
    found = chip.settings_in(words)
    connection.note_written({name: found[name] for name in this if found[name] == wanted[name]})
    wrong = differences(chip, wanted, found)
    if wrong and isinstance(failure, ReplyLost):  # it may yet arrive, after this read-back
        raise WriteInterrupted(failure, done, this, rest)
    if wrong and failure:
        raise WriteInterrupted(failure, done, [], this + rest)
    if wrong:
        listed = ", ".join(f"{c.field.name} reads {c.text(c.new)} instead of {c.text(c.old)}" for c in wrong)
        lost = [name for name in this if found[name] != wanted[name]]
        kept = [name for name in this if name not in lost]
        raise VerifyError(
            f"The write did not stick: {listed}. {_progress(done + kept, [], lost + rest)}",
            "Look for a reset or a fault (`backlit faults`), or another master on the bus.",
        )
    if failure:
        connection.link.note(f"The write to {write.register.name} was not acknowledged, but reads back right.")
    return words


def clear_faults(link: Link, register: Register, present: int, faults: Sequence[Field]) -> None:
    """Each status bit is written together with its clear bit. Settings in the register keep their values."""
    pairs = sum(fault.mask | link.chip.fields[fault.clear].mask for fault in faults)
    link.write(register, register.word_to_write(present, {}) | pairs)


def send_command(link: Link, name: str, is_on: bool = True) -> None:
    """Set or clear one of MTP's command bits."""
    command = link.chip.fields[name]
    link.write(link.chip.register_of(command), command.mask if is_on else 0)
