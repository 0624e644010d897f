"""The form of a descriptor file. docs/adding-a-chip.md explains each key."""

from collections.abc import Mapping
from typing import Annotated, Literal, NamedTuple

from devices.description.structure import Constraint, above, at_least, between, matching
from support.findings import Severity

FORMAT = 2
"""Format 2 refuses unknown causes, constants, tables and pins. Format 1 is the same otherwise, and is still read."""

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
    """The code to write, if it is another than the one that reads back."""
    means: str = ""
    """What the code selects, as one of the words that the physics knows."""


class Override(NamedTuple):
    """While `field` holds `when`, the chip acts as if this setting held `code`."""

    field: str
    when: Natural
    code: Natural


class FieldSpec(NamedTuple):
    bits: str | int
    """One bit's number, or a range such as "7:4"."""
    access: Access = "rw"
    help: str = ""
    codes: str | Mapping[str, str | CodeSpec] = {}
    """The name of one of the chip's shared tables, or a label for each code or range of codes."""
    unit: str = ""
    step: Positive | None = None
    """The value of one count, in `unit`."""
    clear: str = ""
    """For a status bit, the field that must be written with it to clear it."""
    overridden_by: Override | None = None
    danger: str = ""
    """Why any code but the reset value is a risk that the user must allow."""
    aliases: tuple[str, ...] = ()


class RegisterSpec(NamedTuple):
    address: Annotated[int, between(0, 0x7FF)]
    reset: Natural = 0
    help: str = ""
    live: bool = False
    """Whether the chip changes it by itself, so that it is polled."""
    aliases: tuple[str, ...] = ()
    fields: Mapping[str, FieldSpec] = {}


class Bus(NamedTuple):
    addresses: Annotated[tuple[Address, ...], Constraint(len, "at least one address")]
    register_bits: Literal[8, 16]
    byte_order: ByteOrder = "little"
    paged: bool = False
    """Whether bits 8 and up of a register's address add to the bus address."""


class IdentityCheck(NamedTuple):
    """Under `mask`, a register of the right part always reads `value`."""

    mask: Natural
    value: Natural


class Fault(NamedTuple):
    title: str
    group: str = "Faults"
    cause: str = ""
    """What it means to the diagnosis and the simulator, as one of the words that they know."""
    severity: Severity = "error"
    reaction: Reaction = "none"
    meaning: str = ""
    action: str = ""
    check: str = ""
    """With `meaning` and `action`, text for the user: what happened, what the chip does, and what to look at."""
    about: tuple[str, ...] = ()
    """The fields and board values that its finding links to."""
    enable: str = ""
    """The field that turns its interrupt on and off."""
    always_interrupts: bool = False
    string: Annotated[int, at_least(1)] | None = None
    """The number of the LED string that it is about, from 1."""
    ignored_by: str = ""
    """For a string's own fault, the field that turns its short detection off."""


class StrapOption(NamedTuple):
    ohms: Positive
    code: Natural | None = None
    address: Address | None = None
    window: tuple[float, float] | None = None
    """The least and the most ohms that select it, if the datasheet gives a range and not a tolerance."""


class Strap(NamedTuple):
    """A pin whose resistor chooses the code of `field`, or the bus address, at power-on."""

    pin: str
    options: tuple[StrapOption, ...] = ()
    field: str = ""
    fallback: Natural | None = None
    fault: str = ""
    """A resistor that fits no option raises this fault, and the chip then acts on the `fallback` code."""


class PinSpec(NamedTuple):
    number: str = ""
    """Or several, such as "5, 6"."""
    net: str | None = None
    """What it is joined to, if that is not a net of its own name. An empty text leaves it open."""
    output: Annotated[int, at_least(1)] | None = None
    """Which LED output it is, from 1."""
    host: bool = False
    only_with: Mapping[str, tuple[str, ...]] = {}
    """The choices of board keys under which the host is joined to it."""
    clock: bool = False
    """Whether it takes the board's external clock."""
    level: str = ""
    high: str = "VIO"
    """The board key that ties it low or high, and the net that is high."""


class SupportPart(NamedTuple):
    """A part beside the power stage. Its key starts with r_, c_ or d_; a board key takes the board's value."""

    between: tuple[str, str]
    label: str = ""
    value: str = ""
    """Empty where the datasheet leaves it to the designer."""
    voltage: Positive | None = None
    remark: str = ""
    optional: bool = False
    only_with: Mapping[str, tuple[str, ...]] = {}
    """The choices of board keys under which it is fitted."""


class Mtp(NamedTuple):
    """The command bits that store the registers and that show the stored ones, and the seconds that each takes."""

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
    """For a chip with no registers, a sentence on how it is set up."""
    bus: Bus | None = None
    identity: Mapping[str, IdentityCheck] = {}
    codes: Mapping[str, Mapping[str, str | CodeSpec]] = {}
    registers: Mapping[str, RegisterSpec] = {}
    roles: Mapping[str, str] = {}
    """The field that plays each part, such as "brightness"."""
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
    """Whether all constants, tables and straps that come from the descriptor it extends count as assumed.

    The key `extends` itself is resolved before a descriptor gets here.
    """
    unknown: tuple[str, ...] = ()
    """Constants, tables, straps or fields' codes for which there is not even a guess."""
    caveat: str = ""
    parts: tuple[str, ...] = ()
    """The board values that apply to this chip. `demo` has the simulated board's."""
    straps: Mapping[str, Strap] = {}
    demo: Mapping[str, Scalar] = {}
    package: str = ""
    """The one that the pins' numbers are for. It is not inherited, and without it no numbers are shown."""
    pinout: Mapping[str, PinSpec] = {}
    support: Mapping[str, SupportPart] = {}
