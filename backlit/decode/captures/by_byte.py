"""For captures that give each byte a line of its own."""

from backlit.decode.events import NO_TIME, CapturedTransfer
from backlit.decode.reader import Context, Reader


class ByteReader(Reader):
    """It gathers the bytes of one transfer at a time."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.address: int | None = None
        """That of the transfer under way."""
        self.is_read = False
        self.data = bytearray()
        self._refused: int | None = None
        """The byte that was not acknowledged: 0 is the address, and 1 the first data byte."""
        self._line = 0
        self._time = NO_TIME

    def begin(self, line_number: int, time: float, address: int, is_read: bool, acknowledged: bool = True) -> None:
        self.close()
        self._line = line_number
        self._time = time
        self.address = address
        self.is_read = is_read
        self.data = bytearray()
        self._refused = None if acknowledged else 0

    def add_byte(self, line_number: int, value: int, acknowledged: bool = True) -> None:
        if self.address is None:
            problem = "This byte has no address before it: the capture begins, or resumes, mid-transfer."
            self.stream.lose(line_number, problem)
            return
        self.data.append(value)
        if not acknowledged:
            self.refuse()

    def refuse(self) -> None:
        """The last byte was not acknowledged. That is how every read ends, and is then no failure."""
        ends_a_read = self.is_read and bool(self.data)
        if self._refused is None and not ends_a_read:
            self._refused = len(self.data)

    def reject(self, line_number: int, line: str, hint: str = "") -> None:
        """A transfer with a hole in it must not pass for a shorter one."""
        self.stream.unreadable(line_number, line, hint)
        self.address = None

    def close(self) -> None:
        if self.address is not None:
            transfer = CapturedTransfer(
                self.address, self.is_read, bytes(self.data), refused=self._refused, may_be_8_bit=True
            )
            self.stream.add(self._line, transfer, self._time)
            self.address = None
