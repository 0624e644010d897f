"""i2c-tools command lines, read as text and never run."""

import re
from dataclasses import dataclass, field

from backlit.decode.wire import Message

_COMMAND = re.compile(r"(?<![\w-])(i2cset|i2cget|i2ctransfer|i2cdump)\s+([^;&|#<>)]*)")
_PART = re.compile(r"([rw])(\d{1,3})(?:@(\w+))?")


@dataclass
class Command:
    tool: str
    address: int | None = None
    mode: str = ""
    first_register: int | None = None
    """The start of i2cdump's -r range."""
    messages: list[Message] = field(default_factory=list)
    read_lengths: list[int] = field(default_factory=list)
    """One for each read, whose bytes the following lines give."""


def find_commands(line: str) -> list[tuple[str, list[str]]]:
    """Each tool named on a line, with its arguments. A sentence that merely mentions one has no option or number."""
    line = re.split(r"(?:^|\s)//", line, maxsplit=1)[0]
    # A # before the first command may be a prompt; after it, it is a comment.
    if first := _COMMAND.search(line.lower()):
        line = line[: first.start()] + line[first.start() :].partition("#")[0]
    found = ((match[1], line[match.start(2) : match.end(2)].split()) for match in _COMMAND.finditer(line.lower()))
    return [(tool, words) for tool, words in found if words and re.match(r"[-\d\"$]|i2c-", words[0])]


def _number(word: str, most: int = 0xFF) -> int:
    """As C's strtol reads it, which the tools use: a leading zero means octal."""
    value = int(word, 8) if re.fullmatch(r"0\d+", word) else int(word, 0)
    if not 0 <= value <= most:
        raise ValueError
    return value


def parse_command(line: int, tool: str, words: list[str]) -> Command:
    """Raises ValueError for a form that is not understood."""
    command, arguments, rest = Command(tool), [], iter(words)
    for word in rest:
        if not word.startswith("-"):
            arguments.append(word)
        elif tool == "i2cdump" and "r" in word.lower():
            span = word.lower().partition("r")[2] or next(rest, "")
            command.first_register = _number(span.partition("-")[0])
        elif "m" in word.lower():  # a masked write depends on what the register held
            raise ValueError
    if tool == "i2ctransfer":
        _parse_transfer(command, line, [word.lower() for word in arguments[1:]])
        return command
    _bus, address, *values = arguments
    command.address = _number(address, 0x7F)
    command.mode = values.pop() if values and values[-1].isalpha() else "b"
    if tool == "i2cdump":
        return command
    mode, (register, *data) = command.mode.lower(), values
    if (
        mode not in ("b", "w", "c", "i")
        or (mode != "i" and len(data) > 1)
        or (tool == "i2cget" and (data or mode == "i"))
    ):
        raise ValueError
    payload = _number(data[0], 0xFFFF).to_bytes(2, "little") if mode == "w" and data else bytes(map(_number, data))
    command.messages.append(Message(line, None, command.address, False, bytearray([_number(register), *payload])))
    if tool == "i2cget":
        command.messages.append(Message(line, None, command.address, True))
        command.read_lengths.append(2 if mode == "w" else 1)
    return command


def _parse_transfer(command: Command, line: int, words: list[str]) -> None:
    if not words:
        raise ValueError
    while words:
        part = _PART.fullmatch(words[0])
        command.address = _number(part[3], 0x7F) if part and part[3] else command.address
        if not part or command.address is None:
            raise ValueError
        count = int(part[2]) if part[1] == "w" else 0
        data, words = bytearray(map(_number, words[1 : count + 1])), words[count + 1 :]
        if len(data) != count:
            raise ValueError
        command.messages.append(Message(line, None, command.address, part[1] == "r", data))
        command.read_lengths += [int(part[2])] if part[1] == "r" else []


def looks_like_output(line: str) -> bool:
    return all(re.fullmatch(r"0x([0-9a-f]{2}){1,2}", value) for value in line.lower().split())


def take_output(command: Command, line: str) -> bool:
    """Fill the command's next read from a line of its output. False if the line is no such output."""
    if re.match(r"\s*(error|i2c(set|get|transfer)):", line.lower()) and command.messages:
        command.messages[0].acknowledged = False
        del command.messages[1:], command.read_lengths[:]
        return True
    if not command.read_lengths or not looks_like_output(line):
        return False
    data = b"".join(bytes.fromhex(value[2:])[::-1] for value in line.split())
    if len(data) != command.read_lengths[0]:
        return False
    reads = [message for message in command.messages if message.is_read]
    reads[-len(command.read_lengths)].data += data
    del command.read_lengths[0]
    return True
