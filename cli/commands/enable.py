"""The enable command."""

from backlit.bus.addresses import check_address
from backlit.bus.power import PowerSwitch, parse_action, parse_commands
from backlit.bus.sharing.turns import open_shared
from cli import options as opt
from cli.output import print_json, warn
from cli.parsing import argument, takes
from transports.base import BusOptions
from transports.registry import scheme_of

_LOST_SETTINGS = (
    "Its registers are back at their power-on values. `backlit faults` shows whether a fault has come back."
)
_PIN_IS_NOT_KEPT = "The next command that opens the adapter with en= drives the pin high again."


@takes(argument("action", metavar="on|off|cycle"), *opt.POWER_COMMANDS, *opt.TARGET, opt.JSON)
def enable(action: str, off: str | None, on: str | None, target: opt.Target, as_json: bool) -> None:
    """Switch the chip through its EN pin, which ends a latched fault."""
    wanted = parse_action(action)
    commands = parse_commands(off, on)
    chip = target.chip()
    address = target.base_address()
    if address is not None:
        check_address(chip, address)
    options = BusOptions(target.allowed().driver, chip)
    # There is no connection, since a chip that is off cannot be identified.
    transport, turns = open_shared(target.bus_url(), options)
    try:
        switch = PowerSwitch(transport, chip, address, options.clock, commands)
        with turns:
            turns.announce_disruption()
            seen = switch.carry_out(wanted)
    finally:
        transport.close()
        turns.close()
    has_bus = chip.spec.bus is not None
    if as_json:
        print_json({"action": wanted, "answers": wanted != "off" if has_bus else None, "message": seen})
    else:
        print(seen)
    if wanted == "cycle" and has_bus:
        warn(f"note: {_LOST_SETTINGS}")
    if wanted == "off" and not commands and scheme_of(target.bus_url()) != "sim":
        warn(f"note: {_PIN_IS_NOT_KEPT}")
