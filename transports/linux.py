"""Linux i2c-dev, on smbus2. Adapters that only speak SMBus work too."""

import errno
import os
from pathlib import Path
from typing import Any, NamedTuple

from support.errors import BusError
from transports.base import (
    AddressInUse,
    BusInfo,
    BusOptions,
    Read,
    StuckLine,
    Transport,
    mtp_risk_of,
    no_answer,
    timed_out,
)

SYSFS = Path("/sys/class/i2c-dev")
_I2C_SLAVE = 0x0703
_I2C_RDWR = 0x0707
# Each adapter driver has its own idea of how to report a missing acknowledge.
_NO_ANSWER = {errno.ENXIO, errno.ENODEV, errno.EIO, getattr(errno, "EREMOTEIO", 121)}
_JOIN_GROUP = "Add yourself to the i2c group (sudo usermod -aG i2c $USER) and log in again."


class _PreparedRead(NamedTuple):
    """Made once for each register. The messages are kept since their buffers must live as long as the request."""

    request: Any
    pointer_message: Any
    reply_message: Any


class LinuxTransport(Transport):
    def __init__(self, url: str, options: BusOptions) -> None:
        super().__init__(url, options)
        try:
            from smbus2 import smbus2  # it needs fcntl, so it does not import on Windows
        except ImportError:
            raise BusError(f"{url} needs Linux and smbus2.", "On this system use an FTDI adapter.") from None
        self._smbus2: Any = smbus2
        self._path = url.removeprefix("linux:")
        self._bus: Any = smbus2.SMBus(force=options.force)
        self._free: set[int] = set()
        """The addresses that no kernel driver was found to own."""
        self._reads: dict[Read, _PreparedRead] = {}
        self.reopen()

    @classmethod
    def lock_name(cls, url: str) -> str:
        return f"linux:{os.path.realpath(url.removeprefix('linux:'))}"

    @property
    def adapter(self) -> str:  # type: ignore[override]
        try:
            return (SYSFS / Path(self._path).resolve().name / "name").read_text(errors="replace").strip()
        except OSError:
            return ""

    @property
    def mtp_risk(self) -> str:  # type: ignore[override]
        return mtp_risk_of(self.adapter)

    @classmethod
    def discover(cls) -> list[BusInfo]:
        buses = []
        for folder in sorted(SYSFS.glob("i2c-*"), key=lambda path: (len(path.name), path.name)):
            node = f"/dev/{folder.name}"
            name = (folder / "name").read_text(errors="replace").strip()
            denied = Path(node).exists() and not os.access(node, os.R_OK | os.W_OK)
            buses.append(BusInfo(node, name, f"No permission. {_JOIN_GROUP}" if denied else ""))
        return buses

    def reopen(self) -> None:
        self.close()
        self._free.clear()
        try:
            self._bus.open(self._path)
        except OSError as error:
            self.close()
            if isinstance(error, FileNotFoundError):
                raise BusError(
                    f"{self._path} does not exist.",
                    "Plug the adapter in and run `sudo modprobe i2c-dev`; `backlit buses` lists the buses.",
                ) from None
            if isinstance(error, PermissionError):
                raise BusError(f"No permission to open {self._path}.", _JOIN_GROUP) from None
            raise BusError(
                f"{self._path} is not an I2C bus: {error.strerror}.", "`backlit buses` lists the buses."
            ) from None
        self._plain_i2c = bool(self._bus.funcs & self._smbus2.I2cFunc.I2C)
        # An MCP2221 refuses all work after a missing acknowledge until it is told to cancel, which many kernels do
        # only after a plain write. So there, the register byte is first sent alone, to see that the chip answers.
        self._knocks_first = self.adapter.startswith("MCP2221")

    def close(self) -> None:
        self._bus.close()

    def write(self, address: int, data: bytes) -> None:
        try:
            self._claim(address)
            if self._plain_i2c:
                self._transfer(self._smbus2.i2c_msg.write(address, data))
            elif len(data) == 3:
                self._bus.write_word_data(address, data[0], int.from_bytes(data[1:], "little"))
            else:
                self._bus.write_byte_data(address, *data)
        except OSError as error:
            raise self._explain(address, error) from None

    def read(self, address: int, register: int, length: int) -> bytes:
        try:
            self._claim(address)
            if self._knocks_first:
                self._transfer(self._smbus2.i2c_msg.write(address, [register]))
            if self._plain_i2c:
                read = self._reads.get((address, register, length)) or self._prepare_read(address, register, length)
                self._send(read.request)
                return bytes(read.reply_message)
            call = self._bus.read_word_data if length == 2 else self._bus.read_byte_data
            return int(call(address, register)).to_bytes(length, "little")
        except OSError as error:
            raise self._explain(address, error) from None

    def _transfer(self, message: Any) -> None:
        self._send(self._smbus2.i2c_rdwr_ioctl_data.create(message))

    def _send(self, request: Any) -> None:
        """Not smbus2's i2c_rdwr, which drops the count. A short one is how the virtio driver reports a failure."""
        done = self._smbus2.ioctl(self._bus.fd, _I2C_RDWR, request)
        if done in range(request.nmsgs):
            raise OSError(errno.ENXIO, os.strerror(errno.ENXIO))

    def _prepare_read(self, address: int, register: int, length: int) -> _PreparedRead:
        pointer = self._smbus2.i2c_msg.write(address, [register])
        reply = self._smbus2.i2c_msg.read(address, length)
        read = _PreparedRead(self._smbus2.i2c_rdwr_ioctl_data.create(pointer, reply), pointer, reply)
        self._reads[address, register, length] = read
        return read

    def _claim(self, address: int) -> None:
        """I2C_RDWR goes past a kernel driver without a word, so ask first."""
        if self._bus.fd is None:
            raise self._unplugged()
        if address not in self._free and not self.options.force:
            try:
                self._smbus2.ioctl(self._bus.fd, _I2C_SLAVE, address)
            except OSError as error:
                if error.errno != errno.EBUSY:
                    raise
                raise AddressInUse(
                    f"A kernel driver owns address 0x{address:02X} on {self._path}.",
                    "Unbind the driver, since it may write to the chip at any time.",
                ) from None
            self._free.add(address)

    def _unplugged(self) -> BusError:
        return BusError(f"The adapter behind {self._path} was unplugged.", "Plug it in again.")

    def _explain(self, address: int, error: OSError) -> BusError:
        if not Path(self._path).exists():
            return self._unplugged()
        if error.errno == errno.ETIMEDOUT:
            return timed_out(address)
        if error.errno in _NO_ANSWER:
            return no_answer(address)
        if error.errno in (errno.EAGAIN, errno.EBUSY):
            return StuckLine(
                f"The bus {self._path} is stuck or busy.",
                "Check that SDA and SCL idle high, and look for another master.",
            )
        if error.errno == errno.EOPNOTSUPP:
            return BusError(
                f"{self._path} cannot make this transfer.", "Use an adapter with I2C or SMBus word transfers."
            )
        return BusError(f"{self._path} failed: {error.strerror}.", "See what `dmesg` says about the adapter.")
