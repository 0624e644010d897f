"""Pasted text, in which lists, grids and command lines may be mixed."""

import re

from backlit.decode.commands import Command, find_commands, looks_like_output, parse_command, take_output
from backlit.decode.grids import Grid, header_digits, row_digits
from backlit.decode.lists import UnreadableLine, parse_list_line, value_comes_first
from backlit.decode.traffic import Traffic, bases_for
from backlit.decode.wire import Lines, Problems
from devices.description.model import Chip
from support.errors import InputError

_DRESSING = re.compile(r"^(?:\s*> ?)+|\x1b\[[\d;]*[mK]")  # a mail's quoting, a terminal's colours


class DumpReader:
    def __init__(self, chip: Chip, address: int | None, traffic: Traffic, problems: Problems) -> None:
        self.chip, self.address, self.traffic, self.problems = chip, address, traffic, problems
        self.forms: dict[str, None] = {}
        self.failed: set[int] = set()
        self.foreign_lines: list[int] = []
        self.foreign_grids: set[int] = set()
        self._values: dict[int, tuple[int, int | None]] = {}
        self._command: Command | None = None
        self._grid: Grid | None = None
        self._after_lost_command = self._value_first = False

    @property
    def words(self) -> dict[int, int]:
        return {address: word for address, (_, word) in self._values.items() if word is not None}

    def read(self, lines: Lines) -> None:
        for number, quoted_line in lines:
            line = _DRESSING.sub("", quoted_line[:2000]).rstrip()
            line = line.rstrip(";,\t")  # empty spreadsheet cells
            line = line[1:-1] if line.count('"') == 2 and line[0] == line[-1] == '"' else line
            if line.strip():
                self._read_line(number, line)
        self._end_grid()
        self._end_command()

    def _read_line(self, number: int, line: str) -> None:
        if self._read_commands(number, line) or (self._command and take_output(self._command, line)):
            return
        if (self._after_lost_command or (self._command and self._command.read_lengths)) and looks_like_output(line):
            self.problems.unreadable(number, line, "It may be the output of the command above.")
            return
        self._after_lost_command = False
        if digits := header_digits(line) or (self._grid is None and row_digits(line)):
            self._end_grid()
            dump = self._command if self._command and self._command.tool == "i2cdump" else None
            self._end_command()
            self._grid = Grid(number, digits, dump)
            if header_digits(line):
                return
        if self._grid and self._grid.add_row(number, line, self.problems):
            return
        if (order := value_comes_first(line)) is not None:
            self._value_first = order
        try:
            entry = parse_list_line(self.chip, line, value_first=self._value_first)
        except UnreadableLine as hint:
            self.problems.unreadable(number, line, str(hint))
            return
        if entry:
            self.forms["register list"] = None
            if entry[0] in self.chip.registers:
                self._store(number, *entry)
            elif paged := [at for at in self.chip.registers if at & 0xFF == entry[0]]:
                self.problems.unreadable(
                    number, line, f"With its page, the address is {self.chip.address_text(paged[0])}."
                )
            elif len(self.foreign_lines) < 1000:
                self.foreign_lines.append(number)

    def _read_commands(self, number: int, line: str) -> bool:
        commands = find_commands(line)
        if not commands:
            return False
        self._end_grid()
        self._end_command()
        self._after_lost_command = True
        try:
            parsed = [parse_command(number, tool, words) for tool, words in commands]
        except ValueError:
            self.problems.unreadable(number, line, f"This form of {commands[-1][0]} is not understood.")
            return True
        if line.lstrip().startswith("#") and any(len(m.data) > 1 for command in parsed for m in command.messages):
            self.problems.add(
                number,
                "The # may be a root prompt or a comment, so this command is left out. Remove it to include the line.",
            )
        elif any(command.read_lengths for command in parsed[:-1]):
            self.problems.unreadable(number, line, "Put each read on its own line, with its output below it.")
        else:
            self._after_lost_command = False
            for command in parsed:
                self._end_command()
                self._command = command
        return True

    def _end_command(self) -> None:
        command, self._command = self._command, None
        if command and command.read_lengths:
            self.problems.add(command.messages[0].line, "This read has no output after it.")
        for message in command.messages if command else ():
            self.forms["i2c-tools commands"] = None
            if message.data or not message.is_read:
                self.traffic.feed(message)

    def _store(self, line: int, address: int, word: int | None) -> None:
        if word is None:
            self.failed.add(address)
            return
        first_line, first = self._values.setdefault(address, (line, word))
        if first != word:
            name = self.chip.registers[address].name
            self.problems.add(
                line, f"{name} has another value on line {first_line}, so it stays unknown. Decode one dump at a time."
            )
            self._values[address] = first_line, None

    def _end_grid(self) -> None:
        grid, self._grid = self._grid, None
        page = self._page_of(grid) if grid and grid.cells else None
        if grid is None or page is None:
            return
        size = self.chip.bus.register_bits // 8
        self.forms[f"i2cdump {'word' if grid.digits == 4 else 'byte'} grid"] = None
        if grid.digits == 2 and size == 2 and not (grid.command and grid.command.mode == "W"):
            self.problems.add(
                grid.line,
                "A byte grid from mode b may lack the high bytes of these 16-bit registers, and cannot be told from "
                "mode W, which has them. It is read as W; dump with mode w to be sure.",
            )
        for address in (at for at in self.chip.registers if at >> 8 == page):
            cells = [grid.cells.get((address & 0xFF) + n) for n in range(size if grid.digits == 2 else 1)]
            present = [cell for cell in cells if cell]
            values = [value for _, value in present if value is not None]
            if len(values) == len(cells):
                wire = b"".join(value.to_bytes(grid.digits // 2, "little") for value in values)
                self._store(present[0][0], address, int.from_bytes(wire[:size], self.chip.bus.byte_order))
            elif present:
                self.failed.add(address)

    def _page_of(self, grid: Grid) -> int | None:
        address = grid.command.address if grid.command else self.address
        if address is None:
            if self.chip.page_count > 1:
                raise InputError(
                    f"The grid at line {grid.line} has no address, and the {self.chip.name} has "
                    f"{self.chip.page_count} pages.",
                    "Paste each grid with its i2cdump command line, or give the grid's address.",
                )
            return 0
        for base in bases_for(self.chip, self.address):
            if 0 <= address - base < self.chip.page_count:
                return address - base
        self.foreign_grids.add(address)
        return None
