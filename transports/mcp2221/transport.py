"""I2C through the MCP2221A's engine. EasyMCP2221 is not used: it sends a write again while the engine is busy."""

import contextlib
import math
import time
from collections.abc import Iterator

from support.errors import BusError
from transports.base import BusInfo, BusOptions, StuckLine, Transport, no_answer
from transports.mcp2221 import pins
from transports.mcp2221.reports import Reports, find_adapters, pick_adapter
from transports.mcp2221.url import parse_url

_STATUS = 0x10
_FETCH = 0x40
_WRITE = 0x90
_READ_AFTER_RESTART = 0x93
_WRITE_WITHOUT_STOP = 0x94
_CANCEL = 0x10
_SET_CLOCK = 0x20
# Places in the reply to _STATUS, and what may stand there.
_CLOCK_TAKEN_AT = 3
_STATE_AT = 8
_ACKNOWLEDGE_AT = 20
_SCL_AT = 22
_SDA_AT = 23
_NACK_BIT = 0x40
# Undocumented, but found by EasyMCP2221: a glitch on SDA, as when a board is swapped, spoils the next transfer.
_BUS_FLAGS_AT = 18
_WAS_USED_AT = 21
_SAW_A_START = 8
# The engine's states. Any other means that it is still at work.
_IDLE = 0x00
_NOT_ACKNOWLEDGED = 0x25
_HOLDING = 0x45
_DATA_READY = 0x55
_TIMED_OUT = {0x12, 0x17, 0x23, 0x33, 0x44, 0x52, 0x62}
_AT_REST = {_IDLE, _NOT_ACKNOWLEDGED, _HOLDING, _DATA_READY, *_TIMED_OUT}
_MOST_LOOKS = 100
"""At the engine, for one transfer. Each takes a USB frame or two, and a transfer at 50 kHz about one."""
_LONGEST_TRANSFER = 60
_WIRING = "Check power and EN, SDA and SCL, and that both lines have pull-ups."


