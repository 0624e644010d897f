"""The enable command."""

from backlit.bus.power import parse_action, parse_commands
from backlit.bus.switching import switch_chip
from cli import options as opt
from cli.output import print_json, warn
from cli.parsing import argument, takes
from transports.registry import scheme_of

_LOST_SETTINGS = (
    "A bus that was merely cut would look the same. If the chip was off, it has lost the settings that were not "
    "stored. `backlit faults` shows its state."
)
_PIN_IS_NOT_KEPT = "The next command that opens the adapter with en= drives the pin high again."


@takes(argument("action", metavar="on|off|cycle"), *opt.POWER_COMMANDS, *opt.TARGET, opt.JSON)
def enable(action: str, off: str | None, on: str | None, target: opt.Target, as_json: bool) -> None:
    """Switch the chip through its EN pin, which ends a latched fault."""
    wanted = parse_action(action)
    commands = parse_commands(off, on)
    chip = target.chip()
    seen = switch_chip(chip, target.bus_url(), target.base_address(), target.allowed(), wanted, commands)
    if as_json:
        facts = {"answers": seen.answers, "answered_before": seen.answered_before}
        print_json({"action": wanted, **facts, "message": seen.message})
    else:
        print(seen.message)
    if wanted == "cycle" and seen.answers:
        warn(f"note: {_LOST_SETTINGS}")
    if wanted == "off" and not commands and scheme_of(target.bus_url()) != "sim":
        warn(f"note: {_PIN_IS_NOT_KEPT}")
