"""Find an MCP2221A, and exchange 64-byte HID reports with it: each is sent once, and no wait is without an end."""

import contextlib
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from support.errors import BusError, InputError
from transports.base import ReplyLost

KERNEL_BUSES = Path("/sys/bus/i2c/devices")
GET_SETTINGS = 0x61
_VENDOR = 0x04D8
_PRODUCT = 0x00DD
_SIZE = 64
_REPLY_MS = 500
_MOST_STRAY_REPLIES = 64


@dataclass(frozen=True)
class Adapter:
    serial: str
    """Empty on a new part, which shows its serial number only once it is set up to."""
    path: bytes


def load_hidapi() -> Any:
    """On Linux its hidraw module, since its libusb one would take the adapter away from the kernel's driver."""
    try:
        return import_module("hidraw" if sys.platform == "linux" else "hid")
    except ImportError as error:
        raise BusError(f"hidapi does not load: {error}.", "Install Backlit again.") from None


def preload_hidapi() -> None:
    """Call it on the main thread. On macOS, hidapi crashes at exit if another thread was the first to import it."""
    with contextlib.suppress(BusError):
        load_hidapi()


def find_adapters() -> list[Adapter]:
    try:
        hidapi = load_hidapi()
    except BusError:
        if sys.platform != "linux":
            raise
        return []  # there the kernel's driver does without it
    found = hidapi.enumerate(_VENDOR, _PRODUCT)
    return [Adapter(entry["serial_number"] or "", entry["path"]) for entry in found]


def pick_adapter(serial: str) -> Adapter:
    """The adapter of this serial number, or without one the only adapter."""
    adapters = find_adapters()
    matches = [adapter for adapter in adapters if serial.casefold() in ("", adapter.serial.casefold())]
    if len(matches) == 1:
        return matches[0]
    names = " or ".join(f"mcp2221:{adapter.serial}" for adapter in adapters if adapter.serial)
    show_serial = "An adapter shows its serial number once Microchip's utility has turned that on."
    if matches:
        next_step = f"Name one: {names}." if names else f"Unplug all but one. {show_serial}"
        raise InputError(f"{len(matches)} MCP2221A adapters match.", next_step)
    if nodes := _kernel_nodes():
        raise BusError("Linux's own driver has the MCP2221A.", f"Use the bus {' or '.join(nodes)}.")
    if adapters:
        next_step = f"Use {names}." if names else f"Use mcp2221: alone. {show_serial}"
        raise BusError(f"No MCP2221A has the serial number {serial}.", next_step)
    on_linux = " If it is, run `sudo modprobe hid-mcp2221`, and use its /dev/i2c-N." if sys.platform == "linux" else ""
    raise BusError("No MCP2221A was found.", f"Check that it is plugged in.{on_linux}")


def _kernel_nodes() -> list[str]:
    nodes = []
    for name in sorted(KERNEL_BUSES.glob("i2c-*/name")):
        with contextlib.suppress(OSError):
            if name.read_bytes().startswith(b"MCP2221"):
                nodes.append(f"/dev/{name.parent.name}")
    return nodes


class Reports:
    def __init__(self, adapter: Adapter) -> None:
        self._device = load_hidapi().device()
        self._is_in_step = False
        try:
            self._device.open_path(adapter.path)
        except OSError:
            next_step = "Close other programs that use it, or replug it."
            if sys.platform == "linux":
                next_step = "Install the udev rule (`backlit doctor` shows how), and replug it."
            raise BusError("The MCP2221A does not open.", next_step) from None

    def close(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            self._device.close()

    def exchange(self, *request: int) -> bytes:
        # A reply names its command and no more, so a late one could pass for the next. Replies keep their order:
        # whatever comes before the answer to this harmless question is old.
        if not self._is_in_step:
            self._ask(GET_SETTINGS)
        return self._ask(*request)

    def _ask(self, *request: int) -> bytes:
        self._is_in_step = False
        try:
            if self._device.write(bytes([0, *request]).ljust(1 + _SIZE, b"\0")) < 0:  # first the report's number
                raise OSError
            for _ in range(_MOST_STRAY_REPLIES):
                reply = bytes(self._device.read(_SIZE, _REPLY_MS))
                if len(reply) != _SIZE:
                    break
                if reply[0] == request[0]:
                    self._is_in_step = True
                    return reply
        except (OSError, ValueError):
            raise ReplyLost("The MCP2221A was unplugged.", "Plug it in again.") from None
        raise ReplyLost("The MCP2221A did not reply.", "Close other programs that use it, or try another USB port.")
