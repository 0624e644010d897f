"""A connection to one chip, which keeps the rules of the bus (docs/architecture.md lists them)."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, cast

from backlit.bus.changes import Change, Request, check_request, write_steps
from backlit.bus.hazards import Harmful, harms_of_edit, harms_of_profile
from backlit.bus.identity import (
    FragilePart,
    answers,
    check_address,
    find_address,
    identify,
    unusual_address,
    vouches,
    witnesses,
)
from backlit.bus.link import Link, Log
from backlit.bus.sharing.faults import SharedFaults
from backlit.bus.sharing.turns import BusBusy, Say, Turns, open_shared
from devices.description.model import Chip, Codes, Register
from devices.physics.board import Board
from support.clock import Clock
from support.errors import BacklitError, BusError, ChipError, NoAnswer
from transports.base import BusOptions, ReplyLost
from transports.registry import scheme_of

if TYPE_CHECKING:
    from transports.simulator.transport import SimulatorTransport

_OFF_TIME = 0.5  # longer than any chip's discharge
_START_TIME = 0.25


class VerifyError(ChipError):
    """A write was acknowledged, but the chip reads back something else."""


class PlannedWrite(NamedTuple):
    register: Register
    word: int
    changes: tuple[Change, ...]


class WriteInterrupted(BusError):
    """The bus failed partway through a request. The three lists hold field names."""

    def __init__(self, error: BacklitError, written: list[str], uncertain: list[str], unwritten: list[str]) -> None:
        super().__init__(f"{error.cause} {_account(written, uncertain, unwritten)}", error.next_step)
        self.written, self.uncertain, self.unwritten = written, uncertain, unwritten


def _account(written: list[str], uncertain: list[str], unwritten: list[str]) -> str:
    groups = (("Written", written or ["nothing"]), ("Possibly written", uncertain), ("Not written", unwritten))
    return " ".join(f"{title}: {', '.join(names)}." for title, names in groups if names)


def _names(writes: Sequence[PlannedWrite]) -> list[str]:
    return [change.field.name for write in writes for change in write.changes]


class Connection:
    def __init__(self, link: Link, force: bool = False, turns: Turns | None = None) -> None:
        self.link, self.force, self.turns = link, force, turns or Turns()
        self.chip, self.transport, self.clock = link.chip, link.transport, link.clock
        self.identified = False
        self.written: dict[str, int] = {}
        """Settings written, and in `cleared` faults cleared, since the monitor last looked."""
        self.cleared: list[str] = []
        self._doubts = 0
        self.gave_up_batching = False
        self._needs_reopen = False
        self._shared = SharedFaults(self.turns, self.chip, link.address)
        self._upsets = self.turns.notes.get("upsets", 0)
        link.on_consumed = self._shared.publish

    @classmethod
    def open(
        cls,
        chip: Chip,
        bus: str,
        address: int | None = None,
        *,
        force: bool = False,
        clock: Clock | None = None,
        log: Log | None = None,
        say: Say | None = None,
    ) -> "Connection":
        """`say` is told at once of a wait for another Backlit. By default that is a logged warning."""
        _ = chip.bus  # a chip without one is refused before any adapter is opened
        if address is not None:
            check_address(chip, address)
        clock = clock or Clock()
        transport, turns = open_shared(bus, BusOptions(force, chip, clock), say)
        try:
            with turns:
                address = find_address(transport, chip, clock) if address is None else address
                connection = cls(Link(transport, chip, address, clock, log), force, turns)
                connection.establish()
        except BaseException as error:
            transport.close()
            turns.close()
            if isinstance(error, NoAnswer) and address is not None and address not in chip.bus.addresses:
                raise unusual_address(chip, address) from None
            raise
        if turns.problem:
            connection.link.note(turns.problem)
        return connection

    def close(self) -> None:
        if self._shared.has_unsettled:
            with contextlib.suppress(BusBusy), self.turns:
                self._shared.settle()
        self.transport.close()
        self.turns.close()

    def turn(self) -> Turns:
        """Keep other Backlits off the bus for a `with` block: around `plan` and `execute`, for one."""
        return self.turns

    def announce_change(self) -> None:
        """In a turn: make the other Backlits identify the chip again, and drop their verdicts on it."""
        self.turns.tell({"upsets": self.turns.notes.get("upsets", 0) + 1})
        self._upsets = self.turns.notes.get("upsets", 0)

    def ensure_identified(self) -> None:
        """In a turn: identify the part if it failed, or if another Backlit programmed it or died while at it."""
        if (upsets := self.turns.notes.get("upsets", 0)) != self._upsets:
            self._upsets, self.identified = upsets, False
            self._doubts += 1
        if not self.identified:
            self.establish()

    @property
    def bus(self) -> str:
        return getattr(self.transport, "url", "")  # another package's transport may not have kept it

    @property
    def contact(self) -> int:
        """Goes up whenever the board, or what its MTP holds, may have become another. A verdict lasts no longer."""
        return self._doubts + self.link.failures

    @property
    def simulator(self) -> "SimulatorTransport | None":
        is_simulated = scheme_of(self.bus) == "sim"  # without importing the simulator
        return cast("SimulatorTransport", self.transport) if is_simulated else None

    @property
    def known_board(self) -> Board:
        """A simulated board describes itself; of a real one nothing is known."""
        return self.simulator.board.circuit if self.simulator else Board()

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """After any failure the part is identified again before it is trusted: it may have been swapped."""
        with self.turns:
            try:
                yield
            except (BusError, ChipError) as error:
                self.identified = False
                self._doubts += 1
                self._needs_reopen |= isinstance(error, BusError) and not isinstance(error, NoAnswer)
                raise

    def establish(self) -> None:
        """Identify the part, and make sure that reads mean what they seem to."""
        with self.guarded():
            if self._needs_reopen:
                self.transport.reopen()
                self._needs_reopen = False
            try:
                order = identify(self.link)
            except (BusError, ChipError) as error:
                if not self.force or isinstance(error, NoAnswer | FragilePart):
                    raise
                self.link.note(f"{error.cause} Going on, as forced.")
            else:
                if order != self.link.byte_order:
                    self.link.byte_order = order
                    self.link.note(
                        f"This part sends its {'high' if order == 'big' else 'low'} byte first; using that order."
                    )
                self._leave_mtp_read_mode()
            self._check_batching()
        self.identified = True

    def _leave_mtp_read_mode(self) -> None:
        if self.chip.spec.mtp:
            mode = self.chip.fields[self.chip.spec.mtp.read]
            register = self.chip.register_of(mode)
            if self.link.read(register) & mode.mask:
                self.link.write(register, 0)
                if self.link.read(register) & mode.mask:
                    raise ChipError("The chip stays in MTP-read mode.", "Power-cycle the board.")
                self.link.note("The chip had been left in MTP-read mode; it was put back to its live registers.")

    def _check_batching(self) -> None:
        if not self.transport.batches_reads:
            return
        constant = [r for r in self.chip.registers.values() if r.reset and not r.live and not r.read_clear_mask][-8:]
        expected = {register.address: self.link.read(register) for register in constant}
        try:
            agrees = self.link.read_many(constant) == expected
        except BusError:
            agrees = False
        if not agrees:
            self.transport.batches_reads, self.gave_up_batching = False, True
            self.link.note("Batched reads differ from single ones on this adapter; reading one register at a time.")

    def _confirm_identity(self) -> None:
        if not self.force and identify(self.link) != self.link.byte_order:
            raise ChipError("The part has changed its byte order.", "Connect again.")

    def _read_vouched(self, registers: Sequence[Register]) -> dict[int, int]:
        """A line that sticks turns everything after it into zeros or ones, which would pass for "no faults"."""
        last = registers[-1]
        if last.read_clear_mask and self.link.batches_clearing_reads:  # mostly zero, so the identity rides along
            words = self.link.read_many([*registers, *witnesses(self.chip)])
            if not vouches(self.chip, words):
                self._confirm_identity()
            return {register.address: words[register.address] for register in registers}
        words = self.link.read_many(registers)
        if words[last.address] in (0, last.all_ones):
            self._confirm_identity()
        return words

    def read(self, registers: Sequence[Register]) -> dict[int, int]:
        with self.guarded():
            self.ensure_identified()
            words = self._read_vouched(registers) if registers else {}
            for name in self._shared.collect(words):
                self.link.keep_faults([name])
                if (field := self.chip.fields[name]).access == "read-clear":
                    words[field.address] |= field.mask  # as it would read had the other not been there
        return words

    def read_all(self) -> dict[int, int]:
        return dict(sorted(self.read(list(self.chip.registers.values())).items()))

    def read_settings(self) -> dict[str, int]:
        return self.chip.settings_in(self.read(self.chip.registers_of(self.chip.settings)))

    def plan(self, request: Request, *, force: bool = False, only_changes: bool = False) -> list[PlannedWrite]:
        """Check a whole request against the chip, and work out its writes."""
        chip = self.chip
        present = self.read(chip.registers_of(chip.fields[name] for name in request.codes))
        check_request(chip, request, present, force or self.force)
        now = chip.settings_in(present)
        codes = {name: code for name, code in request.codes.items() if not only_changes or code != now[name]}
        writes = []
        made: dict[str, int] = {}
        for register, step in write_steps(chip, codes, now):
            made |= step
            changes = tuple(Change(chip.fields[name], now[name], code) for name, code in step.items())
            writes.append(PlannedWrite(register, register.word_to_write(present[register.address], made), changes))
        return writes

    def check_harm(self, codes: Codes, board: Board, *, is_profile: bool = False) -> None:
        """Refuse settings that would damage this board, unless forced. Call it in the turn that writes them."""
        if not board:
            return
        chip = self.chip
        present = chip.settings_in(self.read([r for r in chip.registers_of(chip.settings) if not r.read_clear_mask]))
        if is_profile:
            reasons, unavoidable = harms_of_profile(chip, {**present, **codes}, board)
        else:
            reasons, unavoidable = harms_of_edit(chip, present, codes, board), []
        if reasons and not self.force:
            raise Harmful(reasons, "Nothing was written.")
        for text in reasons + unavoidable:
            self.link.note(f"The board is in danger. {text}")

    def set(self, codes: Codes, *, force: bool = False, only_changes: bool = False) -> dict[int, int]:
        with self.turns:
            return self.execute(self.plan(Request(dict(codes)), force=force, only_changes=only_changes))

    def execute(self, writes: Sequence[PlannedWrite]) -> dict[int, int]:
        """Make writes that were planned in this turn, reading each back. Returns the words read back."""
        with self.turns:
            return self._execute(writes)

    def _execute(self, writes: Sequence[PlannedWrite]) -> dict[int, int]:
        words: dict[int, int] = {}
        for index, write in enumerate(writes):
            done, this, rest = _names(writes[:index]), _names([write]), _names(writes[index + 1 :])
            failure: BacklitError | None = None
            try:
                with self.guarded():
                    self.link.write(write.register, write.word)
            except BusError as error:  # the chip may have taken it all the same, so the read-back decides
                failure = error
            try:
                words |= self.read([write.register])
            except (BusError, ChipError) as error:
                raise WriteInterrupted(failure or error, done, this, rest) from None
            wanted, found = self.chip.settings_in({write.register.address: write.word}), self.chip.settings_in(words)
            self.written |= {name: found[name] for name in this}
            wrong = [self.chip.fields[name] for name in wanted if found[name] != wanted[name]]
            if wrong and isinstance(failure, ReplyLost):  # it may yet arrive, after this read-back
                raise WriteInterrupted(failure, done, this, rest)
            if wrong and failure:
                raise WriteInterrupted(failure, done, [], this + rest)
            if wrong:
                listed = ", ".join(
                    f"{f.name} reads {f.text(found[f.name])} instead of {f.text(wanted[f.name])}" for f in wrong
                )
                lost = [name for name in this if found[name] != wanted[name]]
                raise VerifyError(
                    f"The write did not stick: {listed}. "
                    f"{_account(done + [n for n in this if n not in lost], [], lost + rest)}",
                    "Look for a reset or a fault (`backlit faults`), or another master on the bus.",
                )
            if failure:
                self.link.note(f"The write to {write.register.name} was not acknowledged, but reads back right.")
        return words

    def clear_faults(self, seen: Iterable[str]) -> dict[int, int]:
        """Clear these faults and no others, and return their registers as read back."""
        chip = self.chip
        fields = [chip.fields[name] for name in seen if chip.fields[name].access == "status"]
        registers = chip.registers_of(fields)
        with self.turns:
            present = self.read(registers)
            for register in registers:
                word = register.word_to_write(present[register.address], {})
                pairs = [field for field in fields if field.address == register.address]
                self._shared.publish(field.name for field in pairs)
                with self.guarded():
                    self.link.write(register, word | sum(f.mask | chip.fields[f.clear].mask for f in pairs))
                self.cleared += [field.name for field in pairs]
            self._shared.settle()
            return self.read(registers)

    def take_consumed_faults(self) -> list[str]:
        """Fault bits that reads have cleared on the chip. The caller must report them."""
        taken, self.link.consumed_faults = self.link.consumed_faults, []
        return taken

    def take_notes(self) -> list[str]:
        taken, self.link.notes = self.link.notes, []
        return taken

    def set_enable(self, high: bool) -> None:
        with self.turns:
            self.transport.set_enable(high)

    def power_cycle(self) -> None:
        """Switch the chip off and on through EN."""
        with self.guarded():
            self.transport.set_enable(False)
            try:
                self.clock.sleep(_OFF_TIME)
                still_on = answers(self.transport, self.chip, self.link.address)
            finally:
                self.transport.set_enable(True)
            self.clock.sleep(_START_TIME)
        self.identified = False
        if still_on:
            raise ChipError("The chip kept answering with EN low.", "Check that the adapter's pin is wired to EN.")
