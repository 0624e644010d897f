"""Exports with a Packet ID and the address on every row: Saleae's analyzer export, and Kingst's two."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from math import isfinite
from operator import itemgetter

from backlit.decode.events import Transfer
from backlit.decode.forms import cells
from backlit.decode.forms.base import Context, NotUnderstood, Reader, captured_transfers
from backlit.decode.memo import Memo
from support.errors import InputError

_Direction = tuple[int, bool]
"""The address, and whether it is read."""


@dataclass(slots=True)
class _Row:
    direction: _Direction
    data: bytes
    acknowledged: bool
    whole: Transfer | None
    """The transfer, if the row holds all of it."""


@lru_cache(maxsize=1024)
def _direction(address: str, direction: str) -> tuple[_Direction, bool]:
    return (cells.byte(address), cells.truth(direction)), cells.is_decimal(address)


_byte = lru_cache(maxsize=1024)(cells.byte)
_truth = lru_cache(maxsize=64)(cells.truth)


class PacketReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._header: cells.Header | None = None
        self._header_line = self._packet = ""
        self._direction: _Direction | None = None
        self._data = b""
        self._marks: list[tuple[int, float]] = []
        """The line and time of each row of the transfer under way."""
        self._after_hole = False
        self._register_bytes = {address & 0xFF for address in self.chip.registers}
        self._transfers = captured_transfers()
        self._tails = Memo(self._parse_tail)
        self._delimiter = ""
        """Set if the rows start with their time and their Packet ID, after which they repeat."""

    def take(self, number: int, line: str) -> bool:
        if self._header is None:
            return self._take_header(line)
        try:
            stamp, packet, tail = line.split(self._delimiter, 2)
            time, row = float(stamp), self._tails[tail]
            if not isfinite(time):
                raise ValueError
        except ValueError:
            return line == self._header_line or self._take_unusual(number, line, self._header)
        self._add_row(number, time, packet, row)
        return True

    def _take_unusual(self, number: int, line: str, header: cells.Header) -> bool:
        try:
            texts = header.split(line)
            if texts is None:
                return self._take_header(line)
            time, row = cells.seconds(texts[self._time_column]), self._parse(texts)
        except ValueError:
            if not cells.looks_like_row(line):
                return self._take_header(line)
            self.spoil(number, line)
        else:
            self._add_row(number, time, texts[header.columns["packetid"]] if "packetid" in header.columns else "", row)
        return True

    def _parse_tail(self, tail: str) -> _Row:
        assert self._header
        return self._parse(self._header.split(2 * self._delimiter + tail) or [])

    def _parse(self, texts: list[str]) -> _Row:
        address, way, text, ack = self._pick([*texts, "ack"])
        direction, is_decimal = _direction(address, way)
        words = cells.clean(text).split()
        if "(" in text or text.lstrip('"').startswith("0b"):  # one byte, in a spelling with spaces
            words = [text]
        data, acknowledged = bytes([_byte(word, is_decimal) for word in words]), _truth(ack)
        if direction[1] and acknowledged and not data:  # a read that is acknowledged has a byte
            raise NotUnderstood
        if len(data) == 1 and not self._has_whole_rows:
            return _Row(direction, data, acknowledged, None)
        refused = None if acknowledged or (direction[1] and data) else len(data)
        return _Row(direction, data, acknowledged, Transfer(*direction, data, None, refused, "", True))

    def _add_row(self, number: int, time: float, packet: str, row: _Row) -> None:
        if self._after_hole and self._is_lost(number, packet, row.direction):
            return
        if self._marks and (row.whole or row.direction != self._direction or packet != self._packet):
            self._end(is_refused=False)
        if row.whole:
            self.stream.add(number, row.whole, time)
            return
        self._packet, self._direction = packet, row.direction
        self._data += row.data
        self._marks.append((number, time))
        if not row.acknowledged:
            self._end(is_refused=not row.direction[1])

    def _take_header(self, line: str) -> bool:
        header = cells.parse_header(line, ("address", "readwrite"))
        columns = header.columns if header else {}
        time = columns.get("times", columns.get("time"))
        if header is None or time is None:
            return False
        if "data" not in columns:  # every row would pass for a bare address
            raise InputError("This export has no Data column.", "Export it again with every column.")
        ack = next((columns[title] for title in ("acknak", "acknack", "ack") if title in columns), -1)
        self.form = "Saleae analyzer export" if "acknak" in columns or "acknack" in columns else "Kingst export"
        if header != self._header:
            self._tails.clear()
        self._header, self._header_line, self._time_column = header, line, time
        self._delimiter = header.delimiter if (time, columns.get("packetid")) == (0, 1) else ""
        self._pick = itemgetter(columns["address"], columns["readwrite"], columns["data"], ack)
        self._has_whole_rows = ack == -1 and columns["data"] > columns["readwrite"]
        return True

    def spoil(self, number: int, line: str, hint: str = "") -> None:
        self.close()
        self.stream.unreadable(number, line, hint)
        self._direction, self._after_hole = None, not self._has_whole_rows

    def _is_lost(self, number: int, packet: str, direction: _Direction) -> bool:
        """Only a write that visibly begins shows again which byte is a register's address."""
        if direction[1] or self._direction is None or (self._packet, self._direction) == (packet, direction):
            self.stream.lose(number, "This byte is left out: after the unreadable row, its place is unknown.")
            self._packet, self._direction = packet, direction
            return True
        self._after_hole = False
        return False

    def close(self) -> None:
        if self._marks:
            self._end(is_refused=False)

    def _end(self, is_refused: bool) -> None:
        assert self._direction
        (address, is_read), data, marks = self._direction, self._data, self._marks
        self._data, self._marks = b"", []
        # Logic 2 leaves every Packet ID at 0, so writes in a row run together.
        may_be_several = len(data) > self.size + 1 and not is_read and not self._packet.strip('0.," ')
        if may_be_several and (address in self.context.addresses or address >> 1 in self.context.addresses):
            for start, end in pairwise(starts := self._starts(data, marks)):
                self.stream.add(
                    marks[start][0], self._transfers[address, False, data[start:end], None], marks[start][1]
                )
            data, marks = data[starts[-1] :], marks[starts[-1] :]
        number, time = marks[0]
        self.stream.add(number, self._transfers[address, is_read, data, len(data) if is_refused else None], time)

    def _starts(self, data: bytes, marks: list[tuple[int, float]]) -> list[int]:
        """Part writes by register size if that fits, or else at the pauses."""
        starts = list(range(0, len(data), self.size + 1))
        if len(data) - starts[-1] in (1, self.size + 1) and self._register_bytes.issuperset(data[:: self.size + 1]):
            return starts
        gaps = [after - before for (_, before), (_, after) in pairwise(marks)]
        pause = 1.5 * min(gaps)
        return [0, *(at for at, gap in enumerate(gaps, 1) if gap > pause)]
