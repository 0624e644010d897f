"""What the readers have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from backlit.decode.events import NO_TIME, Stream, Transfer
from backlit.decode.memo import Memo
from backlit.decode.text.names import Names
from backlit.decode.text.noise import Noise
from devices.description.model import Chip


class NotUnderstood(ValueError):
    """A line is of a reader's form, but cannot be read. The argument, if any, is a hint."""


class Sweep(NamedTuple):
    """An i2cdump command, whose grid should follow."""

    address: int
    bus: str
    mode: str
    first_register: int | None


@dataclass
class Context:
    chip: Chip
    address: int | None
    """The one that the user gave."""
    addresses: frozenset[int]
    """Every 7-bit address that may be the chip's, pages included."""
    names: Names
    noise: Noise
    stream: Stream
    _sweep: tuple[int, Sweep | None] = (0, None)

    def announce(self, line: int, sweep: Sweep | None) -> None:
        self._sweep = line, sweep

    def take_sweep(self) -> Sweep | None:
        """The i2cdump command of a grid that starts now, unless other data has come between."""
        (line, sweep), self._sweep = self._sweep, (0, None)
        stream = self.stream
        return None if stream.events and stream.events[-1] and stream.lines[-1] > line else sweep


class Reader(ABC):
    """It is offered a file's lines one by one, and adds events to the stream."""

    form = ""
    """What the form is called. It is set once the reader has found data."""

    def __init__(self, context: Context) -> None:
        self.context, self.chip, self.stream = context, context.chip, context.stream
        self.size = context.chip.bus.register_bits // 8

    @abstractmethod
    def take(self, number: int, line: str) -> bool:
        """Read a line, or report it as unread. False if it is not of this form, which must change nothing."""

    def spoil(self, number: int, line: str, hint: str = "") -> None:
        """Report a line that comes amid this reader's own, and may hold data."""
        self.stream.unreadable(number, line, hint)

    def close(self) -> None:  # noqa: B027
        """Another form's data has come, or the end of the file. Lines of this form may still follow."""

    def finish(self) -> None:
        """The file has ended."""
        self.close()


def captured_transfers() -> Memo[tuple[int, bool, bytes, int | None], Transfer]:
    """An analyser's transfers, by address, whether it is a read, data and refused byte."""
    return Memo(lambda key: Transfer(key[0], key[1], key[2], None, key[3], "", True))


class ByteReader(Reader):
    """For captures that give each byte a line of its own."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.address: int | None = None
        """That of the transfer under way."""
        self.is_read = False
        self.data = bytearray()
        self.refused: int | None = None
        self._line, self._time = 0, NO_TIME
        self._transfers = captured_transfers()

    def begin(self, number: int, time: float, address: int, is_read: bool, acknowledged: bool = True) -> None:
        if self.address is not None:
            self.close()
        self._line, self._time, self.address, self.is_read = number, time, address, is_read
        self.data = bytearray()
        self.refused = None if acknowledged else 0

    def add_byte(self, number: int, value: int, acknowledged: bool = True) -> None:
        if self.address is None:
            self.stream.lose(
                number, "This byte has no address before it: the capture begins, or resumes, mid-transfer."
            )
            return
        self.data.append(value)
        if not acknowledged:
            self.refuse()

    def refuse(self) -> None:
        """The last byte was not acknowledged, which is how every read ends."""
        if self.refused is None and not (self.is_read and self.data):
            self.refused = len(self.data)

    def spoil(self, number: int, line: str, hint: str = "") -> None:
        """A transfer with a hole in it must not pass for a shorter one."""
        self.stream.unreadable(number, line, hint)
        self.address = None

    def close(self) -> None:
        if self.address is not None:
            transfer = self._transfers[self.address, self.is_read, bytes(self.data), self.refused]
            self.stream.add(self._line, transfer, self._time)
            self.address = None
