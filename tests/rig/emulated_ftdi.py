"""A pyusb backend with FTDI adapters that turn MPSSE opcodes into SCL and SDA edges, under pyftdi itself.

An adapter takes its time on a clock of its own, which in tests is a stepped one. A USB transfer takes a microframe, a
reply that is not hurried waits for the latency timer, and the pins move at the rate that the opcodes set (AN_108).
"""

import contextlib
import errno
from array import array
from itertools import count
from types import SimpleNamespace

import usb.backend
from pyftdi.usbtools import UsbTools
from usb.core import USBError

from support.clock import SteppedClock
from support.errors import NoAnswer

# Product id, bcdDevice and ports.
MODELS = {
    "232h": (0x6014, 0x0900, 1),
    "2232h": (0x6010, 0x0700, 2),
    "4232h": (0x6011, 0x0800, 4),
    "2232d": (0x6010, 0x0500, 2),
}
MICROFRAME = 125e-6
SET_PINS_TIME = 150e-9
"""The least that it can be: AN_113 repeats the command four times for 600 ns."""
_ARGUMENTS = {0x80: 2, 0x81: 0, 0x83: 0, 0x11: 3, 0x13: 2, 0x20: 2, 0x22: 1, 0x86: 2, 0x82: 2, 0x9E: 2}
_ARGUMENTS |= dict.fromkeys((0x85, 0x87, 0x8A, 0x8B, 0x8C, 0x96, 0x97), 0)
_BAD_COMMANDS = (0xAA, 0xAB)


class I2cTarget:
    """The chip's side of the two wires, bit by bit."""

    def __init__(self, board):
        self.board = board
        self.sda_out = 1
        self.refused_acknowledge = None
        """The number, counted down, of an acknowledge to withhold."""
        self._phase = None
        self._pointer = 0

    def start(self):
        self._phase = "address"
        self._clocks = 0
        self._byte = 0
        self.sda_out = 1

    def stop(self):
        self._phase = None
        self.sda_out = 1

    def rise(self, sda):
        if self._phase:
            self._clocks += 1
            if self._clocks <= 8:
                self._byte = self._byte << 1 | sda
            elif self._phase == "read" and sda:
                self._phase = None

    def fall(self):
        if not self._phase:
            return
        if self._clocks == 8:
            self.sda_out = 1 if self._phase == "read" else int(not self._take_byte())
            return
        if self._clocks == 9:
            self._clocks = 0
            self._byte = 0
            self.sda_out = 1
            if self._phase in ("about to read", "read"):
                self._phase, self._sending = "read", self._reply.pop(0) if self._reply else 0xFF
        if self._phase == "read":
            self.sda_out = self._sending >> 7 - self._clocks & 1

    def _take_byte(self):
        size = self.board.chip.bus.register_bits // 8
        try:
            if self.refused_acknowledge is not None:
                self.refused_acknowledge -= 1
                if self.refused_acknowledge == -1:
                    raise NoAnswer("withheld")
            if self._phase == "address":
                self._address = self._byte >> 1
                self._data = bytearray()
                if not self.board.acknowledges(self._address):
                    raise NoAnswer("nobody")
                self._phase = "about to read" if self._byte & 1 else "write"
                if self._byte & 1:
                    self._reply = list(self.board.read(self._address, self._pointer, size))
            else:
                self._data.append(self._byte)
                self._pointer = self._data[0]
                if len(self._data) == 1 + size:
                    self.board.write(self._address, bytes(self._data))
        except NoAnswer:
            self._phase = None
            return False
        return True


