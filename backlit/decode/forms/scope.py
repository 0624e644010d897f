"""The I2C export of Rohde & Schwarz oscilloscopes: a table of frames, then a table of bytes for each frame."""

import re
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.forms import cells
from backlit.decode.forms.base import ByteReader, Context, NotUnderstood

_DETAILS = re.compile(r"\W*details frame (\d{1,9})\W*", re.IGNORECASE)


class _Frame(NamedTuple):
    line: int
    time: float
    address: int
    is_read: bool


@lru_cache(maxsize=1024)
def _byte(data: str, ack: str) -> tuple[int, bool]:
    text = cells.clean(data)
    if not text.endswith("h"):
        raise NotUnderstood
    return cells.byte(text), cells.truth(ack)


@lru_cache(maxsize=1024)
def _direction(state: str, kind: str, address: str, direction: str) -> tuple[int, bool]:
    if (cells.clean(state), cells.clean(kind)) != ("'ok'", "'bit7'"):
        raise NotUnderstood
    return _byte(address, "ack")[0], cells.truth(direction)


@lru_cache(maxsize=16)
def _header(line: str) -> cells.Header | None:
    frames = cells.parse_header(line, ("index", "start", "state", "addresstype", "addressvalue", "rwbit"))
    return frames or cells.parse_header(line, ("index", "formatteddata", "ackbit"))


class ScopeReader(ByteReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._header: cells.Header | None = None
        self._frames: dict[int, _Frame] = {}

    def take(self, number: int, line: str) -> bool:
        if not line[:1].isdigit():
            if header := _header(line):
                self.form, self._header = "Rohde & Schwarz export", header
                return True
            if self._header and (details := _DETAILS.fullmatch(line)):
                self.close()
                if frame := self._frames.pop(int(details[1]), None):
                    self.begin(number, *frame[1:])
                return True
        if self._header is None:
            return False
        try:
            row = self._header.split(line)
            if row is None or not cells.is_decimal(row[0]):
                return False
            self._take_row(number, row, self._header)
        except ValueError:
            self.spoil(number, line)
        return True

    def _take_row(self, number: int, row: list[str], header: cells.Header) -> None:
        at = header.columns
        index = int(row[0].strip('" '))
        if "formatteddata" not in at:
            direction = _direction(row[at["state"]], row[at["addresstype"]], row[at["addressvalue"]], row[at["rwbit"]])
            self._frames[index] = _Frame(number, cells.seconds(row[at["start"]]), *direction)
        elif self.address is not None and index != len(self.data) + 1:
            raise NotUnderstood
        else:
            self.add_byte(number, *_byte(row[at["formatteddata"]], row[at["ackbit"]]))

    def finish(self) -> None:
        self.close()
        for frame in self._frames.values():
            if frame.address in self.context.addresses:
                self.stream.lose(frame.line, "This frame's bytes are missing. Export it with its details.")
