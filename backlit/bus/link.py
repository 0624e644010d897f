"""Register words over a transport: paging, byte order, the bus log, and faults that a read consumes."""

from collections.abc import Callable, Sequence
from typing import Literal

from backlit.bus.buslog import Transfer
from devices.description.model import Chip, Register
from support.clock import Clock
from support.errors import BacklitError, BusError
from transports.base import Read, ReplyLost, Transport

Log = Callable[[Transfer], None]
Direction = Literal["read", "write"]


class Link:
    def __init__(self, transport: Transport, chip: Chip, address: int, clock: Clock, log: Log | None = None) -> None:
        self.transport = transport
        self.chip = chip
        self.address = address
        self.clock = clock
        self.log = log
        self.byte_order = chip.bus.byte_order
        self.consumed_faults: list[str] = []
        """Bits that a read has cleared and nobody has reported yet."""
        self.doubtful_faults: set[str] = set()
        """Those of them that may be another board's: read before contact was lost, or by another Backlit."""
        self.may_have_lost_a_fault = False
        self._all_ones: list[str] = []
        """The faults of a register that read as all ones. They count only once the lines are shown to work."""
        self.on_consumed: Callable[[list[str]], None] = lambda names: None
        self.notes: list[str] = []
        self.failures = 0
        """Failed transfers so far. The connection takes a rise to mean that the board may have been swapped."""
        self._reads: dict[int, Read] = {
            at: (address + (at >> 8), at & 0xFF, register.bits // 8) for at, register in chip.registers.items()
        }
        """For each register: the bus address of its page, its register byte, and its length."""

    def note(self, text: str) -> None:
        """Tell the user of something that was done unasked, or noticed on the way."""
        self.notes.append(text)
        if self.log:
            self.log(Transfer(self.clock.now(), "note", text=text))

    def place_of(self, register: Register) -> tuple[int, int]:
        """The address and the register byte on the wire."""
        return self._reads[register.address][:2]

    def read_bytes(self, register: Register) -> bytes:
        (data,) = self._fetch([register])
        return data

    def read(self, register: Register) -> int:
        return self._word_of(register, self.read_bytes(register))

    def _word_of(self, register: Register, data: bytes) -> int:
        word = int.from_bytes(data, self.byte_order)
        if word & register.read_clear_mask:
            cleared = [f.name for f in register.fields if f.access == "read-clear" and word & f.mask]
            if word == register.all_ones:  # a line that is stuck high reads so too
                self._all_ones += cleared
            else:
                self._keep_faults(cleared)
        return word

    def believe_all_ones(self) -> None:
        """The lines have been shown to work, so a register that read as all ones did hold every fault."""
        names = self._all_ones
        self._all_ones = []
        if names:
            self._keep_faults(names)

    def _keep_faults(self, names: list[str]) -> None:
        self.consumed_faults += [name for name in dict.fromkeys(names) if name not in self.consumed_faults]
        self.doubtful_faults.difference_update(names)
        self.on_consumed(names)

    def keep_doubtful_fault(self, name: str) -> None:
        if name not in self.consumed_faults:
            self.consumed_faults.append(name)
            self.doubtful_faults.add(name)

    def doubt_consumed_faults(self) -> None:
        self.doubtful_faults.update(self.consumed_faults)
        self._all_ones = []

    @property
    def batches_clearing_reads(self) -> bool:
        # `partial_batch` holds the replies that a failed batch did get, or None if the transport cannot tell.
        return self.transport.batches_reads and self.transport.partial_batch is not None

    def read_many(self, registers: Sequence[Register]) -> dict[int, int]:
        """Registers that clear on read go one at a time, where a batch that failed halfway would lose their faults."""
        if self.batches_clearing_reads:
            return self._read_as_one(registers)
        words = {register.address: self.read(register) for register in registers if register.read_clear_mask}
        plain = [register for register in registers if not register.read_clear_mask]
        for register, data in zip(plain, self._fetch(plain), strict=True):
            words[register.address] = int.from_bytes(data, self.byte_order)
        return words

    def _read_as_one(self, registers: Sequence[Register]) -> dict[int, int]:
        try:
            replies = self._fetch(registers)
        except BusError:
            for register, data in zip(registers, self.transport.partial_batch or (), strict=False):
                self._word_of(register, data)
            raise
        return {r.address: self._word_of(r, data) for r, data in zip(registers, replies, strict=True)}

    def _fetch(self, registers: Sequence[Register]) -> list[bytes]:
        reads = [self._reads[register.address] for register in registers]
        try:
            replies = [self.transport.read(*reads[0])] if len(reads) == 1 else self.transport.read_many(reads)
            if [len(reply) for reply in replies] != [length for _, _, length in reads]:
                raise BusError("The adapter returned the wrong number of bytes.", "Reconnect it.")
        except (BacklitError, OSError) as error:
            if isinstance(error, ReplyLost) and any(register.read_clear_mask for register in registers):
                self.may_have_lost_a_fault = True
                self.note("The reply to a read that clears faults was lost. A fault may have gone with it.")
            raise self._failed("read", registers[0], b"", error) from None
        if self.log:
            for register, data in zip(registers, replies, strict=True):
                self._record("read", register, data)
        return replies

    def encode(self, register: Register, word: int) -> tuple[int, bytes]:
        """The address and the bytes that write a word."""
        address, pointer, length = self._reads[register.address]
        return address, bytes([pointer]) + word.to_bytes(length, self.byte_order)

    def write(self, register: Register, word: int) -> None:
        """Only gate.py may call this, since it checks each write first."""
        address, data = self.encode(register, word)
        try:
            self.transport.write(address, data)
        except (BacklitError, OSError) as error:
            raise self._failed("write", register, data[1:], error) from None
        self._record("write", register, data[1:])

    def _failed(self, kind: Direction, register: Register, data: bytes, error: Exception) -> BacklitError:
        self.failures += 1
        if not isinstance(error, BacklitError):  # another package's transport may let an OSError through
            error = BusError(f"The bus failed: {error}.", "Check the adapter.")
        self._record(kind, register, data, error.cause)
        return error

    def _record(self, kind: Direction, register: Register, data: bytes, problem: str = "") -> None:
        if self.log:
            address, _ = self.place_of(register)
            self.log(Transfer(self.clock.now(), kind, address, register.address, data, self.byte_order, problem))
