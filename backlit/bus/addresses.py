"""I2C addresses as users give them."""

from devices.description.model import Chip
from support.errors import InputError, NoAnswer, quoted
from support.units import parse_integer

_LOWEST = 0x03
_HIGHEST = 0x77


def parse_address(text: str | None) -> int | None:
    """Read 0x2C, 2Ch, 2C or 44. Nothing, or "auto", gives None."""
    if not text or text.strip().lower() in ("", "auto"):
        return None
    address = parse_integer(text)
    if address is None:
        address = parse_integer(f"{text.strip()}h")
    if address is None:
        raise InputError(f"{quoted(text)} is not an address.", "Write it like 0x2C.")
    return address


def check_address(chip: Chip, address: int) -> None:
    highest = _HIGHEST - (chip.page_count - 1)  # each further page takes the next address
    if not _LOWEST <= address <= highest:
        raise InputError(
            f"{address:#04x} cannot be the 7-bit address of the {chip.name}.",
            f"Use 0x{_LOWEST:02X} to 0x{highest:02X}.{_if_8_bit(chip, address)}",
        )


def unusual_address(chip: Chip, address: int) -> NoAnswer:
    usual = ", ".join(f"0x{known:02X}" for known in chip.bus.addresses)
    return NoAnswer(
        f"No answer from the {chip.name} at 0x{address:02X}.",
        f"Its datasheet gives {usual}.{_if_8_bit(chip, address)} Otherwise check the board's power and EN.",
    )


def _if_8_bit(chip: Chip, address: int) -> str:
    return f" If it is an 8-bit address, use 0x{address >> 1:02X}." if address >> 1 in chip.bus.addresses else ""
