"""What a file has shown of one register so far, and what it means when the next value differs."""

from backlit.bus.changes import differences
from devices.description.model import Chip, Register


class KnownRegister:
    """Where a method takes `bits` and a `mask`, the bits outside the mask must be zero."""

    def __init__(self, chip: Chip, register: Register) -> None:
        self._chip = chip
        self.register = register
        self.settings_mask = register.mask_of("rw")
        self.word = 0
        self.shown = 0
        """The bits of `word` that the file has shown."""
        self.written = 0
        """The bits that any write has decided, as 0 or 1. Their last values are in `written_word`."""
        self.written_word = 0
        self.unconfirmed = 0
        """The bits that were written, or cleared, and not read since."""
        self.ever_set = 0
        """The bits that any read has shown as 1."""
        self.line = 0
        """Where it was last read or written."""
        self.line_of_read = 0
        self.last_value_was_listed = False
        """Whether its value is from a list, which has no place in time."""
        self.mtp_period = -1
        """How many writes to the MTP's control register came before its last read, or -1 until it is read."""

    @property
    def is_whole(self) -> bool:
        return self.shown == self.register.all_ones

    @property
    def is_contradicted(self) -> bool:
        """Whether two lists gave it different values, so that it was forgotten."""
        return self.last_value_was_listed and not self.shown

    def forget(self) -> None:
        self.shown = 0
        self.ever_set = 0

    def write(self, line: int, bits: int, mask: int) -> None:
        self.word = self.word & ~mask | bits
        self.written |= mask
        self.written_word = self.written_word & ~mask | bits
        self.unconfirmed |= mask
        if self.settings_mask:  # a clear shows nothing: the fault may be back at once
            self.shown |= mask
        self.line = line
        self.last_value_was_listed = False

    def read(self, line: int, bits: int, mask: int) -> None:
        self.word = self.word & ~mask | bits
        self.shown |= mask
        self.ever_set |= bits
        self.unconfirmed &= ~mask
        self.line = line
        self.line_of_read = line
        self.last_value_was_listed = False

    def differing(self, bits: int, mask: int) -> int:
        """The bits that a reading shows otherwise than they were known to be."""
        return (bits ^ self.word) & mask & self.shown

    def why_not_taken(self, bits: int, mask: int) -> str:
        register = self.register
        read = f"as {register.hex(bits)} " if mask == register.all_ones else ""
        cause = self._cause(bits, mask, "Check the write's length and byte order, and look for another writer.")
        return (
            f"{register.name} is read back wrong {read}({self._changes(bits, mask)}), so the write on line {self.line} "
            f"did not take. {cause}"
        )

    def why_changed(self, bits: int, mask: int) -> str:
        changes = self._changes(bits, mask)
        cause = self._cause(bits, mask, "Look for another writer, such as a kernel driver.")
        return f"{self.register.name} changed with no write since line {self.line} ({changes}). {cause}"

    def _changes(self, bits: int, mask: int) -> str:
        fields = [field for field in self.register.settings if field.mask & mask & self.shown == field.mask]
        old = {field.name: field.meaning(field.extract(self.word)) for field in fields}
        new = {field.name: field.meaning(field.extract(bits)) for field in fields}
        return "; ".join(map(str, differences(self._chip, old, new)))

    def _cause(self, bits: int, mask: int, otherwise: str) -> str:
        is_at_reset = not (bits ^ self.register.reset) & mask & self.shown & self.settings_mask
        if is_at_reset:
            return "That is its reset value, so the chip may have been reset: check the supply and the EN pin."
        return otherwise
