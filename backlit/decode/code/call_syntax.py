"""Find the calls in a line of C or Python, and the numbers among their arguments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from backlit.decode.code.numbers import Number, Symbols

_CALL_START = re.compile(r"(?<![\w.>:-])([a-z_][\w.>:-]*)\s*\(")
_BRACKET_OR_COMMA = re.compile(r"[()\[\]{},]")
_KEYWORD = re.compile(r"^\s*[a-z_]\w*\s*=(?!=)")
_BYTE_LIST = re.compile(r"(?:bytes\(|bytearray\(|\(\w+\s*\[\d*\]\)|new byte\s*\[\])?\s*[\[{]([^\[\]{}]+)[\]}]\)?")
_BYTE_STRING = re.compile(r"b['\"]((?:\\x[0-9a-f]{2})+)['\"]")


class Call(NamedTuple):
    name: str
    arguments: list[str]
    start: int
    end: int


class Arguments(NamedTuple):
    numbers: list[Number | None]
    """None for a handle, a variable, or anything else that is no number."""
    has_bytes: bool
    """Whether the last of them came as a list of bytes. A length or a time-out after that list is left out."""


def calls_in(text: str) -> Iterator[Call]:
    """Those that end on this line, nested ones too."""
    for found in _CALL_START.finditer(text):
        arguments = []
        start = found.end()
        depth = 0
        for sign in _BRACKET_OR_COMMA.finditer(text, start):
            if depth == 0 and sign[0] in ",)":
                arguments.append(text[start : sign.start()].strip())
                start = sign.end()
            depth += (sign[0] in "([{") - (sign[0] in ")]}")
            if depth < 0:
                yield Call(found[1], arguments, found.start(), sign.end())
                break


def evaluate_arguments(call: Call, symbols: Symbols) -> Arguments:
    numbers: list[Number | None] = []
    for argument in filter(None, call.arguments):
        text = _KEYWORD.sub("", argument).strip() if "=" in argument else argument
        if listed := _BYTE_LIST.fullmatch(text):
            return Arguments(numbers + [symbols.evaluate(cell) for cell in listed[1].strip(" ,").split(",")], True)
        if string := _BYTE_STRING.fullmatch(text):
            return Arguments(
                [*numbers, *(Number(byte, 2) for byte in bytes.fromhex(string[1].replace("\\x", "")))], True
            )
        numbers.append(symbols.evaluate(text))
    return Arguments(numbers, False)
