"""i2cdump's word and byte grids, also where a forum has flattened one onto a line."""

import re
from dataclasses import dataclass
from functools import lru_cache

from backlit.decode.events import Value
from backlit.decode.forms.base import Context, Reader, Sweep
from backlit.decode.memo import Memo
from support.errors import InputError

_ROW = re.compile(r"\s*\"?([0-9a-f][08]):\"?(.*)", re.IGNORECASE)
_CELL = {2: re.compile(r"[0-9a-f]{2}|xx"), 4: re.compile(r"[0-9a-f]{4}|xxxx")}
_FULL_ROW = {
    2: re.compile(r"(?: (?:[0-9a-f]{2}|xx)){16}(?: {4}.{16}| *)"),
    4: re.compile(r"(?: (?:[0-9a-f]{4}|xxxx)){8} *"),
}
_HEADERS = {"08192a3b4c5d6e7f": 4, "0123456789abcdef": 2, "0123456789abcdef" * 2: 2}
_DETECT_ROW = re.compile(r"\s*[0-7]0:(?=.*--)(?:\s+(?:--|uu|[0-7][0-9a-f]))+\s*", re.IGNORECASE)
_INNER_START = re.compile(
    r"""(?<=\S)\s+(?=[0-9a-f][08]:(?:(?:\s+[0-9a-fx]{2}){2}|(?:\s+[0-9a-fx]{4}){2})(?!\S)  # a row
    | 0\s+1\s+2\s+3\s+4\s+5\s+6\s+7\s+8\s+9\s+a | 0,8\s+1,9 | no\ size\ specified)""",
    re.IGNORECASE | re.VERBOSE,
)


@lru_cache(maxsize=16)
def unflatten(line: str) -> list[str]:
    """The lines of a grid that stands on one line, with whatever came before it. Any other line comes back whole."""
    pieces = _INNER_START.split(line) if ":" in line and len(line) > 30 else [line]
    is_grid = _ROW.match(pieces[-1]) and any(_ROW.match(piece) or _header_digits(piece) for piece in pieces[:-1])
    return pieces if is_grid else [line]


@lru_cache(maxsize=16)
def _header_digits(line: str) -> int | None:
    """The cell width that a grid's header line announces."""
    return _HEADERS.get(re.sub(r"[\s;,\".]", "", line.lower())) if len(line) < 200 else None


def _row_digits(line: str) -> int | None:
    """The cell width of a row that is pasted without its header. It takes three cells to tell it from a list."""
    row = _ROW.fullmatch(line)
    cells = re.findall(r"[^\s;,\"]+", row[2].lower())[:3] if row else []
    return next((digits for digits, cell in _CELL.items() if len(cells) == 3 and all(map(cell.fullmatch, cells))), None)


def _split(text: str, digits: int) -> tuple[list[str], str] | None:
    """A row's cells and what follows them. A range given with -r leaves blank cells, so columns count."""
    step, columns = digits + 1, 32 // digits
    by_column = [text[column * step : (column + 1) * step] for column in range(columns)]
    words = text.split(None, columns)
    readings = [(words[:columns], "".join(words[columns:]))]
    if all(cell[:1] in ("", " ") for cell in by_column):
        readings.insert(0, ([cell.strip() for cell in by_column], text[columns * step :]))
    if text[:1] in ("\t", ";", ","):  # through a spreadsheet, which keeps blank cells but drops leading zeros
        cells = [cell.strip(' "') for cell in text[1:].split(text[0])] + [""] * columns
        readings.insert(
            0, ([cell.zfill(digits) if cell else "" for cell in cells[:columns]], " ".join(cells[columns:]))
        )
    if digits == 2 and 1 < len(words) <= columns and len(words[-1]) == len(words) - 1 != 2:
        readings.append((words[:-1] + [""] * (columns + 1 - len(words)), ""))  # short, squeezed, with its characters
    for cells, rest in readings:
        if len(cells) == columns and any(cells) and all(not cell or _CELL[digits].fullmatch(cell) for cell in cells):
            return cells, rest.strip()
    return None


@dataclass(slots=True)
class _Row:
    start: int
    values: tuple[Value, ...] = ()
    is_readable: bool = True
    starts_full: bool = True
    ends_full: bool = True
    has_more: bool = False
    """Something that may be data follows the cells."""
    has_slid: bool = False
    """Its first cell is filled, though the command's range starts later."""


class GridReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._digits: int | None = None
        """4 in a word grid, 2 in a byte grid, None outside a grid."""
        self._sweep: Sweep | None = None
        self._last_start = -1
        self._short_row: tuple[int, _Row] | None = None
        self._register_bytes = sorted({address & 0xFF for address in self.chip.registers})
        self._rows = Memo(self._parse_row)
        self._rows_are_for: tuple[int | None, Sweep | None] = (None, None)
        self._shared = Memo(self._value)

    def take(self, number: int, line: str) -> bool:
        row = self._rows[line] if self._digits else None
        if row is None:
            return self._take_start(number, line)
        if row.start <= self._last_start:  # another grid, pasted without its header
            self.close()
            return self._take_start(number, line)
        if not row.is_readable:
            if _DETECT_ROW.fullmatch(line):
                return True
            digits = self._digits or 2
            self.stream.unreadable(
                number, line, f"A row has {32 // digits} cells of {digits} hex digits, in their columns."
            )
            return True
        if self._last_start < 0:
            self._check_grid(number)
        self._last_start = row.start
        if self._short_row:
            self._drop_short_row()
        if row.ends_full and not (row.has_more or row.has_slid):
            for value in row.values:
                self.stream.add(number, value)
        else:
            self._add_unusual_row(number, line, row)
        return True

    def _take_start(self, number: int, line: str) -> bool:
        from_header = _header_digits(line)
        digits = from_header or _row_digits(line)
        if not digits or len(unflatten(line)) > 1:
            return bool(_DETECT_ROW.fullmatch(line))
        self.close()
        self._digits, self._sweep = digits, self.context.take_sweep()
        if self._rows_are_for != (digits, self._sweep):
            self._rows_are_for = digits, self._sweep
            self._rows.clear()
            self._shared.clear()
        return bool(from_header) or self.take(number, line)

    def _check_grid(self, number: int) -> None:
        self.form = f"i2cdump {'word' if self._digits == 4 else 'byte'} grid"
        if self._sweep is None and self.context.address is None and self.chip.page_count > 1:
            raise InputError(
                f"The grid at line {number} has no address, and the {self.chip.name} has {self.chip.page_count} pages.",
                "Paste each grid with its i2cdump command line, or give the grid's address.",
            )
        is_the_chips = self._sweep is None or self._sweep.address in self.context.addresses
        if is_the_chips and self._digits == 2 and self.size == 2 and not (self._sweep and self._sweep.mode == "W"):
            self.stream.may_lack_high_bytes = True
            self.stream.problems.add(
                number,
                "A byte grid from mode b may lack the high bytes of these 16-bit registers, and cannot be told from "
                "mode W, which has them. It is read as W; dump with mode w to be sure.",
            )

    def _add_unusual_row(self, number: int, line: str, row: _Row) -> None:
        if row.has_more:
            self.stream.unreadable(number, line, "More follows the cells of this row.")
        elif row.starts_full:
            self._short_row = number, row
            if row.has_slid:
                self._drop_short_row()
        else:
            for value in row.values:
                self.stream.add(number, value)

    def _drop_short_row(self) -> None:
        """Only the last row can end early. An earlier one has lost its leading blanks, and with them its columns."""
        if self._short_row:
            problem = "This row is short, so its cells may have slid out of their columns; it is left out."
            self.stream.lose(self._short_row[0], problem)
        self._short_row = None

    def close(self) -> None:
        if self._short_row:
            number, row = self._short_row
            for value in row.values:
                self.stream.add(number, value)
        self._digits = self._sweep = self._short_row = None
        self._last_start = -1

    def _parse_row(self, line: str) -> _Row | None:
        match, digits = _ROW.fullmatch(line), self._digits or 2
        if not match:
            return None
        start, text = int(match[1], 16), match[2].lower()
        if _FULL_ROW[digits].fullmatch(text):
            split: tuple[list[str], str] | None = text.split()[: 32 // digits], ""
        elif len(unflatten(line)) > 1:
            return None
        else:
            split = _split(text, digits)
        if split is None or start % (32 // digits):
            return _Row(start, is_readable=False)
        cells, rest = split
        beyond = rest[16:] if digits == 2 else rest  # a byte grid's characters
        has_more = bool(beyond) and (bool(_CELL[4].fullmatch(beyond)) or self.context.noise.may_hold_data(beyond))
        first = (self._sweep.first_register if self._sweep else None) or 0
        values = []
        for register in self._register_bytes:
            if 0 <= register - start < len(cells):
                own = cells[register - start : register - start + (self.size if digits == 2 else 1)]
                if any(own):
                    values.append(self._shared[register, tuple(own)])
        return _Row(
            start, tuple(values), True, bool(cells[0]), bool(cells[-1]), has_more, bool(cells[0]) and first > start
        )

    def _value(self, key: tuple[int, tuple[str, ...]]) -> Value:
        (register, cells), word, sweep = key, None, self._sweep
        if all(cells) and "x" not in "".join(cells):
            wire = bytes.fromhex("".join(reversed(cells)))[::-1]  # a word is printed with its second byte first
            word = int.from_bytes(wire[: self.size], self.chip.bus.byte_order)
        if sweep:
            return Value(register, word, "dumped", sweep.address, sweep.bus, in_sweep=True)
        return Value(register, word, "listed", self.context.address, in_sweep=True)
