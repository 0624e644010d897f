"""Two chips for a panel that is too much for one. Each has its own converter, and they share a bus."""

import math
from collections.abc import Iterator

from devices.description.model import Chip
from devices.description.parts import PARTS, part_text
from devices.design.suggest.outcome import Design
from devices.design.suggest.requirements import Requirements
from devices.design.suggest.search import suggest
from devices.physics.dimming_settings import dimming_mode
from devices.physics.effective import Setup

Pair = tuple[Design, Design]


def _other_addresses(first: Setup) -> Iterator[tuple[str, float | str]]:
    """Each board value that changes the address and nothing else."""
    chip = first.chip
    choices: list[tuple[str, float | str]] = [("address_pin", level) for level in PARTS["address_pin"].choices]
    choices += [(key, one.ohms) for key, strap in chip.spec.straps.items() for one in strap.options if one.address]
    for key, value in choices:
        other = Setup(chip, first.codes, first.board.changed({key: value}))
        if other.address() != first.address() and dimming_mode(other) == dimming_mode(first):
            yield key, value


def two_chips(chip: Chip, wanted: Requirements) -> Pair | None:
    strings = wanted.value("strings")
    if strings < 2:
        return None
    first = suggest(chip, wanted.changed("strings", math.ceil(strings / 2)))
    if not isinstance(first, Design):
        return None
    rest = wanted.changed("strings", strings // 2)
    if chip.spec.bus:
        if (address := next(_other_addresses(first.setup), None)) is None:
            return None
        rest = rest.changed(*address)
    second = suggest(chip, rest)
    return (first, second) if isinstance(second, Design) else None


def pair_text(pair: Pair) -> str:
    """As an instruction in lower case."""
    halves = []
    key = next((key for key, _ in _other_addresses(pair[0].setup)), None)
    for design in pair:
        count = design.board.number("strings")
        half = f"one with {count:g} string{'' if count == 1 else 's'}"
        if key:
            half += f" at 0x{design.setup.address():02X} ({key} = {part_text(PARTS[key], design.board[key])})"
        halves.append(half)
    return f"use two {pair[0].chip.name} chips, {' and '.join(halves)}"
