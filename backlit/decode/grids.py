"""i2cdump's word and byte grids."""

import re
from dataclasses import dataclass, field

from backlit.decode.commands import Command
from backlit.decode.wire import Problems

_ROW = re.compile(r"\s*\"?([0-9a-f][08]):\"?(.*)", re.IGNORECASE)
_CELL = {2: re.compile(r"[0-9a-f]{2}|xx"), 4: re.compile(r"[0-9a-f]{4}|xxxx")}


@dataclass
class Grid:
    line: int
    digits: int
    """4 in a word grid, 2 in a byte grid."""
    command: Command | None
    cells: dict[int, tuple[int, int | None]] = field(default_factory=dict)
    """By register byte: the line, and the value or None for a failed read."""
    _short_row: tuple[int, int] | None = None

    @property
    def columns(self) -> int:
        return 32 // self.digits

    def add_row(self, number: int, line: str, problems: Problems) -> bool:
        """False if the line is no row of a grid."""
        row = _ROW.fullmatch(line)
        if not row:
            return False
        start, cells = int(row[1], 16), self._split(row[2].lower())
        if cells is None or start % self.columns:
            problems.unreadable(
                number, line, f"A row has {self.columns} cells of {self.digits} hex digits, in their columns."
            )
            return True
        self._drop_shifted_row(problems)
        first = self.command.first_register if self.command else None
        if cells[0] and (not cells[-1] or (first is not None and first > start)):
            self._short_row = number, start
            if first is not None and first > start:
                self._drop_shifted_row(problems)
                return True
        for column, cell in enumerate(cells):
            value = None if cell.startswith("x") else int(cell or "0", 16)
            if cell and self.cells.setdefault(start + column, (number, value))[1] != value:
                problems.add(
                    number, f"Row {row[1]} stands twice in one grid, with different values; the first is used."
                )
                break
        return True

    def _drop_shifted_row(self, problems: Problems) -> None:
        """Only the last row can end early. An earlier one has lost its leading blanks, and with them its columns."""
        if self._short_row:
            number, start = self._short_row
            problems.add(number, "This row is short, so its cells may have slid out of their columns; it is left out.")
            for register in range(start, start + self.columns):
                self.cells.pop(register, None)
        self._short_row = None

    def _split(self, text: str) -> list[str] | None:
        """A range given with -r leaves blank cells, so a row is read by column unless it is full."""
        step = self.digits + 1
        by_column = [text[column * step : (column + 1) * step] for column in range(self.columns)]
        readings = [text.split()[: self.columns]]
        if all(cell[:1] in ("", " ") for cell in by_column):
            readings.insert(0, [cell.strip() for cell in by_column])
        if text[:1] in ("\t", ";", ","):  # through a spreadsheet, which keeps blank cells but drops leading zeros
            cells = [cell.strip(' "') for cell in text[1:].split(text[0])] + [""] * self.columns
            readings.insert(0, [cell.zfill(self.digits) if cell else "" for cell in cells[: self.columns]])
        for cells in readings:
            if (
                len(cells) == self.columns
                and any(cells)
                and all(not c or _CELL[self.digits].fullmatch(c) for c in cells)
            ):
                return cells
        return None


def header_digits(line: str) -> int | None:
    """The cell width that a grid's header line announces."""
    squeezed = re.sub(r"[\s;,\".]", "", line.lower())
    return (
        4 if squeezed == "08192a3b4c5d6e7f" else 2 if squeezed in ("0123456789abcdef", "0123456789abcdef" * 2) else None
    )


def row_digits(line: str) -> int | None:
    """The cell width of a row that is pasted without its header. It takes three cells to tell it from a list."""
    row = _ROW.fullmatch(line)
    cells = re.findall(r"[^\s;,\"]+", row[2].lower())[:3] if row else []
    return next((digits for digits, cell in _CELL.items() if len(cells) == 3 and all(map(cell.fullmatch, cells))), None)
