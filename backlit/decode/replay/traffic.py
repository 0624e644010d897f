"""Find the chip among the devices of a file."""

from collections import Counter
from typing import NamedTuple

from backlit.decode.events import Event, Transfer, Value
from devices.description.model import Chip
from support.errors import InputError


def bases_for(chip: Chip, address: int | None) -> tuple[int, ...]:
    """The base addresses to look for. `address` may name any page of a documented one."""
    if address is None:
        return chip.bus.addresses
    return (next((base for base in chip.bus.addresses if 0 <= address - base < chip.page_count), address),)


def addresses_for(chip: Chip, address: int | None) -> frozenset[int]:
    return frozenset(base + page for base in bases_for(chip, address) for page in range(chip.page_count))


class _Kind(NamedTuple):
    """Events that are alike in all that tells devices apart."""

    address: int
    bus: str
    answered: bool
    is_read: bool = False
    may_be_8_bit: bool = False
    messages: int = 0
    """How many messages on the wire one of them stands for; none if it is a cell of a dump."""


class Traffic:
    def __init__(self, chip: Chip, address: int | None, counts: Counter[Event]) -> None:
        self._chip, self._given = chip, address
        self._kinds = _count_kinds(counts)
        self.shift = self._find_shift()
        """1 if an analyser's addresses include the read/write bit."""
        self.base, self._bus = self._choose()

    def page_of(self, address: int | None, bus: str, may_be_8_bit: bool = False) -> int | None:
        """The chip's page that an event is for, or None if it is for another device."""
        if address is None:
            return 0
        page = (address >> self.shift if may_be_8_bit else address) - self.base
        is_on_its_bus = not (bus and self._bus) or bus == self._bus
        return page if is_on_its_bus and 0 <= page < self._chip.page_count else None

    def _address(self, kind: _Kind) -> int:
        return kind.address >> self.shift if kind.may_be_8_bit else kind.address

    def _find_shift(self) -> int:
        seen = {(kind.address, kind.is_read) for kind in self._kinds if kind.may_be_8_bit}
        if any(raw > 0x7F for raw, _ in seen):
            return 1
        own = addresses_for(self._chip, self._given)
        fits = all(raw & 1 == is_read for raw, is_read in seen)
        direct, halved = any(raw in own for raw, _ in seen), any(raw >> 1 in own for raw, _ in seen)
        paired = any(is_read and (raw - 1, False) in seen for raw, is_read in seen)
        return int(fits and (paired or (halved and not direct)))

    def _choose(self) -> tuple[int, str]:
        bases = bases_for(self._chip, self._given)
        heard = [
            (base, kind)
            for base in bases
            for kind in self._kinds
            if 0 <= self._address(kind) - base < self._chip.page_count
        ]
        answering = [(base, kind) for base, kind in heard if kind.answered] or heard[:1]
        found = sorted({base for base, _ in answering})
        if len(found) > 1:
            listed = " and ".join(f"0x{base:02X}" for base in found)
            raise InputError(
                f"This holds {len(found)} devices, at {listed}, and each could be the {self._chip.name}.",
                "Give the address of the one to decode.",
            )
        buses = sorted({kind.bus for _, kind in answering if kind.bus})
        if len(buses) > 1:
            raise InputError(
                f"0x{found[0]:02X} answers on buses {' and '.join(buses[:8])}, and each could be the chip.",
                "Keep only the lines of one bus.",
            )
        return found[0] if found else bases[0], buses[0] if buses else ""

    def _foreign(self) -> list[_Kind]:
        return [kind for kind in self._kinds if self.page_of(kind.address, kind.bus, kind.may_be_8_bit) is None]

    def others(self) -> dict[int, int]:
        """How many messages went to each other address."""
        counts: Counter[int] = Counter()
        for kind in self._foreign():
            counts[self._address(kind)] += self._kinds[kind] * kind.messages
        return {address: count for address, count in sorted(counts.items()) if count}

    def other_dumps(self) -> list[int]:
        return sorted({kind.address for kind in self._foreign() if not kind.messages})


def _count_kinds(counts: Counter[Event]) -> Counter[_Kind]:
    plain: Counter[tuple[int, str, bool, bool, bool, int]] = Counter()
    for event, count in counts.items():
        if isinstance(event, Transfer) and event.address is not None:
            messages = 1 if event.pointer is None else 2
            answered = event.refused is None or event.refused > 0
            plain[event.address, event.bus, answered, event.is_read, event.may_be_8_bit, messages] += count
        elif isinstance(event, Value) and event.address is not None:
            messages = int(event.kind in ("read", "write"))
            plain[event.address, event.bus, event.word is not None, False, False, messages] += count
    return Counter({_Kind(*kind): count for kind, count in plain.items()})
