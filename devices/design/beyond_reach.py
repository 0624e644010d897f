"""What the board check cannot judge on any board of this kind. Each counts as not checked."""

from collections.abc import Iterator
from typing import NamedTuple

from devices.design.ratings import most_gate_charge
from devices.physics import circuit
from devices.physics.effective import Setup
from support.units import format_quantity


class Gap(NamedTuple):
    name: str
    title: str
    reason: str


_GENERAL = (
    Gap("part-ratings", "Ratings of the parts", "a profile gives no part numbers, so order by the parts list"),
    Gap("led-ratings", "The LEDs' own ratings and drift", "they are not in the chip's datasheet"),
    Gap("loop-stability", "Loop stability and capacitance under bias", "the datasheet gives no equations"),
    Gap("logic-levels", "Logic supply and levels", "a profile does not describe them"),
    Gap("layout", "Layout, ringing, ESD and power sequence", "they are not values of a board"),
)
ON_EVERY_BOARD = frozenset(gap.name for gap in _GENERAL)


def gaps_of(setup: Setup) -> Iterator[Gap]:
    chip = setup.chip
    board = setup.fitted
    yield from _GENERAL
    for key, name, title in (("vin_crank", "crank", "A cold crank"), ("vin_load_dump", "load-dump", "A load dump")):
        if key not in board:
            yield Gap(name, title, f"add {key}")
    if chip.spec.family == "converter":
        yield Gap("switching-loss", "Heat of switching", "the datasheet has no figures, so measure the chip")
    elif "gate_charge" not in chip.spec.parts:
        yield Gap("gate-drive", "Heat of the gate drive", "only the datasheet's own FET is counted")
    elif "gate_charge" not in board:
        charge = most_gate_charge(setup)
        room = "" if charge is None else f", and has room for {format_quantity(charge, 'C')}"
        yield Gap("gate-drive", "Heat of the gate drive", f"add gate_charge; the junction is hotter than shown{room}")
    if "saturation" in chip.constants:
        yield Gap("worst-saturation", "The sinks' highest saturation", "the chip's own default is below it")
    if circuit.is_sepic(setup) and "start_check" in chip.constants:
        least = format_quantity(chip.constants["start_check"], "V")
        reason = f"its output starts at 0 V, and the chip latches off if OVP is then below {least}; ask the vendor"
        yield Gap("sepic-start", "Start of a SEPIC", reason)
