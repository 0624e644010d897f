"""ssh://, adb:// and serial: URLs.

Parts of a URL reach the command line of ssh or adb, and the board's shell. So each part is held to characters that
mean nothing in either, and none may start with a dash.
"""

import re
from dataclasses import dataclass, replace

from support.errors import InputError, quoted
from transports.settings import as_query, parse_settings, parse_switch

EXAMPLES = {
    "ssh": "ssh://root@board/dev/i2c-1",
    "adb": "adb://SERIAL/dev/i2c-1",
    "serial": "serial:/dev/ttyUSB0?bus=1 or serial:COM3?bus=1",
}
DEFAULT_BAUD = 115200
_BAUD_RATES = (9600, 12_000_000)
_LONGEST = 400
_NAME = r"\w[\w.-]*"
_IPV6 = r"\[[0-9a-f:][0-9a-f:.]*(?:%\w[\w.-]*)?\]"
_BUS = r"(?:/dev/i2c-(?P<bus>\d{1,5})|/?)"
_FORMS = {
    "ssh": rf"//(?:(?P<user>{_NAME})@)?(?P<place>{_NAME}|{_IPV6})(?::(?P<port>\d{{1,5}}))?{_BUS}",
    "adb": rf"//(?P<place>\w[\w.:-]*|{_IPV6}:\d+|){_BUS}",
    "serial": r"(?://(?=/|com\d))?(?P<place>(?!.*//)[\w/\\][\w/\\.:+@#=-]*)",
}


@dataclass(frozen=True)
class ShellUrl:
    way: str
    """ssh, adb or serial."""
    place: str
    """A host, an ADB serial number (none means the only device), or a serial port."""
    bus: int | None = None
    user: str = ""
    port: int | None = None
    baud: int = DEFAULT_BAUD
    tools: str = ""
    dtr: bool = False
    rts: bool = False
    """Whether to assert these lines of a serial port."""

    @property
    def destination(self) -> str:
        """The place, with an SSH user and port."""
        user = f"{self.user}@" if self.user else ""
        port = f":{self.port}" if self.port else ""
        return f"{user}{self.place}{port}"

    def __str__(self) -> str:
        bus = "" if self.bus is None else str(self.bus)
        if self.way == "serial":
            baud = "" if self.baud == DEFAULT_BAUD else str(self.baud)
            lines = {"dtr": "on" if self.dtr else "", "rts": "on" if self.rts else ""}
            return f"serial:{self.place}{as_query({'bus': bus, 'baud': baud, 'tools': self.tools, **lines})}"
        node = f"/dev/i2c-{bus}" if bus else ""
        return f"{self.way}://{self.destination}{node}{as_query({'tools': self.tools})}"


def parse_url(url: str) -> ShellUrl:
    """The bus may be left out, for listing a board's buses."""
    where, _, query = url.strip().partition("?")
    way, _, rest = where.partition(":")
    way = way.lower()
    if way not in _FORMS:
        raise InputError(f"{quoted(url)} does not name a board.", "Start it with ssh://, adb:// or serial:.")
    if way == "ssh" and re.match(r"//[^@:]*:.*@", rest[:_LONGEST]):
        raise InputError("An SSH URL cannot hold a password.", "Leave it out, and type it when ssh asks for it.")
    match = re.fullmatch(_FORMS[way], rest, re.ASCII | re.IGNORECASE) if len(url) <= _LONGEST else None
    if not match:
        raise InputError(f"{quoted(url)} is not a whole {way} URL.", f"Write it like {EXAMPLES[way]}.")
    known = ("bus", "baud", "tools", "dtr", "rts") if way == "serial" else ("tools",)
    parts = match.groupdict() | parse_settings(query, known, f"This {way} URL")
    return ShellUrl(
        way=way,
        place=parts["place"],
        bus=_number("bus", parts.get("bus"), 0, 99999),
        user=parts.get("user") or "",
        port=_number("port", parts.get("port"), 1, 65535),
        baud=_number("baud rate", parts.get("baud"), *_BAUD_RATES) or DEFAULT_BAUD,
        tools=_path(parts["tools"]) if "tools" in parts else "",
        dtr=parse_switch("dtr", parts.get("dtr", "off")),
        rts=parse_switch("rts", parts.get("rts", "off")),
    )


def from_parts(way: str, board: str, baud: int, tools: str) -> ShellUrl:
    """What a user entered in a form, held to the same rules."""
    board = board.strip().removeprefix(f"{way}://")
    if not board and way != "adb":
        raise InputError("No board is given.", f"Enter its {'host' if way == 'ssh' else 'serial port'}.")
    url = parse_url(str(ShellUrl(way, board)))
    _number("baud rate", str(baud), *_BAUD_RATES)
    return replace(url, baud=baud, tools=_path(tools.strip()) if tools.strip() else "")


def _number(name: str, text: str | None, least: int, most: int) -> int | None:
    if text is None:
        return None
    if not (text.isascii() and text.isdigit() and least <= int(text) <= most):
        raise InputError(f"The {name} cannot be {quoted(text)}.", f"Use a number from {least} to {most}.")
    return int(text)


def _path(text: str) -> str:
    if not re.fullmatch(r"/[\w./+-]*", text, re.ASCII):
        raise InputError(
            f"tools cannot be {quoted(text)}.",
            "Give a whole path on the board, such as /data/local/tmp/busybox, of letters, digits and . _ + - /.",
        )
    return text