class Adapter:
    """EN may be wired to AD4 and the fault pin to AD5."""

    def __init__(self, board, model="232h", serial="FT1", wired=False, clock=None):
        self.board = board
        self.clock = clock or SteppedClock()
        self.model = model
        self.serial = serial
        self.wired = wired
        self.target = I2cTarget(board)
        self.open_error = None
        self.address = 2
        self.socket = (1,)
        self.is_claimed_elsewhere = False
        self.requests = 0
        """Vendor requests and bulk writes: all that can change the adapter's state."""
        self.late_replies = 0
        """How many bulk reads come back empty before a reply that is waiting."""
        self.late_from = 0
        """The lateness starts after this many more round trips."""
        self.corrupts_batches = False
        self.round_trips = self.latency = self.detached = 0
        self.edges = []
        self.moments = []
        """For each edge, when the engine made it, in seconds of the engine's own work."""
        self.waits = 0
        """How many reads sat out the latency timer or a time limit, because no reply was due."""
        self._engine_time = 0.0
        self._base_rate = 12e6
        self._divisor = 0
        self._has_three_phases = False
        self._is_hurried = False
        self._commands = bytearray()
        self._replies = bytearray()
        self._pins = 0xFF
        self._direction = 0
        self._scl = 1
        self._sda = 1

    def _level(self, bit):
        return self._pins >> bit & 1 if self._direction >> bit & 1 else 1

    def _drive(self, pins, direction):
        enable_before = self._level(4)
        self._pins = pins
        self._direction = direction
        if self.wired and self._level(4) != enable_before:
            self.board.set({"enable": bool(self._level(4))})
        if self._scl and not self._level(0):
            self._scl = 0
            self.target.fall()
        sda = self._level(1) & self.target.sda_out & (self.board.state.inputs.get("bus") != "stuck-sda")
        if self._scl and sda != self._sda:
            self.target.stop() if sda else self.target.start()
        self._sda = sda
        if not self._scl and self._level(0):
            self._scl = 1
            self.target.rise(sda)
        edge = self._scl, self._sda, pins & 0xF8, direction
        if self.edges[-1:] != [edge]:
            self.edges.append(edge)
            self.moments.append(self._engine_time)

    def _clock(self, bit=None):
        pins = self._pins if bit is None else self._pins & ~2 | bit << 1
        half_period = (1 + self._divisor) / self._base_rate
        self._drive(pins & ~1, self._direction)
        self._engine_time += half_period
        self._drive(pins | 1, self._direction)
        sampled = self._sda
        self._engine_time += half_period
        self._drive(pins & ~1, self._direction)
        self._engine_time += half_period * self._has_three_phases
        return sampled

    def _sample_pins(self):
        self.board.catch_up()
        spare = sum(self._level(bit) << bit for bit in range(3, 8))
        pulled_low = self.wired and self.board.machine.interrupt_asserted()
        return self._scl | self._sda * 0b110 | spare & ~(0x20 if pulled_low else 0)

    def receive(self, data):
        started = self._engine_time
        commands = self._commands
        commands += data
        while commands:
            opcode = commands[0]
            size = 1 if opcode in _BAD_COMMANDS else 1 + _ARGUMENTS[opcode]
            if len(commands) < size:  # the rest comes with the next USB packet
                break
            arguments = commands[1:size]
            del commands[:size]
            self._set_up(opcode, arguments)
            self._carry_out(opcode, arguments)
        self.clock.sleep(MICROFRAME + self._engine_time - started)

    def _set_up(self, opcode, arguments):
        if opcode == 0x86:
            self._divisor = int.from_bytes(arguments, "little")
        elif opcode in (0x8A, 0x8B):
            self._base_rate = 60e6 if opcode == 0x8A else 12e6
        self._has_three_phases |= opcode == 0x8C
        self._is_hurried |= opcode == 0x87

    def _carry_out(self, opcode, arguments):
        if opcode == 0x80:
            if tuple(arguments) != (self._pins, self._direction):
                self._drive(*arguments)
            self._engine_time += SET_PINS_TIME
        elif opcode in (0x81, 0x83):
            self._replies.append(self._sample_pins() if opcode == 0x81 else 0xFF)
        elif opcode in (0x11, 0x13):
            for index in range(8 if opcode == 0x11 else arguments[0] + 1):
                self._clock(arguments[-1] >> 7 - index & 1)
        elif opcode == 0x20:
            self._replies.append(sum(self._clock() << 7 - index for index in range(8)))
        elif opcode == 0x22:  # only bit 0 of this reply is defined
            self._replies.append(0xAA | self._clock())
        elif opcode in _BAD_COMMANDS:
            self._replies += bytes([0xFA, opcode])

    def reply(self, room):
        is_prompt = self._is_hurried and self._replies
        self._is_hurried = len(self._replies) > min(room, 512) - 2
        self.waits += not is_prompt
        self.clock.sleep(MICROFRAME if is_prompt else self.latency / 1000)
        self.round_trips += 1
        self.late_from -= 1
        if self._replies and self.late_replies and self.late_from < 0:
            self.late_replies -= 1
            return b"\x32\x60"
        data = self._replies[: min(room, 512) - 2]
        self._replies = self._replies[min(room, 512) - 2 :]
        if self.corrupts_batches and len(data) > 5:
            data[-1] ^= 1
        return b"\x32\x60" + data

    def purge(self):
        self._replies.clear()
        self._commands.clear()


