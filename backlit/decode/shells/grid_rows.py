"""The cells of one row of an i2cdump grid, however a paste has changed its spaces.

A range given with -r leaves blank cells, so a cell's column matters. A byte grid's row may end in its characters.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

_CELLS = {2: re.compile(r"[0-9a-f]{2}|xx"), 4: re.compile(r"[0-9a-f]{4}|xxxx")}
_DIGITS_IN_A_ROW = 32


class GridRow(NamedTuple):
    cells: list[str]
    """One for each column. A blank one is empty."""
    rest: str = ""


def columns_for(digits: int) -> int:
    """`digits` is the width of a cell: 2 in a byte grid, and 4 in a word grid."""
    return _DIGITS_IN_A_ROW // digits


def is_cell(text: str, digits: int) -> bool:
    return bool(_CELLS[digits].fullmatch(text))


def cell_width(text: str) -> int | None:
    """For a row that is pasted without its header. It takes three cells to tell it from a list."""
    cells = re.findall(r"[^\s;,\"]+", text)[:3]
    for digits in _CELLS:
        if len(cells) == 3 and all(is_cell(cell, digits) for cell in cells):
            return digits
    return None


def split_row(text: str, digits: int) -> GridRow | None:
    """`text` is what follows the row's colon, in lower case."""
    for row in _ways_to_split(text, digits):
        filled = list(filter(None, row.cells))
        if len(row.cells) == columns_for(digits) and filled and all(map(_CELLS[digits].fullmatch, filled)):
            return row
    return None


def _ways_to_split(text: str, digits: int) -> Iterator[GridRow]:
    columns = columns_for(digits)
    if text[:1] in ("\t", ";", ","):
        yield _from_a_spreadsheet(text, digits)
    width = digits + 1
    stands_in_columns = not text[: columns * width : width].strip()
    if stands_in_columns:
        cells = [text[start : start + width].strip() for start in range(0, columns * width, width)]
        yield GridRow(cells, text[columns * width :].strip())
    words = text.split(None, columns)
    yield GridRow(words[:columns], "".join(words[columns:]).strip())
    if digits == 2 and len(words) > 1:  # a short row that has lost its spaces, and ends in a character for each cell
        *cells, characters = words
        # Two characters may be a third cell, so a row of two cells is not taken this way.
        if len(characters) == len(cells) != digits:
            yield GridRow(cells + [""] * (columns - len(cells)))


def _from_a_spreadsheet(text: str, digits: int) -> GridRow:
    """A spreadsheet keeps blank cells, but drops leading zeros."""
    columns = columns_for(digits)
    cells = [cell.strip(' "') for cell in text[1:].split(text[0])] + [""] * columns
    padded = [cell.zfill(digits) if cell else "" for cell in cells[:columns]]
    return GridRow(padded, " ".join(cells[columns:]).strip())
