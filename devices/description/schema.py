"""The form of a descriptor file. docs/adding-a-chip.md explains each key."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from devices.description.structure import Constraint, above, at_least, between, matching
from support.findings import Severity

FORMAT = 2
"""It closed the vocabulary. Otherwise it is version 1."""

Access = Literal["rw", "r", "status", "clear", "read-clear", "command"]
ByteOrder = Literal["little", "big"]
Family = Literal["controller", "converter"]
Reaction = Literal["none", "standby", "recovery", "latch", "string-off"]
Address = Annotated[int, between(0x03, 0x77)]
Natural = Annotated[int, at_least(0)]
Positive = Annotated[float, above(0)]
Scalar = str | int | float


class CodeSpec(NamedTuple):
    label: str
    value: float | None = None
    write: Natural | None = None
    means: str = ""


class Override(NamedTuple):
    """While `field` holds `when`, the chip acts as if this setting held `code`."""

    field: str
    when: Natural
    code: Natural


class FieldSpec(NamedTuple):
    bits: str | int
    access: Access = "rw"
    help: str = ""
    codes: str | Mapping[str, str | CodeSpec] = {}
    unit: str = ""
    step: Positive | None = None
    clear: str = ""
    overridden_by: Override | None = None
    danger: str = ""
    aliases: tuple[str, ...] = ()


class RegisterSpec(NamedTuple):
    address: Annotated[int, between(0, 0x7FF)]
    reset: Natural = 0
    help: str = ""
    live: bool = False
    aliases: tuple[str, ...] = ()
    fields: Mapping[str, FieldSpec] = {}


class Bus(NamedTuple):
    addresses: Annotated[tuple[Address, ...], Constraint(len, "at least one address")]
    register_bits: Literal[8, 16]
    byte_order: ByteOrder = "little"
    paged: bool = False


class IdentityCheck(NamedTuple):
    mask: Natural
    value: Natural


class Fault(NamedTuple):
    title: str
    group: str = "Faults"
    cause: str = ""
    severity: Severity = "error"
    reaction: Reaction = "none"
    meaning: str = ""
    action: str = ""
    check: str = ""
    about: tuple[str, ...] = ()
    enable: str = ""
    always_interrupts: bool = False
    string: Annotated[int, at_least(1)] | None = None
    ignored_by: str = ""


class StrapOption(NamedTuple):
    ohms: Positive
    code: Natural | None = None
    address: Address | None = None
    window: tuple[float, float] | None = None


class Strap(NamedTuple):
    pin: str
    options: tuple[StrapOption, ...] = ()
    field: str = ""
    fallback: Natural | None = None
    fault: str = ""


class Mtp(NamedTuple):
    program: str
    read: str
    program_time: Annotated[float, above(0), between(0, 60)]
    read_time: Annotated[float, between(0, 60)]


class ChipSpec(NamedTuple):
    format: int
    id: Annotated[str, matching(r"[a-z][a-z0-9_-]{0,39}", "a letter, then up to 39 letters, digits, _ or -")]
    name: str
    vendor: str = ""
    summary: str = ""
    outputs: Annotated[int, between(0, 32)] = 0
    no_bus: str = ""
    bus: Bus | None = None
    identity: Mapping[str, IdentityCheck] = {}
    codes: Mapping[str, Mapping[str, str | CodeSpec]] = {}
    registers: Mapping[str, RegisterSpec] = {}
    roles: Mapping[str, str] = {}
    pins: Mapping[str, str] = {}
    faults: Mapping[str, Fault] = {}
    mtp: Mtp | None = None
    family: Family | None = None
    constants: Mapping[str, float] = {}
    tables: Mapping[str, tuple[float, ...]] = {}
    tolerances: Mapping[str, tuple[tuple[Positive, Positive, Positive], ...]] = {}
    """For a constant or a role, the datasheet's rows of least, typical and most."""
    sources: Mapping[str, str] = {}
    """For a rule of the board check, the section or table that it comes from."""
    assumed: tuple[str, ...] = ()
    """Constants, tables, straps, fields' codes, "addresses" or "byte_order" that no datasheet of this chip confirms."""
    assume_inherited: bool = False
    unknown: tuple[str, ...] = ()
    """Constants, tables, straps or fields' codes for which there is not even a guess."""
    caveat: str = ""
    parts: tuple[str, ...] = ()
    straps: Mapping[str, Strap] = {}
    demo: Mapping[str, Scalar] = {}
