"""Bring the many spellings of a list's line to plain words, and find the device that the line names.

All text here is in lower case.
"""

import re
from typing import NamedTuple

from backlit.decode.lists.entries import ADDRESS_MARK

_REWRITES = (
    (re.compile(r"\b\d{1,2}'h"), "0x"),  # Verilog's 16'h0AA3
    (re.compile(r"(?<=[0-9a-f]h)-(?!>)|-(?=>)"), " "),  # 04h-0AA3h, and an arrow's shaft
    (re.compile(r"\b(0x\w+) (?:to|into|from) ((?:reg\w* )?\w+)"), r"\2 \1"),  # wrote 0x0AA3 to register 0x04
    (re.compile(r"\b(?:reg(?:ister)?[\W_]*|r(?=\d\w\b))(?=(?:0x[0-9a-f]+|[0-9a-f]{1,3}h?)\b)"), ADDRESS_MARK),
    (re.compile(r"(?<=[\s,(])(?=0x[0-9a-f]{2,3} ?= ?0x)"), ADDRESS_MARK),  # we see 0x0E=0x0000
)
_DECLARATION = re.compile(r"\s*\w+\s*=\s*(?=\{)")
_WORD = re.compile(r"[^\s:=,;|\"'`*()\[\]{}<>]+")
_WORDS_FOR_VALUE = ("value", "val", "data", "contents", "hex")
_WORDS_FOR_ADDRESS = ("reg", "register", "addr", "address", "offset")
FILLERS = frozenset((*_WORDS_FOR_VALUE, *_WORDS_FOR_ADDRESS, "i2c", "is", "-", "–", "→", "•"))
_LINUX_DEVICE = re.compile(r"(?:^|(?<=\s))(\d+)-00([0-7][0-9a-f]):(?: [a-z_]\w*(?:\(\))?:(?=.*[ =].*[ =]))?")
_NAMED_DEVICE = re.compile(r"\b(?:addr|address|slave|dev|device|chip)\W*0x([0-9a-f]{2})\b(?=.*\breg)")


class DeviceMention(NamedTuple):
    address: int | None = None
    bus: str = ""


def split_device(text: str) -> tuple[DeviceMention, str]:
    """The device, as in "lp8866 1-002b: ..." or "addr=0x2A reg=...", and the rest of the line."""
    if "-00" in text and (linux := _LINUX_DEVICE.search(text)):
        return DeviceMention(int(linux[2], 16), linux[1]), text[linux.end() :]
    if "reg" in text and (named := _NAMED_DEVICE.search(text)):
        return DeviceMention(int(named[1], 16)), text[: named.start()] + text[named.end() :]
    return DeviceMention(), text


def plain_words(text: str) -> list[str]:
    if declaration := _DECLARATION.match(text):  # of a Python dictionary
        text = text[declaration.end() :]
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    words = (word.rstrip(".") for word in _WORD.findall(text))
    return [word for word in words if word and word not in FILLERS]
