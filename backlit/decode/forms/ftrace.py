"""Linux ftrace's i2c, smbus and regmap events (include/trace/events/i2c.h and smbus.h, drivers/base/regmap/trace.h).

One transfer can show at all three levels. The lowest one counts, since it is nearest to the wire.
"""

import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace

from backlit.decode.events import NO_TIME, SOME_BYTE, Kind, Transfer, Value
from backlit.decode.forms.base import Context, NotUnderstood, Reader
from backlit.decode.memo import Memo

_EVENT = re.compile(r"(?:(\d+[.,]\d+): +)?\b((?:i2c|smbus)_(?:write|read|reply|result): +i2c-.*|regmap_\w+: .*)", re.I)
_BYTES = r"(?: l=(\d+))?(?: \[([0-9a-f -]*)\])?"
_MESSAGE = re.compile(rf"i2c-(\d+) #(\d+) a=([0-9a-f]+) f=[0-9a-f]+{_BYTES}")
_RESULT = re.compile(r"i2c-(\d+) n=(\d+) ret=(-?\d+)")
_SMBUS = re.compile(
    rf"i2c-(\d+) a=([0-9a-f]+) f=[0-9a-f]+ c=([0-9a-f]{{1,2}}) (\w+)(?: (?:rd|wr) res=(-?\d+))?{_BYTES}"
)
_I2C_DEVICE = re.compile(r"(\d+)-00([0-7][0-9a-f])\b")
_OTHER_DEVICE = re.compile(r"spi\d|[0-9a-f]+\.\w|[\w-]+@")
_REGMAP = re.compile(rf"{_I2C_DEVICE.pattern} reg=(?:0x)?([0-9a-f]+) val=(?:0x)?([0-9a-f]+)")
_OTHER_LINE = re.compile(
    r"# (?:tracer|entries-in-buffer)|cpus=\d+$"
    r"|.*\d\.\d+: +(?:sched|irq|softirq|sys|cpu|h?r?timer|workqueue|ipi|clk)_\w+:",
    re.IGNORECASE,
)
_NO_SUCH_ADDRESS = -6  # ENXIO, which an adapter's driver gives when the address is not acknowledged


@dataclass(slots=True)
class _Record:
    name: str
    bus: str = ""
    event: Transfer | Value | None = None
    number: int = 0
    """A message's place in its transfer, or a result's code."""


def _data(length: str | None, text: str | None) -> bytes:
    data = bytes.fromhex((text or "").replace("-", ""))
    if len(data) != int(length or 0):
        raise NotUnderstood
    return data


def _smbus(name: str, match: re.Match[str]) -> _Record:
    bus, address, command, protocol = sys.intern(match[1]), int(match[2], 16), int(match[3], 16), match[4]
    if name == "smbus_result":
        return _Record(name, bus, None, int(match[5] or ""))
    is_read, data = name != "smbus_write", b"" if name == "smbus_read" else _data(match[6], match[7])
    if protocol == "i2c_block_data":
        data = data[1:]  # the kernel's buffer starts with the length, which is not on the wire
    elif protocol not in ("quick", "byte", "byte_data", "word_data", "block_data"):
        raise NotUnderstood
    if protocol == "quick":
        return _Record(name, bus, Transfer(address, False, b"", bus=bus))
    if is_read:
        return _Record(name, bus, Transfer(address, True, data, None if protocol == "byte" else command, bus=bus))
    return _Record(name, bus, Transfer(address, False, bytes([command]) + data, bus=bus))


def _regmap(name: str, text: str) -> _Record:
    is_access = name in ("regmap_reg_read", "regmap_reg_write")
    if is_access and (match := _REGMAP.fullmatch(text)):
        kind: Kind = "read" if name == "regmap_reg_read" else "write"
        return _Record(
            name, "", Value(int(match[3], 16), int(match[4], 16), kind, int(match[2], 16), match[1], False, True)
        )
    device = _I2C_DEVICE.match(text)
    if device and name.startswith("regmap_bulk"):
        return _Record("regmap_bulk", device[1], None, int(device[2], 16))
    if is_access and not _OTHER_DEVICE.match(text):
        raise NotUnderstood
    return _Record("other")


def _parse(event: str) -> _Record:
    name, _, text = event.lower().partition(":")
    name, text = sys.intern(name), " ".join(text.split())
    if name.startswith("regmap_"):
        return _regmap(name, text)
    if name in ("smbus_write", "smbus_read", "smbus_reply", "smbus_result") and (match := _SMBUS.fullmatch(text)):
        return _smbus(name, match)
    if name == "i2c_result" and (match := _RESULT.fullmatch(text)):
        done = int(match[3])
        return _Record(name, match[1], None, 0 if done == int(match[2]) else min(done, -1))
    if name in ("i2c_write", "i2c_read", "i2c_reply") and (match := _MESSAGE.fullmatch(text)):
        data = b"" if name == "i2c_read" else _data(match[4], match[5])
        transfer = Transfer(int(match[3], 16), name != "i2c_write", data, None, None, match[1])
        return _Record(name, match[1], transfer, int(match[2]))
    raise NotUnderstood


_Held = tuple[int, float, Transfer]


