"""Switch a chip without connecting to it, since one that is off cannot be identified."""

from backlit.bus.addresses import check_address
from backlit.bus.allow import Allow
from backlit.bus.power import Action, PowerCommands, PowerSwitch, Switched
from backlit.bus.sharing.turns import open_shared
from devices.description.model import Chip
from transports.base import BusOptions


def switch_chip(
    chip: Chip, bus: str, address: int | None, allow: Allow, action: Action, commands: PowerCommands | None
) -> Switched:
    if address is not None:
        check_address(chip, address)
    options = BusOptions(allow.driver, chip)
    transport, turns = open_shared(bus, options)
    try:
        switch = PowerSwitch(transport, chip, address, options.clock, commands)
        with turns:
            turns.announce_disruption()
            return switch.carry_out(action)
    finally:
        transport.close()
        turns.close()
