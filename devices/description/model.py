"""A chip as the rest of the app sees it: registers, fields and codes, resolved from a descriptor."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from devices.description.schema import Access, Bus, ChipSpec, Fault, Override
from support.errors import InputError, quoted, suggestion
from support.units import format_quantity, parse_integer

Words = Mapping[int, int]
"""Register contents by address. A missing address is unknown."""

Codes = Mapping[str, int]
"""Field contents by name, always as the chip reads them back. A missing name is unknown."""


@dataclass(frozen=True)
class Code:
    """One value of a field. Some are written as one number, and read back as another."""

    read: int
    write: int
    label: str
    value: float | None
    means: str
    """What it selects, as a word that the app knows, such as "standby"."""


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    address: int
    low: int
    """The number of its lowest bit."""
    width: int
    access: Access
    reset: int
    help: str
    codes: Mapping[int, Code]
    unit: str
    step: float | None
    """The value of one count, for a field with no table of codes."""
    clear: str
    """The name of the field that clears this one."""
    overridden_by: Override | None
    danger: str
    """Why leaving the reset value is risky, or nothing."""
    aliases: tuple[str, ...]

    @cached_property
    def maximum(self) -> int:
        return (1 << self.width) - 1

    @cached_property
    def mask(self) -> int:
        return self.maximum << self.low

    @property
    def bits(self) -> str:
        return f"{self.low + self.width - 1}:{self.low}" if self.width > 1 else str(self.low)

    @property
    def is_setting(self) -> bool:
        return self.access == "rw"

    @cached_property
    def is_flag(self) -> bool:
        """Whether it is of interest only when set: a fault, a clear or command bit, or a read-out of one bit."""
        return self.width == 1 if self.access == "r" else not self.is_setting

    @cached_property
    def has_write_codes(self) -> bool:
        return any(code.read != code.write for code in self.codes.values())

    def extract(self, word: int) -> int:
        return (word & self.mask) >> self.low

    def insert(self, word: int, code: int) -> int:
        return word & ~self.mask | code << self.low

    def is_reserved(self, code: int) -> bool:
        return bool(self.codes) and code not in self.codes

    def write_code(self, code: int) -> int:
        """The code to write so that the field reads back `code`."""
        return self.codes[code].write if code in self.codes else code

    def after_write(self, written: int) -> int | None:
        """What the field reads back after a write, or None if that code is no write code."""
        if not self.has_write_codes:
            return written
        return next((code.read for code in self.codes.values() if code.write == written), None)

    def meaning(self, code: int) -> int:
        """The read code that says the same as `code`, which may be a read or a write code."""
        read = None if code in self.codes else self.after_write(code)
        return code if read is None else read

    def value(self, code: int) -> float | None:
        """The physical value in SI base units, where the code has one."""
        if self.codes:
            return self.codes[code].value if code in self.codes else None
        return None if self.step is None else code * self.step

    def means(self, code: int) -> str:
        return self.codes[code].means if code in self.codes else ""

    def code_that_means(self, means: str) -> int | None:
        return next((code.read for code in self.codes.values() if code.means == means), None)

    def text(self, code: int) -> str:
        if self.codes:
            return self.codes[code].label if code in self.codes else f"reserved {code}"
        return str(code) if self.step is None else format_quantity(code * self.step, self.unit)


@dataclass(frozen=True, eq=False)
class Register:
    name: str
    address: int
    bits: int
    reset: int
    help: str
    live: bool
    """Whether the chip changes it by itself, so that it is polled."""
    aliases: tuple[str, ...]
    fields: tuple[Field, ...]

    def mask_of(self, *access: Access) -> int:
        return sum(field.mask for field in self.fields if field.access in access)

    @cached_property
    def all_ones(self) -> int:
        return (1 << self.bits) - 1

    @cached_property
    def reserved_mask(self) -> int:
        return self.all_ones & ~sum(field.mask for field in self.fields)

    @cached_property
    def read_clear_mask(self) -> int:
        return self.mask_of("read-clear")

    @cached_property
    def settings(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields if field.is_setting)

    def hex(self, word: int) -> str:
        return f"0x{word:0{self.bits // 4}X}"

    def word_to_write(self, present: int, changes: Codes) -> int:
        """The word that makes `changes` and nothing else, given what the register reads now.

        Reserved bits keep their value, other settings get the code that keeps their state, and status, clear and
        command bits are zero.
        """
        word = present & self.reserved_mask
        for field in self.settings:
            code = changes.get(field.name, field.meaning(field.extract(present)))
            word = field.insert(word, field.write_code(code))
        return word


@dataclass(frozen=True, eq=False)
class Chip:
    spec: ChipSpec
    registers: Mapping[int, Register]
    faults: Mapping[str, Fault]
    path: Path

    @property
    def id(self) -> str:
        return self.spec.id

    @property
    def name(self) -> str:
        return self.spec.name

    @property
    def constants(self) -> Mapping[str, float]:
        return self.spec.constants

    @property
    def bus(self) -> Bus:
        self.check_has_bus()
        assert self.spec.bus
        return self.spec.bus

    def check_has_bus(self) -> None:
        if self.spec.bus is None:
            raise InputError(
                f"The {self.name} has no bus and no registers. {self.spec.no_bus}".strip(),
                "Use the board check, the dimming preview or the demo.",
            )

    @cached_property
    def fields(self) -> Mapping[str, Field]:
        return {field.name: field for register in self.registers.values() for field in register.fields}

    @cached_property
    def settings(self) -> tuple[Field, ...]:
        return tuple(field for field in self.fields.values() if field.is_setting)

    @cached_property
    def defaults(self) -> Codes:
        return {field.name: field.reset for field in self.settings}

    @cached_property
    def fault_fields(self) -> tuple[Field, ...]:
        return tuple(self.fields[name] for name in self.faults if name in self.fields)

    @cached_property
    def clears_on_read(self) -> bool:
        return any(register.read_clear_mask for register in self.registers.values())

    @cached_property
    def harmless_registers(self) -> tuple[Register, ...]:
        """Those that can be read without clearing a fault."""
        return tuple(register for register in self.registers.values() if not register.read_clear_mask)

    @cached_property
    def page_count(self) -> int:
        return max(self.registers, default=0) // 256 + 1

    def role(self, role: str) -> Field | None:
        """The field that plays a part which the app knows, such as "brightness"."""
        return self.fields.get(self.spec.roles.get(role, ""))

    def is_assumed(self, name: str) -> bool:
        """Whether a constant, a table, a strap's resistors, a field's codes or "addresses" is a guess."""
        return name in self.spec.assumed

    def is_unknown(self, name: str) -> bool:
        """Whether the descriptor says that it has no value for this. What needs it is not checked."""
        return name in self.spec.unknown

    def pin(self, role: str) -> str:
        return self.spec.pins.get(role, role.upper())

    def output_name(self, number: int) -> str:
        """The pin of an output, counted from 1, as the datasheet names it: OUT1 or LED0, say."""
        return next((fault.title for fault in self.faults.values() if fault.string == number), f"LED{number}")

    def faults_caused_by(self, cause: str) -> list[str]:
        return [name for name, fault in self.faults.items() if fault.cause == cause]

    def register_of(self, field: Field) -> Register:
        return self.registers[field.address]

    def registers_of(self, fields: Iterable[Field]) -> list[Register]:
        return [self.registers[address] for address in sorted({field.address for field in fields})]

    def address_text(self, address: int) -> str:
        return f"0x{address:0{3 if self.page_count > 1 else 2}X}"

    def decode(self, words: Words) -> dict[str, int]:
        """The codes of every field whose register is known."""
        return {
            name: field.extract(words[field.address]) for name, field in self.fields.items() if field.address in words
        }

    def settings_in(self, words: Words) -> dict[str, int]:
        return {f.name: f.meaning(f.extract(words[f.address])) for f in self.settings if f.address in words}

    def faults_in(self, words: Words) -> list[str]:
        return [field.name for field in self.fault_fields if words.get(field.address, 0) & field.mask]

    def state_in(self, words: Words) -> str | None:
        state = self.role("state")
        return state.text(state.extract(words[state.address])) if state and state.address in words else None

    @cached_property
    def _by_name(self) -> Mapping[str, Field | Register]:
        # Fields come last, so that a field wins a name that it shares with a register.
        items: list[Field | Register] = [*self.registers.values(), *self.fields.values()]
        return {name.upper(): item for item in items for name in (*item.aliases, item.name)}

    def register_named(self, name: str) -> Register | None:
        """Look among registers alone, for lists in which a shared name can only mean the register."""
        wanted = name.upper()
        return next((r for r in self.registers.values() if wanted in map(str.upper, (r.name, *r.aliases))), None)

    def find(self, name: str) -> Field | Register:
        """Look up a field or register by name in any letter case, or a register by address."""
        if found := self._by_name.get("_".join(name.upper().split())):
            return found
        address = parse_integer(name)
        if address is None:
            hint = suggestion(name, self._by_name) or f"`backlit chips {self.id}` lists the names."
            raise InputError(f"The {self.name} has no field or register {quoted(name)}.", hint)
        if address not in self.registers:
            known = ", ".join(map(self.address_text, self.registers))
            raise InputError(f"The {self.name} has no register at {self.address_text(address)}.", f"It has {known}.")
        return self.registers[address]
