"""Notice a list whose addresses are decimal, as from printf("reg[%d] = 0x%04x"). One line alone cannot show that."""

from backlit.decode.events import Stream
from devices.description.model import Chip

_PROBLEM = "The addresses of this list may be decimal. Write them in hex, with 0x."


class DecimalAddresses:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._lines_by_address: dict[str, list[int]] = {}
        """Of each address that is not marked as hex."""

    def add(self, line: int, address: str) -> None:
        self._lines_by_address.setdefault(address, []).append(line)

    def reject_if_likely(self, stream: Stream) -> None:
        if not self._are_likely():
            return
        # One digit is the same in both bases.
        lines = {line for address, own in self._lines_by_address.items() if len(address) > 1 for line in own}
        for index, line in enumerate(stream.lines):
            if line in lines:
                stream.events[index] = None
                stream.report.reject(line, _PROBLEM)

    def _are_likely(self) -> bool:
        """Read as decimal, each is a register. And 10 comes with 8 or 9, or one that is read as hex is no register."""
        registers = self._chip.registers
        is_plain = all(address.isdecimal() and address == str(int(address)) for address in self._lines_by_address)
        if not is_plain or any(int(address) not in registers for address in self._lines_by_address):
            return False
        runs_on = "10" in self._lines_by_address and not self._lines_by_address.keys().isdisjoint(("8", "9"))
        return runs_on or any(int(address, 16) not in registers for address in self._lines_by_address)
