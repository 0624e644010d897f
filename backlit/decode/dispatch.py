"""Offer each line to the readers. A line is data, or recognisably not data, or it is reported as unread."""

import re
from collections.abc import Iterable

from backlit.decode.captures.aardvark import AardvarkReader
from backlit.decode.captures.bus_log import BusLogReader
from backlit.decode.captures.ftrace import FtraceReader
from backlit.decode.captures.packets import PacketReader
from backlit.decode.captures.saleae import Logic1Reader, Logic2Reader
from backlit.decode.captures.scope import ScopeReader
from backlit.decode.captures.sigrok import SigrokReader
from backlit.decode.code.reader import CodeReader
from backlit.decode.lists.columns import ColumnReader
from backlit.decode.lists.own_text import FieldTableReader, OwnTextReader
from backlit.decode.lists.pairs import PairReader
from backlit.decode.reader import Context, Reader
from backlit.decode.shells.grids import GridReader, unflatten
from backlit.decode.shells.i2c_tools import I2cToolsReader
from backlit.decode.shells.uboot import UBootReader
from backlit.decode.shells.zephyr import ZephyrReader
from backlit.decode.text.words import is_comment, split_log_line

# The stricter a form, the earlier it is asked.
READERS: tuple[type[Reader], ...] = (
    I2cToolsReader,
    ZephyrReader,
    FtraceReader,
    AardvarkReader,
    Logic2Reader,
    Logic1Reader,
    PacketReader,
    ScopeReader,
    SigrokReader,
    BusLogReader,
    UBootReader,
    GridReader,
    OwnTextReader,
    FieldTableReader,
    ColumnReader,
    CodeReader,
    PairReader,
)
_LONGEST_USUAL_LINE = 200
_LONGEST_LINE = 10_000
_ENDLESS_WORD = re.compile(r"(?<!\w)\w{200}")
_NUMBER_OF_A_STEP = re.compile(r"\d\d?[.)] +(?=writ|read)", re.IGNORECASE)
_MAIL_QUOTING = re.compile(r"(?:\s*> ?)*")


class Dispatcher:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._stream = context.stream
        self._noise = context.noise
        self._readers = [kind(context) for kind in READERS]
        self._current: Reader | None = None
        """The reader that took the last line of data."""
        self._used: list[Reader] = []
        self._by_keyword = [(keyword, reader) for reader in self._readers for keyword in reader.keywords]

    @property
    def form(self) -> str:
        forms = dict.fromkeys(reader.form for reader in self._used if reader.form)
        return " and ".join(forms)

    def read(self, lines: Iterable[str]) -> None:
        """The last line's reader gets the first look, through `take_next`. Then all are asked, through `take`."""
        for number, line in enumerate(lines, 1):
            if not line:
                continue
            is_usual = len(line) <= _LONGEST_USUAL_LINE and line[0] != ">"
            if not (is_usual and self._current and self._current.take_next(number, line)):
                self._clean_and_offer(number, line, was_offered=is_usual)
        for reader in self._readers:
            reader.finish()
        self._stream.sort()

    def _clean_and_offer(self, number: int, line: str, was_offered: bool) -> None:
        if not was_offered and _is_too_long(line):
            if re.search(r"\d", line):
                self._stream.unreadable(number, line, "It is too long.")
            return
        if self._noise.is_foreign_log_line(line):
            return
        for piece in unflatten(_unquoted(line)):  # a grid that was pasted as one line gives several
            is_new = piece != line or not was_offered
            if not piece.strip() or (is_new and self._current and self._current.take_next(number, piece)):
                continue
            if not self._offer(number, piece):
                self._judge(number, piece)

    def _offer(self, number: int, line: str) -> bool:
        text = line.lower()
        for reader in dict.fromkeys([reader for keyword, reader in self._by_keyword if keyword in text]):
            if reader.take(number, line):
                self._turn_to(reader)
                return True
        return False

    def _turn_to(self, reader: Reader) -> None:
        if self._current and self._current is not reader:
            self._current.close()
        self._current = reader
        if reader not in self._used:
            self._used.append(reader)
            reader.keywords = ("",)  # which is in every line, so that it is always asked from now on
            self._by_keyword = [(keyword, one) for one in self._readers for keyword in one.keywords]

    def _judge(self, number: int, line: str) -> None:
        """Deal with a line that no reader took."""
        if not self._noise.may_hold_data(line):
            if _may_be_a_heading(line):
                self._stream.add_heading(number, line)
            if self._noise.tells_of_a_fault(line):
                note = "This tells of trouble, so the file does not show that no fault is set."
                self._stream.report.doubt(number, note)
        elif is_comment(line):
            self._stream.add_comment(number, line)
        else:
            reject = self._current.reject if self._current else self._stream.unreadable
            reject(number, line, self._context.hint_for(line))


def _is_too_long(line: str) -> bool:
    """Such a line would make the patterns crawl."""
    return len(line) > _LONGEST_LINE or bool(_ENDLESS_WORD.search(line))


def _unquoted(line: str) -> str:
    """Without a mail's quoting, a step's number, a spreadsheet's empty cells, and the quotes around a whole row."""
    if ">" in line and (quoting := _MAIL_QUOTING.match(line)):
        line = line[quoting.end() :]
    line = line.rstrip()
    if step := _NUMBER_OF_A_STEP.match(line):
        line = line[step.end() :]
    if line.count("(") <= line.count(")"):  # or its comma is that of a call which goes on
        line = line.rstrip(";,\t ")
    is_in_quotes = len(line) > 1 and line[0] == line[-1] == '"'
    if is_in_quotes and '"' not in line[1:-1].replace('""', ""):
        return line[1:-1].replace('""', '"')
    return line


def _may_be_a_heading(line: str) -> bool:
    """In a log, most lines have nothing to do with the next."""
    return line.endswith(":") or (any(map(str.isalpha, line)) and not split_log_line(line).is_logged)
