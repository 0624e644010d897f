"""Find a chip on a bus and make sure of what it is. Nothing here writes a register."""

import contextlib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from backlit.bus.link import Link
from devices.description.catalog import chips_that_clear_on_read
from devices.description.model import Chip, Register, Words
from devices.description.schema import ByteOrder
from support.clock import Clock
from support.errors import BusError, ChipError, InputError, NoAnswer, quoted
from support.units import parse_integer
from transports.base import AddressInUse, StuckLine, Transport

_STUCK_LOW = "SDA is probably stuck low. Check its pull-up and look for a short; power-cycle whatever holds the line."


class DeadBus(StuckLine):
    """Transfers succeed, but every byte reads as zeros or as ones."""


class WrongPart(ChipError):
    """The part does not fit its descriptor."""

    override = "identity"


class FragilePart(ChipError):
    """Another chip is at the address, and reading it as the chosen one would clear its faults. No override helps."""


def identity_registers(chip: Chip) -> list[Register]:
    """The registers whose contents show that the part is there."""
    named = [register for name in chip.spec.identity if (register := chip.register_named(name))]
    harmless = [register for register in chip.registers.values() if not register.read_clear_mask]
    return named or sorted(harmless, key=lambda register: register.reset in (0, register.all_ones))[:8]


def identify(link: Link) -> ByteOrder:
    """Check the part against its descriptor, and return the byte order that it answers in."""
    chip = link.chip
    where = f"0x{link.address:02X}"
    registers = identity_registers(chip)
    replies = {register: link.read_bytes(register) for register in registers}
    seen = set(b"".join(replies.values()))
    # A chip whose every reset value is zero cannot be told from a dead bus, and is not held to this.
    if seen == {0x00} and any(register.reset or register.live for register in registers):
        raise DeadBus(f"Everything at {where} reads as zero.", _STUCK_LOW)
    if seen == {0xFF} and any(register.reset != register.all_ones for register in registers):
        raise DeadBus(
            f"Everything at {where} reads as all ones.", "Nothing drives SDA. Check the wiring and the board's power."
        )
    declared = chip.bus.byte_order
    orders: tuple[ByteOrder, ...] = (declared, "big" if declared == "little" else "little")
    mismatches = [_mismatch(chip, replies, order) for order in orders]
    for order, mismatch in zip(orders, mismatches, strict=True):
        if not mismatch:
            return order
    raise WrongPart(
        f"The part at {where} does not look like the {chip.name}: {mismatches[0]}.",
        "Check the chip and the address.",
    )


