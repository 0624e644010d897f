"""Notice a list whose addresses are decimal, as from printf("reg[%d] = 0x%04x"). One line alone cannot show that."""

from backlit.decode.events import Stream
from devices.description.model import Chip

_PROBLEM = "The addresses of this list may be decimal. Write them in hex, with 0x."


class DecimalAddresses:
    def __init__(self, chip: Chip) -> None:
        self._chip = chip
        self._lines: dict[str, list[int]] = {}
        """Of each address that is not marked as hex."""

    def add(self, line: int, address: str) -> None:
        self._lines.setdefault(address, []).append(line)

    def reject_if_likely(self, stream: Stream) -> None:
        if not self._are_likely():
            return
        lines = {line for address in self._lines if len(address) > 1 for line in self._lines[address]}
        for index, line in enumerate(stream.lines):
            if line in lines:
                stream.events[index] = None
                stream.report.reject(line, _PROBLEM)

    def _are_likely(self) -> bool:
        """All are registers in decimal; and they run on from 8 or 9 to 10, or some are none in hex."""
        registers = self._chip.registers
        is_plain = all(address.isdecimal() and address == str(int(address)) for address in self._lines)
        if not is_plain or any(int(address) not in registers for address in self._lines):
            return False
        runs_on = "10" in self._lines and not self._lines.keys().isdisjoint(("8", "9"))
        return runs_on or any(int(address, 16) not in registers for address in self._lines)
