"""Find the chip among the devices of a file.

A chip has a page for each 256 registers, and page n answers at its base address plus n.
"""

from collections import Counter

from msgspec import Struct

from backlit.decode.events import CapturedTransfer, Event, Value
from devices.description.model import Chip, Register
from support.errors import InputError


def _bases_for(chip: Chip, address: int | None) -> tuple[int, ...]:
    """The base addresses to look for. `address` may name any page of a documented one."""
    if address is None:
        return chip.bus.addresses
    documented = [base for base in chip.bus.addresses if 0 <= address - base < chip.page_count]
    return (documented[0] if documented else address,)


def addresses_for(chip: Chip, address: int | None) -> frozenset[int]:
    return frozenset(base + page for base in _bases_for(chip, address) for page in range(chip.page_count))


class _Sighting(Struct, frozen=True):
    """All that tells devices apart in an event."""

    address: int
    bus: str
    answered: bool
    messages: int
    """How many messages on the wire the event stands for; none if it is a value of a dump."""
    is_read: bool = False
    may_be_8_bit: bool = False


def _sighting_of(event: CapturedTransfer | Value, address: int) -> _Sighting:
    if isinstance(event, CapturedTransfer):
        # `refused` is the index of the byte that got a NACK: 0 is the address, and -1 is unknown.
        answered = event.refused is None or event.refused > 0
        messages = 1 if event.pointer is None else 2
        return _Sighting(address, event.bus, answered, messages, event.is_read, event.may_be_8_bit)
    return _Sighting(address, event.bus, event.word is not None, int(event.kind in ("read", "write")))


class Traffic:
    def __init__(self, chip: Chip, address: int | None, counts: Counter[Event]) -> None:
        """`address` is the one that the user gave, and `counts` says how often each event comes."""
        self._chip = chip
        self._given = address
        self.values = [event for event in counts if isinstance(event, Value)]
        """Each different one once."""
        self._sightings: Counter[_Sighting] = Counter()
        for event, count in counts.items():
            if event and event.address is not None:
                self._sightings[_sighting_of(event, event.address)] += count
        self.has_8_bit_addresses = self._are_addresses_8_bit()
        """Whether an analyser's addresses include the read/write bit."""
        self.base, self._bus = self._choose_device()

    def page_of(self, address: int | None, bus: str, may_be_8_bit: bool = False) -> int | None:
        """The chip's page that an event is for, or None if it is for another device."""
        if address is None:
            return 0
        page = self._7_bits(address, may_be_8_bit) - self.base
        is_on_its_bus = not (bus and self._bus) or bus == self._bus
        return page if is_on_its_bus and 0 <= page < self._chip.page_count else None

    def register_of(self, value: Value) -> Register | None:
        page = self.page_of(value.address, value.bus)
        return None if page is None else self._chip.registers.get(value.register | page << 8)

    def _7_bits(self, address: int, may_be_8_bit: bool) -> int:
        return address >> 1 if may_be_8_bit and self.has_8_bit_addresses else address

    def _are_addresses_8_bit(self) -> bool:
        seen = {(one.address, one.is_read) for one in self._sightings if one.may_be_8_bit}
        addresses = {address for address, _ in seen}
        if any(address > 0x7F for address in addresses):
            return True
        if any(address & 1 != is_read for address, is_read in seen):
            return False
        own = addresses_for(self._chip, self._given)
        reads_one_above_a_write = any(is_read and (address - 1, False) in seen for address, is_read in seen)
        fits_only_halved = own.isdisjoint(addresses) and any(address >> 1 in own for address in addresses)
        return reads_one_above_a_write or fits_only_halved

    def _choose_device(self) -> tuple[int, str]:
        """The chip's base address, and its bus."""
        bases = _bases_for(self._chip, self._given)
        heard = [
            (base, sighting)
            for base in bases
            for sighting in self._sightings
            if 0 <= self._7_bits(sighting.address, sighting.may_be_8_bit) - base < self._chip.page_count
        ]
        answering = [(base, sighting) for base, sighting in heard if sighting.answered] or heard[:1]
        found = sorted({base for base, _ in answering})
        if len(found) > 1:
            listed = " and ".join(f"0x{base:02X}" for base in found)
            raise InputError(
                f"This holds {len(found)} devices, at {listed}, and each could be the {self._chip.name}.",
                "Give the address of the one to decode, with -a or on the Decode page.",
            )
        buses = sorted({sighting.bus for _, sighting in answering if sighting.bus})
        if len(buses) > 1:
            raise InputError(
                f"0x{found[0]:02X} answers on buses {' and '.join(buses[:8])}, and each could be the chip.",
                "Keep only the lines of one bus.",
            )
        return (found or bases)[0], buses[0] if buses else ""

    def _of_other_devices(self) -> list[_Sighting]:
        return [one for one in self._sightings if self.page_of(one.address, one.bus, one.may_be_8_bit) is None]

    def other_messages(self) -> dict[int, int]:
        """How many messages went to each other address."""
        counts: Counter[int] = Counter()
        for one in self._of_other_devices():
            counts[self._7_bits(one.address, one.may_be_8_bit)] += self._sightings[one] * one.messages
        return {address: count for address, count in sorted(counts.items()) if count}

    def other_dumps(self) -> list[int]:
        """The other addresses that the file has dumps of."""
        return sorted({one.address for one in self._of_other_devices() if not one.messages})
