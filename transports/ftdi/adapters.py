"""Find FTDI adapters. Each is read on its own, because one unreadable device breaks pyftdi's whole listing."""

import contextlib
import errno
import re
import sys
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import libusb_package
import usb.core
import usb.util
from pyftdi.usbtools import UsbTools

from support.errors import BusError, InputError
from support.units import parse_integer
from transports.ftdi import d2xx
from transports.ftdi.d2xx_usb import D2xxBackend
from transports.ftdi.url import FtdiUrl

_VENDOR = 0x0403
# Product id: the name in a URL, and how many ports can do I2C.
_PRODUCTS = {
    0x6014: ("232h", 1),
    0x6010: ("2232h", 2),
    0x6011: ("4232h", 2),
    0x6043: ("4232hp", 2),
    0x6048: ("4232ha", 2),
}
_FIRST_HIGH_SPEED_VERSION = 0x0700
"""A bcdDevice. The FT2232C and D share their product id with the FT2232H."""


@dataclass(frozen=True)
class FtdiAdapter:
    device: Any
    product: str
    ports: int
    serial: str
    problem: BusError | None
    is_alone: bool = False
    """Whether no other adapter of this product is plugged in."""

    @property
    def name(self) -> str:
        return f"FT{self.product.upper()}" if _is_high_speed(self.device) else "FT2232C or D"

    @property
    def driver(self) -> str:
        return "D2XX" if isinstance(self.device.backend, D2xxBackend) else "libusb"

    @property
    def socket(self) -> str:
        """Where it is plugged in, as Linux writes it: 1-2.3. Unlike the USB address, this outlasts a replug."""
        path = self.device.port_numbers
        return f"{self.device.bus or 0}-{'.'.join(map(str, path))}" if path else ""

    def url(self, port: int) -> str:
        if re.fullmatch(r"[\w-]+", self.serial, re.ASCII):
            where = f":{self.serial}"
        elif self.is_alone and not self.problem:
            where = ""
        elif self.socket and not self.problem:
            where = f":{self.socket}"
        else:
            where = f":{self.device.bus or 0:x}:{self.device.address or 0:x}"
        return f"ftdi://ftdi:{self.product}{where}/{port}"

    def is_back_as(self, other: "FtdiAdapter") -> bool:
        """Whether an adapter that is plugged in now is this one."""
        if (other.product, other.serial) != (self.product, self.serial):
            return False
        if self.is_alone and other.is_alone:
            return True
        return bool(self.socket) and other.socket == self.socket


def access_error(error: Exception) -> BusError:
    if isinstance(error, NotImplementedError) or sys.platform == "win32":
        return BusError(
            "The FTDI adapter has no Windows driver that Backlit can use, or is in use.",
            "Close other programs. Let Windows Update install FTDI's driver, or give the adapter libusbK with Zadig.",
        )
    if sys.platform != "linux":
        return BusError("The FTDI adapter cannot be opened.", "Close other programs that use it, and replug it.")
    return BusError(
        "No permission to use the FTDI adapter.",
        "Install the udev rule (`backlit doctor` shows how), then unplug the adapter and plug it in again.",
    )


def usb_backend() -> Any:
    libusb_package.get_libusb1_backend()  # called first, it supplies libusb where the system has none
    for name in UsbTools.BACKENDS:
        if (backend := import_module(name).get_backend()) is not None:
            return backend
    raise BusError("libusb was not found.", "Install it (Debian: libusb-1.0-0; macOS: brew install libusb).")


def find_adapters() -> list[FtdiAdapter]:
    """Enumerate afresh each time: pyftdi's cache would never see a replugged adapter."""
    stock = _d2xx_backend()
    adapters = _on_both_drivers(stock) if stock else _adapters_on(usb_backend())
    products = [adapter.product for adapter in adapters]
    adapters = [replace(adapter, is_alone=products.count(adapter.product) == 1) for adapter in adapters]
    return sorted(adapters, key=lambda adapter: adapter.url(1))


def _d2xx_backend() -> D2xxBackend | None:
    """FTDI's own Windows driver, if it is installed."""
    library = d2xx.load_library()
    try:
        return D2xxBackend(library) if library else None
    except (usb.core.USBError, AttributeError) as error:
        raise BusError(f"FTDI's driver does not list its adapters: {error}.", "Install that driver again.") from None


def _adapters_on(backend: Any) -> list[FtdiAdapter]:
    try:
        devices = list(usb.core.find(find_all=True, idVendor=_VENDOR, backend=backend))
    except usb.core.USBError as error:
        raise BusError(f"USB devices cannot be listed: {error}.", "Check that USB works on this machine.") from None
    return [_describe(device) for device in devices if device.idProduct in _PRODUCTS]


