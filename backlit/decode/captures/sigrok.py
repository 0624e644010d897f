"""The annotations of sigrok's I2C decoder, as sigrok-cli, PulseView and DSView print them."""

import re
from functools import lru_cache
from typing import NamedTuple

from backlit.decode.captures.by_byte import ByteReader
from backlit.decode.events import NO_TIME

# Sample numbers, or the first two cells of DSView's table. Neither is used: these files lack the sample rate.
_POSITION = re.compile(r'\d+-\d+\W|"?\d+"?[,;\t|]"?(?:\d+[.,]\d+|\d{5,})"?[,;\t|]')
_BYTE = re.compile(r"\b(?P<kind>address|data) +(?P<way>write|read): *(?:0x)?(?P<byte>[0-9a-f]{2})\W*$")
_EVENT = re.compile(r"[\s\"]*(start|stop|n?ack|read|write)(?: repeat)?[\s\",;]*")
_DECODER = re.compile(r"[\s\"]*i.{1,2}c(?:-\d+)?:(?: [a-z/ ]+:)?")
_NUMBERED_DECODER = re.compile(r"\bi2c-(\d+):")
_BROKEN_BYTE = re.compile(r"\b(?:address|data) +(?:write|read):")
_BROKEN_EVENT = re.compile(r"^\W*i2c-\d+:|[,;\t|]\W*nack\W*$")


class _Annotation(NamedTuple):
    kind: str
    byte: int = 0
    is_read: bool = False
    analyser: str = ""
    """The decoder's number, as in i2c-2."""


@lru_cache(maxsize=4096)
def _parse(text: str) -> _Annotation | None:
    text = text.lower()
    annotation = _annotation_in(text)
    decoder = _NUMBERED_DECODER.search(text)
    return annotation._replace(analyser=decoder[1]) if annotation and decoder else annotation


def _annotation_in(text: str) -> _Annotation | None:
    if byte := _BYTE.search(text):
        return _Annotation(byte["kind"], int(byte["byte"], 16), byte["way"] == "read")
    decoder = _DECODER.match(text)
    annotation = text[decoder.end() :] if decoder else text
    if event := _EVENT.fullmatch(annotation):
        return _Annotation(event[1])
    if decoder and annotation.strip(' "') in ("0", "1"):
        return _Annotation("bit")
    if _BROKEN_BYTE.search(text):
        return _Annotation("broken byte")
    return _Annotation("broken event") if _BROKEN_EVENT.search(text) else None


class SigrokReader(ByteReader):
    keywords = (": ", "write:", "read:", "start", "stop", "ack")

    def take(self, number: int, line: str) -> bool:
        position = _POSITION.match(line)
        annotation = _parse(line[position.end() :] if position else line)
        if annotation is None or (annotation.kind == "broken event" and not self.form):
            return False
        self._follow(number, line, annotation)
        return True

    def _follow(self, number: int, line: str, annotation: _Annotation) -> None:
        kind = annotation.kind
        self.analyser = annotation.analyser
        transfer = self.open_transfers.get(self.analyser)
        if kind == "data":
            if transfer and annotation.is_read != transfer.is_read:
                self.end()
            self.add_byte(number, annotation.byte)
        elif kind == "address":
            self.form = "sigrok annotations"
            self.begin(number, NO_TIME, annotation.byte, annotation.is_read)
        elif kind == "nack":
            self.refuse()
        elif kind == "stop" or (kind == "start" and transfer and transfer.data):
            self.end()  # not at every start, which PulseView may print after its address
        elif kind.startswith("broken"):
            self.reject(number, line)
