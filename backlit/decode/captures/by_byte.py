"""For captures that give each byte a line of its own."""

from msgspec import Struct

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import Context, Reader


class _OpenTransfer(Struct):
    line: int
    time: float
    address: int
    is_read: bool
    data: bytearray
    refused: int | None
    """The byte that was not acknowledged: 0 is the address, and 1 the first data byte."""


class ByteReader(Reader):
    """It gathers the bytes of each transfer. Several analysers, on as many buses, may take turns line by line."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.analyser = ""
        """The name of the one whose line is being read."""
        self.open_transfers: dict[str, _OpenTransfer] = {}
        """The transfer that is under way on each analyser."""
        self._analyser_by_address: dict[int, str] = {}

    def begin(self, line_number: int, time: float, address: int, is_read: bool, acknowledged: bool = True) -> None:
        self.end()
        is_on_two_buses = self._analyser_by_address.setdefault(address, self.analyser) != self.analyser
        if is_on_two_buses and self.context.own_address(address) is not None:
            self.stream.lose(line_number, "Another analyser has this address too. Keep the lines of one.")
            return
        refused = None if acknowledged else 0
        self.open_transfers[self.analyser] = _OpenTransfer(line_number, time, address, is_read, bytearray(), refused)

    def add_byte(self, line_number: int, value: int, acknowledged: bool = True) -> None:
        transfer = self.open_transfers.get(self.analyser)
        if transfer is None:
            problem = "This byte has no address before it: the capture begins, or resumes, mid-transfer."
            self.stream.lose(line_number, problem)
            return
        transfer.data.append(value)
        if not acknowledged:
            self.refuse()

    def refuse(self) -> None:
        """The last byte was not acknowledged. That is how every read ends, and is then no failure."""
        transfer = self.open_transfers.get(self.analyser)
        if transfer and transfer.refused is None and not (transfer.is_read and transfer.data):
            transfer.refused = len(transfer.data)

    def reject(self, line_number: int, line: str, hint: str = "") -> None:
        """A transfer with a hole in it must not pass for a shorter one."""
        self.stream.unreadable(line_number, line, hint)
        self.open_transfers.clear()

    def end(self) -> None:
        """The present analyser has seen a start or a stop."""
        if transfer := self.open_transfers.pop(self.analyser, None):
            self._add(transfer)

    def close(self) -> None:
        for transfer in self.open_transfers.values():
            self._add(transfer)
        self.open_transfers.clear()

    def _add(self, transfer: _OpenTransfer) -> None:
        data = bytes(transfer.data)
        whole = CapturedTransfer(transfer.address, transfer.is_read, data, refused=transfer.refused, may_be_8_bit=True)
        self.stream.add(transfer.line, whole, transfer.time)
