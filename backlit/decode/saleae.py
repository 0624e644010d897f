"""Saleae's two exports: the Logic 2 table, and the analyzer's row-a-byte file."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache
from operator import itemgetter

from backlit.decode.wire import Lines, Message, Problems
from support.errors import InputError
from support.units import parse_integer

_TABLE = ("type", "starttime", "ack", "address", "read", "data")
_ANALYZER = ("times", "packetid", "address", "data", "readwrite", "acknak")
# A spreadsheet rewrites true and false in its own language.
_TRUTH = dict.fromkeys(("true", "1", "ack", "read", "wahr", "vrai", "verdadero", "vero"), True) | dict.fromkeys(
    ("false", "0", "nak", "nack", "write", "falsch", "faux", "falso", "missing ack/nak"), False
)


@dataclass(frozen=True)
class Header:
    is_table: bool
    delimiter: str
    count: int
    columns: tuple[int, ...]

    @property
    def form(self) -> str:
        return "Saleae Logic 2 table" if self.is_table else "Saleae analyzer export"


def parse_header(line: str) -> Header | None:
    for delimiter in ",;\t|":
        names = [re.sub(r"[\W_]", "", name.lower()) for name in line.split(delimiter)]
        for wanted in (_TABLE, _ANALYZER):
            # A table with no data bytes, or no times, lacks those columns.
            if all(name in names for name in wanted if name not in ("data", "starttime", "packetid")):
                if wanted is _ANALYZER and "data" not in names:  # every row would pass for a bare address
                    raise InputError("This Saleae export has no Data column.", "Export it again with every column.")
                columns = tuple(names.index(name) if name in names else len(names) for name in wanted)
                return Header(wanted is _TABLE, delimiter, len(names), columns)
    return None


def _rows(header: Header, lines: Lines) -> Iterator[tuple[int, str, Sequence[str]]]:
    pick, count, delimiter = itemgetter(*header.columns), header.count, header.delimiter
    for number, line in lines:
        cells = line.lower().replace('"', "").split(delimiter)
        if len(cells) == count and cells[0] and " " not in line and "\t" not in line and line[0] != "#":
            cells.append("")  # an untouched row, as nearly all are, needs none of the care below
            yield number, line, pick(cells)
            continue
        if len(cells) != header.count and len(line) < 10_000:  # a delimiter inside quotes, or a row cut short
            cells = next(csv.reader([line.lower()], delimiter=header.delimiter), [])
        if any(cell.strip() for cell in cells[header.count :]):
            yield number, line, ["?"] * len(header.columns)  # more cells than the header: the reader reports it
        elif line.strip(' ,;\t|"') and not line.startswith("#"):
            cells += [""] * (header.count + 1 - len(cells))
            yield number, line, [cells[column].strip() for column in header.columns]


@lru_cache(maxsize=2048)
def _byte(cell: str) -> int:
    """Saleae writes hex with 0x, so a bare number is decimal."""
    in_brackets = re.search(r"\((0x\w+)\)$", cell)
    value = parse_integer(in_brackets[1] if in_brackets else cell.strip("'").replace(" ", ""))
    if value is None or value > 0xFF or re.fullmatch(r"0x\w", cell):  # one digit: the file was cut here
        raise ValueError
    return value


def _time(cell: str) -> float | None:
    try:
        seconds = float(cell.replace(",", ".").replace("\u2212", "-")) if cell else None
    except ValueError:
        return datetime.fromisoformat(cell.upper()).timestamp()
    if seconds and not math.isfinite(seconds):
        raise ValueError
    return seconds


def _looks_like_data(line: str) -> bool:
    """Otherwise it is a title or a repeated header."""
    return bool(re.search(r"0x|\d[,;\t|]|[,;\t|]\s*\"?-?\d", line, re.IGNORECASE))


def read_table(header: Header, lines: Lines, problems: Problems) -> Iterator[Message]:
    message: Message | None = None
    for number, line, (kind, time, ack, address, read, data) in _rows(header, lines):
        try:
            if kind == "data" and message:
                message.data.append(_byte(data))
                message.acknowledged &= _TRUTH[ack] or message.is_read
            elif kind == "data":
                problems.add(
                    number, "This byte has no address before it: the capture begins, or resumes, mid-transfer."
                )
            elif kind in ("start", "stop", "address"):
                if message:
                    yield message
                message = None
                if kind == "address":
                    message = Message(number, _time(time), _byte(address), _TRUTH[read], acknowledged=_TRUTH[ack])
            elif _looks_like_data(line):
                raise ValueError
        except (KeyError, ValueError, OverflowError):
            problems.unreadable(number, line)
            message = None  # a transfer with a hole in it must not pass for a shorter one
    if message:
        yield message


def read_analyzer(header: Header, lines: Lines, problems: Problems) -> Iterator[Message]:
    message: Message | None = None
    marks: list[tuple[int, float | None]] = []
    current, after_hole = None, False
    for number, line, (time, packet, address, data, direction, ack) in _rows(header, lines):
        try:
            key, seconds, acknowledged = (packet, _byte(address), _TRUTH[direction]), _time(time), _TRUTH[ack]
            value = _byte(data) if data else None
        except (KeyError, ValueError, OverflowError):
            if _looks_like_data(line):
                problems.unreadable(number, line)
                current, after_hole = None, True
            continue
        if after_hole:  # only a write that visibly begins shows again which byte is a register's address
            if key[2] or current in (None, key):
                problems.add(number, "This byte is left out: after the unreadable row, its place is unknown.")
                current = key
                continue
            current, after_hole = None, False
        if message is None or key != current or value is None:
            if message:
                yield message
            marks, current = [], key
            # Logic 2 leaves every Packet ID at 0, so writes in a row run together.
            message = Message(number, seconds, key[1], key[2], byte_marks=() if packet.strip("0.,") else marks)
        if value is not None:
            message.data.append(value)
            marks.append((number, seconds))
        if not acknowledged or value is None:
            message.acknowledged = acknowledged or (message.is_read and value is not None)
            yield message
            message = None
    if message:
        yield message