def shows_identity(chip: Chip, words: Words) -> bool:
    """Whether these registers hold the chip's identity, and are not what a stuck line gives."""
    replies = {r: words[r.address].to_bytes(r.bits // 8, "big") for r in identity_registers(chip) if r.address in words}
    is_lively = not set(b"".join(replies.values())) <= {0x00, 0xFF}
    return len(replies) == len(identity_registers(chip)) and is_lively and not _mismatch(chip, replies, "big")


def shows_byte_order(link: Link) -> bool:
    """Whether the part's identity fits in one byte order only."""
    replies = {register: link.read_bytes(register) for register in identity_registers(link.chip)}
    return bool(_mismatch(link.chip, replies, "little")) != bool(_mismatch(link.chip, replies, "big"))


def is_lively(link: Link) -> bool:
    """Whether any register reads as something that a stuck line cannot give."""
    harmless = [register for register in link.chip.registers.values() if not register.read_clear_mask]
    return any(link.read(register) not in (0, register.all_ones) for register in harmless)


def _links_to(others: Iterable[Chip], link: Link) -> list[Link]:
    """To each of these chips but the link's own, at each address that it can have."""
    placed = [(other, address) for other in others if other.id != link.chip.id for address in other.bus.addresses]
    return [Link(link.transport, other, address, link.clock, link.log) for other, address in placed]


def _places(link: Link, registers: Iterable[Register]) -> set[tuple[int, int]]:
    return set(map(link.place_of, registers))


def _endangered(link: Link, registers: Iterable[Register], fragile: Iterable[Chip]) -> list[Link]:
    """The other chips that could sit on this bus, and would lose faults if these registers were read."""
    touched = _places(link, registers)
    return [other for other in _links_to(fragile, link) if touched & _clearing_places(other)]


def _clearing_places(link: Link) -> set[tuple[int, int]]:
    return _places(link, (register for register in link.chip.registers.values() if register.read_clear_mask))


def _fits(link: Link, registers: Iterable[Register]) -> bool:
    try:
        replies = {register: link.read_bytes(register) for register in registers}
    except NoAnswer:
        return False
    return not _mismatch(link.chip, replies, link.chip.bus.byte_order)


def _fragile_part(link: Link, fragile: Sequence[Chip]) -> Link | None:
    """Where a chip that clears on read may sit, ask for its identity before touching any other register."""
    chip = link.chip
    own_places = _places(link, chip.registers.values())
    for other in _links_to(fragile, link):
        asked = identity_registers(other.chip)
        is_in_the_way = other.address == link.address or bool(own_places & _clearing_places(other))
        if not (is_in_the_way and other.chip.spec.identity) or _endangered(other, asked, fragile):
            continue
        if not _fits(other, asked):
            continue
        # Where the chosen chip has a register too, it may hold the same value by right. Then its own identity decides.
        shares_a_register = bool(own_places & _places(other, asked))
        harmless = [
            register for register in identity_registers(chip) if link.place_of(register) not in _clearing_places(other)
        ]
        if not (shares_a_register and _fits(link, harmless)):
            return other
    return None


def refuse_fragile_part(link: Link) -> None:
    if other := _fragile_part(link, chips_that_clear_on_read()):
        raise FragilePart(
            f"The part at 0x{other.address:02X} is the {other.chip.name}, not the {link.chip.name}. "
            "Reading on would clear its faults.",
            f"Choose the chip {other.chip.id}.",
        )


def _mismatch(chip: Chip, replies: dict[Register, bytes], order: ByteOrder) -> str:
    for register, data in replies.items():
        check = chip.spec.identity.get(register.name)
        word = int.from_bytes(data, order)
        if check and word & check.mask != check.value:
            wanted = f"{register.hex(check.value)} under the mask {register.hex(check.mask)}"
            return f"{register.name} reads {register.hex(word)}, where {wanted} is expected"
    return ""


def answers(transport: Transport, chips: Sequence[Chip], address: int, fragile: Sequence[Chip] = ()) -> bool:
    """Probe for any of these chips with a register that clears nothing, not even in a `fragile` chip."""
    probes = []
    for chip in chips:
        link = Link(transport, chip, address, Clock())
        if (other := _fragile_part(link, fragile)) and other.address == address:
            return True
        harmless = [*identity_registers(chip), *(r for r in chip.registers.values() if not r.read_clear_mask)]
        probes += [(link, register) for register in sorted(harmless, key=lambda register: register.address >> 8)]
    sparing = ((link, register) for link, register in probes if not _endangered(link, [register], fragile))
    link, register = next(sparing, probes[0])
    return transport.probe(*link.place_of(register), register.bits // 8)


def find_address(transport: Transport, chip: Chip, clock: Clock) -> int:
    """Try the chip's documented addresses. Exactly one must answer."""
    answering = []
    owned = {}
    fragile = chips_that_clear_on_read()
    for address in chip.bus.addresses:
        try:
            if answers(transport, [chip], address, fragile):
                answering.append(address)
        except AddressInUse as error:
            owned[address] = error
    if owned and not answering:
        raise next(iter(owned.values()))
    if not answering:
        tried = ", ".join(f"0x{address:02X}" for address in chip.bus.addresses)
        raise NoAnswer(
            f"No answer from the {chip.name} at {tried}.",
            "Check the board's power and EN, SDA, SCL and their pull-ups (on an FTDI adapter, AD1 and AD2 "
            "must be joined).",
        )
    if len(answering) + len(owned) == 1:
        return answering[0]
    if len(answering) == len(chip.bus.addresses):
        _refuse_stuck_bus(transport, chip, clock)
    listed = ", ".join(f"0x{address:02X}" for address in sorted([*answering, *owned]))
    raise BusError(
        f"More than one address answers: {listed}.", "Give the address; `backlit scan` says what each looks like."
    )


def _refuse_stuck_bus(transport: Transport, chip: Chip, clock: Clock) -> None:
    register = identity_registers(chip)[0]
    links = [Link(transport, chip, address, clock) for address in chip.bus.addresses]
    try:
        stuck = not any(link.read(register) for link in links)
    except NoAnswer:
        return
    if stuck and (register.reset or register.live):
        raise DeadBus("Every address answers, and reads as zero.", _STUCK_LOW)


def parse_address(text: str | None) -> int | None:
    """Read 0x2C, 2Ch, 2C or 44. Nothing, or "auto", gives None."""
    if not text or text.strip().lower() in ("", "auto"):
        return None
    address = parse_integer(text)
    address = parse_integer(f"{text.strip()}h") if address is None else address
    if address is None:
        raise InputError(f"{quoted(text)} is not an address.", "Write it like 0x2C.")
    return address


def _if_8_bit(chip: Chip, address: int) -> str:
    return f" If it is an 8-bit address, use 0x{address >> 1:02X}." if address >> 1 in chip.bus.addresses else ""


def unusual_address(chip: Chip, address: int) -> NoAnswer:
    usual = ", ".join(f"0x{known:02X}" for known in chip.bus.addresses)
    return NoAnswer(
        f"No answer from the {chip.name} at 0x{address:02X}.",
        f"Its datasheet gives {usual}.{_if_8_bit(chip, address)} Otherwise check the board's power and EN.",
    )


def check_address(chip: Chip, address: int) -> None:
    if not 0x03 <= address <= 0x78 - chip.page_count:
        raise InputError(
            f"{address:#04x} cannot be the 7-bit address of the {chip.name}.",
            f"Use 0x03 to 0x{0x78 - chip.page_count:02X}.{_if_8_bit(chip, address)}",
        )


class Sighting(NamedTuple):
    address: int
    chips: tuple[Chip, ...]
    """Every chip whose identity check passes. Some cannot be told apart on the bus."""
    remark: str


def scan(transport: Transport, chips: Sequence[Chip], clock: Clock) -> list[Sighting]:
    """Probe the known chips' addresses and no others: a PC's buses carry parts that dislike being probed."""
    candidates: dict[int, list[Chip]] = {}
    for chip in chips:
        for address in chip.bus.addresses if chip.spec.bus else ():
            candidates.setdefault(address, []).append(chip)
    sightings = []
    fragile = [chip for chip in chips if chip.clears_on_read]
    for address, here in sorted(candidates.items()):
        try:
            if answers(transport, here, address, fragile):
                sightings.append(_sight(transport, here, address, clock, fragile))
        except AddressInUse:
            sightings.append(Sighting(address, (), "owned by a kernel driver"))
    if len(sightings) == len(candidates) > 1 and not any(sighting.chips for sighting in sightings):
        _refuse_stuck_bus(transport, next(iter(candidates.values()))[0], clock)
    return sightings


def _sight(transport: Transport, chips: list[Chip], address: int, clock: Clock, fragile: list[Chip]) -> Sighting:
    fitting = []
    spared = []
    for chip in chips:
        link = Link(transport, chip, address, clock)
        with contextlib.suppress(BusError, ChipError):
            in_the_way = [
                o for o in _endangered(link, identity_registers(chip), fragile) if _fits(o, identity_registers(o.chip))
            ]
            spared += [other.chip.name for other in in_the_way if not other.chip.spec.identity]
            if not in_the_way and not _fragile_part(link, fragile):
                identify(link)
                fitting.append(chip)
    remark = {0: "answers, but is no known chip", 1: ""}.get(len(fitting), "nothing on the bus tells these apart")
    if spared:
        remark = f"other chips were not tried, since that would clear the faults of a {spared[0]}"
    return Sighting(address, tuple(fitting), remark)