def _on_both_drivers(stock: D2xxBackend) -> list[FtdiAdapter]:
    """libusb sees the stock driver's adapters too, but cannot open them.

    Such an adapter shows libusb no serial number, so it is paired with a D2XX one by its product. One that
    is left over is listed, unless it may be a port that D2XX sees as busy.
    """
    adapters = _adapters_on(stock)
    try:
        others = _adapters_on(usb_backend())
    except BusError:
        return adapters
    unmatched = [adapter.product for adapter in adapters]
    for other in others:
        if other.serial and stock.has_every_port(other.serial):
            continue
        if not other.problem:  # D2XX lists it too if Zadig was run on only one of its ports
            adapters = [a for a in adapters if not (a.serial and a.serial == other.serial and a.driver == "D2XX")]
            adapters.append(other)
        elif other.product in unmatched:
            unmatched.remove(other.product)
        elif not stock.has_unnamed_ports:
            adapters.append(other)
    return adapters


def _describe(device: Any) -> FtdiAdapter:
    try:
        if not device.iSerialNumber:  # asking for no string opens nothing, and would hide a lack of permission
            _is_configured(device)
        serial = usb.util.get_string(device, device.iSerialNumber) or ""
        problem = None
    except UnicodeDecodeError:
        serial = ""
        problem = None
    except (ValueError, NotImplementedError, usb.core.USBError) as error:  # "no langid" is a ValueError
        serial = ""
        problem = access_error(error)
    finally:
        usb.util.dispose_resources(device)
    if not _is_high_speed(device):
        problem = BusError(
            "An FT2232C or D lacks the three-phase clock that I2C needs.", "Use an FT232H, FT2232H or FT4232H."
        )
    return FtdiAdapter(device, *_PRODUCTS[device.idProduct], serial, problem)


def _is_high_speed(device: Any) -> bool:
    return bool(device.bcdDevice >= _FIRST_HIGH_SPEED_VERSION)


def _is_configured(device: Any) -> bool:
    """Opens the device, and changes nothing."""
    try:
        device.get_active_configuration()
    except usb.core.USBError as error:
        if error.errno is not None:  # pyusb's own "Configuration not set" has none
            raise
        return False
    return True


def claim(device: Any, port: int) -> None:
    """pyftdi resets a port before it claims it, and Linux lets that through to another program's adapter."""
    if not _is_configured(device):
        device.set_configuration()
    with contextlib.suppress(NotImplementedError, usb.core.USBError):  # only Linux has a serial driver to detach
        if device.is_kernel_driver_active(port - 1):
            device.detach_kernel_driver(port - 1)
    try:
        usb.util.claim_interface(device, port - 1)
    except usb.core.USBError as error:
        if error.errno != errno.EBUSY:
            raise
        raise BusError(
            "The FTDI adapter is in use by another program. Nothing was sent to it.", "Close that program first."
        ) from None


def pick_adapter(url: FtdiUrl, before: FtdiAdapter | None = None) -> FtdiAdapter:
    """The one adapter that a URL names. After a replug, which changes its address, it is the one from `before`."""
    of_kind = [adapter for adapter in find_adapters() if _is_of_kind(adapter, url)]
    matches = [adapter for adapter in of_kind if before and before.is_back_as(adapter)]
    # An address or an index may since have passed to another adapter, with another board behind it.
    if not matches and (before is None or url.locator in ((), (before.serial,))):
        matches = [adapter for number, adapter in enumerate(of_kind, 1) if _is_at(adapter, number, url.locator)]
    if len(matches) > 1:
        choices = " or ".join(adapter.url(url.port) for adapter in matches)
        raise InputError(f"{len(matches)} FTDI adapters match.", f"Name one: {choices}.")
    for adapter in matches or of_kind:  # an unreadable adapter may be the one whose serial number was asked for
        if adapter.problem:
            raise adapter.problem
    if not matches and (stock := _d2xx_backend()) and stock.has_unnamed_ports:
        raise BusError(
            "No such FTDI adapter is free; one is in use by another Backlit or program. Nothing was sent to it.",
            "Disconnect there first, or plug the adapter in.",
        )
    if not matches:
        raise BusError(
            "No such FTDI adapter is plugged in.", "Plug in an FT232H, FT2232H or FT4232H; `backlit buses` lists them."
        )
    if url.port > matches[0].ports:
        raise InputError(f"Port {url.port} of this adapter cannot do I2C.", f"Use {matches[0].url(1)}.")
    return matches[0]


def _is_of_kind(adapter: FtdiAdapter, url: FtdiUrl) -> bool:
    names = ("", adapter.product, adapter.product.removesuffix("h"))
    is_product = url.product.removeprefix("ft") in names or parse_integer(url.product) == adapter.device.idProduct
    return is_product and (url.vendor in ("", "ftdi") or parse_integer(url.vendor) == _VENDOR)


def _is_at(adapter: FtdiAdapter, number: int, locator: tuple[str, ...]) -> bool:
    if len(locator) > 1:
        return [parse_integer(f"{part}h") for part in locator] == [adapter.device.bus or 0, adapter.device.address or 0]
    return not locator or locator[0] in (adapter.serial, adapter.socket, str(number))
