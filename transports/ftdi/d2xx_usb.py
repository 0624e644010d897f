"""A pyusb backend over D2XX, so that pyftdi, and our batches with it, run on FTDI's own driver."""

import errno
from array import array
from collections import defaultdict
from ctypes import c_void_p
from dataclasses import dataclass, field
from typing import Any

from usb.backend import IBackend
from usb.core import USBError

from transports.ftdi import d2xx

_PORTS_BY_PRODUCT = {0x6014: 1, 0x6010: 2, 0x6011: 4, 0x6043: 4, 0x6048: 4}
# pyftdi tells the chips apart by bcdDevice, and D2XX by these types: the FT2232C or D, FT2232H, FT4232H, FT232H,
# FT4232HP and FT4232HA.
_VERSIONS_BY_TYPE = {4: 0x0500, 6: 0x0700, 7: 0x0800, 8: 0x0900, 20: 0x0800, 24: 0x0800}
_MPSSE_MODE = 2
_GET_DESCRIPTOR = 0x80
# FTDI's vendor requests.
_RESET = 0
_EVENT_CHARACTER = 6
_ERROR_CHARACTER = 7
_LATENCY = 9
_BIT_MODE = 11
# A mask for FT_Purge, and the index of a USB string.
_BOTH_BUFFERS = 3
_SERIAL_STRING = 3
_PACKET = 512
_MODEM_STATUS = b"\x32\x60"
"""The chip starts each packet with two such bytes. D2XX strips them, and pyftdi expects them."""


@dataclass(eq=False)
class _Adapter:
    usb_id: int
    """The vendor's id is in the high 16 bits, and the product's in the low."""
    serial: str
    location: int
    ports: dict[int, d2xx.Port]
    handles: dict[int, c_void_p] = field(default_factory=dict)

    @property
    def port_count(self) -> int:
        return _PORTS_BY_PRODUCT[self.usb_id & 0xFFFF]


