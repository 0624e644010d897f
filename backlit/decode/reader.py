"""What every reader is given, and what it must do.

A form is one kind of input, such as an i2cdump grid. A reader is given each line with its `number`, from 1.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

from backlit.decode.events import Stream
from backlit.decode.replay.traffic import addresses_for
from backlit.decode.text.hints import hint_for
from backlit.decode.text.names import Names
from backlit.decode.text.noise import Noise
from devices.description.model import Chip
from devices.description.schema import ByteOrder


class NotUnderstood(ValueError):
    """A line is of a reader's form, but cannot be read. The argument, if any, is a hint for the user."""


def hint_of(error: ValueError) -> str:
    """Python's own complaints about a number are of no use to the user."""
    return str(error) if isinstance(error, NotUnderstood) else ""


class DumpCommand(NamedTuple):
    """An i2cdump command, whose grid should follow."""

    line: int
    address: int
    bus: str
    mode: str
    first_register: int = 0


class Context:
    """What the readers of one file share."""

    def __init__(self, chip: Chip, address: int | None, byte_order: ByteOrder) -> None:
        self.chip = chip
        self.given_address = address
        """The bus address that the user gave, if any."""
        self.byte_order = byte_order
        self.chip_addresses = addresses_for(chip, address)
        """Every 7-bit address that may be the chip's. It has one more for each further page of 256 registers."""
        self.names = Names(chip)
        self.noise = Noise(chip, self.names, self.chip_addresses)
        self.stream = Stream()
        self.dump_command: DumpCommand | None = None

    def hint_for(self, line: str) -> str:
        """Nothing once the list of problems is full, since a hint is slow to find."""
        return "" if self.stream.report.problems.is_full else hint_for(line, self.names)

    def own_address(self, number: int) -> int | None:
        """The 7-bit address, if a number is one of the chip's with 7 bits or with 8."""
        if number in self.chip_addresses:
            return number
        return number >> 1 if number >> 1 in self.chip_addresses else None


class Reader(ABC):
    """It is offered a file's lines one by one, and adds events to the stream."""

    form = ""
    """What the form is called. It is set once the reader has found data."""
    keywords: tuple[str, ...] = ("",)
    """Until it has taken a line, it is offered only those that hold one of these, in lower case. This saves time."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.chip = context.chip
        self.stream = context.stream
        self.register_size = context.chip.bus.register_bits // 8

    @abstractmethod
    def take(self, number: int, line: str) -> bool:
        """Read a line, or report it as unread. False if it is not of this form, which must change nothing."""

    def take_next(self, number: int, line: str) -> bool:
        """The same, for the reader that took the last line and is asked first. It must leave other forms' lines."""
        return self.take(number, line)

    def reject(self, number: int, line: str, hint: str = "") -> None:
        """Report a line that comes amid this reader's own, and may hold data."""
        self.stream.unreadable(number, line, hint)

    def close(self) -> None:  # noqa: B027
        """Another form's data has come, or the end of the file. Lines of this form may still follow."""

    def finish(self) -> None:
        """The file has ended."""
        self.close()
