"""Exports with a Packet ID and the address on every row: Saleae's analyzer export, and Kingst's two."""

from functools import lru_cache
from itertools import pairwise

from backlit.decode.events import CACHE_SIZE, CapturedTransfer
from backlit.decode.reader import Context, NotUnderstood, Reader
from backlit.decode.text import cells
from support.errors import InputError

_NEEDED_TITLES = ("address", "readwrite")
_WANTED_TITLES = ("times|time", "packetid", "address", "readwrite", "data", "acknak|acknack|ack")
_LONGER_THAN_A_BYTE = 1.5
"""A gap this many times the shortest is a pause between two writes."""


def _parse_bytes(cell: str, may_be_decimal: bool) -> bytes:
    text = cells.clean(cell)
    is_one_byte_with_spaces = "(" in text or text.startswith("0b")
    words = [text] if is_one_byte_with_spaces else text.split()
    return bytes(cells.byte(word, may_be_decimal) for word in words)


def _parse_row(texts: tuple[str, ...], has_acknowledges: bool) -> tuple[CapturedTransfer, bool]:
    """The row as a transfer of its own, and whether its last byte was acknowledged."""
    address, direction, text, answer = texts
    is_read = cells.truth(direction)
    data = _parse_bytes(text, cells.is_decimal(address))
    acknowledged = cells.truth(answer) if has_acknowledges else True
    if is_read and acknowledged and not data:  # a read that is acknowledged has a byte
        raise NotUnderstood
    ends_a_read = is_read and bool(data)
    refused = None if acknowledged or ends_a_read else len(data)
    return CapturedTransfer(cells.byte(address), is_read, data, refused=refused, may_be_8_bit=True), acknowledged


class PacketReader(Reader):
    keywords = ("address",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._table: cells.WantedColumns | None = None
        self._has_acknowledges = False
        self._is_one_row_per_packet = False
        self._parse_row = lru_cache(CACHE_SIZE)(_parse_row)
        self._register_bytes = {address & 0xFF for address in self.chip.registers}
        self._packet: tuple[str, int | None, bool] | None = None
        """What the rows of one transfer share: the Packet ID, the address, and whether it is a read."""
        self._data = b""
        self._places: list[tuple[int, float]] = []
        """The line and the time of each byte of the transfer under way."""
        self._is_after_a_hole = False

    def take(self, number: int, line: str) -> bool:
        try:
            if self._table and (texts := self._table.row(line)):
                row, acknowledged = self._parse_row(texts[2:], self._has_acknowledges)
                self._add_row(number, cells.seconds(texts[0]), texts[1], row, acknowledged)
                return True
        except ValueError:
            if cells.looks_like_a_row(line):
                self.reject(number, line)
                return True
        return self._take_header(line)

    def _take_header(self, line: str) -> bool:
        table = cells.WantedColumns.from_header(line, _NEEDED_TITLES, _WANTED_TITLES)
        if table is None or {"times", "time"}.isdisjoint(table.titles):
            return False
        titles = table.titles
        if "data" not in titles:  # every row would pass for a bare address
            raise InputError("This export has no Data column.", "Export it again with every column.")
        is_saleae = "acknak" in titles or "acknack" in titles
        self.form = "Saleae analyzer export" if is_saleae else "Kingst export"
        self._table = table
        self._has_acknowledges = is_saleae or "ack" in titles
        # The export with whole packets has no ACK column, and its Data comes after Read/Write.
        self._is_one_row_per_packet = not self._has_acknowledges and titles.index("data") > titles.index("readwrite")
        return True

    def _add_row(self, number: int, time: float, packet_id: str, row: CapturedTransfer, acknowledged: bool) -> None:
        packet = packet_id, row.address, row.is_read
        if self._is_after_a_hole and self._is_lost(number, packet):
            return
        is_whole = self._is_one_row_per_packet or len(row.data) != 1
        if self._places and (is_whole or packet != self._packet):
            self._end(is_refused=False)
        if is_whole:
            self.stream.add(number, row, time)
            return
        self._packet = packet
        self._data += row.data
        self._places.append((number, time))
        if not acknowledged:
            self._end(is_refused=not row.is_read)

    def reject(self, number: int, line: str, hint: str = "") -> None:
        self.close()
        self.stream.unreadable(number, line, hint)
        self._packet = None
        self._is_after_a_hole = not self._is_one_row_per_packet

    def _is_lost(self, number: int, packet: tuple[str, int | None, bool]) -> bool:
        """Only a write that visibly begins shows again which byte is a register's address."""
        _, _, is_read = packet
        if is_read or self._packet in (None, packet):
            self.stream.lose(number, "This byte is left out: after the unreadable row, its place is unknown.")
            self._packet = packet
            return True
        self._is_after_a_hole = False
        return False

    def close(self) -> None:
        if self._places:
            self._end(is_refused=False)

    def _end(self, is_refused: bool) -> None:
        assert self._packet
        _, address, is_read = self._packet
        end = len(self._data)
        for start, stop in pairwise([*self._starts(), end]):
            refused = stop - start if is_refused and stop == end else None
            transfer = CapturedTransfer(address, is_read, self._data[start:stop], refused=refused, may_be_8_bit=True)
            line, time = self._places[start]
            self.stream.add(line, transfer, time)
        self._data = b""
        self._places = []

    def _starts(self) -> list[int]:
        """Logic 2 leaves every Packet ID at 0, so writes run together. Part them by size, or else at the pauses."""
        assert self._packet
        packet_id, address, is_read = self._packet
        write_size = self.register_size + 1
        if is_read or len(self._data) <= write_size:
            return [0]
        # A Packet ID other than zero is trusted, and other devices' writes are left whole.
        if packet_id.strip('0.," ') or self.context.own_address(address or 0) is None:
            return [0]
        starts = list(range(0, len(self._data), write_size))
        ends_evenly = len(self._data) - starts[-1] in (1, write_size)
        if ends_evenly and self._register_bytes.issuperset(self._data[::write_size]):
            return starts
        gaps = [later - earlier for (_, earlier), (_, later) in pairwise(self._places)]
        pause = _LONGER_THAN_A_BYTE * min(gaps)
        return [0, *(index for index, gap in enumerate(gaps, 1) if gap > pause)]
