"""Offer each line to the readers. A line is data, or recognisably not data, or it is reported as unread."""

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

from backlit.decode.events import Stream
from backlit.decode.forms import aardvark, code, commands, ftrace, grids, lists, packets, saleae, scope, sigrok, uboot
from backlit.decode.forms.base import Context, Reader
from backlit.decode.replay.traffic import addresses_for
from backlit.decode.text.names import Names
from backlit.decode.text.noise import Noise, is_comment, without_stamp
from devices.description.model import Chip

# The reader that took the last line is asked first, then these in turn: the stricter a form, the earlier.
READERS: tuple[type[Reader], ...] = (
    commands.CommandReader,
    ftrace.FtraceReader,
    aardvark.AardvarkReader,
    saleae.TableReader,
    saleae.Logic1Reader,
    packets.PacketReader,
    scope.ScopeReader,
    sigrok.SigrokReader,
    uboot.UBootReader,
    grids.GridReader,
    code.CodeReader,
    lists.ListReader,
)
_LONGEST_USUAL, _LONGEST_READ = 200, 10_000
_MOST_REMEMBERED = 10_000
_Outcome = TypeVar("_Outcome")
_QUOTING = re.compile(r"^(?:\s*> ?)+")
_ENDLESS_WORD = re.compile(r"(?<!\w)\w{200}")


def _undressed(line: str) -> str:
    line = _QUOTING.sub("", line).rstrip().rstrip(";,\t ")  # empty spreadsheet cells
    return line[1:-1].replace('""', '"') if _is_one_quoted_cell(line) else line


def _is_one_quoted_cell(line: str) -> bool:
    return len(line) > 1 and line[0] == line[-1] == '"' and '"' not in line[1:-1].replace('""', "")


def _remember(known: dict[str, _Outcome], line: str, outcome: _Outcome) -> None:
    if len(known) < _MOST_REMEMBERED:
        known[line] = outcome


class Reading:
    def __init__(self, chip: Chip, address: int | None) -> None:
        self.stream = Stream()
        names, addresses = Names(chip), addresses_for(chip, address)
        self.noise = Noise(chip, names, addresses)
        context = Context(chip, address, addresses, names, self.noise, self.stream)
        self._readers = [kind(context) for kind in READERS]
        self._current = self._readers[-1]
        self._used: dict[Reader, None] = {}
        self._takers: dict[str, Reader] = {}
        """Lines at which the form changed before, and who took them."""
        self._untaken: dict[str, bool] = {}
        """Lines that nothing took, without their time stamps, and whether they may hold data."""
        self._hint = lru_cache(maxsize=1024)(self.noise.hint)

    @property
    def form(self) -> str:
        return " and ".join(dict.fromkeys(reader.form for reader in self._used if reader.form))

    def read(self, lines: Iterable[str]) -> None:
        take = self._current.take
        for number, line in enumerate(lines, 1):
            if line and (len(line) > _LONGEST_USUAL or not self._used or line[0] == ">" or not take(number, line)):
                self._offer(number, line)
                take = self._current.take
        for reader in self._readers:
            reader.finish()
        self.stream.sort()

    def _offer(self, number: int, dressed: str) -> None:
        if self._untaken.get(dressed) is False:
            return
        taker = self._takers.get(dressed)
        if taker and taker.take(number, dressed):
            self._turn_to(taker)
        elif len(dressed) > _LONGEST_READ or _ENDLESS_WORD.search(dressed):  # these would make the patterns crawl
            if re.search(r"\d", dressed):
                self.stream.unreadable(number, dressed, "It is too long.")
        else:
            for line in grids.unflatten(_undressed(dressed)):
                if line.strip():
                    self._place(number, line)

    def _place(self, number: int, line: str) -> None:
        if self._used and self._current.take(number, line):
            return
        key = without_stamp(line)
        may_hold_data = self._untaken.get(key)
        if may_hold_data is None:
            if taker := next((reader for reader in self._readers if reader.take(number, line)), None):
                _remember(self._takers, line, taker)
                self._turn_to(taker)
                return
            may_hold_data = self.noise.may_hold_data(line)
            _remember(self._untaken, key, may_hold_data)
        if may_hold_data and is_comment(line):
            self.stream.commented_out(number, line)
        elif may_hold_data:
            self._current.spoil(number, line, self._hint(key))

    def _turn_to(self, reader: Reader) -> None:
        if reader is not self._current:
            self._current.close()
        self._current, self._used[reader] = reader, None
