"""The arguments of i2cset, i2cget, i2ctransfer and i2cdump, as Linux's i2c-tools and ESP-IDF's console take them.

In a mode, the suffix p asks for a checksum (PEC).
"""

import re

from backlit.decode.events import CapturedTransfer
from backlit.decode.reader import DumpCommand, NotUnderstood
from backlit.decode.shells.session import parse_c_number, read_request

_HIGHEST_ADDRESS = 0x7F
_MESSAGE = re.compile(r"([rw])(\d{1,3})(?:@(\w+))?")
_ESP_OPTION = re.compile(r"(?<!\S)(?:-([crls])|--(c)hip|--(r)egister|--(l)ength|--(s)ize)[ =]*(\d\w*)")


def parse_command(line_number: int, tool: str, text: str) -> list[CapturedTransfer] | DumpCommand:
    """Raises ValueError or LookupError for a form that is not understood."""
    if "-c" in text.lower():  # only ESP-IDF has -c or --chip
        return _parse_esp_idf(line_number, tool, text.lower())
    bus, arguments, first_register = _split_options(tool, text.split())
    if tool == "i2cdump":
        mode = arguments[1] if len(arguments) > 1 else "b"  # whose letter case matters
        return DumpCommand(line_number, parse_c_number(arguments[0], _HIGHEST_ADDRESS), bus, mode, first_register)
    parse = {"i2cset": _i2cset, "i2cget": _i2cget, "i2ctransfer": _i2ctransfer}[tool]
    return parse(bus, [argument.lower() for argument in arguments])


def _parse_esp_idf(line_number: int, tool: str, text: str) -> list[CapturedTransfer] | DumpCommand:
    # One group of the pattern matches, and gives the option's letter.
    options = {"".join(letters): parse_c_number(value) for *letters, value in _ESP_OPTION.findall(text)}
    data = bytes(map(parse_c_number, _ESP_OPTION.sub(" ", text).split()))
    address = options["c"]
    if address > _HIGHEST_ADDRESS or (data and tool != "i2cset"):
        raise NotUnderstood
    if tool == "i2cdump":  # which prints what it reads in wire order, as mode W does
        return DumpCommand(line_number, address, "", "W" if options.get("s", 1) > 1 else "b")
    if tool == "i2cget":
        return [read_request(address, options.get("r"), options.get("l", 1))]
    register = bytes([options["r"]]) if "r" in options else b""
    return [CapturedTransfer(address, is_read=False, data=register + data)]


def _split_options(tool: str, words: list[str]) -> tuple[str, list[str], int]:
    """The bus, the other arguments, and the start of i2cdump's range."""
    arguments = []
    first_register = 0
    rest = iter(words)
    for word in rest:
        if not word.startswith("-"):
            arguments.append(word)
        elif tool == "i2cdump" and "r" in word.lower():
            span = word.lower().partition("r")[2] or next(rest, "")
            first_register = parse_c_number(span.partition("-")[0])
        elif "m" in word.lower():  # a masked write depends on what the register held
            raise NotUnderstood
    bus = arguments[0].lower().rpartition("i2c-")[2]
    return bus if bus.isdigit() else "", arguments[1:], first_register


def _i2cset(bus: str, arguments: list[str]) -> list[CapturedTransfer]:
    mode = arguments.pop().removesuffix("p") if arguments[-1].isalpha() else "b"
    address, register, *values = arguments
    if mode not in ("b", "w", "c", "i") or (mode != "i" and len(values) > 1):
        raise NotUnderstood
    if mode == "w" and values:
        data = parse_c_number(values[0], 0xFFFF).to_bytes(2, "little")
    else:
        data = bytes(map(parse_c_number, values))
    return [
        CapturedTransfer(
            parse_c_number(address, _HIGHEST_ADDRESS), False, bytes([parse_c_number(register)]) + data, bus=bus
        )
    ]


def _i2cget(bus: str, arguments: list[str]) -> list[CapturedTransfer]:
    address = parse_c_number(arguments[0], _HIGHEST_ADDRESS)
    register = parse_c_number(arguments[1]) if len(arguments) > 1 else None
    mode = arguments[2].removesuffix("p") if len(arguments) > 2 else "b"
    if len(arguments) > (4 if mode == "i" else 3):
        raise NotUnderstood
    block_length = parse_c_number(arguments[3]) if len(arguments) > 3 else 32
    length = {"b": 1, "c": 1, "w": 2, "i": block_length}[mode]
    return [read_request(address, register, length, bus)]


def _i2ctransfer(bus: str, words: list[str]) -> list[CapturedTransfer]:
    transfers: list[CapturedTransfer] = []
    address = None
    while words or not transfers:
        message = _MESSAGE.fullmatch(words.pop(0))
        if message and message[3]:
            address = parse_c_number(message[3], _HIGHEST_ADDRESS)
        if message is None or address is None:
            raise NotUnderstood
        length = int(message[2])
        if message[1] == "r":
            transfers.append(read_request(address, None, length, bus))
        else:
            data = bytes(parse_c_number(words.pop(0)) for _ in range(length))
            transfers.append(CapturedTransfer(address, is_read=False, data=data, bus=bus))
    return transfers
