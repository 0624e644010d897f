"""ftdi:// URLs, in pyftdi's form, with our settings after a question mark."""

import re
from dataclasses import dataclass

from support.errors import InputError, quoted
from support.units import parse_integer, parse_quantity
from transports.settings import as_query, parse_settings, parse_switch

SETTINGS = ("clock", "latency", "stretch", "batch", "en", "int")
SPARE_PINS = ("AD3", "AD4", "AD5", "AD6", "AD7")
_URL = re.compile(r"ftdi://(?P<where>[^/?]*)/(?P<port>[1-4])/?(?:\?(?P<query>.+))?", re.IGNORECASE)


@dataclass(frozen=True)
class FtdiUrl:
    vendor: str = ""
    product: str = ""
    locator: tuple[str, ...] = ()
    """A serial number, a socket such as 1-2.3, an index from 1, or a USB bus and address in hex."""
    port: int = 1
    clock: float = 100e3
    latency: int = 2
    stretch: bool = False
    batch: bool = True
    enable_pin: str = ""
    interrupt_pin: str = ""

    def query(self) -> str:
        """The settings that differ from the defaults, as they stand in a URL."""
        settings = {
            "clock": f"{self.clock / 1e3:g}k" if self.clock != FtdiUrl.clock else "",
            "latency": str(self.latency) if self.latency != FtdiUrl.latency else "",
            "stretch": "on" if self.stretch else "",
            "batch": "" if self.batch else "off",
            "en": self.enable_pin,
            "int": self.interrupt_pin,
        }
        return as_query(settings)


def pin_mask(pin: str) -> int:
    return 1 << int(pin[-1]) if pin else 0


def parse_url(url: str) -> FtdiUrl:
    match = _URL.fullmatch(url.strip())
    if not match:
        raise InputError(
            f"{quoted(url)} is not a whole FTDI URL.",
            "Write it like ftdi://ftdi:232h/1; `backlit buses` lists the adapters.",
        )
    settings = parse_settings((match["query"] or "").lower(), SETTINGS, "An FTDI URL")
    vendor, product, *locator = f"{match['where']}:".split(":")
    latency = settings.get("latency", str(FtdiUrl.latency))
    parsed = FtdiUrl(
        vendor=vendor.lower(),
        product=product.lower(),
        locator=tuple(part for part in locator if part),
        port=int(match["port"]),
        clock=parse_quantity(settings["clock"], "Hz") if "clock" in settings else FtdiUrl.clock,
        latency=parse_integer(latency.removesuffix("ms")) or 0,
        stretch=parse_switch("stretch", settings.get("stretch", "off")),
        batch=parse_switch("batch", settings.get("batch", "on")),
        enable_pin=settings.get("en", "").upper(),
        interrupt_pin=settings.get("int", "").upper(),
    )
    _check(parsed)
    return parsed


def _check(url: FtdiUrl) -> None:
    if not 10e3 <= url.clock <= 400e3:
        raise InputError("The clock is outside what these chips and the adapter take.", "Use 10k to 400k.")
    if not 1 <= url.latency <= 255:
        raise InputError("The latency timer is out of range.", "Use 1 to 255 (milliseconds).")
    free = [pin for pin in SPARE_PINS if not (url.stretch and pin == "AD7")]  # stretching reads SCL back on AD7
    for pin in filter(None, (url.enable_pin, url.interrupt_pin)):
        if pin not in free:
            raise InputError(f"{quoted(pin)} is not a spare pin.", f"Use one of {', '.join(free)}, each once.")
        free.remove(pin)
