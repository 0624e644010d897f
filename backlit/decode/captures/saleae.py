"""Saleae's exports with a row for each event: the Logic 2 table, and Logic 1's decoded protocols."""

import re
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.captures.by_byte import ByteReader
from backlit.decode.reader import Context, NotUnderstood
from backlit.decode.text import cells

_NEEDED_TITLES = ("address", "type", "ack", "read")
_WANTED_TITLES = ("name", "starttime", "type", "ack", "address", "read", "data")
_ANSWER = r"(ack|nak|missing ack/nak)"
_SETUP = re.compile(rf"setup (write|read) to \[(.+)\] \+ {_ANSWER}")
_BYTE = re.compile(rf"(.+) \+ {_ANSWER}")
_ENDS_IN_AN_ANSWER = re.compile(r" \+ (?:ack|nak|missing)", re.IGNORECASE)
# The time and the analyser's name, which a pasted row may lack.
_LOGIC_1_START = re.compile(r"\"?(-?[\d.,eE-]+)\"?[,;\t]([^,;\t]*[A-Za-z][^,;\t]*)[,;\t]")


class _Row(NamedTuple):
    kind: str
    """One of "address", "data", "start" and "stop"."""
    byte: int = 0
    acknowledged: bool = True
    is_read: bool = False
    is_decimal: bool = False


class _SaleaeReader(ByteReader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.is_decimal = False
        """Whether the last address was a plain decimal number. Only then may its bytes be."""

    def follow(self, number: int, time: str, row: _Row) -> None:
        if row.kind == "data":
            self.add_byte(number, row.byte, row.acknowledged)
        elif row.kind == "address":
            self.begin(number, cells.seconds(time), row.byte, row.is_read, row.acknowledged)
            self.is_decimal = row.is_decimal
        else:
            self.end()


@lru_cache(maxsize=4096)
def _logic_2_row(texts: tuple[str, ...], may_be_decimal: bool) -> _Row:
    kind, ack, address, read, data = texts
    kind = cells.clean(kind)
    if kind == "data":
        return _Row(kind, cells.byte(data, may_be_decimal), cells.truth(ack))
    if kind == "address":
        return _Row(kind, cells.byte(address), cells.truth(ack), cells.truth(read), cells.is_decimal(address))
    if kind in ("start", "stop"):
        return _Row(kind)
    raise NotUnderstood


class Logic2Reader(_SaleaeReader):
    keywords = ("ack",)
    _table: cells.WantedColumns | None = None

    def take(self, number: int, line: str) -> bool:
        try:
            if self._table and (texts := self._table.row(line)):
                self.analyser = texts[0]
                self.follow(number, texts[1], _logic_2_row(texts[2:], self.is_decimal))
                return True
        except ValueError:
            if cells.looks_like_a_row(line):
                self.reject(number, line)
                return True
        return self._take_header(line)

    def _take_header(self, line: str) -> bool:
        table = cells.WantedColumns.from_header(line, _NEEDED_TITLES, _WANTED_TITLES)
        if table:
            self.form = "Saleae Logic 2 table"
            self._table = table
        return table is not None


@lru_cache(maxsize=4096)
def _logic_1_row(text: str, may_be_decimal: bool) -> _Row:
    text = cells.clean(text.rstrip(",;\t"))
    if setup := _SETUP.fullmatch(text):
        direction, address, answer = setup.groups()
        return _Row("address", cells.byte(address), answer == "ack", direction == "read", address.isdigit())
    if data := _BYTE.fullmatch(text):  # shown as characters, a digit is not its own value
        return _Row("data", cells.byte(data[1], may_be_decimal), data[2] == "ack")
    raise NotUnderstood


class Logic1Reader(_SaleaeReader):
    keywords = (" + ",)

    def take(self, number: int, line: str) -> bool:
        if " + " not in line:
            return False
        start = _LOGIC_1_START.match(line)
        time, self.analyser = start.groups() if start else ("", "")
        text = line[start.end() :] if start else line
        try:
            self.follow(number, time, _logic_1_row(text, self.is_decimal))
        except ValueError:
            if not _ENDS_IN_AN_ANSWER.search(line):
                return False
            self.reject(number, line, "Export it with the numbers in hex.")
        else:
            self.form = "Saleae Logic 1 export"
        return True
