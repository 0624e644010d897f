"""The MCP2221A's four spare pins. Only its SRAM is changed, so a replug brings its own settings back."""

from support.errors import BusError
from transports.mcp2221.reports import GET_SETTINGS, Reports
from transports.mcp2221.url import PINS

_SET_PINS = 0x50
_GET_PINS = 0x51
_SET_SETTINGS = 0x60
_NOT_A_GPIO = 0xEE
_ROLES = slice(22, 26)
_NEW_ROLES = 0x80
_HIGH = 0x10
_INPUT = 0x08


def set_up(reports: Reports, levels: dict[str, bool | None]) -> None:
    """Make these pins outputs at a level, or inputs where it is None. The others stay as they are."""
    present = reports.exchange(_GET_PINS)
    roles = bytearray(reports.exchange(GET_SETTINGS)[_ROLES])
    for index, pin in enumerate(PINS):
        # From byte 2, each pin has its level and its direction.
        level, is_input = present[2 + 2 * index : 4 + 2 * index]
        if pin in levels:
            roles[index] = _role(levels[pin])
        elif level != _NOT_A_GPIO:  # the settings do not follow a GPIO that has been changed since
            roles[index] = _role(None if is_input else bool(level))
    # The zeros leave the other settings alone. Byte 1 of the reply is 0 on success.
    if reports.exchange(_SET_SETTINGS, 0, 0, 0, 0, 0, 0, _NEW_ROLES, *roles)[1]:
        raise BusError("The MCP2221A refuses to set up its pins.", "Replug it.")


def _role(level: bool | None) -> int:
    if level is None:
        return _INPUT
    return _HIGH if level else 0


def drive(reports: Reports, pin: str, high: bool) -> None:
    at = 2 + 4 * PINS.index(pin)
    request = [_SET_PINS, *bytes(17)]
    # From byte 2, each pin has four bytes: whether to change the level, the level, and the same for the direction.
    request[at : at + 2] = 1, high
    _check(pin, reports.exchange(*request)[at + 1])


def sense(reports: Reports, pin: str) -> bool:
    level = reports.exchange(_GET_PINS)[2 + 2 * PINS.index(pin)]
    _check(pin, level)
    return bool(level)


def _check(pin: str, level: int) -> None:
    if level == _NOT_A_GPIO:
        raise BusError(f"The MCP2221A's {pin} has been given another job.", "Close other programs that use it.")
