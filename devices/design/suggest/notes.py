"""What the user should know of a suggested design."""

from bisect import bisect_left
from collections.abc import Iterator

from devices.description.parts import OPEN
from devices.design.am_band import am_band_remark
from devices.design.changes import DesignChange
from devices.design.ratings import most_gate_charge
from devices.design.rule import FREQUENCY
from devices.design.suggest.dimming import objections
from devices.design.suggest.frequency import frequencies
from devices.design.suggest.requirements import Requirements
from devices.design.suggest.steps import AMBIENTS, USUAL_GATE_CHARGE
from devices.design.verdicts import Judge, settings_read
from devices.physics import circuit
from devices.physics.effective import Setup
from support.findings import Finding
from support.units import format_quantity

_NOTABLY_LESS_CURRENT = 0.98
_SPREADS = [step / 100 for step in range(32)]
_STRING_SPREADS = [step / 10 for step in range(32)]


def notes_on(setup: Setup, wanted: Requirements) -> Iterator[Finding]:
    chip = setup.chip
    board = setup.board
    current = circuit.string_current(setup) or 0
    if current < wanted.current * _NOTABLY_LESS_CURRENT:
        text = f"A string gets {format_quantity(current, 'A')}, {1 - current / wanted.current:.0%} less than asked."
        if "r_iset" not in wanted.board:
            text += " A smaller r_iset from this series would drive it too hard at power-on."
        yield Finding("note", text, ("r_iset",))
    if (tied := circuit.outputs_per_string(setup)) > 1:
        yield Finding("note", f"Tie {tied} outputs together for each string.", ("outputs_per_string",))
    yield from _on_what_was_not_given(setup, wanted)
    yield from _on_frequencies(setup, wanted)
    if board.choice("vcc_supply") == "external":
        yield Finding("note", "Feed VCC from an external 5 V supply.", ("vcc_supply",))
    if unknown := [key for key in chip.spec.straps if chip.is_unknown(key) and key not in board]:
        yield Finding("note", f"Choose {', '.join(unknown)} from the datasheet: its values are unknown here.")
    if names := _settings_needed_at_power_on(setup):
        how = "Have the host write the profile"
        if chip.spec.mtp:
            how = "Store the profile in MTP, or have the host write it"
        text = f"The power-on value of {', '.join(names)} does not suit this board. {how} before the LEDs start."
        yield Finding("note", text, tuple(names))


def _on_what_was_not_given(setup: Setup, wanted: Requirements) -> Iterator[Finding]:
    if "ambient" not in wanted.board and (ambient := setup.board.number("ambient")):
        hot = "" if ambient == AMBIENTS[0] else f"; at {AMBIENTS[0]:g} °C the chip would be too hot"
        yield Finding("note", f"No ambient was given. The design holds at {ambient:g} °C{hot}.", ("ambient",))
    if "led_vf_spread" not in wanted.board:
        most = _most_spread(setup, _STRING_SPREADS if wanted.is_by_string_voltage else _SPREADS)
        each = "a string" if wanted.is_by_string_voltage else "an LED"
        holds = f"The design holds up to ±{format_quantity(most, 'V')} {each}" if most else "It allows no spread"
        text = f"No led_vf_spread was given, so all LEDs are taken as equal. {holds}; give the bin's if it is wider."
        yield Finding("note", text, ("led_vf_spread",))
    if (charge := most_gate_charge(setup)) is not None:
        text = (
            f"No gate_charge was given. The chip stays cool enough with a FET of up to {format_quantity(charge, 'C')}"
        )
        scarce = ", which few such FETs meet: switch more slowly, or keep it cooler" * (charge < USUAL_GATE_CHARGE)
        yield Finding("note", f"{text}{scarce}.", ("gate_charge",))
    if wanted.is_by_string_voltage:
        text = "The number of LEDs was not given, so the profile holds each whole string as one LED."
        yield Finding("note", text, ("leds_per_string", "led_vf"))


def _on_frequencies(setup: Setup, wanted: Requirements) -> Iterator[Finding]:
    if am_band_remark(setup):
        yield Finding("note", f"It cannot stay out of the AM band: {_why_in_the_am_band(setup, wanted)}.")
    if against := objections(setup):
        yield Finding("note", f"No dimming frequency on offer does better, but {' and '.join(against.values())}.")
    elif objections(Setup.over_defaults(setup.chip, {}, setup.board)):
        yield Finding("note", "Until the profile is written, the chip dims at a frequency that flickers or is audible.")


def _why_in_the_am_band(setup: Setup, wanted: Requirements) -> str:
    if wanted.switching:
        return "the wanted frequency reaches into it"
    free = DesignChange({"r_freq": OPEN}).applied_to(setup)
    if not all(am_band_remark(wanted.unfixed(choice).applied_to(free)) for choice in frequencies(free, wanted)):
        return "every frequency outside it breaks a rule of the board check"
    if wanted.board.keys() & {*FREQUENCY, "r_freq"}:
        return "a fixed value sets the frequency"
    return "the chip has no frequency outside it"


def _settings_needed_at_power_on(setup: Setup) -> list[str]:
    """Those that the design changes, and that have a say in a rule which the board breaks without them."""
    at_power_on = Judge(Setup.over_defaults(setup.chip, {}, setup.board)).breaches()
    read = dict.fromkeys(name for breach in at_power_on for name in settings_read(setup, breach.rule))
    return [name for name in read if setup.codes.get(name) != setup.chip.fields[name].reset]


def _most_spread(setup: Setup, spreads: list[float]) -> float:
    """The widest of these spreads that breaks no rule."""

    def breaks_a_rule(spread: float) -> bool:
        return bool(Judge(DesignChange({"led_vf_spread": spread}).applied_to(setup)).breaches())

    first_too_wide = bisect_left(spreads, True, lo=1, key=breaks_a_rule)
    return spreads[first_too_wide - 1]
