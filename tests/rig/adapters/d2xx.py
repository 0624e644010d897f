"""FTDI's Windows driver behind the compiled stand-in for its library, over the emulated adapters."""

import ctypes
import subprocess
import sys
import tempfile
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from pathlib import Path

import pytest

from tests.rig.bench import need
from tests.rig.emulated_ftdi import MICROFRAME, MODELS, Adapter

OK = 0
INVALID_HANDLE = 1
NOT_FOUND = 2
NOT_OPENED = 3
IO_ERROR = 4
INVALID_PARAMETER = 6
_DRIVER = ctypes.CFUNCTYPE(ctypes.c_uint32, ctypes.c_char_p, ctypes.POINTER(ctypes.c_size_t))
_MPSSE = 2
_TYPES = {"2232d": 4, "2232h": 6, "4232h": 7, "232h": 8}
_SETTLING_TIME = 0.05
_OVER_USB = ("ResetDevice", "Purge", "SetChars", "SetLatencyTimer", "SetBitMode", "SetFlowControl")
# These outlast a test, since a handle that it left open is closed whenever it is collected.
_handles = count(0x7FFF_0000_1000)  # wider than an int, as a real one is
_current = []
_callback = _DRIVER(lambda name, arguments: _current[0].dispatch(name, arguments))


@cache
def _library():
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("d2xx_stand_in.c")
        library = Path(folder, "ftd2xx.so")
        subprocess.run([need("gcc"), "-shared", "-fPIC", "-o", library, source], check=True)
        loaded = ctypes.CDLL(str(library))
    loaded.attach(_callback)
    return loaded


def _put(address, number):
    ctypes.c_uint32.from_address(address).value = number


@dataclass(eq=False)
class Port:
    adapter: Adapter
    serial: bytes
    description: bytes
    location: int
    is_open_elsewhere: bool = False
    mode: int = 0
    ready_at: float = 0.0
    """AN_135 gives the engine 50 ms to start."""
    early_writes: int = 0
    read_limit: float = 0.0
    flow_control: int = 0
    transfer_size: int = 4096
    stale: bytes = b""
    """What the driver still delivers from earlier use, once the engine has started."""
    queue: bytearray = field(default_factory=bytearray)


class StockDriver:
    def __init__(self, monkeypatch):
        if sys.platform != "linux":
            pytest.skip("the stand-in library is compiled on Linux")
        self.ports = []
        self.opened = {}
        self.calls = []
        _current[:] = [self]
        monkeypatch.setattr("transports.ftdi.d2xx.load_library", _library)

    def plug(self, board, location=0x21, **options):
        """Returns its ports. All of them are wired to the board."""
        first = Adapter(board, **options)
        letters = "ABCD"[: MODELS[first.model][2]] if first.model != "232h" else [""]
        ports = [
            Port(
                Adapter(board, **options),
                f"{first.serial}{letter}".encode(),
                f"RS232-HS {letter}".strip().encode(),
                location and (location * 16 + 1 + index if letter else location),
            )
            for index, letter in enumerate(letters)
        ]
        self.ports += ports
        return ports

    def dispatch(self, name, pointer):
        name = name.decode().removeprefix("FT_")
        arguments = pointer[:8]
        self.calls.append(name)
        method = getattr(self, name)
        arguments = arguments[: method.__code__.co_argcount - 1]
        if name in ("CreateDeviceInfoList", "GetDeviceInfoDetail", "OpenEx", "Close"):
            return method(*arguments) or OK
        if arguments[0] not in self.opened:
            return INVALID_HANDLE
        port = self.opened[arguments[0]]
        if name in _OVER_USB:
            port.adapter.clock.sleep(MICROFRAME)
        return (method(port, *arguments[1:]) or OK) if port in self.ports else IO_ERROR

    def CreateDeviceInfoList(self, number):
        _put(number, len(self.ports))

    def GetDeviceInfoDetail(self, index, flags, kind, usb_id, location, serial, description):
        port = self.ports[index]
        _put(flags, 2 | (port.is_open_elsewhere or port in self.opened.values()))
        if not port.is_open_elsewhere:
            _put(kind, _TYPES[port.adapter.model])
            _put(usb_id, 0x0403 << 16 | MODELS[port.adapter.model][0])
            _put(location, port.location)
            ctypes.memmove(serial, port.serial + b"\0", len(port.serial) + 1)
            ctypes.memmove(description, port.description + b"\0", len(port.description) + 1)

    def OpenEx(self, which, how, handle):
        wanted = which if how == 4 else ctypes.string_at(which)
        named = [p for p in self.ports if {1: p.serial, 2: p.description, 4: p.location}[how] == wanted]
        if not named:
            return NOT_FOUND
        if named[0].is_open_elsewhere or named[0] in self.opened.values():
            return NOT_OPENED
        number = ctypes.c_size_t.from_address(handle).value = next(_handles)
        self.opened[number] = named[0]
        return OK

    def Close(self, handle):
        return OK if self.opened.pop(handle, None) else INVALID_HANDLE

    def SetTimeouts(self, port, read, write):
        port.read_limit = read / 1000 if write else 0

    def SetUSBParameters(self, port, inward, outward):
        port.transfer_size = inward
        return INVALID_PARAMETER if inward % 64 or inward > 65536 else OK

    def SetFlowControl(self, port, kind):
        port.flow_control = kind

    def ResetDevice(self, port):
        self.Purge(port, 3)
        port.flow_control = 0

    def Purge(self, port, buffers):
        port.adapter.purge()
        port.queue.clear()

    def SetChars(self, port):
        pass

    def SetLatencyTimer(self, port, milliseconds):
        port.adapter.latency = milliseconds
        return OK if milliseconds >= 2 else INVALID_PARAMETER

    def SetBitMode(self, port, mask, mode):
        port.mode = mode
        port.ready_at = port.adapter.clock.now() + _SETTLING_TIME
        if mode == _MPSSE:
            port.queue += port.stale

    def Write(self, port, data, length, written):
        port.early_writes += port.adapter.clock.now() < port.ready_at
        if port.mode == _MPSSE:
            port.adapter.receive(ctypes.string_at(data, length))
        _put(written, length)

    def GetQueueStatus(self, port, waiting):
        _put(waiting, len(port.queue))

    def Read(self, port, data, length, got):
        """A reply is still on its way when the queue is first looked at, so only a read that waits gets it."""
        if len(port.queue) < length:
            port.queue += port.adapter.reply(512)[2:]
        if len(port.queue) < length:
            if not port.read_limit:
                return IO_ERROR  # the real one would wait for ever
            port.adapter.clock.sleep(port.read_limit)
        taken = bytes(port.queue[:length])
        port.queue = port.queue[length:]
        ctypes.memmove(data, taken, len(taken))
        _put(got, len(taken))
        return OK
