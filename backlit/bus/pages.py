"""Notice a chip that answers on only some of its pages. Each page of 256 registers has a bus address of its own."""

from devices.description.model import Chip
from support.errors import BusError, NoAnswer
from transports.base import Transport


class PagesMissing(NoAnswer):
    """Some of the chip's addresses answer, and others do not."""


def _answering(transport: Transport, chip: Chip, address: int) -> dict[int, bool]:
    by_page = {register.address >> 8: register for register in chip.harmless_registers}
    return {
        address + page: transport.probe(address + page, register.address & 0xFF, register.bits // 8)
        for page, register in sorted(by_page.items())
    }


def silent_pages(transport: Transport, chip: Chip, address: int) -> list[int]:
    """The bus addresses that do not answer, if others of the chip's do."""
    if chip.page_count == 1:
        return []
    try:
        answering = _answering(transport, chip, address)
        is_mixed = len(set(answering.values())) > 1
        # A board that was being switched on or off gives another picture the second time.
        if not is_mixed or _answering(transport, chip, address) != answering:
            return []
    except BusError:
        return []
    return [page for page, does_answer in answering.items() if not does_answer]


def check_pages(transport: Transport, chip: Chip, address: int) -> None:
    """It raises only if some pages answer and others do not."""
    silent = silent_pages(transport, chip, address)
    if not silent:
        return
    heard = [page for page in range(address, address + chip.page_count) if page not in silent]
    raise PagesMissing(
        f"The {chip.name} needs {chip.page_count} addresses in a row, one for each page of its registers. There is an "
        f"answer from {_listed(heard, 'and')}, but none from {_listed(silent, 'or')}.",
        "Behind a serializer each needs an alias, and some channels translate only two; then pass the addresses "
        "through unchanged. Otherwise check that this is the chip's first address, and not another device.",
    )


def _listed(addresses: list[int], word: str) -> str:
    return f" {word} ".join(f"0x{address:02X}" for address in addresses)
