"""What every reader yields: reads, writes and failures in the order of their lines, and the unread lines."""

from dataclasses import dataclass
from itertools import islice
from math import nan
from operator import le
from typing import Literal

from support.errors import quoted

NO_TIME = nan
SOME_BYTE = -1
"""For a transfer that failed, where the file does not say at which byte."""
_MOST_LISTED = 50


# Events are never changed. They are told apart by identity, which is quick, and equal lines share one.
@dataclass(slots=True, eq=False)
class Transfer:
    """Bytes on the wire, from a start condition to the next start or stop."""

    address: int | None
    is_read: bool
    data: bytes
    pointer: int | None = None
    """The register byte that was sent before a read, where the file gives the two as one."""
    refused: int | None = None
    """The byte that was not acknowledged: 0 is the address, 1 the byte after it, and so on."""
    bus: str = ""
    may_be_8_bit: bool = False
    """The address may include the read/write bit, as some analysers show it."""


Kind = Literal["listed", "dumped", "read", "write"]
"""A listed value has no place in time, a dumped one has; only reads and writes go into the timeline."""


@dataclass(slots=True, eq=False)
class Value:
    """A register's contents, given as a number."""

    register: int
    word: int | None
    """None for a read that failed."""
    kind: Kind
    address: int | None = None
    bus: str = ""
    is_byte: bool = False
    """It has two digits, though the register has four."""
    in_sweep: bool = False
    """It comes from a tool that reads every address, whether the chip has a register there or not."""


Event = Transfer | Value | None
"""None stands where a line was not read, and anything may have happened."""


class Remarks:
    """Sentences about lines. A long list is cut, and says so."""

    def __init__(self) -> None:
        self._listed: list[tuple[int, str]] = []
        self._unlisted = 0

    def add(self, line: int, text: str) -> None:
        if len(self._listed) < _MOST_LISTED:
            self._listed.append((line, text))
        else:
            self._unlisted += 1

    def texts(self) -> list[str]:
        texts = [f"Line {line}: {text}" for line, text in sorted(set(self._listed))]
        if self._unlisted:
            texts.append(f"{self._unlisted} more lines have problems.")
        return texts


class Stream:
    """The events of one file. They are kept in columns, since there may be millions."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.lines: list[int] = []
        self.times: list[float] = []
        self.unread: set[int] = set()
        self.problems = Remarks()
        """What puts the file's values in doubt."""
        self.left_out = Remarks()
        """Unread lines that cast no doubt on the rest, such as data in a comment."""
        self.comments: list[tuple[int, str]] = []
        """Those that may hold data. They are unread, unless they only repeat what the file does."""
        self.notes = Remarks()
        self.may_lack_high_bytes = False

    def add(self, line: int, event: Event, time: float = NO_TIME) -> None:
        self.events.append(event)
        self.lines.append(line)
        self.times.append(time)

    def withdraw(self, start: int) -> None:
        """Take back the events from an index on."""
        del self.events[start:], self.lines[start:], self.times[start:]

    def lose(self, line: int, problem: str) -> None:
        self.unread.add(line)
        self.problems.add(line, problem)
        self.add(line, None)

    def unreadable(self, line: int, text: str, hint: str = "") -> None:
        self.lose(line, f"{quoted(text.strip())} looks like data but cannot be read. {hint}".strip())

    def leave_out(self, line: int, reason: str) -> None:
        self.unread.add(line)
        self.left_out.add(line, reason)

    def commented_out(self, line: int, text: str) -> None:
        self.comments.append((line, text))

    def sort(self) -> None:
        """A reader may hold an event back until it has seen what follows, so the lines decide the order."""
        if all(map(le, self.lines, islice(self.lines, 1, None))):
            return
        order = sorted(range(len(self.events)), key=self.lines.__getitem__)
        self.events = list(map(self.events.__getitem__, order))
        self.times = list(map(self.times.__getitem__, order))
        self.lines.sort()
