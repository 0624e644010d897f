"""A file's accesses to the chip, one register at a time."""

from typing import Literal

from msgspec import Struct

from backlit.bus.buslog import describe_word
from devices.description.model import Chip
from support.findings import Finding

Action = Literal["read", "write", "dump", "list", "pointer", "probe", "refused", "spoiled", "lost", "none"]
"""
- "dump", "list": a reading that gets no row. A dump counts in the file's order, but two lists may be of two boards
- "pointer": only a register's address was written
- "probe": a transfer with no data; "refused": one that was not acknowledged; "none": one that changes nothing
- "spoiled": a write that may or may not have been taken
- "lost": bytes that belong to no register that can be named
"""


class RegisterAccess(Struct, frozen=True, gc=False, eq=False):
    """What happened to one register. A file that repeats itself shares its steps."""

    action: Action
    address: int
    """The 7-bit I2C address."""
    is_read: bool
    register: int | None = None
    word: int | None = None
    """As it was on the wire, if all of it was."""
    mask: int = 0
    """The bits of the register that the step shows or sets, whose values are in `bits`."""
    bits: int = 0
    pointer_after: int | None = None
    """The register that a read with no address of its own would get next, if that is known."""
    uses_last_pointer: bool = False
    """Whether it is such a read."""
    remark: str = ""
    is_mistake: bool = False
    """Whether the remark tells of something wrong, or only labels the step."""
    findings: tuple[Finding, ...] = ()

    def describe(self, chip: Chip) -> str:
        if self.register is None:
            return ""
        register = chip.registers.get(self.register)
        if register is None:
            return chip.address_text(self.register)
        return register.name if self.word is None else describe_word(register, self.word, not self.is_read)


class Access(Struct, frozen=True, gc=False):
    """A row of the timeline."""

    line: int
    time: float
    """NaN if the file gives none."""
    step: RegisterAccess
