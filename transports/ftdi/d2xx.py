"""FTDI's own Windows driver, through the D2XX library that comes with it. Backlit never ships that library."""

import ctypes
import errno
import sys
from ctypes import POINTER, byref, c_ubyte, c_uint16, c_uint32, c_void_p
from dataclasses import dataclass
from typing import Any

from usb.core import USBError

_NUMBER = POINTER(c_uint32)
PROTOTYPES: dict[str, list[Any]] = {
    "FT_CreateDeviceInfoList": [_NUMBER],
    "FT_GetDeviceInfoDetail": [c_uint32, _NUMBER, _NUMBER, _NUMBER, _NUMBER, c_void_p, c_void_p, POINTER(c_void_p)],
    "FT_OpenEx": [c_void_p, c_uint32, POINTER(c_void_p)],
    "FT_Close": [c_void_p],
    "FT_SetTimeouts": [c_void_p, c_uint32, c_uint32],
    "FT_SetUSBParameters": [c_void_p, c_uint32, c_uint32],
    "FT_SetFlowControl": [c_void_p, c_uint16, c_ubyte, c_ubyte],
    "FT_ResetDevice": [c_void_p],
    "FT_Purge": [c_void_p, c_uint32],
    "FT_SetChars": [c_void_p, c_ubyte, c_ubyte, c_ubyte, c_ubyte],
    "FT_SetLatencyTimer": [c_void_p, c_ubyte],
    "FT_SetBitMode": [c_void_p, c_ubyte, c_ubyte],
    "FT_Write": [c_void_p, c_void_p, c_uint32, _NUMBER],
    "FT_GetQueueStatus": [c_void_p, _NUMBER],
    "FT_Read": [c_void_p, c_void_p, c_uint32, _NUMBER],
}
_NOT_OPENED = 3
_IS_OPEN = 1
_BY_SERIAL = 1
_BY_DESCRIPTION = 2
_BY_LOCATION = 4
# Without these timeouts, a call can wait for ever.
_READ_MS = 100
_WRITE_MS = 2000
# As FTDI's AN_135 asks for the serial engine.
_TRANSFER_SIZE = 65536
_RTS_CTS = 0x0100


def load_library() -> Any:
    """None where there is none. It is looked for each time: Windows installs it when an adapter is first plugged in."""
    if sys.platform == "win32":
        try:
            return ctypes.WinDLL("ftd2xx.dll")
        except OSError:
            return None
    return None


@dataclass(frozen=True)
class Port:
    """Each port of an adapter is listed apart. Of one that another program has open, nothing else may be known."""

    is_open: bool
    chip_type: int
    """One of FTDI's FT_DEVICE numbers."""
    usb_id: int
    location: int
    serial: bytes
    description: bytes


class D2xx:
    """Its failures are raised as pyusb's, which is what pyftdi expects."""

    def __init__(self, library: Any) -> None:
        self._library = library
        for name, arguments in PROTOTYPES.items():
            function = getattr(library, name)
            function.argtypes = arguments
            function.restype = c_uint32

    def call(self, name: str, *arguments: object) -> None:
        if status := getattr(self._library, name)(*arguments):
            is_busy = name == "FT_OpenEx" and status == _NOT_OPENED
            raise USBError(f"{name} gave status {status}", status, errno.EBUSY if is_busy else errno.EIO)

    def _number_from(self, name: str, *arguments: object) -> int:
        number = c_uint32()
        self.call(name, *arguments, byref(number))
        return number.value

    def ports(self) -> list[Port]:
        return [self._port(index) for index in range(self._number_from("FT_CreateDeviceInfoList"))]

    def _port(self, index: int) -> Port:
        flags = c_uint32()
        kind = c_uint32()
        usb_id = c_uint32()
        location = c_uint32()
        serial = ctypes.create_string_buffer(64)
        description = ctypes.create_string_buffer(128)
        numbers = map(byref, (flags, kind, usb_id, location))
        self.call("FT_GetDeviceInfoDetail", index, *numbers, serial, description, byref(c_void_p()))
        is_open = bool(flags.value & _IS_OPEN)
        return Port(is_open, kind.value, usb_id.value, location.value, serial.value, description.value)

    def open(self, port: Port) -> c_void_p:
        handle = c_void_p()
        if len(port.serial) > 1:  # with none in its EEPROM, a port's serial number is empty, or just its letter
            self.call("FT_OpenEx", port.serial, _BY_SERIAL, byref(handle))
        elif port.location:
            self.call("FT_OpenEx", port.location, _BY_LOCATION, byref(handle))
        else:
            self.call("FT_OpenEx", port.description, _BY_DESCRIPTION, byref(handle))
        try:
            self.call("FT_SetTimeouts", handle, _READ_MS, _WRITE_MS)
        except USBError:
            self.close(handle)
            raise
        return handle

    def prepare_for_mpsse(self, handle: c_void_p) -> None:
        self.call("FT_SetUSBParameters", handle, _TRANSFER_SIZE, _TRANSFER_SIZE)
        self.call("FT_SetFlowControl", handle, _RTS_CTS, 0, 0)

    def close(self, handle: c_void_p) -> None:
        self._library.FT_Close(handle)  # it fails after an unplug, and there is nothing to do about that

    def write(self, handle: c_void_p, data: bytes) -> None:
        if self._number_from("FT_Write", handle, data, len(data)) != len(data):
            raise USBError("FT_Write timed out", None, errno.ETIMEDOUT)

    def read(self, handle: c_void_p, most: int) -> bytes:
        """What has come, waiting for one byte if nothing has: pyftdi gives up after a few empty answers."""
        wanted = min(most, self._number_from("FT_GetQueueStatus", handle)) or 1
        data = self._take(handle, wanted)
        if len(data) == wanted and (rest := min(most - wanted, self._number_from("FT_GetQueueStatus", handle))):
            data += self._take(handle, rest)
        return data

    def _take(self, handle: c_void_p, count: int) -> bytes:
        buffer = ctypes.create_string_buffer(count)
        got = self._number_from("FT_Read", handle, buffer, count)
        return buffer.raw[:got]