class UsbBus(usb.backend.IBackend):
    def __init__(self):
        self.adapters = []
        self.has_libusb = True
        self._addresses = count(2)

    def plug(self, board, socket=None, **options):
        """As on a real bus, each plugging gets a new address."""
        adapter = Adapter(board, **options)
        adapter.address = next(self._addresses)
        adapter.socket = socket or (len(self.adapters) + 1,)
        self.adapters.append(adapter)
        return adapter

    def _present(self, adapter):
        return adapter in self.adapters and adapter.board.state.inputs.get("bus") != "unplugged"

    def _check(self, adapter):
        if not self._present(adapter):
            raise USBError("No such device (it may have been disconnected)", -4, errno.ENODEV)

    def enumerate_devices(self):
        return filter(self._present, self.adapters)

    def get_device_descriptor(self, adapter):
        product, version, _ = MODELS[adapter.model]
        return SimpleNamespace(
            bLength=18,
            bDescriptorType=1,
            bcdUSB=0x200,
            bDeviceClass=0,
            bDeviceSubClass=0,
            bDeviceProtocol=0,
            bMaxPacketSize0=64,
            idVendor=0x0403,
            idProduct=product,
            bcdDevice=version,
            iManufacturer=1,
            iProduct=2,
            iSerialNumber=3 * bool(adapter.serial),
            bNumConfigurations=1,
            bus=1,
            address=adapter.address,
            port_number=adapter.socket[-1],
            port_numbers=adapter.socket,
            speed=3,
        )

    def get_configuration_descriptor(self, adapter, config):
        return SimpleNamespace(
            bLength=9,
            bDescriptorType=2,
            wTotalLength=32,
            bNumInterfaces=MODELS[adapter.model][2],
            bConfigurationValue=1,
            iConfiguration=0,
            bmAttributes=0x80,
            bMaxPower=250,
            extra_descriptors=[],
        )

    def get_interface_descriptor(self, adapter, interface, alternate, config):
        if alternate or interface >= MODELS[adapter.model][2]:
            raise IndexError
        return SimpleNamespace(
            bLength=9,
            bDescriptorType=4,
            bInterfaceNumber=interface,
            bAlternateSetting=0,
            bNumEndpoints=2,
            bInterfaceClass=0xFF,
            bInterfaceSubClass=0xFF,
            bInterfaceProtocol=0xFF,
            iInterface=2,
            extra_descriptors=[],
        )

    def get_endpoint_descriptor(self, adapter, endpoint, interface, alternate, config):
        return SimpleNamespace(
            bLength=7,
            bDescriptorType=5,
            bEndpointAddress=(0x81, 0x02)[endpoint] + 2 * interface,
            bmAttributes=2,
            wMaxPacketSize=512,
            bInterval=0,
            bRefresh=0,
            bSynchAddress=0,
            extra_descriptors=[],
        )

    def open_device(self, adapter):
        self._check(adapter)
        if adapter.open_error:
            raise adapter.open_error
        return adapter

    def get_configuration(self, adapter):
        return 1

    def _nothing(self, *arguments):
        return None

    close_device = set_configuration = release_interface = attach_kernel_driver = _nothing

    def claim_interface(self, adapter, interface):
        if adapter.is_claimed_elsewhere:
            raise USBError("Resource busy", -6, errno.EBUSY)

    def is_kernel_driver_active(self, adapter, interface):
        return not adapter.is_claimed_elsewhere

    def detach_kernel_driver(self, adapter, interface):
        adapter.detached += 1

    def ctrl_transfer(self, adapter, request_type, request, value, index, data, timeout):
        self._check(adapter)
        if request_type == 0x80:  # a string descriptor; the first lists the languages
            text = {0: "\u0409", 3: adapter.serial}.get(value & 0xFF, "FTDI").encode("utf-16-le")
            data[: 2 + len(text)] = array("B", bytes([2 + len(text), 3]) + text)
            return 2 + len(text)
        adapter.requests += 1
        adapter.clock.sleep(MICROFRAME)
        if request == 0x00:
            adapter.purge()
        elif request == 0x09:
            adapter.latency = value
        return 0

    def bulk_write(self, adapter, endpoint, interface, data, timeout):
        self._check(adapter)
        adapter.requests += 1
        adapter.receive(bytes(data))
        return len(data)

    def bulk_read(self, adapter, endpoint, interface, buffer, timeout):
        self._check(adapter)
        data = adapter.reply(len(buffer))
        buffer[: len(data)] = array("B", data)
        return len(data)


_buses = []


def get_backend():
    """pyftdi calls this, as it would call pyusb's own backend modules."""
    return _buses[-1] if _buses[-1].has_libusb else None


@contextlib.contextmanager
def plugged_in():
    original = UsbTools.BACKENDS
    UsbTools.BACKENDS = (__name__,)
    _buses.append(UsbBus())
    try:
        yield _buses[-1]
    finally:
        _buses.pop()
        UsbTools.BACKENDS = original
        UsbTools.flush_cache()
