"""The I2C export of Rohde & Schwarz oscilloscopes: a table of frames, then a table of bytes for each frame."""

import re
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.captures.by_byte import ByteReader
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.text import cells

_FRAME_TITLES = ("index", "start", "state", "addresstype", "addressvalue", "rwbit")
_BYTE_TITLES = ("index", "formatteddata", "ackbit")
_DETAILS = re.compile(r"\W*details frame (\d{1,9})\W*", re.IGNORECASE)


class _Frame(NamedTuple):
    line: int
    time: float
    address: int
    is_read: bool


@lru_cache(maxsize=1024)
def _byte_and_truth(number: str, truth: str) -> tuple[int, bool]:
    """A hex cell and its flag, which is true for Read in a frame's row, and for Ack in a byte's."""
    if not cells.clean(number).endswith("h"):
        raise NotUnderstood
    return cells.byte(number), cells.truth(truth)


class ScopeReader(ByteReader):
    keywords = ("index",)

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._table: cells.WantedColumns | None = None
        self._tables: dict[str, cells.WantedColumns] = {}
        """By their headers, since every frame repeats one."""
        self._frames: dict[int, _Frame] = {}

    def take(self, number: int, line: str) -> bool:
        if self._table is None:
            return self._take_header(line)
        if not line[0].isdigit() and (self._take_header(line) or self._take_details(number, line)):
            return True
        try:
            texts = self._table.row(line)
            if texts is None:
                return False
            if len(texts) == len(_FRAME_TITLES):
                self._add_frame(number, *texts)
            else:
                self._add_data(number, *texts)
        except ValueError:
            if not cells.looks_like_a_row(line):
                return False
            self.reject(number, line)
        return True

    def _take_header(self, line: str) -> bool:
        table = (
            self._tables.get(line)
            or cells.WantedColumns.from_header(line, _FRAME_TITLES, _FRAME_TITLES)
            or cells.WantedColumns.from_header(line, _BYTE_TITLES, _BYTE_TITLES)
        )
        if table:
            self.form = "Rohde & Schwarz export"
            self._table = self._tables[line] = table
        return table is not None

    def _take_details(self, number: int, line: str) -> bool:
        details = _DETAILS.fullmatch(line)
        if details:
            self.close()
            if frame := self._frames.pop(int(details[1]), None):
                self.begin(number, frame.time, frame.address, frame.is_read)
        return details is not None

    def _add_frame(self, number: int, index: str, start: str, state: str, kind: str, address: str, way: str) -> None:
        if cells.clean(state) != "'ok'" or cells.clean(kind) != "'bit7'":
            raise NotUnderstood
        self._frames[int(index.strip('"'))] = _Frame(number, cells.seconds(start), *_byte_and_truth(address, way))

    def _add_data(self, number: int, index: str, data: str, answer: str) -> None:
        position = int(index.strip('"'))
        transfer = self.open_transfers.get(self.analyser)
        if transfer and position != len(transfer.data) + 1:
            raise NotUnderstood
        self.add_byte(number, *_byte_and_truth(data, answer))

    def finish(self) -> None:
        self.close()
        for frame in self._frames.values():
            if frame.address in self.context.chip_addresses:
                self.stream.lose(frame.line, "This frame's bytes are missing. Export it with its details.")
