"""The I2C export of Rohde & Schwarz oscilloscopes: a table of frames, then a table of bytes for each frame."""

import re
from collections.abc import Callable
from functools import lru_cache
from operator import itemgetter

from backlit.decode.forms import cells
from backlit.decode.forms.base import ByteReader, Context, NotUnderstood

_FRAME_TITLES = ("index", "start", "state", "addresstype", "addressvalue", "rwbit")
_BYTE_TITLES = ("index", "formatteddata", "ackbit")
_DETAILS = re.compile(r"\W*details frame (\d{1,9})\W*", re.IGNORECASE)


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
def _table(line: str) -> tuple[cells.Header, Callable[[list[str]], tuple[str, ...]], bool] | None:
    """A header, what picks the cells that matter from its rows, and whether it is the table of frames."""
    for titles in (_FRAME_TITLES, _BYTE_TITLES):
        if header := cells.parse_header(line, titles):
            return header, itemgetter(*(header.columns[title] for title in titles)), titles is _FRAME_TITLES
    return None


class ScopeReader(ByteReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._table = _table("")
        self._frames: dict[int, tuple[int, float, int, bool]] = {}
        """By index: the line, the time, the address, and whether it is a read."""

    def take(self, number: int, line: str) -> bool:
        if self._table is None or not line[0].isdigit():
            if self._table and (details := _DETAILS.fullmatch(line)):
                self.close()
                if frame := self._frames.pop(int(details[1]), None):
                    self.begin(number, frame[1], frame[2], frame[3])
                return True
            if table := _table(line):
                self.form, self._table = "Rohde & Schwarz export", table
                return True
        return self._table is not None and self._take_row(number, line, *self._table)

    def _take_row(
        self, number: int, line: str, header: cells.Header, pick: Callable[[list[str]], tuple[str, ...]], is_frame: bool
    ) -> bool:
        try:
            row = header.split(line)
            if row is None:
                return False
            if is_frame:
                index, start, state, kind, address, way = pick(row)
                self._frames[int(index.strip('"'))] = (
                    number,
                    cells.seconds(start),
                    *_direction(state, kind, address, way),
                )
                return True
            index, data, ack = pick(row)
            if self.address is not None and int(index.strip('"')) != len(self.data) + 1:
                raise NotUnderstood
            value, acknowledged = _byte(data, ack)
            self.add_byte(number, value, acknowledged)
        except ValueError:
            if not cells.looks_like_row(line):
                return False
            self.spoil(number, line)
        return True

    def finish(self) -> None:
        self.close()
        for line, _, address, _ in self._frames.values():
            if address in self.context.addresses:
                self.stream.lose(line, "This frame's bytes are missing. Export it with its details.")
