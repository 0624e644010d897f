"""Spare the chips whose faults clear when they are read.

Such a chip is called fragile here. If the user has chosen another chip, reading that one's registers may hit its fault
register, and lose its faults. A place is a bus address and a register byte.
"""

from collections.abc import Iterable, Sequence

from backlit.bus.identity import identity_registers, mismatch
from backlit.bus.link import Link
from devices.description.catalog import chips_that_clear_on_read
from devices.description.model import Chip, Register
from support.errors import ChipError, NoAnswer


class FragilePart(ChipError):
    """Another chip is at the address, and reading it as the chosen one would clear its faults. No override helps."""


def _links_to(others: Iterable[Chip], link: Link) -> list[Link]:
    """To each of these chips but the link's own, at each address that it can have."""
    placed = [(other, address) for other in others if other.id != link.chip.id for address in other.bus.addresses]
    return [Link(link.transport, other, address, link.clock, link.log) for other, address in placed]


def _places(link: Link, registers: Iterable[Register]) -> set[tuple[int, int]]:
    return set(map(link.place_of, registers))


def endangered(link: Link, registers: Iterable[Register], fragile: Iterable[Chip]) -> list[Link]:
    """The other chips that could sit on this bus, and would lose faults if these registers were read."""
    touched = _places(link, registers)
    return [other for other in _links_to(fragile, link) if touched & _clearing_places(other)]


def _clearing_places(link: Link) -> set[tuple[int, int]]:
    return _places(link, (register for register in link.chip.registers.values() if register.read_clear_mask))


def fits(link: Link, registers: Iterable[Register]) -> bool:
    """Whether these registers answer, and pass the identity check of the link's chip."""
    try:
        replies = {register: link.read_bytes(register) for register in registers}
    except NoAnswer:
        return False
    return not mismatch(link.chip, replies, link.chip.bus.byte_order)


def fragile_part(link: Link, fragile: Sequence[Chip]) -> Link | None:
    """Where a chip that clears on read may sit, ask for its identity before touching any other register."""
    chip = link.chip
    own_places = _places(link, chip.registers.values())
    for other in _links_to(fragile, link):
        asked = identity_registers(other.chip)
        is_in_the_way = other.address == link.address or bool(own_places & _clearing_places(other))
        if not (is_in_the_way and other.chip.spec.identity) or endangered(other, asked, fragile):
            continue
        if not fits(other, asked):
            continue
        # Where the chosen chip has a register too, it may hold the same value by right. Then its own identity decides.
        shares_a_register = bool(own_places & _places(other, asked))
        harmless = [
            register for register in identity_registers(chip) if link.place_of(register) not in _clearing_places(other)
        ]
        if not (shares_a_register and fits(link, harmless)):
            return other
    return None


def refuse_fragile_part(link: Link) -> None:
    if other := fragile_part(link, chips_that_clear_on_read()):
        raise FragilePart(
            f"The part at 0x{other.address:02X} is the {other.chip.name}, not the {link.chip.name}. "
            "Reading on would clear its faults.",
            f"Choose the chip {other.chip.id}.",
        )
