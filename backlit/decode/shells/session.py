"""What shells have in common: a command's transfers count once its reads have their output, or it has failed."""

from collections.abc import Sequence

from msgspec.structs import replace

from backlit.decode.events import SOME_BYTE, CapturedTransfer
from backlit.decode.reader import Context, NotUnderstood, Reader


def parse_c_number(word: str, most: int = 0xFF) -> int:
    """As C's strtol reads it, which the tools use: a leading zero means octal."""
    is_octal = word.isdigit() and word.startswith("0")
    value = int(word, 8 if is_octal else 0)
    if not 0 <= value <= most:
        raise NotUnderstood
    return value


def read_request(address: int, register: int | None, length: int, bus: str = "") -> CapturedTransfer:
    """A read that has no output yet. Its data only gives the length."""
    return CapturedTransfer(address, True, bytes(length), register, bus=bus)


class ShellReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.is_after_command = False
        self.is_lost = False
        """Whether the last command was not understood, so that its output cannot be either."""
        self.waiting: Sequence[CapturedTransfer] = ()
        """The last command's transfers, from its first read that lacks output."""
        self._output = b""
        self._line = 0
        self._first_event = 0

    def start_command(self, number: int) -> None:
        self.close()
        self.is_after_command = True
        self._line = number
        self._first_event = len(self.stream.events)

    def reject_command(self, line: str, hint: str) -> None:
        self.is_lost = True
        self.stream.unreadable(self._line, line, hint)

    def send(self, transfers: Sequence[CapturedTransfer]) -> None:
        self.waiting = ()
        self._output = b""
        for index, transfer in enumerate(transfers):
            if transfer.is_read:
                self.waiting = transfers[index:]
                return
            self.stream.add(self._line, transfer)

    def answer(self, data: bytes, may_continue: bool = False) -> bool:
        """Take a line of the waiting read's output. False if it does not fit that read."""
        if not self.waiting:
            return False
        read, *rest = self.waiting
        output = self._output + data
        if len(output) == len(read.data):
            self.stream.add(self._line, replace(read, data=output))
            self.send(rest)
            return True
        if may_continue and len(output) < len(read.data):
            self._output = output
            return True
        return False

    @property
    def sent(self) -> list[CapturedTransfer]:
        """The last command's transfers so far."""
        return [event for event in self.stream.events[self._first_event :] if isinstance(event, CapturedTransfer)]

    def fail(self) -> bool:
        """The last command has printed an error. False if it made no transfer."""
        transfers = [*self.sent, *self.waiting]
        if not transfers:
            return False
        first = transfers[0]
        self.stream.withdraw(self._first_event)
        self.stream.add(self._line, replace(first, refused=SOME_BYTE, data=b"" if first.is_read else first.data))
        self.waiting = ()
        return True

    def close(self) -> None:
        if self.waiting:
            self.stream.lose(self._line, "This read has no output after it, or not all of it.")
        self.waiting = ()
        self.is_after_command = False
        self.is_lost = False
