"""Find chips on a bus. Nothing here writes a register, or clears a fault by reading.

A fragile chip is one whose faults clear when they are read.
"""

import contextlib
from collections.abc import Sequence
from typing import NamedTuple

from backlit.bus.fragile import endangered, fits, fragile_part
from backlit.bus.identity import STUCK_LOW, DeadBus, identify, identity_registers
from backlit.bus.link import Link
from backlit.bus.pages import check_pages, silent_pages
from devices.description.catalog import chips_that_clear_on_read
from devices.description.model import Chip
from support.clock import Clock
from support.errors import BusError, ChipError, NoAnswer
from transports.base import AddressInUse, TimedOut, Transport


def answers(transport: Transport, chips: Sequence[Chip], address: int, fragile: Sequence[Chip] = ()) -> bool:
    """Probe for any of these chips with a register that clears nothing, not even in a `fragile` chip."""
    probes = []
    for chip in chips:
        link = Link(transport, chip, address, Clock())
        other = fragile_part(link, fragile)
        if other and other.address == address:
            return True
        harmless = [*identity_registers(chip), *chip.harmless_registers]
        lowest_page_first = sorted(harmless, key=lambda register: register.address >> 8)
        probes += [(link, register) for register in lowest_page_first]
    sparing = ((link, register) for link, register in probes if not endangered(link, [register], fragile))
    link, register = next(sparing, probes[0])  # if none is, `fragile_part` has shown that no such chip is there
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
        raise _nobody_answers(transport, chip)
    if len(answering) + len(owned) == 1:
        return answering[0]
    if len(answering) == len(chip.bus.addresses):
        _refuse_stuck_bus(transport, chip, clock)
    listed = ", ".join(f"0x{address:02X}" for address in sorted([*answering, *owned]))
    raise BusError(
        f"More than one address answers: {listed}.", "Give the address; `backlit scan` says what each looks like."
    )


def _nobody_answers(transport: Transport, chip: Chip) -> NoAnswer:
    for address in chip.bus.addresses:
        check_pages(transport, chip, address)
    tried = ", ".join(f"0x{address:02X}" for address in chip.bus.addresses)
    return unanswered(transport, f"No answer from the {chip.name} at {tried}.")


def unanswered(transport: Transport, cause: str) -> NoAnswer:
    """The error for a search whose every probe failed."""
    if isinstance(transport.last_silence, TimedOut):
        return TimedOut(f"{cause} The transfers timed out.", transport.last_silence.next_step)
    return NoAnswer(
        cause,
        "Check the board's power and EN, SDA, SCL and their pull-ups (on an FTDI adapter, AD1 and AD2 must be joined).",
    )


def _refuse_stuck_bus(transport: Transport, chip: Chip, clock: Clock) -> None:
    register = identity_registers(chip)[0]
    links = [Link(transport, chip, address, clock) for address in chip.bus.addresses]
    try:
        stuck = not any(link.read(register) for link in links)
    except NoAnswer:
        return
    if stuck and (register.reset or register.live):
        raise DeadBus("Every address answers, and reads as zero.", STUCK_LOW)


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
        first_chips, *_ = candidates.values()
        _refuse_stuck_bus(transport, first_chips[0], clock)
    return sightings


def _sight(transport: Transport, chips: list[Chip], address: int, clock: Clock, fragile: list[Chip]) -> Sighting:
    fitting = []
    spared = []
    for chip in chips:
        link = Link(transport, chip, address, clock)
        with contextlib.suppress(BusError, ChipError):
            at_risk = endangered(link, identity_registers(chip), fragile)
            in_the_way = [other for other in at_risk if fits(other, identity_registers(other.chip))]
            # These have no identity check, so they can be neither confirmed nor ruled out.
            spared += [other.chip.name for other in in_the_way if not other.chip.spec.identity]
            if not in_the_way and not fragile_part(link, fragile):
                identify(link)
                fitting.append(chip)
    remarks = [_remark(fitting, spared)]
    for chip in () if spared else chips:
        silent = silent_pages(transport, chip, address)
        if len(silent) == 1:  # with more, it is likelier to be some other device
            remarks.append(f"the {chip.name} also needs 0x{silent[0]:02X}, which a serializer may not be translating")
    return Sighting(address, tuple(fitting), "; ".join(filter(None, remarks)))


def _remark(fitting: list[Chip], spared: list[str]) -> str:
    if spared:
        return f"other chips were not tried, since that would clear the faults of a {spared[0]}"
    if not fitting:
        return "answers, but is no known chip"
    return "nothing on the bus tells these apart" if len(fitting) > 1 else ""
