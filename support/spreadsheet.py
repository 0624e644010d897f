"""CSV that a spreadsheet cannot take for formulas."""

import csv
import io
from collections.abc import Iterable

Cell = str | int | float | None


def safe_cell(cell: Cell) -> Cell:
    """Text that starts like a formula gets a leading apostrophe. Numbers stay numbers."""
    if not isinstance(cell, str):
        return cell
    may_be_a_formula = cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if may_be_a_formula else cell


def to_csv(rows: Iterable[Iterable[Cell]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(safe_cell, row) for row in rows)
    return text.getvalue()
