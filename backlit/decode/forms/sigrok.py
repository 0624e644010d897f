"""The annotations of sigrok's I2C decoder, as sigrok-cli and PulseView print them."""

import re
from functools import lru_cache

from backlit.decode.events import NO_TIME
from backlit.decode.forms.base import ByteReader

_BYTE = re.compile(r"\b(address|data) +(write|read): *(?:0x)?([0-9a-f]{2})\W*$")
_BROKEN_BYTE = re.compile(r"\b(address|data) +(write|read):")
_DECODER = re.compile(r"\W*(?:\d+-\d+\W+)?i.{1,2}c(?:-\d+)?:(?: [a-z/ ]+:)?")
_EVENT = re.compile(r"(?:[ \"]*|,[\d.]+,\"?)(start(?: repeat)?|stop|n?ack|read|write)[\s\",;]*")


@lru_cache(maxsize=4096)
def _parse(text: str) -> tuple[str, int, bool] | None:
    """The annotation's kind, its byte, and whether that belongs to a read."""
    text = text.rstrip().lower()
    if byte := _BYTE.search(text):
        return byte[1], int(byte[3], 16), byte[2] == "read"
    decoder = _DECODER.match(text)
    annotation = text[decoder.end() :] if decoder else text
    if event := _EVENT.fullmatch(annotation):
        return event[1].partition(" ")[0], 0, False
    if decoder and annotation.strip(' "') in ("0", "1"):
        return "bit", 0, False
    if _BROKEN_BYTE.search(text) or re.match(r"\W*i2c-\d+:", text):
        return "broken", 0, False
    return None


class SigrokReader(ByteReader):
    """Sample numbers are no times without the sample rate, which these files lack."""

    def take(self, number: int, line: str) -> bool:
        parsed = _parse(line.lstrip("0123456789-"))
        if parsed is None:
            return False
        kind, value, is_read = parsed
        if kind in ("bit", "ack"):
            return True
        if kind == "data":
            if is_read != self.is_read:
                self.close()
            self.add_byte(number, value)
        elif kind == "address":
            self.form = "sigrok annotations"
            self.begin(number, NO_TIME, value, is_read)
        elif kind == "nack":
            self.refuse()
        elif kind == "stop" or (kind == "start" and self.data):  # PulseView may print a start after its address
            self.close()
        elif kind == "broken":
            if not self.form and not _BROKEN_BYTE.search(line.lower()):
                return False
            self.spoil(number, line)
        return True
