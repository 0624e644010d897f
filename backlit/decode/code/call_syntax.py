"""Find the calls in a line of C or Python, and the numbers among their arguments."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import Struct

from backlit.decode.code.numbers import Number, Symbols

_CALL_START = re.compile(r"(?<![\w.>:-])([a-z_][\w.>:-]*)\s*\(")
_OPEN_CALL = re.compile(r"\w\(")
_BRACKET_OR_COMMA = re.compile(r"[()\[\]{},]")
_CHANGE_OF_DEPTH = {"(": 1, "[": 1, "{": 1, ",": 0, ")": -1, "]": -1, "}": -1}
_KEYWORD = re.compile(r"^\s*[a-z_]\w*\s*=(?!=)")
_BYTE_LIST = re.compile(r"(?:bytes\(|bytearray\(|\(\w+\s*\[\d*\]\)|new byte\s*\[\])?\s*[\[{]([^\[\]{}]+)[\]}]\)?")
_MAY_GIVE_BYTES = re.compile(r"[\[{&'\"]")
_POINTER = re.compile(r"(?:\([\w ]+\*\)\s*)?(&)?([a-z_]\w*)")
_BYTE_STRING = re.compile(r"b['\"]((?:\\x[0-9a-f]{2})+)['\"]")


class Call(Struct, frozen=True):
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
            end = sign.end()
            if depth == 0 and sign[0] in ",)":
                arguments.append(text[start : end - 1].strip())
                start = end
            depth += _CHANGE_OF_DEPTH[sign[0]]
            if depth < 0:
                yield Call(found[1], arguments, found.start(), end)
                break


def is_cut_short(text: str) -> bool:
    """Whether a line ends among the arguments of a call."""
    return text.count("(") > text.count(")") and bool(_OPEN_CALL.search(text))


def evaluate_arguments(call: Call, symbols: Symbols) -> Arguments:
    texts = [_KEYWORD.sub("", text).strip() if "=" in text else text for text in call.arguments if text]
    numbers: list[Number | None] = []
    for index, text in enumerate(texts):
        data = _bytes_in(text, symbols) if symbols.arrays or _MAY_GIVE_BYTES.search(text) else None
        if data is None:
            numbers.append(symbols.evaluate(text))
            continue
        if "mem_write" in call.name:  # ST's HAL gives the size of the register's address before the data
            numbers = numbers[:-1]
        length = symbols.evaluate(texts[index + 1]) if index + 1 < len(texts) else None
        # A decimal number after the buffer is its length; a hex one is ignored.
        if length and length.is_decimal and length.value > 0:
            data = data[: length.value]
        return Arguments(numbers + data, has_bytes=True)
    return Arguments(numbers, has_bytes=False)


def _bytes_in(text: str, symbols: Symbols) -> list[Number | None] | None:
    """The bytes of a list, a string or a buffer, or of a variable whose address is passed."""
    if listed := _BYTE_LIST.fullmatch(text):
        return [symbols.evaluate(cell) for cell in listed[1].strip(" ,").split(",")]
    if string := _BYTE_STRING.fullmatch(text):
        return [Number(byte, digits=2) for byte in bytes.fromhex(string[1].replace("\\x", ""))]
    pointer = _POINTER.fullmatch(text)
    if pointer and pointer[2] in symbols.arrays:
        symbols.used.add(pointer[2])
        return list(symbols.arrays[pointer[2]])
    variable = symbols.evaluate(pointer[2]) if pointer and pointer[1] else None
    if variable is None or variable.value > 0xFFFF:
        return None
    size = 2 if variable.digits > 2 or variable.value > 0xFF else 1
    return [Number(byte, digits=2) for byte in variable.value.to_bytes(size, "little")]  # as common processors store it
