"""The ways to connect the strings to a chip, each with its ISET resistor."""

from devices.description.model import Chip
from devices.design.adjustments import arrangements
from devices.design.changes import DesignChange
from devices.design.rule import Rule
from devices.design.rules import leds
from devices.design.series import values_near
from devices.design.suggest.outcome import Refusal
from devices.design.suggest.requirements import CURRENT, Requirements
from devices.design.verdicts import Judge
from devices.physics.board import Board
from devices.physics.effective import Setup, strap_option
from support.units import format_quantity

# The current at power-on, as a share of what was asked. It may round up by half a step of E96, and down by one of E24.
_MOST_CURRENT = 1.015
_LEAST_CURRENT = 0.86


def wirings_for(start: Setup, wanted: Requirements) -> list[DesignChange] | Refusal:
    """Each way to connect the strings, with the ISET resistor that is right for it before any register is written."""
    chip = start.chip
    count = "1 string" if wanted.value("strings") == 1 else f"{wanted.value('strings'):g} strings"
    ways = dict(arrangements(start))
    if not ways:
        reason = f"It has {chip.spec.outputs} outputs, which cannot be set up for {count}."
        return Refusal(chip, reason, ("strings",))
    ways = {tied: change for tied, change in ways.items() if not wanted.contradicts(_as_read(start, change, wanted))}
    if not ways:
        keys = [key for key in ("outputs_per_string", "r_led_set") if key in wanted.board]
        reason = f"The fixed {' and '.join(keys)} cannot set it up for {count}."
        return Refusal(chip, reason, (*keys, "strings"))
    wirings = [
        change | DesignChange({"r_iset": ohms})
        for tied, change in ways.items()
        if (ohms := _iset_resistor(chip, wanted, wanted.current / tied))
    ]
    if wirings:
        return wirings
    reason = f"{_current_obstacle(chip, wanted, list(ways))}, and {format_quantity(wanted.current, 'A')} is asked."
    return Refusal(chip, reason, (CURRENT, "strings"))


def _as_read(start: Setup, change: DesignChange, wanted: Requirements) -> DesignChange:
    """`change`, with the fixed resistor in place of a strap's value that the chip could not tell from it."""
    straps = start.chip.spec.straps
    alike = {
        key: wanted.board[key]
        for key, ohms in change.parts.items()
        if key in straps and (option := strap_option(straps[key], wanted.board.number(key))) and option.ohms == ohms
    }
    return change | DesignChange(alike)


def _iset_resistor(chip: Chip, wanted: Requirements, current: float) -> float | None:
    """The nearest one for an output's current, if it neither overdrives the LEDs nor leaves the chip's range."""
    gain = chip.constants["iset_gain"]
    fixed = wanted.board.number("r_iset")
    if _breaks(chip, gain / current, leds.led_current):
        return None
    for ohms in [fixed] if fixed else values_near(wanted.series, gain / current, 1.2):
        is_near = _LEAST_CURRENT <= gain / ohms / current <= _MOST_CURRENT
        if is_near and not _breaks(chip, ohms, leds.led_current, leds.lowest_current):
            return ohms
    return None


def _breaks(chip: Chip, r_iset: float, *rules: Rule) -> bool:
    return bool(Judge(Setup.over_defaults(chip, {}, Board({"r_iset": r_iset}))).breaches(rules))


def _current_obstacle(chip: Chip, wanted: Requirements, tyings: list[int]) -> str:
    """`tyings` holds the possible numbers of outputs to a string, in rising order."""

    def amperes(each: float, tied: int) -> str:
        return format_quantity(each * tied, "A") + (f" from {tied} outputs tied together" if tied > 1 else "")

    least = chip.constants.get("current_min", 0)
    most = chip.constants["current_max"]
    if wanted.current > most * tyings[-1]:
        return f"It gives a string at most {amperes(most, tyings[-1])}"
    if wanted.current < least * tyings[0]:
        return f"It gives a string accurately no less than {amperes(least, tyings[0])}"
    if fixed := wanted.board.number("r_iset"):
        return f"At power-on the fixed r_iset gives a string {amperes(chip.constants['iset_gain'] / fixed, tyings[0])}"
    return f"No {wanted.series} resistor comes near enough within the chip's range from {amperes(least, tyings[0])}"
