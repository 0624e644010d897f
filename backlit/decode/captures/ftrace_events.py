"""The text of Linux's i2c, smbus and regmap trace events.

Their formats are in the kernel's include/trace/events/i2c.h and smbus.h, and drivers/base/regmap/trace.h.
"""

import re

from msgspec import Struct

from backlit.decode.events import CapturedTransfer, Kind, Value
from backlit.decode.reader import NotUnderstood

_EVENT_START = re.compile(r"\s*(?:(?:i2c|smbus)_(?:write|read|reply|result): +i2c-|regmap_\w+: )", re.IGNORECASE)
_BYTES = r"(?: l=(?P<length>\d+))?(?: \[(?P<bytes>[0-9a-f -]*)\])?"
_MESSAGE = re.compile(rf"i2c-(?P<bus>\d+) #(?P<place>\d+) a=(?P<address>[0-9a-f]+) f=[0-9a-f]+{_BYTES}")
_RESULT = re.compile(r"i2c-(?P<bus>\d+) n=(?P<sent>\d+) ret=(?P<done>-?\d+)")
_SMBUS = re.compile(
    r"i2c-(?P<bus>\d+) a=(?P<address>[0-9a-f]+) f=[0-9a-f]+ c=(?P<command>[0-9a-f]{1,2}) (?P<protocol>\w+)"
    rf"(?: (?:rd|wr) res=(?P<result>-?\d+))?{_BYTES}"
)
_I2C_DEVICE = re.compile(r"(?P<bus>\d+)-00(?P<address>[0-7][0-9a-f])\b")
_OTHER_DEVICE = re.compile(r"spi\d|[0-9a-f]+\.\w|[\w-]+@")
_REGMAP = re.compile(rf"{_I2C_DEVICE.pattern} reg=(?:0x)?(?P<register>[0-9a-f]+) val=(?:0x)?(?P<word>[0-9a-f]+)")
_PROTOCOLS = ("quick", "byte", "byte_data", "word_data", "block_data", "i2c_block_data")


class Message(Struct, frozen=True, gc=False):
    """One part of an I2C transfer: a write, a request to read, or the reply to that."""

    transfer: CapturedTransfer
    is_first: bool
    is_reply: bool


class SmbusCall(Struct, frozen=True, gc=False):
    transfer: CapturedTransfer
    is_reply: bool


class Result(Struct, frozen=True, gc=False):
    bus: str
    error: int
    """0, or a negative errno."""
    is_smbus: bool


class BulkAccess(Struct, frozen=True, gc=False):
    """regmap's access to several registers, whose bytes are of no use."""

    address: int


class OtherRegmapEvent(Struct, frozen=True, gc=False):
    """One that is not for an I2C device, or gives no register's value."""


TraceEvent = Message | SmbusCall | Result | BulkAccess | OtherRegmapEvent | Value
"""A Value is one access through regmap."""


def parse_event(event: str) -> TraceEvent | None:
    """None for a text that is no such event."""
    if not _EVENT_START.match(event):
        return None
    name, _, text = event.lstrip().lower().partition(":")
    text = " ".join(text.split())
    if name.startswith("regmap_"):
        return _regmap(name, text)
    if name in ("smbus_write", "smbus_read", "smbus_reply", "smbus_result") and (match := _SMBUS.fullmatch(text)):
        return _smbus(name, match)
    if name == "i2c_result" and (match := _RESULT.fullmatch(text)):
        done = int(match["done"])
        return Result(match["bus"], 0 if done == int(match["sent"]) else min(done, -1), is_smbus=False)
    if name in ("i2c_write", "i2c_read", "i2c_reply") and (match := _MESSAGE.fullmatch(text)):
        data = b"" if name == "i2c_read" else _data(match)
        transfer = CapturedTransfer(int(match["address"], 16), name != "i2c_write", data, bus=match["bus"])
        return Message(transfer, is_first=match["place"] == "0", is_reply=name == "i2c_reply")
    raise NotUnderstood


def _data(match: re.Match[str]) -> bytes:
    data = bytes.fromhex((match["bytes"] or "").replace("-", ""))
    if len(data) != int(match["length"] or 0):
        raise NotUnderstood
    return data


def _smbus(name: str, match: re.Match[str]) -> SmbusCall | Result:
    bus = match["bus"]
    protocol = match["protocol"]
    if name == "smbus_result":
        return Result(bus, int(match["result"] or ""), is_smbus=True)
    if protocol not in _PROTOCOLS:
        raise NotUnderstood
    address = int(match["address"], 16)
    command = int(match["command"], 16)
    data = b"" if name == "smbus_read" else _data(match)
    if protocol == "i2c_block_data":
        data = data[1:]  # the kernel's buffer starts with the length, which is not on the wire
    if protocol == "quick":
        transfer = CapturedTransfer(address, False, b"", bus=bus)
    elif name == "smbus_write":
        transfer = CapturedTransfer(address, False, bytes([command]) + data, bus=bus)
    else:
        transfer = CapturedTransfer(address, True, data, None if protocol == "byte" else command, bus=bus)
    return SmbusCall(transfer, is_reply=name == "smbus_reply")


def _regmap(name: str, text: str) -> Value | BulkAccess | OtherRegmapEvent:
    is_access = name in ("regmap_reg_read", "regmap_reg_write")
    if is_access and (match := _REGMAP.fullmatch(text)):
        kind: Kind = "read" if name == "regmap_reg_read" else "write"
        bus, address, register, word = match.groups()
        return Value(int(register, 16), int(word, 16), kind, int(address, 16), bus, is_from_tool=True)
    device = _I2C_DEVICE.match(text)
    if device and name.startswith("regmap_bulk"):
        return BulkAccess(int(device["address"], 16))
    if is_access and not _OTHER_DEVICE.match(text):
        raise NotUnderstood
    return OtherRegmapEvent()
