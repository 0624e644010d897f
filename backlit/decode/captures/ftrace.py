"""A Linux ftrace. One transfer can show as regmap, smbus and i2c events; the one nearest to the wire counts."""

import re
from functools import lru_cache

from msgspec.structs import replace

from backlit.decode.captures.ftrace_events import (
    BulkAccess,
    Message,
    Result,
    SmbusCall,
    TraceEvent,
    parse_event,
)
from backlit.decode.events import CACHE_SIZE, NO_TIME, SOME_BYTE, CapturedTransfer, Value
from backlit.decode.reader import Context, Reader

_OTHER_EVENT = re.compile(r"(?:sched|irq|softirq|sys|cpu|h?r?timer|workqueue|ipi|clk)_\w+:", re.IGNORECASE)
_HEADER = re.compile(r"# (?:tracer|entries-in-buffer)|cpus=\d+$", re.IGNORECASE)
_ENTRIES = re.compile(r"entries-written: (\d{1,18})/(\d{1,18})")
_LOST_EVENTS = re.compile(r"\[LOST \d+ EVENTS\]", re.IGNORECASE)
_NO_SUCH_ADDRESS = -6  # ENXIO, which an adapter's driver gives when the address is not acknowledged

_Pending = tuple[int, float, CapturedTransfer]
"""A line, a time and a transfer that waits for its result."""


def _time_at_end(head: str) -> float:
    try:
        return float(head.rpartition(" ")[2].replace(",", "."))
    except ValueError:
        return NO_TIME


def _as_failed(pending: list[_Pending], error: int) -> list[_Pending]:
    """One failure for each device in the transfer. The replies are whatever lay in the buffer."""
    first_by_address = {transfer.address: (number, time, transfer) for number, time, transfer in reversed(pending)}
    is_address_refused = error == _NO_SUCH_ADDRESS and len(first_by_address) == 1
    refused = 0 if is_address_refused else SOME_BYTE
    return [
        (number, time, replace(first, refused=refused, data=b"" if first.is_read else first.data))
        for number, time, first in first_by_address.values()
    ]


class FtraceReader(Reader):
    keywords = (": ", "cpus=", "[lost ")

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._parse_event = lru_cache(CACHE_SIZE)(parse_event)
        self._messages: dict[str, list[_Pending]] = {}
        """By bus, like the next two."""
        self._smbus_calls: dict[str, _Pending] = {}
        self._emulating_smbus: set[str] = set()
        """The buses on which the SMBus call under way has shown as plain messages."""
        self._last_on_wire: CapturedTransfer | None = None

    def take(self, number: int, line: str) -> bool:
        head, _, text = line.partition(": ")
        try:
            event = self._parse_event(text)
            if event is None:  # it may have been pasted without its task and its time
                head = ""
                event = self._parse_event(line)
        except ValueError:
            self.stream.unreadable(number, line)
            return True
        if event is None:
            return self._take_other(number, line, text.lstrip())
        self._follow(number, _time_at_end(head), event)
        return True

    def _follow(self, number: int, time: float, event: TraceEvent) -> None:
        if isinstance(event, Value):
            self._regmap_access(number, time, event)
        elif isinstance(event, Message):
            self._message(number, time, event)
        elif isinstance(event, Result):
            self._result(event)
        elif isinstance(event, SmbusCall):
            self._smbus_call(number, time, event)
        elif isinstance(event, BulkAccess):
            self._regmap_bulk(number, event)

    def _take_other(self, number: int, line: str, text: str) -> bool:
        if line.endswith("]") and _LOST_EVENTS.search(line):
            self.stream.lose(number, "The trace has lost events here. Raise buffer_size_kb, and capture again.")
            return True
        entries = _ENTRIES.search(line) if line.startswith("#") else None
        if entries and int(entries[1]) < int(entries[2]):
            self.stream.report.doubt(number, "The trace has overwritten its oldest events. Raise buffer_size_kb.")
        return bool(_HEADER.match(line) or _OTHER_EVENT.match(text))

    def _message(self, number: int, time: float, message: Message) -> None:
        bus = message.transfer.bus
        if not message.is_reply:
            if message.is_first and bus in self._messages:  # the last transfer's result was not traced
                self._settle(self._messages.pop(bus))
            if self._smbus_calls.pop(bus, None):
                self._emulating_smbus.add(bus)
        self._messages.setdefault(bus, []).append((number, time, message.transfer))

    def _smbus_call(self, number: int, time: float, call: SmbusCall) -> None:
        bus = call.transfer.bus
        if not call.is_reply:
            self._emulating_smbus.discard(bus)
            if bus in self._smbus_calls:
                self._settle([self._smbus_calls[bus]])
        if bus not in self._emulating_smbus:
            self._smbus_calls[bus] = number, time, call.transfer

    def _result(self, result: Result) -> None:
        if not result.is_smbus:
            self._settle(self._messages.pop(result.bus, []), result.error)
            return
        self._emulating_smbus.discard(result.bus)
        if pending := self._smbus_calls.pop(result.bus, None):
            self._settle([pending], result.error)

    def _settle(self, pending: list[_Pending], error: int = 0) -> None:
        self.form = "Linux ftrace"
        if error:
            pending = _as_failed(pending, error)
        requests = []
        for number, time, transfer in pending:
            if not transfer.is_read:
                self._withdraw_regmap_write(transfer)
            elif not transfer.data and transfer.refused is None:  # a request, whose reply has the bytes
                requests.append((number, transfer.address))
                continue
            elif requests:
                del requests[0]
            self.stream.add(number, transfer, time)
            self._last_on_wire = transfer
        for number, address in requests:
            if address in self.context.chip_addresses:
                self.stream.lose(number, "This read has no reply in the trace.")

    def _withdraw_regmap_write(self, transfer: CapturedTransfer) -> None:
        """regmap traces a write before its transfer."""
        events = self.stream.events
        last = events[-1] if events else None
        if isinstance(last, Value) and last.kind == "write" and last.is_from_tool and self._carries(transfer, last):
            self.stream.withdraw(len(events) - 1)

    def _regmap_access(self, number: int, time: float, value: Value) -> None:
        """regmap traces a read after its transfer, and each register of a burst."""
        self.form = "Linux ftrace"
        last = self._last_on_wire
        if value.kind == "read" and last and last.is_read and self._carries(last, value):
            is_burst = len(last.data) > self.register_size
            self._last_on_wire = last if is_burst else None
        else:
            self.stream.add(number, value, time)

    def _regmap_bulk(self, number: int, access: BulkAccess) -> None:
        address = access.address
        was_on_wire = self._last_on_wire is not None and self._last_on_wire.address == address
        if address in self.context.chip_addresses and not was_on_wire:
            self.stream.lose(number, "A bulk access is in the processor's byte order. Trace the i2c events too.")

    def _carries(self, transfer: CapturedTransfer, value: Value) -> bool:
        """Whether a regmap access is this transfer again. A driver may have its byte order wrong."""
        word = value.word or 0
        if transfer.address != value.address or word >> 8 * self.register_size:
            return False
        return any(word.to_bytes(self.register_size, order) in transfer.data for order in ("little", "big"))

    def finish(self) -> None:
        for pending in (*self._messages.values(), list(self._smbus_calls.values())):
            if pending:
                self._settle(pending)
