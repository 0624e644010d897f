"""A connection to one chip, which keeps the rules of the bus (docs/architecture.md lists them)."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, cast

from backlit.bus import gate
from backlit.bus.addresses import check_address, unusual_address
from backlit.bus.allow import NOTHING, Allow
from backlit.bus.changes import Request
from backlit.bus.fragile import refuse_fragile_part
from backlit.bus.identity import DeadBus, WrongPart, identify, identity_registers, is_lively, shows_identity
from backlit.bus.link import Link, Log
from backlit.bus.pages import check_pages
from backlit.bus.power import Action, PowerCommands, PowerSwitch, Switched
from backlit.bus.scanning import find_address
from backlit.bus.sharing.news import SharedFaults, SharedWrites
from backlit.bus.sharing.turns import BusBusy, Say, Turns, open_shared
from devices.description.model import Chip, Codes, Register
from devices.description.schema import ByteOrder
from devices.description.unknown_words import passed_over
from devices.physics.board import Board
from support.clock import Clock
from support.errors import BusError, ChipError, NoAnswer
from transports.base import BusOptions
from transports.registry import scheme_of

if TYPE_CHECKING:
    from transports.simulator.transport import SimulatorTransport

_LONGEST_TRIAL_BATCH = 8


class Connection:
    def __init__(self, link: Link, allow: Allow = NOTHING, turns: Turns | None = None) -> None:
        self.link = link
        self.allow = allow
        self.turns = turns or Turns()
        """`with self.turns` keeps other threads and Backlit processes off the bus. That is a turn, and turns nest."""
        self.chip = link.chip
        self.transport = link.transport
        self.clock = link.clock
        self.described_board = Board()
        """What the user has said of the board."""
        self.identified = False
        self.is_wrong_part = False
        """The part does not fit its descriptor, and the user has allowed that."""
        self.written: dict[str, int] = {}
        """Settings written, and in `cleared` faults cleared, since the poller last looked."""
        self.cleared: list[str] = []
        self.gave_up_batching = False
        self._lost_contacts = 0
        self._needs_reopen = False
        self._faults = SharedFaults(self.turns, self.chip, link.address)
        """Tells other Backlits of the faults cleared here, and this one of theirs."""
        self.others_writes = SharedWrites(self.turns, self.chip, link.address)
        self._disruptions = self.turns.disruptions
        link.on_consumed = self._faults.publish

    @classmethod
    def open(
        cls,
        chip: Chip,
        bus: str,
        address: int | None = None,
        *,
        allow: Allow = NOTHING,
        clock: Clock | None = None,
        log: Log | None = None,
        say: Say | None = None,
    ) -> "Connection":
        """`say` is told at once of a wait for another Backlit. By default that is a logged warning."""
        chip.check_has_bus()
        if address is not None:
            check_address(chip, address)
        clock = clock or Clock()
        transport, turns = open_shared(bus, BusOptions(allow.driver, chip, clock), say)
        # With any override a dead bus opens, to be dumped. Every other use meets the error again.
        unless_dead = contextlib.suppress(DeadBus) if any(allow) else contextlib.nullcontext()
        try:
            with turns:
                with unless_dead:
                    address = address or find_address(transport, chip, clock)
                connection = cls(Link(transport, chip, address or chip.bus.addresses[0], clock, log), allow, turns)
                with unless_dead:
                    connection.ensure_identified()
        except BaseException as error:
            transport.close()
            turns.close()
            is_unexplained = type(error) is NoAnswer  # its subclasses know more
            if is_unexplained and address is not None and address not in chip.bus.addresses:
                raise unusual_address(chip, address) from None
            raise
        for note in filter(None, [turns.problem, *passed_over(chip)]):
            connection.link.note(note)
        return connection

    def close(self) -> None:
        if self._faults.has_unsettled:
            with contextlib.suppress(BusBusy), self.turns:
                self._faults.settle()
        self.transport.close()
        self.turns.close()

    @property
    def bus(self) -> str:
        return getattr(self.transport, "url", "")  # another package's transport may not have kept it

    @property
    def simulator(self) -> "SimulatorTransport | None":
        is_simulated = scheme_of(self.bus) == "sim"  # without importing the simulator
        return cast("SimulatorTransport", self.transport) if is_simulated else None

    @property
    def found_byte_order(self) -> ByteOrder | None:
        """The order that the part answers in. A simulator that follows the descriptor shows nothing of a real part."""
        is_as_described = self.link.byte_order == self.chip.bus.byte_order
        return None if self.simulator and is_as_described else self.link.byte_order

    # The board

    @property
    def fitted_board(self) -> Board:
        """What is known to be around the chip. A simulated board describes itself; a paper design is not known."""
        if self.simulator:
            # Each value has a source, and "given" is the user's word on a real board. `a.over(b)` prefers a, unless b's
            # source is surer.
            return self.described_board.marked("given").over(self.simulator.simulation.circuit)
        return self.described_board.only("given")

    def describe_board(self, board: Board) -> None:
        """Take the user's word on the board, over what was said before, and tell what of it is not used."""
        before = self.described_board
        self.described_board = board.over(self.described_board)
        unused = [key for key in board if self.described_board.source(key) != "given"]
        if unused and self.described_board != before and not self.simulator:
            self.link.note(
                f"The profile marks {len(unused)} board values as designed, assumed or from an example, so the "
                "diagnosis does not use them. Delete the marks of those that the real board has."
            )

    def board_to_protect(self, profile_board: Board | None = None) -> Board:
        """What writes are judged against. A paper design counts here, since a refusal is the safe mistake."""
        board = (profile_board or Board()).over(self.described_board)
        if self.simulator:
            return board.over(self.simulator.simulation.circuit.marked("example")).marked("given")
        return board.only("given", "designed", "assumed")

    # Contact

    @property
    def contact(self) -> int:
        """Goes up whenever the board, or what its MTP holds, may have become another. A verdict lasts no longer."""
        return self._lost_contacts + self.link.failures

    def announce_change(self) -> None:
        """In a turn: make the other Backlits identify the chip again, and drop their verdicts on it."""
        self.turns.announce_disruption()
        self._disruptions = self.turns.disruptions

    @contextlib.contextmanager
    def guarded(self) -> Iterator[None]:
        """After any failure the part is identified again before it is trusted: it may have been swapped."""
        with self.turns:
            try:
                yield
            except (BusError, ChipError) as error:
                self._lose_contact()
                self._faults.settle()  # a Backlit that opens later may find another board
                self._needs_reopen |= isinstance(error, BusError) and not isinstance(error, NoAnswer)
                raise

    def _lose_contact(self) -> None:
        self.identified = False
        self._lost_contacts += 1
        self.link.doubt_consumed_faults()

    def ensure_identified(self) -> None:
        """In a turn: identify the part if it failed, or if another Backlit programmed it or died while at it."""
        if self.turns.disruptions != self._disruptions:
            self._disruptions = self.turns.disruptions
            self._lose_contact()
        if self.identified:
            return
        with self.guarded():
            self._reopen_if_needed()
            refuse_fragile_part(self.link)
            with self._explaining_silence():
                self._identify()
                self._check_batching()
        self.identified = True

    def _reopen_if_needed(self) -> None:
        if self._needs_reopen:
            self.transport.reopen()
            self._needs_reopen = False

    @contextlib.contextmanager
    def _explaining_silence(self) -> Iterator[None]:
        try:
            yield
        except NoAnswer:
            check_pages(self.transport, self.chip, self.link.address)
            raise

    def _identify(self) -> None:
        link = self.link
        try:
            order = identify(link)
        except (WrongPart, DeadBus) as error:
            if not (self.allow.identity and is_lively(link)):
                raise
            self.is_wrong_part = True
            link.note(f"{error.cause} Going on, as allowed.")
            return
        self.is_wrong_part = False
        if order != link.byte_order:
            link.byte_order = order
            link.note(f"This part sends its {'high' if order == 'big' else 'low'} byte first; using that order.")
        if self.is_in_mtp_read_mode():
            self.leave_mtp_read_mode()
            link.note("The chip had been left in MTP-read mode; it was put back to its live registers.")

    def is_in_mtp_read_mode(self) -> bool:
        # In this mode reads give the values stored in MTP, the chip's non-volatile memory.
        if self.chip.spec.mtp is None or self.is_wrong_part:
            return False
        mode = self.chip.fields[self.chip.spec.mtp.read]
        return bool(self.link.read(self.chip.register_of(mode)) & mode.mask)

    def leave_mtp_read_mode(self) -> None:
        assert self.chip.spec.mtp
        gate.send_command(self.link, self.chip.spec.mtp.read, is_on=False)
        if self.is_in_mtp_read_mode():
            raise ChipError("The chip stays in MTP-read mode.", "Power-cycle the board.")

    def _check_batching(self) -> None:
        if not self.transport.batches_reads:
            return
        constant = [register for register in self.chip.harmless_registers if register.reset and not register.live]
        constant = constant[-_LONGEST_TRIAL_BATCH:]
        expected = {register.address: self.link.read(register) for register in constant}
        try:
            agrees = self.link.read_many(constant) == expected
        except BusError:
            agrees = False
        if not agrees:
            self.transport.batches_reads = False
            self.gave_up_batching = True
            self.link.note("Batched reads differ from single ones on this adapter; reading one register at a time.")

    # Reading

    def read(self, registers: Sequence[Register]) -> dict[int, int]:
        with self.guarded():
            self.ensure_identified()
            with self._explaining_silence():
                words = self._read_live(registers) if registers else {}
            for name in self._faults.collect(words):
                self.link.keep_doubtful_fault(name)
                if (field := self.chip.fields[name]).access == "read-clear":
                    words[field.address] |= field.mask  # as it would read had the other not been there
        return words

    def read_all(self) -> dict[int, int]:
        return dict(sorted(self.read(list(self.chip.registers.values())).items()))

    def read_settings(self) -> dict[str, int]:
        return self.chip.settings_in(self.read(self.chip.registers_of(self.chip.settings)))

    def dump(self) -> dict[int, int]:
        """For showing words, never for a verdict: with any override, what a dead bus gives is shown too."""
        try:
            return self.read_all()
        except DeadBus as error:
            if not any(self.allow):
                raise
            self.link.note(f"{error.cause} These values say nothing of the chip. {error.next_step}")
        with self.guarded():
            return dict(sorted(self.link.read_many(list(self.chip.registers.values())).items()))

    def _read_live(self, registers: Sequence[Register]) -> dict[int, int]:
        """Someone may have left the chip in MTP-read mode, where stored values would pass for live ones."""
        state = self.chip.role("state")
        if state and self.chip.register_of(state) in registers:
            words = self._read_checked(registers)
            code = state.extract(words[state.address])
            is_a_live_state = code != 0 and not state.is_reserved(code)  # which MTP does not hold
            if is_a_live_state or not self.is_in_mtp_read_mode():
                return words
        elif not self.is_in_mtp_read_mode():
            return self._read_checked(registers)
        self._lose_contact()
        self.ensure_identified()
        return self._read_checked(registers)

    def _read_checked(self, registers: Sequence[Register]) -> dict[int, int]:
        """A line that sticks turns everything after it into zeros or ones, which would pass for "no faults"."""
        link = self.link
        if registers[-1].read_clear_mask and link.batches_clearing_reads:  # mostly zero, so the identity rides along
            words = link.read_many([*registers, *identity_registers(self.chip)])
            is_bus_alive = shows_identity(self.chip, words)
        else:
            words = link.read_many(registers)
            last = self.chip.registers[next(reversed(words))]
            is_bus_alive = words[last.address] not in (0, last.all_ones)
        if not is_bus_alive:
            self._check_lines()
        # The lines work, so a fault register that read as all ones did hold every fault.
        link.believe_all_ones()
        return {register.address: words[register.address] for register in registers}

    def _check_lines(self) -> None:
        if self.is_wrong_part and is_lively(self.link):
            return
        if identify(self.link) != self.link.byte_order:
            raise ChipError("The part has changed its byte order.", "Connect again.")

    # Writing

    def write(self, request: Request) -> gate.Receipt:
        """The one way to change a setting."""
        with self.turns:
            return gate.write_settings(self, request)

    def note_written(self, codes: Codes) -> None:
        self.written |= codes
        self.others_writes.publish(codes)

    def clear_faults(self, seen: Iterable[str]) -> dict[int, int]:
        """Clear these faults and no others, and return their registers as read back."""
        chip = self.chip
        fields = [chip.fields[name] for name in seen if chip.fields[name].access == "status"]
        registers = chip.registers_of(fields)
        with self.turns:
            present = self.read(registers)
            for register in registers:
                faults = [field for field in fields if field.address == register.address]
                self._faults.publish(field.name for field in faults)
                with self.guarded():
                    gate.clear_faults(self.link, register, present[register.address], faults)
                self.cleared += [field.name for field in faults]
            self._faults.settle()
            return self.read(registers)

    def set_enable(self, high: bool) -> None:
        with self.turns:
            self.transport.set_enable(high)

    def switch_power(self, action: Action, commands: PowerCommands | None = None) -> Switched:
        """The chip need not answer beforehand."""
        switch = PowerSwitch(self.transport, self.chip, self.link.address, self.clock, commands)
        with self.guarded():
            self._reopen_if_needed()
            self.announce_change()
            self._lose_contact()
            return switch.carry_out(action)

    # What the caller must pass on

    def take_consumed_faults(self) -> list[str]:
        """Fault bits that reads have cleared on the chip. The caller must report them."""
        taken = self.link.consumed_faults
        self.link.consumed_faults = []
        return taken

    def take_notes(self) -> list[str]:
        taken = self.link.notes
        self.link.notes = []
        return taken
