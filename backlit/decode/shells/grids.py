"""i2cdump's word and byte grids, also where a forum has flattened one onto a line."""

import re
from collections.abc import Iterator

from backlit.decode.events import Value
from backlit.decode.reader import Context, DumpCommand, Reader
from backlit.decode.shells.grid_rows import GridRow, cell_width, columns_for, is_cell, split_row
from support.errors import InputError

_ROW = re.compile(r"\s*\"?([0-9a-f][08]):\"?(.*)", re.IGNORECASE)  # 10: 0020 0441
_HEADER_START = re.compile(r"[\s;,\"]*0[\s;,\".]+[18]")  # 0,8  1,9 or 0  1  2
_DIGITS_BY_HEADER = {"08192a3b4c5d6e7f": 4, "0123456789abcdef": 2, "0123456789abcdef" * 2: 2}
# A row of i2cdetect's table, such as 20: -- -- 2a UU
_I2CDETECT_ROW = re.compile(r"\s*[0-7]0:(?=.*--)(?:\s+(?:--|uu|[0-7][0-9a-f]))+\s*", re.IGNORECASE)
# In a flattened grid: a row's address in the middle of the line, and each place where a line began.
_INNER_ROW = re.compile(r"\s[0-9a-fA-F][08]:\s")
_INNER_START = re.compile(
    r"""(?<=\S)\s+(?=
        [0-9a-f][08]:(?:(?:\s+[0-9a-fx]{2}){2}|(?:\s+[0-9a-fx]{4}){2})(?!\S)  # a row
      | 0\s+1\s+2\s+3\s+4\s+5\s+6\s+7\s+8\s+9\s+a | 0,8\s+1,9                 # a header
      | no\ size\ specified
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_ASCII_COLUMN_WIDTH = 16
_MAY_LACK_HIGH_BYTES = (
    "A byte grid from mode b may lack the high bytes of these 16-bit registers, and cannot be told from mode W, which "
    "has them. It is read as W; dump with mode w to be sure."
)
_MAY_HAVE_CLEARED_FAULTS = (
    "Mode w reads two bytes at each address, so it may have read and cleared the faults along with the register before "
    "them. Dump this chip with mode b."
)
_MAY_BE_ANOTHER_DEVICE = "This grid has no command, and the last one was for another device. It is taken as the chip's."
_MAY_HAVE_SLID = "This short row is taken to start in the first column. Paste the i2cdump command too, to be sure."


def unflatten(line: str) -> list[str]:
    """The lines of a grid that stands on one line, with whatever came before it. Any other line comes back whole."""
    if ":" not in line or not _INNER_ROW.search(line):
        return [line]
    *earlier, last = pieces = _INNER_START.split(line)
    is_grid = _ROW.match(last) and any(_ROW.match(piece) or _digits_in_header(piece) for piece in earlier)
    return pieces if is_grid else [line]


def _digits_in_header(line: str) -> int | None:
    if not _HEADER_START.match(line):
        return None
    return _DIGITS_BY_HEADER.get(re.sub(r"[\s;,\".]", "", line.lower()))


class GridReader(Reader):
    keywords = ("0:", "8:", "0,", "0.8", "0;", "0\t", "0 1", "0  1", '0"')
    """Fragments of rows and headers. Until it has taken a line, it is offered only lines that hold one."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._digits = 0
        """4 in a word grid, 2 in a byte grid, 0 outside a grid."""
        self._command: DumpCommand | None = None
        self._was_last_command_foreign = False
        self._last_start: int | None = None
        """The first address of the last row."""
        self._short_row: tuple[int, list[Value]] | None = None
        """A row that ends early, with its line. It is believed only if it proves to be the last."""
        self._offsets_in_page = sorted({address & 0xFF for address in self.chip.registers})

    def take(self, number: int, line: str) -> bool:
        """False if the line is no part of a grid, and then nothing may have changed."""
        if digits := _digits_in_header(line):
            self._start_grid(digits)
            return True
        row = _ROW.fullmatch(line)
        if row is None or len(unflatten(line)) > 1:
            return False
        if _I2CDETECT_ROW.fullmatch(line):
            return True
        start = int(row[1], 16)
        text = row[2].lower()
        starts_over = self._last_start is not None and start <= self._last_start
        if starts_over or not self._digits:
            digits = cell_width(text)
            if digits is None:
                return False
            self._start_grid(digits)
        self._take_row(number, line, start, text)
        return True

    def _start_grid(self, digits: int) -> None:
        self.close()
        self._digits = digits
        command = self.context.dump_command
        self.context.dump_command = None
        self._command = command if command and not self._has_data_since(command.line) else None
        if command:
            self._was_last_command_foreign = command.address not in self.context.chip_addresses

    def _has_data_since(self, line: int) -> bool:
        """An event of None stands for an unread line, which does not count."""
        stream = self.stream
        return bool(stream.events) and stream.events[-1] is not None and stream.lines[-1] > line

    def _take_row(self, number: int, line: str, start: int, text: str) -> None:
        columns = columns_for(self._digits)
        row = split_row(text, self._digits)
        if row is None or start % columns:
            hint = f"A row has {columns} cells of {self._digits} hex digits, in their columns."
            self.stream.unreadable(number, line, hint)
            return
        is_first_row = self._last_start is None
        if is_first_row:
            self._check_grid(number)
        self._last_start = start
        self._drop_short_row()
        starts_in_first_column = row.cells[0] != ""
        ends_early = row.cells[-1] == ""
        if self._has_data_after_its_cells(row):
            self.stream.unreadable(number, line, "More follows the cells of this row.")
        elif starts_in_first_column and self._command and self._command.first_register > start:
            self._lose_row(number)  # the -r range starts later, so leading blanks were lost
        elif starts_in_first_column and ends_early:
            self._short_row = number, self._values(start, row.cells)
            if is_first_row and not self._command:
                self.stream.report.notes.add(number, _MAY_HAVE_SLID)
        else:
            self._add(number, self._values(start, row.cells))

    def _check_grid(self, number: int) -> None:
        self.form = f"i2cdump {'word' if self._digits == 4 else 'byte'} grid"
        command = self._command
        if command is None and self.context.given_address is None and self.chip.page_count > 1:
            raise InputError(
                f"The grid at line {number} has no address, and the {self.chip.name} has {self.chip.page_count} pages.",
                "Paste each grid with its i2cdump command line, or give the grid's address.",
            )
        if command is None or command.address in self.context.chip_addresses:
            for problem in self._problems_of_grid():
                self.stream.report.is_guesswork = True
                self.stream.report.problems.add(number, problem)

    def _problems_of_grid(self) -> Iterator[str]:
        mode = self._command.mode if self._command else ""
        if self._digits == 2 and self.register_size == 2 and mode != "W":
            yield _MAY_LACK_HIGH_BYTES
        clears_on_reading = any(register.read_clear_mask for register in self.chip.registers.values())
        if (self._digits == 4 or mode == "W") and self.register_size == 1 and clears_on_reading:
            yield _MAY_HAVE_CLEARED_FAULTS
        if self._command is None and self._was_last_command_foreign:
            yield _MAY_BE_ANOTHER_DEVICE

    def _has_data_after_its_cells(self, row: GridRow) -> bool:
        rest = row.rest[_ASCII_COLUMN_WIDTH:] if self._digits == 2 else row.rest
        return bool(rest) and (is_cell(rest, digits=4) or self.context.noise.may_hold_data(rest))

    def _values(self, start: int, cells: list[str]) -> list[Value]:
        address = self._command.address if self._command else self.context.given_address
        bus = self._command.bus if self._command else ""
        cells_in_a_register = self.register_size if self._digits == 2 else 1
        values = []
        for register in self._offsets_in_page:
            column = register - start
            own = cells[column : column + cells_in_a_register]
            if column >= 0 and any(own):
                values.append(Value(register, self._word(own), "dump", address, bus, is_from_tool=True))
        return values

    def _word(self, cells: list[str]) -> int | None:
        if not all(cells) or "x" in "".join(cells):
            return None
        wire = b"".join(bytes.fromhex(cell)[::-1] for cell in cells)  # a word is printed with its second byte first
        return int.from_bytes(wire[: self.register_size], self.chip.bus.byte_order)

    def _add(self, number: int, values: list[Value]) -> None:
        for value in values:
            self.stream.add(number, value)

    def _drop_short_row(self) -> None:
        """Only the last row can end early. An earlier one has lost its leading blanks, and with them its columns."""
        if self._short_row:
            number, _ = self._short_row
            self._lose_row(number)
        self._short_row = None

    def _lose_row(self, number: int) -> None:
        self.stream.lose(number, "This row is short, so its cells may have slid out of their columns.")

    def close(self) -> None:
        if self._short_row:
            self._add(*self._short_row)
        self._digits = 0
        self._command = None
        self._short_row = None
        self._last_start = None
