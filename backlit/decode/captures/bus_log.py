"""The bus log that Backlit's window saves."""

import re

from backlit.decode.events import SOME_BYTE, CapturedTransfer
from backlit.decode.reader import Reader
from backlit.decode.text import cells

_TITLES = ("meaning", "kind", "addressbytes")
_BYTES = re.compile(r"([0-7][0-9a-f]): ([0-9a-f]{2})((?: [0-9a-f]{2})*)")
_NOT_EVERY_READ = "A bus log may be filtered, and may leave out the polls, so it cannot show that no fault is set."


class BusLogReader(Reader):
    keywords = ("meaning",)
    _table: cells.WantedColumns | None = None

    def take(self, number: int, line: str) -> bool:
        if table := cells.WantedColumns.from_header(line, _TITLES, _TITLES):
            self.form = "Backlit bus log"
            self._table = table
            self.stream.report.doubt(number, _NOT_EVERY_READ)
            return True
        try:
            texts = self._table.row(line) if self._table else None
        except ValueError:
            return False
        if texts is None:
            return False
        meaning, kind, wire = map(cells.clean, texts)
        found = _BYTES.fullmatch(wire)
        if found and kind in ("read", "write"):
            self.stream.add(number, _transfer(kind == "read", found, has_failed=meaning.startswith("failed ")))
            return True
        return kind == "note"


def _transfer(is_read: bool, found: re.Match[str], has_failed: bool) -> CapturedTransfer:
    address = int(found[1], 16)
    register = int(found[2], 16)
    data = bytes.fromhex(found[3])
    refused = SOME_BYTE if has_failed else None
    if is_read:
        return CapturedTransfer(address, True, data, register, refused)
    return CapturedTransfer(address, False, bytes([register]) + data, refused=refused)
