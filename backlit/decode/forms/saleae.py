"""Saleae's exports with a row for each event: the Logic 2 table, and Logic 1's decoded protocols."""

import re
from functools import lru_cache
from operator import itemgetter

from backlit.decode.forms import cells
from backlit.decode.forms.base import ByteReader, Context, NotUnderstood

_SETUP = re.compile(r"setup (write|read) to \[(.+)\] \+ (ack|nak|missing ack/nak)")
_BYTE = re.compile(r"(.+) \+ (ack|nak|missing ack/nak)")
_LOGIC_1_ROW = re.compile(r"(?:\"?(-?[\d.,e-]+)\"?[,;\t]\s*[^,;\t]*[a-z][^,;\t]*[,;\t])?\s*\"?(.+ \+ [a-z/ ]+)\"?")


@lru_cache(maxsize=4096)
def _table_row(texts: tuple[str, ...], may_be_decimal: bool) -> tuple[str, int, bool, bool, bool]:
    """Its kind, its byte, whether that was acknowledged, whether it starts a read, and whether it is decimal."""
    kind, ack, address, read, data = texts
    kind = cells.clean(kind)
    if kind == "data":
        return kind, cells.byte(data, may_be_decimal), cells.truth(ack), False, False
    if kind == "address":
        return kind, cells.byte(address), cells.truth(ack), cells.truth(read), cells.is_decimal(address)
    if kind in ("start", "stop"):
        return kind, 0, True, False, False
    raise NotUnderstood


class TableReader(ByteReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._header: cells.Header | None = None
        self._is_decimal = True

    def take(self, number: int, line: str) -> bool:
        header = self._header
        if header is None:
            return self._take_header(line)
        try:
            row = header.split(line)
            if row is None:
                return self._take_header(line)
            row.append("")  # for the columns that the table lacks
            kind, value, acknowledged, is_read, is_decimal = _table_row(self._pick(row), self._is_decimal)
            if kind == "data":
                self.add_byte(number, value, acknowledged)
            elif kind == "address":
                self.begin(number, cells.seconds(row[self._time_column]), value, is_read, acknowledged)
                self._is_decimal = is_decimal
            elif self.address is not None:
                self.close()
        except ValueError:
            if not cells.looks_like_row(line):
                return self._take_header(line)
            self.spoil(number, line)
        return True

    def _take_header(self, line: str) -> bool:
        # A table with no data bytes, or no times, lacks those columns.
        header = cells.parse_header(line, ("type", "ack", "address", "read"))
        if header:
            self.form, self._header = "Saleae Logic 2 table", header
            self._pick = itemgetter(
                *(header.columns.get(title, -1) for title in ("type", "ack", "address", "read", "data"))
            )
            self._time_column = header.columns.get("starttime", -1)
        return header is not None


@lru_cache(maxsize=4096)
def _logic_1_result(text: str, is_decimal: bool) -> tuple[str, int, bool, bool]:
    """ "write", "read" or "data"; the byte; whether it was acknowledged; and whether it is a plain decimal."""
    text = cells.clean(text)
    if setup := _SETUP.fullmatch(text):
        return setup[1], cells.byte(setup[2]), setup[3] == "ack", setup[2].isdigit()
    if data := _BYTE.fullmatch(text):  # shown as characters, a digit is not its own value
        return "data", cells.byte(data[1], is_decimal), data[2] == "ack", False
    raise NotUnderstood


class Logic1Reader(ByteReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._is_decimal = False

    def take(self, number: int, line: str) -> bool:
        if " + " not in line:
            return False
        row = line.split(",")
        if len(row) == 3 and ";" not in line and "\t" not in line:
            time, text = row[0], row[2]
        elif match := _LOGIC_1_ROW.fullmatch(line.lower()):
            time, text = match[1] or "", match[2]
        else:
            return False
        try:
            kind, value, acknowledged, is_decimal = _logic_1_result(text, self._is_decimal)
            if kind == "data":
                self.add_byte(number, value, acknowledged)
            else:
                self.begin(number, cells.seconds(time), value, kind == "read", acknowledged)
                self.form, self._is_decimal = "Saleae Logic 1 export", is_decimal
        except ValueError:
            if not re.search(r"\+ (ack|nak|missing)", line.lower()):
                return False
            self.spoil(number, line, "Export it with the numbers in hex.")
        return True
