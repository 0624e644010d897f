"""The cells of the analysers' CSV exports."""

import csv
import math
import re
from collections.abc import Mapping
from datetime import datetime
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.events import NO_TIME
from backlit.decode.forms.base import NotUnderstood
from support.units import parse_integer

# A spreadsheet rewrites true and false in its own language.
_TRUE = ("true", "1", "ack", "read", "r", "wahr", "vrai", "verdadero", "vero")
_FALSE = ("false", "0", "nak", "nack", "write", "writ", "w", "falsch", "faux", "falso", "missing ack/nak")


class Header(NamedTuple):
    delimiter: str
    width: int
    columns: Mapping[str, int]
    """By title, in lower case and without signs."""

    def split(self, line: str) -> list[str] | None:
        """A row's cells, or None if the line is no row. More cells than the header has are not understood."""
        cells = line.split(self.delimiter)
        if len(cells) == self.width:
            return cells
        cells = next(csv.reader([line], delimiter=self.delimiter), [])  # a delimiter inside quotes, or a short row
        if len(cells) < min(3, self.width):
            return None
        if any(cell.strip() for cell in cells[self.width :]):
            raise NotUnderstood
        return [*cells[: self.width], *[""] * (self.width - len(cells))]


@lru_cache(maxsize=64)
def parse_header(line: str, wanted: tuple[str, ...]) -> Header | None:
    """The line as a header, if it has all of these titles."""
    if len(line) > 400 or wanted[0][:3] not in line.lower():
        return None
    for delimiter in ",;\t|":
        titles = [re.sub(r"[\W_]", "", title.lower()) for title in line.split(delimiter)]
        if all(title in titles for title in wanted):
            return Header(delimiter, len(titles), {title: titles.index(title) for title in titles})
    return None


def clean(cell: str) -> str:
    return cell.strip().strip('"').strip().lower()


def truth(cell: str) -> bool:
    word = clean(cell).strip("'")
    if word not in _TRUE + _FALSE:
        raise NotUnderstood
    return word in _TRUE


def is_decimal(cell: str) -> bool:
    return clean(cell).strip("'").isdigit()


def byte(cell: str, may_be_decimal: bool = True) -> int:
    """Analysers mark hex, so a bare number is decimal. Beside an address that is marked, it could be either."""
    text = clean(cell)
    in_brackets = re.search(r"\((0x\w+)\)$", text)
    text = in_brackets[1] if in_brackets else text.strip("'").replace(" ", "")
    value = parse_integer(text)
    if value is None or value > 0xFF or re.fullmatch(r"0x\w", text):  # one digit: the file was cut here
        raise NotUnderstood
    if text.isdigit() and (not may_be_decimal or (len(text) > 1 and text.startswith("0"))):
        raise NotUnderstood
    return value


def seconds(cell: str) -> float:
    try:
        time = float(cell)
    except ValueError:
        text = clean(cell)
        if not text:
            return NO_TIME
        try:
            time = float(text.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            time = _timestamp(text)
    if not math.isfinite(time):
        raise NotUnderstood
    return time


def _timestamp(text: str) -> float:
    try:
        return datetime.fromisoformat(text.upper()).timestamp()
    except (OverflowError, OSError):
        raise NotUnderstood from None


@lru_cache(maxsize=64)
def looks_like_row(line: str) -> bool:
    """Otherwise it is a title or a repeated header."""
    return bool(re.search(r"0x|\d[,;\t|]|[,;\t|]\s*\"?-?\d", line, re.IGNORECASE)) and not line.startswith("#")
