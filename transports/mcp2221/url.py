"""mcp2221: URLs."""

import re
from dataclasses import dataclass

from support.errors import InputError, quoted
from support.units import parse_quantity
from transports.settings import as_query, parse_settings

PINS = ("GP0", "GP1", "GP2", "GP3")
_URL = re.compile(r"mcp2221:(?://)?(?P<serial>[^?/]*)(?:\?(?P<query>.*))?", re.IGNORECASE)


@dataclass(frozen=True)
class Mcp2221Url:
    serial: str = ""
    clock: float = 100e3
    enable_pin: str = ""
    interrupt_pin: str = ""

    def query(self) -> str:
        """The settings that differ from the defaults, as they stand in a URL."""
        clock = f"{self.clock / 1e3:g}k" if self.clock != Mcp2221Url.clock else ""
        return as_query({"clock": clock, "en": self.enable_pin, "int": self.interrupt_pin})


def parse_url(url: str) -> Mcp2221Url:
    match = _URL.fullmatch(url.strip())
    if not match:
        raise InputError(f"{quoted(url)} is not a whole MCP2221A URL.", "Write mcp2221: or mcp2221:SERIAL.")
    settings = parse_settings(match["query"] or "", ("clock", "en", "int"), "An MCP2221A URL")
    parsed = Mcp2221Url(
        serial=match["serial"],
        clock=parse_quantity(settings["clock"].lower(), "Hz") if "clock" in settings else Mcp2221Url.clock,
        enable_pin=settings.get("en", "").upper(),
        interrupt_pin=settings.get("int", "").upper(),
    )
    if not 50e3 <= parsed.clock <= 400e3:
        raise InputError("The clock is outside what the MCP2221A can make.", "Use 50k to 400k.")
    free = list(PINS)
    for pin in filter(None, (parsed.enable_pin, parsed.interrupt_pin)):
        if pin not in free:
            raise InputError(f"{quoted(pin)} is not a spare pin.", f"Use one of {', '.join(free)}, each once.")
        free.remove(pin)
    return parsed
