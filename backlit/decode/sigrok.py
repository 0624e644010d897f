"""The annotations of sigrok's I2C decoder, as sigrok-cli and PulseView print them."""

import re
from collections.abc import Iterator

from backlit.decode.wire import Lines, Message, Problems

_BYTE = re.compile(r"\b(address|data) +(write|read): *(?:0x)?([0-9a-f]{2})\W*$")
_PREFIX = re.compile(r"\W*(\d+-\d+ |i[2²]c-\d+:)", re.IGNORECASE)
_EVENT = re.compile(r"\b(start(?: repeat)?|stop|n?ack|read|write|[01])\W*$")


def is_sigrok(line: str) -> bool:
    return bool(re.search(r"\b(address|data) +(write|read):", line, re.IGNORECASE))


def is_annotation(line: str) -> bool:
    return bool(_PREFIX.match(line) or _EVENT.search(line.rstrip()[-60:].lower()))


def read_sigrok(lines: Lines, problems: Problems) -> Iterator[Message]:
    """Sample numbers are no times without the sample rate, which these files lack."""
    message: Message | None = None
    for number, line in lines:
        tail = line.rstrip()[-60:].lower()
        if byte := _BYTE.search(tail):
            if byte[1] == "address":
                if message:
                    yield message
                message = Message(number, None, int(byte[3], 16), byte[2] == "read")
            elif message and message.is_read == (byte[2] == "read"):
                message.data.append(int(byte[3], 16))
            else:
                problems.add(
                    number, "This byte has no address before it: the capture begins, or resumes, mid-transfer."
                )
        elif is_sigrok(tail):
            problems.unreadable(number, line)
            message = None
        elif event := _EVENT.search(tail):
            if message and event[1] == "nack" and not (message.is_read and message.data):  # a read ends with a NACK
                message.acknowledged = False
            elif message and event[1].startswith("st"):
                yield message
                message = None
        elif _PREFIX.match(line):
            problems.unreadable(number, line)
    if message:
        yield message