class Mcp2221Transport(Transport):
    exclusive = True
    adapter = "MCP2221A"

    def __init__(self, url: str, options: BusOptions) -> None:
        super().__init__(url, options)
        self._settings = parse_url(url)
        self._serial = self._settings.serial
        self._enable_high = True
        self._reports: Reports | None = None
        self.reopen()

    @classmethod
    def lock_name(cls, url: str) -> str:
        return f"mcp2221:{pick_adapter(parse_url(url).serial).serial}"

    @classmethod
    def discover(cls) -> list[BusInfo]:
        adapters = find_adapters()
        cannot_be_named = "It shows no serial number, so it must be the only one." if len(adapters) > 1 else ""
        return [BusInfo(f"mcp2221:{a.serial}", "MCP2221A", "" if a.serial else cannot_be_named) for a in adapters]

    def reopen(self) -> None:
        self.close()
        settings = self._settings
        adapter = pick_adapter(self._serial)
        self._serial = adapter.serial  # after a replug, no other adapter will do
        self._reports = reports = Reports(adapter)
        try:
            levels = {settings.enable_pin: self._enable_high, settings.interrupt_pin: None}
            # The pins come first, since the pull-ups may hang on a rail that EN switches.
            if settings.enable_pin or settings.interrupt_pin:
                pins.set_up(reports, levels)
            # The board may be off, and must still be switched on. The first transfer reports a stuck line.
            with contextlib.suppress(StuckLine):
                self._free_engine()
            # Linux's driver subtracts 3, and the later datasheet 2. If Linux is right, this is only a little slow.
            divider = math.ceil(12e6 / settings.clock) - 2
            if reports.exchange(_STATUS, 0, 0, _SET_CLOCK, divider)[_CLOCK_TAKEN_AT] != _SET_CLOCK:
                raise BusError("The MCP2221A does not take its clock rate.", "Replug it.")
        except BusError:
            self.close()
            raise

    def close(self) -> None:
        """The pins keep their levels, so that closing does not switch the board."""
        reports = self._reports
        self._reports = None
        if reports:
            reports.close()

    @property
    def _usb(self) -> Reports:
        if not self._reports:
            raise BusError("The MCP2221A was unplugged.", "Plug it in again.")
        return self._reports

    def write(self, address: int, data: bytes) -> None:
        with self._transfer(len(data)):
            self._start(_WRITE, address << 1, len(data), data)
            self._finish(address, _IDLE)

    def read(self, address: int, register: int, length: int) -> bytes:
        with self._transfer(length):
            self._start(_WRITE_WITHOUT_STOP, address << 1, 1, bytes([register]))
            self._finish(address, _HOLDING)
            self._start(_READ_AFTER_RESTART, address << 1 | 1, length)
            for _ in range(_MOST_LOOKS):
                reply = self._usb.exchange(_FETCH)
                failed, state, count = reply[1:4]
                if state == _DATA_READY and count == length and not failed:
                    return reply[4 : 4 + length]
                if state in _AT_REST:
                    break
            raise self._failure(address, self._usb.exchange(_STATUS))

    @contextlib.contextmanager
    def _transfer(self, length: int) -> Iterator[None]:
        """A failed transfer leaves the engine holding the bus."""
        if length > _LONGEST_TRANSFER:
            raise BusError(f"One transfer can carry {_LONGEST_TRANSFER} bytes at most.", "Split it.")
        self._free_engine()
        try:
            yield
        except BusError:
            with contextlib.suppress(BusError):
                self._free_engine()
            raise

    def _start(self, command: int, address_byte: int, length: int, data: bytes = b"") -> None:
        if self._usb.exchange(command, length, 0, address_byte, *data)[1]:
            raise self._failure(address_byte >> 1, self._usb.exchange(_STATUS))

    def _finish(self, address: int, wanted: int) -> None:
        """The reply to a write only says that it was accepted."""
        status = self._status_at_rest()
        if status[_STATE_AT] != wanted or status[_ACKNOWLEDGE_AT] & _NACK_BIT:
            raise self._failure(address, status)

    def _status_at_rest(self) -> bytes:
        for _ in range(_MOST_LOOKS):
            status = self._usb.exchange(_STATUS)
            if status[_STATE_AT] in _AT_REST:
                break
        return status

    def _failure(self, address: int, status: bytes) -> BusError:
        state = status[_STATE_AT]
        if state == _NOT_ACKNOWLEDGED or (state in (_IDLE, _HOLDING) and status[_ACKNOWLEDGE_AT] & _NACK_BIT):
            return no_answer(address, _WIRING)
        return _stuck(status)

    def _free_engine(self) -> None:
        """A write that is under way may end first. An engine that was never used hangs if it is cancelled."""
        status = self._status_at_rest()
        for _ in range(3):
            if status[_STATE_AT] != _IDLE or (status[_WAS_USED_AT] and status[_BUS_FLAGS_AT] == _SAW_A_START):
                self._usb.exchange(_STATUS, 0, _CANCEL)
                time.sleep(0.001)
                status = self._status_at_rest()
        if status[_STATE_AT] != _IDLE or not (status[_SCL_AT] and status[_SDA_AT]):
            raise _stuck(status)

    @property
    def controls_enable(self) -> bool:
        return bool(self._settings.enable_pin)

    def set_enable(self, high: bool) -> None:
        if not self._settings.enable_pin:
            super().set_enable(high)
        pins.drive(self._usb, self._settings.enable_pin, high)
        self._enable_high = high

    def interrupt_asserted(self) -> bool | None:
        pin = self._settings.interrupt_pin
        return not pins.sense(self._usb, pin) if pin else None


def _stuck(status: bytes) -> BusError:
    low = [line for line, at in (("SCL", _SCL_AT), ("SDA", _SDA_AT)) if not status[at]]
    if low:
        return StuckLine(
            f"The MCP2221A finds {' and '.join(low)} stuck low.",
            "Check the pull-ups and their supply, and look for a short; power-cycle whatever holds the line.",
        )
    return BusError(
        f"The MCP2221A's I2C engine stopped in state 0x{status[_STATE_AT]:02X}.",
        "Look for another master or a slow target, and replug the adapter.",
    )
