"""Transfers as the bus log shows them: time, bytes and decoded names."""

from datetime import datetime
from typing import Literal, NamedTuple

from devices.description.model import Chip, Register
from devices.description.schema import ByteOrder


class Transfer(NamedTuple):
    time: float
    kind: Literal["read", "write", "note"]
    address: int = 0
    """The 7-bit address on the wire."""
    register: int = 0
    """The register's full address."""
    data: bytes = b""
    order: ByteOrder = "little"
    text: str = ""
    """Why the transfer failed, or the note itself."""

    def wire(self) -> str:
        if self.kind == "note":
            return ""
        return f"{self.address:02X}: {self.register & 0xFF:02X} {self.data.hex(' ').upper()}".strip()

    def meaning(self, chip: Chip) -> str:
        register = chip.registers.get(self.register)
        if self.kind == "note" or register is None:
            return self.text
        decoded = register.name
        if self.data:
            decoded = describe_word(register, int.from_bytes(self.data, self.order), self.kind == "write")
        return f"FAILED {decoded}: {self.text}" if self.text else decoded


def describe_word(register: Register, word: int, written: bool) -> str:
    return f"{register.name} = {register.hex(word)}  {describe_fields(register, word, written)}".rstrip()


def describe_fields(register: Register, word: int, written: bool) -> str:
    """A word by field name. Of the flags, only those that are set."""
    parts = []
    for field in register.fields:
        code = field.extract(word)
        if field.is_flag:
            if code:
                parts.append(field.name)
        elif written and field.is_setting:
            read = field.after_write(code)
            text = f"read code {code}" if read is None else field.text(read)
            parts.append(f"{field.name}={text}")
        elif not written:
            parts.append(f"{field.name}={field.text(code)}")
    return ", ".join(parts)


def clock_time(time: float) -> str:
    return datetime.fromtimestamp(time).time().isoformat(timespec="milliseconds")
