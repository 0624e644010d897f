"""Lines of a dump or capture, streamed in any ordinary encoding and held to the size limits."""

import codecs
import re
from collections.abc import Callable, Iterator
from itertools import chain
from typing import BinaryIO

from backlit.decode.text.refusals import refuse_binary
from support.encodings import detect_encoding
from support.errors import InputError
from support.textfiles import MEGABYTE

MOST_BYTES = 500 * MEGABYTE
LONGEST_LINE = MEGABYTE
_CHUNK = 1 << 17

Progress = Callable[[float], None]
"""Called with the share done. It cancels by raising."""


def _blocks(stream: BinaryIO, name: str, on_read: Callable[[int], None]) -> Iterator[str]:
    """Runs of whole lines, without the last newline of each run."""
    chunk = stream.read(_CHUNK)
    refuse_binary(name, chunk)
    decoder = codecs.getincrementaldecoder(detect_encoding(chunk))(errors="replace")
    rest = ""
    total = 0
    lines_before = 0
    while chunk:
        total += len(chunk)
        check_size(total, name)
        on_read(total)
        text = rest + decoder.decode(chunk)
        held_back = "\r" if text.endswith("\r") else ""  # it may be half of a CRLF
        if "\r" in text:
            text = text.removesuffix("\r").replace("\r\n", "\n").replace("\r", "\n")
        if len(text.partition("\n")[0]) > LONGEST_LINE:
            raise InputError(
                f"{name}, line {lines_before + 1} is longer than the limit of 1 MB.", "Check that it is a text export."
            )
        refuse_binary(name, b"", has_zeros="\0" in text)
        block, newline, rest = text.rpartition("\n")
        rest += held_back
        if newline:
            lines_before += block.count("\n") + 1
            yield block
        chunk = stream.read(_CHUNK)
    yield rest.rstrip("\r\x1a")


def _plain(text: str) -> str:
    """Without a terminal's colours, and the invisible signs that come along from a web page."""
    if "\x1b" in text or not text.isascii():
        return re.sub(r"\x1b\[[\d;]*[mK]|[\ufeff\u200b-\u200d\u2060]", "", text).replace("\xa0", " ")
    return text


def check_size(size: int, name: str) -> None:
    if size > MOST_BYTES:
        raise InputError(f"{name} is larger than the limit of 500 MB.", "Export a shorter stretch of the capture.")


def read_lines(stream: BinaryIO, name: str, progress: Progress) -> Iterator[str]:
    size = 0
    if stream.seekable():  # a quick first pass refuses an oversized file before any real work
        start = stream.tell()
        size = stream.seek(0, 2) - start
        check_size(size, name)
        stream.seek(start)
        for _ in _blocks(stream, name, lambda done: progress(0.0)):
            pass
        stream.seek(start)
    blocks = _blocks(stream, name, lambda done: progress(done / size if size else 0.0))
    return chain.from_iterable(_plain(block).split("\n") for block in blocks)
