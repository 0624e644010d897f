"""When a chip cannot meet the requirements: which one to relax, and how far. Each answer is a design that was found."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace

from devices.description.catalog import all_chips
from devices.description.model import Chip
from devices.description.parts import PARTS, part_text
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.pair import pair_text, two_chips
from devices.design.suggest.requirements import CONDITIONS, CURRENT, REQUIREMENTS, Requirements
from devices.design.suggest.search import suggest
from devices.design.suggest.steps import AMBIENTS

_MILLIAMPERES = (*range(1, 10), *range(10, 200, 5), *range(200, 1201, 10))
_OF_THE_SUPPLY = (("vin_min", 1), ("vin_max", -1), ("vin_crank", 1), ("vin_load_dump", -1))
_OF_A_WHOLE_STRING = {
    "leds_per_string": "the string voltage",
    "led_vf": "the string voltage",
    "led_vf_spread": "its range",
}
_RANGES = {
    "vin_min": ("vin_min", "vin_max"),
    "vin_max": ("vin_min", "vin_max"),
    "vin_crank": ("vin_crank", "vin_min"),
    "vin_load_dump": ("vin_max", "vin_load_dump"),
}
_OF_THE_PANEL = (
    ("leds_per_string", -1),
    ("leds_per_string", 1),
    ("led_vf", -1),
    ("led_vf", 1),
    (CURRENT, -1),
    (CURRENT, 1),
    ("strings", -1),
    ("strings", 1),
)


def _scale(wanted: Requirements, key: str, outputs: int) -> list[float]:
    if key == CURRENT:
        return [milliamperes / 1000 for milliamperes in _MILLIAMPERES]
    if key == "led_vf":
        return list(range(7, 61))
    if key in _RANGES:
        low, high = (min(wanted.value(end), 60) for end in _RANGES[key])
        return [halves / 2 for halves in range(math.ceil(low * 2), math.floor(high * 2) + 1)]
    return list(range(1, (outputs if key == "strings" else 24) + 1))


def _nearest_that_works(refusal: Refusal, wanted: Requirements, key: str, sign: int) -> float | None:
    """Go out from the wanted value in growing strides, then come back by halving. `sign` is 1 to go up."""
    scale = _scale(wanted, key, refusal.chip.spec.outputs)[::sign]
    values = [value for value in scale if (value - wanted.value(key)) * sign > 0]

    def works(value: float) -> bool:
        return isinstance(suggest(refusal.chip, wanted.changed(key, value)), Design)

    untried = 0
    while untried < len(values):
        stride = max(0, untried - 1) // 2
        trial = min(untried + stride, len(values) - 1)
        if works(values[trial]):
            return values[bisect_left(values, True, untried, trial, key=works)]
        untried = trial + 1
    return None


def _moves(refusal: Refusal, wanted: Requirements, directions: Iterable[tuple[str, int]]) -> Iterator[str]:
    # A string that is given by its voltage has no count to change, and an LED's own voltage is what it is.
    settled = "leds_per_string" if wanted.is_by_string_voltage else "led_vf"
    for key, sign in directions:
        if key != settled and key in refusal.about and (value := _nearest_that_works(refusal, wanted, key, sign)):
            name = "the string voltage" if key == "led_vf" else key
            part = REQUIREMENTS.get(key) or PARTS[key]
            yield f"{'raise' if sign > 0 else 'lower'} {name} to {part_text(part, value)}"


def _freed(chip: Chip, wanted: Requirements) -> Iterator[str]:
    """A condition is a fact and not a choice, but a board can be kept cooler."""
    for key in wanted.fixed:
        if key in CONDITIONS and key != "ambient":
            continue
        if isinstance(freed := suggest(chip, wanted.changed(key, None)), Design):
            chosen = part_text(PARTS[key], freed.board[key]) if key in freed.board else ""
            if key == "ambient":
                yield f"keep the ambient to {chosen}"
            else:
                yield f"leave {key} to be chosen" + (f" (it would be {chosen})" if chosen else "")
    if wanted.switching and isinstance(suggest(chip, replace(wanted, switching=None)), Design):
        yield "leave the switching frequency to be chosen"


def _other_chips(chip: Chip, wanted: Requirements) -> Iterator[str]:
    """Of those whose figures are their own, the first that stands the highest ambient."""
    found = []
    for other in all_chips()[0]:
        if other.id != chip.id and not other.spec.caveat and isinstance(design := suggest(other, wanted), Design):
            ambient = design.board.number("ambient") or 0
            if "ambient" in wanted.board or ambient == AMBIENTS[0]:
                yield f"choose another chip, such as the {other.name}"
                return
            found.append((ambient, other.name))
    if found:
        ambient, name = max(found)
        yield f"choose another chip, such as the {name}, and keep the ambient to {ambient:g} °C"


def _panel_changes(refusal: Refusal, wanted: Requirements) -> Iterator[str]:
    most = 2 * refusal.chip.spec.outputs
    if wanted.value("strings") > most and (pair := two_chips(refusal.chip, wanted.changed("strings", most))):
        yield f"keep {most} strings and {pair_text(pair)}"
    yield from _moves(refusal, wanted, _OF_THE_PANEL)


def relaxations(refusal: Refusal, wanted: Requirements) -> str:
    """A sentence that says what to give up. The panel is the last thing to change."""
    chip = refusal.chip
    ways = list(_freed(chip, wanted))
    if pair := two_chips(chip, wanted):
        ways.append(pair_text(pair))
    ways += _moves(refusal, wanted, _OF_THE_SUPPLY)
    ways += _other_chips(chip, wanted)
    ways = ways or list(_panel_changes(refusal, wanted))
    if ways:
        return f"It can be done if you {'; or '.join(ways)}."
    if refusal.about:
        words = _OF_A_WHOLE_STRING if wanted.is_by_string_voltage else {}
        names = dict.fromkeys(words.get(key, key) for key in refusal.about)
        return f"No one change is enough. Start by relaxing {' or '.join(names)}, or choose another chip."
    return "Choose another chip."
