"""When a chip cannot meet the requirements: which one to relax, and how far. Each answer is a design that was found."""

import math
from bisect import bisect_left

from devices.description.parts import PARTS, part_text
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.requirements import CURRENT, REQUIREMENTS, Requirements
from devices.design.suggest.search import suggest

_MILLIAMPERES = (*range(1, 10), *range(10, 200, 5), *range(200, 1201, 10))
_WAYS = (
    ("leds_per_string", -1),
    ("leds_per_string", 1),
    (CURRENT, -1),
    (CURRENT, 1),
    ("strings", -1),
    ("strings", 1),
    ("vin_min", 1),
    ("vin_max", -1),
)


def _scale(wanted: Requirements, key: str, outputs: int) -> list[float]:
    if key == CURRENT:
        return [milliamperes / 1000 for milliamperes in _MILLIAMPERES]
    if key in ("vin_min", "vin_max"):
        low = wanted.value("vin_min")
        high = min(wanted.value("vin_max"), 60)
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


def relaxations(refusal: Refusal, wanted: Requirements) -> str:
    """A sentence that says what to give up."""
    ways = []
    for key in wanted.fixed:
        if isinstance(freed := suggest(refusal.chip, wanted.changed(key, None)), Design):
            chosen = f" (it would be {part_text(PARTS[key], freed.board[key])})" if key in freed.board else ""
            ways.append(f"leave {key} to be chosen{chosen}")
    for key, sign in _WAYS:
        if key in refusal.about and (value := _nearest_that_works(refusal, wanted, key, sign)):
            ways.append(f"{'raise' if sign > 0 else 'lower'} {key} to {part_text(REQUIREMENTS[key], value)}")
    if ways:
        return f"It can be done if you {'; or '.join(ways)}."
    if refusal.about:
        return f"No one change is enough. Start by relaxing {' or '.join(refusal.about)}, or choose another chip."
    return "Choose another chip."
