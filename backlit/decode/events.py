"""What the readers find in a file: its transfers and values in order, and the lines that were not read."""

import operator
from array import array
from collections.abc import Iterable
from math import nan
from typing import Literal

from msgspec import Struct

from support.errors import quoted

NO_TIME = nan
SOME_BYTE = -1
"""For a transfer that failed, where the file does not say at which byte."""
CACHE_SIZE = 1 << 17
"""A long capture repeats itself, apart from its times. This is room for every value of two 16-bit registers."""
_MOST_REMARKS = 50
_MOST_HEADINGS_IN_A_ROW = 3


class CapturedTransfer(Struct, frozen=True, gc=False, cache_hash=True):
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


Kind = Literal["bare", "dump", "read", "write"]
"""A bare value does not say whether it was read or written. A dump's values are readings that are in no timeline."""


class Value(Struct, frozen=True, gc=False, cache_hash=True):
    """A register's contents, given as a number."""

    register: int
    word: int | None
    """None for a read that failed."""
    kind: Kind
    address: int | None = None
    bus: str = ""
    mask: int | None = None
    """The bits that it gives, if those are not all."""
    is_byte: bool = False
    """It has two digits, though the register has four."""
    is_from_tool: bool = False
    """A tool printed it, which reads every address whether the chip has a register there or not."""
    is_in_code: bool = False
    is_logged: bool = False
    """It has a time stamp, so another value for its register came earlier or later."""
    label: str = ""
    """Which of several dumps it belongs to, if its column or its line says so."""


Event = CapturedTransfer | Value | None
"""None stands where a line was not read, and anything may have happened."""


class Remarks:
    """Sentences about lines. A long list is cut, and says so."""

    def __init__(self) -> None:
        self._listed: list[tuple[int, str]] = []
        self._unlisted = 0

    @property
    def is_full(self) -> bool:
        return len(self._listed) >= _MOST_REMARKS

    def add(self, line: int, text: str) -> None:
        if self.is_full:
            self._unlisted += 1
        else:
            self._listed.append((line, text))

    def texts(self) -> list[str]:
        texts = [f"Line {line}: {text}" for line, text in sorted(set(self._listed))]
        if self._unlisted:
            texts.append(f"The same kinds of remark go for {self._unlisted} more lines.")
        return texts


class LineReport:
    """What there is to say of a file's lines, beside their events."""

    def __init__(self) -> None:
        self.unread: set[int] = set()
        self.problems = Remarks()
        """What puts the file's values in doubt."""
        self.left_out = Remarks()
        """Unread lines that cast no doubt on the rest, such as data in a comment."""
        self.notes = Remarks()
        self.is_guesswork = False
        """Whether the fault registers rest on a guess, or other lines speak against an all-clear."""

    def reject(self, line: int, problem: str) -> None:
        """The line was not read, and that puts the other values in doubt."""
        self.unread.add(line)
        self.problems.add(line, problem)

    def doubt(self, line: int, note: str) -> None:
        """The line was read, but the file can no longer show that no fault is set."""
        self.is_guesswork = True
        self.notes.add(line, note)

    def leave_out(self, line: int, reason: str) -> None:
        """The line was not read, but the other values still hold."""
        self.unread.add(line)
        self.left_out.add(line, reason)


class Stream:
    """The events of one file. There may be millions, so they are kept in columns."""

    def __init__(self) -> None:
        self.events: list[Event] = []
        self.lines = array("q")
        self.times = array("d")
        self.report = LineReport()
        self.comments: list[tuple[int, str]] = []
        """Those that may hold data. They are unread, unless they only repeat what the file does."""
        self.headings: list[tuple[int, str]] = []
        """The last few lines of prose before each run of events, which may say what those are."""
        self._first_open_heading = 0
        self._events_at_last_heading = 0

    def add(self, line: int, event: Event, time: float = NO_TIME) -> None:
        self.events.append(event)
        self.lines.append(line)
        self.times.append(time)

    def withdraw(self, start: int) -> None:
        """Take back the events from an index on."""
        del self.events[start:]
        del self.lines[start:]
        del self.times[start:]

    def lose(self, line: int, problem: str) -> None:
        self.report.reject(line, problem)
        self.add(line, None)

    def unreadable(self, line: int, text: str, hint: str = "") -> None:
        self.lose(line, f"{quoted(text.strip())} looks like data but cannot be read. {hint}".strip())

    def add_comment(self, line: int, text: str) -> None:
        self.comments.append((line, text))

    def add_heading(self, line: int, text: str) -> None:
        if len(self.events) != self._events_at_last_heading:
            self._events_at_last_heading = len(self.events)
            self._first_open_heading = len(self.headings)
        if self.headings and line < self.headings[-1][0]:  # a reader has come back to an earlier line
            return
        self.headings.append((line, text))
        if len(self.headings) - self._first_open_heading > _MOST_HEADINGS_IN_A_ROW:
            del self.headings[self._first_open_heading]

    def sort(self) -> None:
        """A reader may hold an event back until it has seen what follows, so the lines decide the order."""
        if any(map(operator.gt, self.lines, self.lines[1:])):
            self.keep(sorted(range(len(self.lines)), key=self.lines.__getitem__))

    def keep(self, indices: Iterable[int]) -> None:
        """Keep only these events, in this order."""
        kept = list(indices)
        self.events = [self.events[index] for index in kept]
        self.lines = array("q", (self.lines[index] for index in kept))
        self.times = array("d", (self.times[index] for index in kept))