class _Descriptor:
    """A USB descriptor. A field that was not given is zero."""

    def __init__(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def __getattr__(self, name: str) -> int:
        return 0


class D2xxBackend(IBackend):  # type: ignore[misc]
    """What D2XX listed at one moment."""

    def __init__(self, library: Any) -> None:
        self._d2xx = d2xx.D2xx(library)
        ports = self._d2xx.ports()
        self._adapters = _gather(ports)
        self.has_unnamed_ports = any(port.is_open and not port.usb_id for port in ports)
        """Whether another program has a port open, which then shows nothing of itself."""

    def has_every_port(self, serial: str) -> bool:
        return any(a.serial == serial and len(a.ports) == a.port_count for a in self._adapters)

    def enumerate_devices(self) -> list[_Adapter]:
        return self._adapters

    def get_device_descriptor(self, adapter: _Adapter) -> _Descriptor:
        any_port = next(iter(adapter.ports.values()))
        return _Descriptor(
            idVendor=adapter.usb_id >> 16,
            idProduct=adapter.usb_id & 0xFFFF,
            bcdDevice=_VERSIONS_BY_TYPE[any_port.chip_type],
            iSerialNumber=_SERIAL_STRING if adapter.serial else 0,
            bNumConfigurations=1,
            address=self._adapters.index(adapter) + 1,
            port_numbers=(adapter.location,) if adapter.location else None,
        )

    def get_configuration_descriptor(self, adapter: _Adapter, configuration: int) -> _Descriptor:
        return _Descriptor(bNumInterfaces=adapter.port_count, bConfigurationValue=1)

    def get_interface_descriptor(self, adapter: _Adapter, interface: int, alternate: int, _: int) -> _Descriptor:
        if alternate or interface >= adapter.port_count:
            raise IndexError
        return _Descriptor(bInterfaceNumber=interface, bNumEndpoints=2)

    def get_endpoint_descriptor(self, adapter: _Adapter, endpoint: int, interface: int, *_: int) -> _Descriptor:
        address = (0x81, 0x02)[endpoint] + 2 * interface
        return _Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=_PACKET)

    def open_device(self, adapter: _Adapter) -> _Adapter:
        """Nothing is opened until a port is claimed, so listing disturbs nobody."""
        return adapter

    def close_device(self, adapter: _Adapter) -> None:
        for interface in list(adapter.handles):
            self.release_interface(adapter, interface)

    def get_configuration(self, adapter: _Adapter) -> int:
        return 1

    def set_configuration(self, adapter: _Adapter, configuration: int) -> None:
        """The driver has done so."""

    def is_kernel_driver_active(self, adapter: _Adapter, interface: int) -> bool:
        return False

    def attach_kernel_driver(self, adapter: _Adapter, interface: int) -> None:
        """None was detached."""

    def claim_interface(self, adapter: _Adapter, interface: int) -> None:
        if interface not in adapter.ports:
            raise USBError("The port is in use", None, errno.EBUSY)
        adapter.handles[interface] = self._d2xx.open(adapter.ports[interface])

    def release_interface(self, adapter: _Adapter, interface: int) -> None:
        if interface in adapter.handles:
            self._d2xx.close(adapter.handles.pop(interface))

    def ctrl_transfer(self, adapter: _Adapter, kind: int, request: int, value: int, index: int, *rest: Any) -> int:
        if kind == _GET_DESCRIPTOR:
            text = adapter.serial if value & 0xFF else "\u0409"  # string 0 lists the languages
            encoded = text.encode("utf-16-le")
            return _fill(rest[0], bytes([2 + len(encoded), 3]) + encoded)
        call = self._d2xx.call
        # Requests count ports from 1, while `ports` and `handles` count from 0.
        handle = _handle(adapter, (index & 0xFF) - 1)
        if request == _RESET and value:
            call("FT_Purge", handle, _BOTH_BUFFERS)
        elif request == _RESET:
            call("FT_ResetDevice", handle)
        elif request in (_EVENT_CHARACTER, _ERROR_CHARACTER) and not value:
            call("FT_SetChars", handle, 0, 0, 0, 0)
        elif request == _LATENCY:
            call("FT_SetLatencyTimer", handle, max(2, value))  # the least that D2XX is documented to take
        elif request == _BIT_MODE:
            if value >> 8 == _MPSSE_MODE:
                self._d2xx.prepare_for_mpsse(handle)
            call("FT_SetBitMode", handle, value & 0xFF, value >> 8)
        else:
            raise USBError(f"Request {request} has no D2XX call", None, errno.EINVAL)
        return 0

    def bulk_write(self, adapter: _Adapter, endpoint: int, interface: int, data: Any, timeout: int) -> int:
        self._d2xx.write(_handle(adapter, interface), bytes(data))
        return len(data)

    def bulk_read(self, adapter: _Adapter, endpoint: int, interface: int, buffer: Any, timeout: int) -> int:
        room = min(len(buffer), _PACKET) - len(_MODEM_STATUS)
        return _fill(buffer, _MODEM_STATUS + self._d2xx.read(_handle(adapter, interface), room))


def _handle(adapter: _Adapter, interface: int) -> c_void_p:
    if interface not in adapter.handles:
        raise USBError("The port is not open", None, errno.ENODEV)
    return adapter.handles[interface]


def _fill(buffer: Any, data: bytes) -> int:
    buffer[: len(data)] = array("B", data)
    return len(data)


def _gather(ports: list[d2xx.Port]) -> list[_Adapter]:
    """The ports of a larger adapter have its serial number with A, B, C or D after it, and locations in a row."""
    together: dict[tuple[int, str, int], dict[int, d2xx.Port]] = defaultdict(dict)
    for port in ports:
        port_count = _PORTS_BY_PRODUCT.get(port.usb_id & 0xFFFF)
        if port_count is None or port.chip_type not in _VERSIONS_BY_TYPE:
            continue
        serial = port.serial.decode("latin-1")
        interface = 0
        if port_count > 1:
            letter = (port.serial or port.description)[-1:]
            serial = serial[:-1]
            interface = max(0, b"ABCD".find(letter))
        together[port.usb_id, serial, max(0, port.location - interface)][interface] = port
    return [_Adapter(*identity, ports=its_ports) for identity, its_ports in together.items()]
