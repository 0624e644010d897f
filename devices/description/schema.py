"""The form of a descriptor file. docs/adding-a-chip.md explains each key."""

from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from support.findings import Severity

FORMAT = 1

Access = Literal["rw", "r", "status", "clear", "read-clear", "command"]
ByteOrder = Literal["little", "big"]
Family = Literal["controller", "converter"]
Reaction = Literal["none", "standby", "recovery", "latch", "string-off"]
Address = Annotated[int, Meta(ge=0x03, le=0x77)]
Natural = Annotated[int, Meta(ge=0)]
Scalar = str | int | float


class CodeSpec(Struct, frozen=True):
    label: str
    value: float | None = None
    write: Natural | None = None
    means: str = ""


class Override(Struct, frozen=True):
    """While `field` holds `when`, the chip acts as if this setting held `code`."""

    field: str
    when: Natural
    code: Natural


class FieldSpec(Struct, frozen=True):
    bits: str | int
    access: Access = "rw"
    help: str = ""
    codes: str | dict[str, str | CodeSpec] = field(default_factory=dict)
    unit: str = ""
    step: Annotated[float, Meta(gt=0)] | None = None
    clear: str = ""
    overridden_by: Override | None = None
    danger: str = ""
    aliases: tuple[str, ...] = ()


class RegisterSpec(Struct, frozen=True):
    address: Annotated[int, Meta(ge=0, le=0x7FF)]
    reset: Natural = 0
    help: str = ""
    live: bool = False
    aliases: tuple[str, ...] = ()
    fields: dict[str, FieldSpec] = field(default_factory=dict)


class Bus(Struct, frozen=True):
    addresses: Annotated[tuple[Address, ...], Meta(min_length=1)]
    register_bits: Literal[8, 16]
    byte_order: ByteOrder = "little"
    paged: bool = False


class IdentityCheck(Struct, frozen=True):
    mask: Natural
    value: Natural


class Fault(Struct, frozen=True):
    title: str
    group: str = "Faults"
    cause: str = ""
    severity: Severity = "error"
    reaction: Reaction = "none"
    meaning: str = ""
    action: str = ""
    check: str = ""
    enable: str = ""
    always_interrupts: bool = False
    string: Annotated[int, Meta(ge=1)] | None = None
    ignored_by: str = ""


class StrapOption(Struct, frozen=True):
    ohms: Annotated[float, Meta(gt=0)]
    code: Natural | None = None
    address: Address | None = None
    window: tuple[float, float] | None = None


class Strap(Struct, frozen=True):
    pin: str
    options: tuple[StrapOption, ...] = ()
    field: str = ""
    fallback: Natural | None = None
    fault: str = ""


class Mtp(Struct, frozen=True):
    program: str
    read: str
    program_time: Annotated[float, Meta(gt=0, le=60)]
    read_time: Annotated[float, Meta(ge=0, le=60)]


class ChipSpec(Struct, frozen=True):
    format: int
    id: Annotated[str, Meta(pattern=r"^[a-z][a-z0-9_-]{0,39}\Z")]
    name: str
    vendor: str = ""
    summary: str = ""
    outputs: Annotated[int, Meta(ge=0, le=32)] = 0
    no_bus: str = ""
    bus: Bus | None = None
    identity: dict[str, IdentityCheck] = field(default_factory=dict)
    codes: dict[str, dict[str, str | CodeSpec]] = field(default_factory=dict)
    registers: dict[str, RegisterSpec] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    pins: dict[str, str] = field(default_factory=dict)
    faults: dict[str, Fault] = field(default_factory=dict)
    mtp: Mtp | None = None
    family: Family | None = None
    constants: dict[str, float] = field(default_factory=dict)
    tables: dict[str, tuple[float, ...]] = field(default_factory=dict)
    assumed: tuple[str, ...] = ()
    """Constants, tables, straps, fields' codes or "addresses" that no datasheet of this chip confirms."""
    assume_inherited: bool = False
    unknown: tuple[str, ...] = ()
    """Constants, tables, straps or fields' codes for which there is not even a guess."""
    caveat: str = ""
    parts: tuple[str, ...] = ()
    straps: dict[str, Strap] = field(default_factory=dict)
    demo: dict[str, Scalar] = field(default_factory=dict)