class FtraceReader(Reader):
    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._messages: dict[str, list[_Held]] = {}
        """By bus, the messages that wait for their result."""
        self._smbus: dict[str, _Held] = {}
        self._emulated: set[str] = set()
        """The buses on which the SMBus call under way has shown as plain messages."""
        self._has_regmap_writes = False
        self._last_seen: Transfer | None = None
        self._parsed = Memo(_parse)
        self._handlers: dict[str, Callable[[int, float, _Record], None]] = {
            "i2c_write": self._message,
            "i2c_read": self._message,
            "i2c_reply": self._reply,
            "i2c_result": self._result,
            "smbus_write": self._smbus_call,
            "smbus_read": self._smbus_call,
            "smbus_reply": self._smbus_reply,
            "smbus_result": self._smbus_result,
            "regmap_reg_read": self._regmap_read,
            "regmap_reg_write": self._regmap_write,
            "regmap_bulk": self._regmap_bulk,
            "other": lambda number, time, record: None,
        }

    def take(self, number: int, line: str) -> bool:
        head, _, event = line.partition(": ")
        try:
            time, record = float(head.rpartition(" ")[2]), self._parsed[event]
        except ValueError:
            return self._take_unusual(number, line)
        self._handlers[record.name](number, time, record)
        return True

    def _take_unusual(self, number: int, line: str) -> bool:
        found = _EVENT.search(line) if "_" in line else None
        if found is None:
            if re.search(r"\[LOST \d+ EVENTS\]", line, re.IGNORECASE):
                self.stream.lose(number, "The trace has lost events here. Raise buffer_size_kb, and capture again.")
                return True
            return bool(_OTHER_LINE.match(line))
        try:
            record = self._parsed[found[2]]
        except ValueError:
            self.stream.unreadable(number, line)
            return True
        self._handlers[record.name](number, float(found[1].replace(",", ".")) if found[1] else NO_TIME, record)
        return True

    def _message(self, number: int, time: float, record: _Record) -> None:
        assert isinstance(record.event, Transfer)
        if record.number == 0 and record.bus in self._messages:
            self._settle(self._messages.pop(record.bus), 0)
        if record.bus in self._smbus:
            del self._smbus[record.bus]
            self._emulated.add(record.bus)
        self._messages.setdefault(record.bus, []).append((number, time, record.event))

    def _reply(self, number: int, time: float, record: _Record) -> None:
        assert isinstance(record.event, Transfer)
        self._messages.setdefault(record.bus, []).append((number, time, record.event))

    def _result(self, number: int, time: float, record: _Record) -> None:
        self._settle(self._messages.pop(record.bus, []), record.number)

    def _smbus_call(self, number: int, time: float, record: _Record) -> None:
        assert isinstance(record.event, Transfer)
        self._emulated.discard(record.bus)
        if record.bus in self._smbus:
            self._settle([self._smbus[record.bus]], 0)
        self._smbus[record.bus] = number, time, record.event

    def _smbus_reply(self, number: int, time: float, record: _Record) -> None:
        assert isinstance(record.event, Transfer)
        if record.bus not in self._emulated:
            self._smbus[record.bus] = number, time, record.event

    def _smbus_result(self, number: int, time: float, record: _Record) -> None:
        self._emulated.discard(record.bus)
        if held := self._smbus.pop(record.bus, None):
            self._settle([held], record.number)

    def _settle(self, held: list[_Held], result: int) -> None:
        """A failed transfer's replies are whatever lay in the buffer."""
        self.form = "Linux ftrace"
        if held and result < 0:
            number, time, first = held[0]
            refused = 0 if result == _NO_SUCH_ADDRESS else SOME_BYTE
            held = [(number, time, replace(first, refused=refused, data=b"" if first.is_read else first.data))]
        for number, time, transfer in held:
            if transfer.is_read and not transfer.data and transfer.refused is None:
                continue  # the request; its reply has the bytes
            if self._has_regmap_writes and not transfer.is_read:
                self._drop_regmap_write(transfer)
            self.stream.add(number, transfer, time)
            self._last_seen = transfer

    def _drop_regmap_write(self, transfer: Transfer) -> None:
        """regmap traces a write before its transfer."""
        last = self.stream.events[-1] if self.stream.events else None
        if isinstance(last, Value) and last.kind == "write" and last.in_sweep and _carries(transfer, last, self.size):
            self.stream.withdraw(len(self.stream.events) - 1)

    def _regmap_write(self, number: int, time: float, record: _Record) -> None:
        self.form, self._has_regmap_writes = "Linux ftrace", True
        self.stream.add(number, record.event, time)

    def _regmap_read(self, number: int, time: float, record: _Record) -> None:
        """regmap traces a read after its transfer, and each register of a burst."""
        value, last = record.event, self._last_seen
        self.form = "Linux ftrace"
        if last and last.is_read and isinstance(value, Value) and _carries(last, value, self.size):
            self._last_seen = last if len(last.data) > self.size else None
        else:
            self.stream.add(number, value, time)

    def _regmap_bulk(self, number: int, time: float, record: _Record) -> None:
        is_on_wire = self._last_seen and self._last_seen.address == record.number
        if record.number in self.context.addresses and not is_on_wire:
            self.stream.lose(number, "A bulk access is in the processor's byte order. Trace the i2c events too.")

    def finish(self) -> None:
        for held in (*self._messages.values(), list(self._smbus.values())):
            if held:
                self._settle(held, 0)


def _carries(transfer: Transfer, value: Value, size: int) -> bool:
    """Whether a regmap access is this transfer again. A driver may have its byte order wrong."""
    word = value.word or 0
    if transfer.address != value.address or word >> 8 * size:
        return False
    return any(word.to_bytes(size, order) in transfer.data for order in ("little", "big"))
