"""What the user should know of a suggested design."""

from bisect import bisect_left
from collections.abc import Iterator

from devices.design.changes import DesignChange
from devices.design.suggest.requirements import Requirements
from devices.design.suggest.steps import AMBIENTS
from devices.design.verdicts import Judge, settings_read
from devices.physics import circuit
from devices.physics.effective import Setup
from support.findings import Finding
from support.units import format_quantity

_NOTABLY_LESS_CURRENT = 0.98
_SPREADS = [step / 100 for step in range(32)]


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
    if "ambient" not in wanted.board and (ambient := board.number("ambient")):
        hot = "" if ambient == AMBIENTS[0] else f"; at {AMBIENTS[0]:g} °C the chip would be too hot"
        yield Finding("note", f"No ambient was given. The design holds at {ambient:g} °C{hot}.", ("ambient",))
    if "led_vf_spread" not in wanted.board:
        most = _most_spread(setup)
        holds = f"The design holds up to ±{format_quantity(most, 'V')} an LED" if most else "It allows no spread"
        text = f"No led_vf_spread was given, so all LEDs are taken as equal. {holds}; give the bin's if it is wider."
        yield Finding("note", text, ("led_vf_spread",))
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


def _settings_needed_at_power_on(setup: Setup) -> list[str]:
    """Those that the design changes, and that have a say in a rule which the board breaks without them."""
    at_power_on = Judge(Setup.over_defaults(setup.chip, {}, setup.board)).breaches()
    read = dict.fromkeys(name for breach in at_power_on for name in settings_read(setup, breach.rule))
    return [name for name in read if setup.codes.get(name) != setup.chip.fields[name].reset]


def _most_spread(setup: Setup) -> float:
    """The widest spread of one LED, in steps of 10 mV, that breaks no rule."""

    def breaks_a_rule(spread: float) -> bool:
        return bool(Judge(DesignChange({"led_vf_spread": spread}).applied_to(setup)).breaches())

    first_too_wide = bisect_left(_SPREADS, True, lo=1, key=breaks_a_rule)
    return _SPREADS[first_too_wide - 1]
