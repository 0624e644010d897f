"""Make sure of what a part is, and that the bus to it is alive. Nothing here writes a register."""

from backlit.bus.link import Link
from devices.description.model import Chip, Register, Words
from devices.description.schema import ByteOrder
from support.errors import ChipError
from transports.base import StuckLine

STUCK_LOW = "SDA is probably stuck low. Check its pull-up and look for a short; power-cycle whatever holds the line."
_MOST_STAND_INS = 8


class DeadBus(StuckLine):
    """Transfers succeed, but every byte reads as zeros or as ones."""


class WrongPart(ChipError):
    """The part does not fit its descriptor."""

    override = "identity"
    """The word of --allow that gets past this error."""


def identity_registers(chip: Chip) -> list[Register]:
    """The registers whose contents show that the part is there. If the descriptor names none, a few others stand in."""
    named = [register for name in chip.spec.identity if (register := chip.register_named(name))]
    return named or sorted(chip.harmless_registers, key=_resets_like_a_stuck_line)[:_MOST_STAND_INS]


def _resets_like_a_stuck_line(register: Register) -> bool:
    return register.reset in (0, register.all_ones)


def identify(link: Link) -> ByteOrder:
    """Check the part against its descriptor, and return the byte order that it answers in."""
    chip = link.chip
    where = f"0x{link.address:02X}"
    registers = identity_registers(chip)
    replies = {register: link.read_bytes(register) for register in registers}
    seen = set(b"".join(replies.values()))
    # A chip whose every reset value is zero cannot be told from a dead bus, and is not held to this.
    # A live register is one that the chip changes itself, so it need not stay zero.
    if seen == {0x00} and any(register.reset or register.live for register in registers):
        raise DeadBus(f"Everything at {where} reads as zero.", STUCK_LOW)
    if seen == {0xFF} and any(register.reset != register.all_ones for register in registers):
        raise DeadBus(
            f"Everything at {where} reads as all ones.", "Nothing drives SDA. Check the wiring and the board's power."
        )
    declared = chip.bus.byte_order
    opposite: ByteOrder = "big" if declared == "little" else "little"
    for order in (declared, opposite):
        if not mismatch(chip, replies, order):
            return order
    raise WrongPart(
        f"The part at {where} does not look like the {chip.name}: {mismatch(chip, replies, declared)}.",
        "Check the chip and the address.",
    )


def shows_identity(chip: Chip, words: Words) -> bool:
    """Whether these registers hold the chip's identity, and are not what a stuck line gives."""
    registers = identity_registers(chip)
    if any(register.address not in words for register in registers):
        return False
    replies = {register: words[register.address].to_bytes(register.bits // 8, "big") for register in registers}
    may_be_stuck = set(b"".join(replies.values())) <= {0x00, 0xFF}
    return not may_be_stuck and not mismatch(chip, replies, "big")


def shows_byte_order(link: Link) -> bool:
    """Whether the part's identity fits in one byte order only."""
    replies = {register: link.read_bytes(register) for register in identity_registers(link.chip)}
    return bool(mismatch(link.chip, replies, "little")) != bool(mismatch(link.chip, replies, "big"))


def is_lively(link: Link) -> bool:
    """Whether any register reads as something that a stuck line cannot give."""
    return any(link.read(register) not in (0, register.all_ones) for register in link.chip.harmless_registers)


def mismatch(chip: Chip, replies: dict[Register, bytes], order: ByteOrder) -> str:
    """How the replies fail the chip's identity check when taken in this byte order, or nothing."""
    for register, data in replies.items():
        check = chip.spec.identity.get(register.name)
        word = int.from_bytes(data, order)
        if check and word & check.mask != check.value:
            wanted = f"{register.hex(check.value)} under the mask {register.hex(check.mask)}"
            return f"{register.name} reads {register.hex(word)}, where {wanted} is expected"
    return ""
