"""Tables in any separator: their headers, their rows, and the numbers and truths in their cells."""

import csv
import math
import re
from collections.abc import Sequence
from datetime import datetime
from functools import lru_cache
from operator import itemgetter

from backlit.decode.events import NO_TIME
from backlit.decode.reader import NotUnderstood
from support.units import parse_integer

SEPARATORS = "\t|;,"
_LONGEST_HEADER = 400
# A spreadsheet rewrites true and false in its own language.
_TRUE = ("true", "1", "ack", "read", "r", "wahr", "vrai", "verdadero", "vero")
"""An acknowledgement and a read count as true."""
_FALSE = ("false", "0", "nak", "nack", "write", "writ", "w", "falsch", "faux", "falso", "missing ack/nak")
_HAS_A_NUMBER_IN_A_CELL = re.compile(r"0x|\d[,;\t|]|[,;\t|]\s*\"?-?\d", re.IGNORECASE)
_HEX_IN_BRACKETS = re.compile(r"\((0x\w+)\)$")


def split_cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator), [])


def title_key(title: str) -> str:
    """In lower case and without signs, so that "Time [s]" is "times"."""
    return re.sub(r"[\W_]", "", title.lower())


class WantedColumns:
    """The columns that a reader wants from a table. One that the table lacks is always empty."""

    def __init__(self, separator: str, titles: list[str], wanted: Sequence[str]) -> None:
        self.titles = titles
        self._separator = separator
        self._width = len(titles)
        # At least two columns must be wanted, or `row` would give no tuple.
        self._pick = itemgetter(*(self._column(alternatives) for alternatives in wanted))

    def _column(self, alternatives: str) -> int:
        found = (self.titles.index(title) for title in alternatives.split("|") if title in self.titles)
        return next(found, self._width)

    @classmethod
    def from_header(cls, line: str, needed: Sequence[str], wanted: Sequence[str]) -> "WantedColumns | None":
        """If the line has every title that is `needed`. A column that is `wanted` may have several, as "a|b"."""
        # To save time, the first needed title's first four letters must stand unbroken in the line.
        if len(line) > _LONGEST_HEADER or needed[0][:4] not in line.lower():
            return None
        for separator in SEPARATORS:
            titles = [title_key(title) for title in line.split(separator)]
            if set(needed).issubset(titles):
                return cls(separator, titles, wanted)
        return None

    def row(self, line: str) -> tuple[str, ...] | None:
        """The wanted cells, which may still be in quotes. None if the line is no row."""
        cells = line.split(self._separator)
        if len(cells) != self._width:
            cells = split_cells(line, self._separator)  # a separator may stand inside quotes
            if len(cells) < min(3, self._width):
                return None
            if "".join(cells[self._width :]).strip():
                raise NotUnderstood
            cells += [""] * self._width
        cells.append("")
        picked: tuple[str, ...] = self._pick(cells)
        return picked


def looks_like_a_row(line: str) -> bool:
    """Otherwise it is a title or a repeated header."""
    return bool(_HAS_A_NUMBER_IN_A_CELL.search(line)) and not line.startswith("#")


def clean(cell: str) -> str:
    return cell.strip().strip('"').strip().lower()


@lru_cache(maxsize=64)
def truth(cell: str) -> bool:
    word = clean(cell).strip("'")
    if word not in _TRUE + _FALSE:
        raise NotUnderstood
    return word in _TRUE


def is_decimal(cell: str) -> bool:
    return clean(cell).strip("'").isdigit()


@lru_cache(maxsize=1024)
def byte(cell: str, may_be_decimal: bool = True) -> int:
    """Analysers mark hex, so a bare number is decimal. Beside an address that is marked, it could be either."""
    text = clean(cell)
    in_brackets = _HEX_IN_BRACKETS.search(text)
    text = in_brackets[1] if in_brackets else text.strip("'").replace(" ", "")
    value = parse_integer(text)
    is_cut_short = text.startswith("0x") and len(text) == 3
    if value is None or value > 0xFF or is_cut_short:
        raise NotUnderstood
    has_leading_zero = len(text) > 1 and text.startswith("0")
    if text.isdigit() and (has_leading_zero or not may_be_decimal):
        raise NotUnderstood
    return value


def seconds(cell: str) -> float:
    try:
        time = float(cell)
    except ValueError:
        return _unusual_seconds(clean(cell))
    if not math.isfinite(time):
        raise NotUnderstood
    return time


def _unusual_seconds(text: str) -> float:
    """Nothing, a number as a spreadsheet spells it, or a date and time."""
    if not text:
        return NO_TIME
    if re.fullmatch(r"[-\u2212]?[\d.,]+(?:e[-+\u2212]?\d\d?)?", text):
        return float(text.replace(",", ".").replace("\u2212", "-"))
    try:
        return datetime.fromisoformat(text.upper()).timestamp()
    except (OverflowError, OSError):
        raise NotUnderstood from None
