"""What the readers produce: messages on the wire, and the lines that they could not read."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from support.errors import quoted

Lines = Iterator[tuple[int, str]]
_MOST_LISTED = 50


@dataclass(slots=True)
class Message:
    """From a start condition to the next start or stop."""

    line: int
    time: float | None
    address: int
    is_read: bool
    data: bytearray = field(default_factory=bytearray)
    acknowledged: bool = True
    """False if the address or a written byte was refused."""
    byte_marks: Sequence[tuple[int, float | None]] = ()
    """The line and time of each byte, given where the export does not mark where one message ends."""


class Problems:
    """Lines that look like data and were not read. A long list is cut, and says so."""

    def __init__(self) -> None:
        self._listed: list[str] = []
        self._unlisted = 0

    def add(self, line: int, problem: str) -> None:
        if len(self._listed) < _MOST_LISTED:
            self._listed.append(f"Line {line}: {problem}")
        else:
            self._unlisted += 1

    def unreadable(self, line: int, text: str, hint: str = "") -> None:
        self.add(line, f"{quoted(text.strip())} looks like data but cannot be read. {hint}".strip())

    def texts(self) -> list[str]:
        return self._listed + ([f"{self._unlisted} more lines have problems."] if self._unlisted else [])
