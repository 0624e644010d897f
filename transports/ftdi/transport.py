"""FT232H, FT2232H and FT4232H adapters."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi, FtdiError
from pyftdi.i2c import I2cIOError, I2cNackError

from support.errors import BusError
from transports.base import BusInfo, BusOptions, Read, Transport, no_answer
from transports.ftdi.adapters import FtdiAdapter, access_error, claim, find_adapters, pick_adapter
from transports.ftdi.batch import ACKNOWLEDGES, batch_command
from transports.ftdi.engine import Controller, scl_rate
from transports.ftdi.url import parse_url, pin_mask

_WIRING = "Check power and EN, that AD0 is SCL, that AD1 and AD2 are joined as SDA, and that both lines have pull-ups."
_READS_A_BATCH = 64  # at five bytes each, the reply fits the smallest FIFO


class FtdiTransport(Transport):
    exclusive = True

    def __init__(self, url: str, options: BusOptions) -> None:
        super().__init__(url, options)
        self._settings = parse_url(url)
        self._enable_mask = pin_mask(self._settings.enable_pin)
        self._interrupt_mask = pin_mask(self._settings.interrupt_pin)
        self._enable_high = True
        self._controller = Controller(options.clock)
        self._adapter: FtdiAdapter | None = None
        self._device = None
        self._reply_overdue = False
        self._commands: dict[tuple[Read, ...], bytes] = {}
        self._sampled_pins: int | None = None
        # A stretched clock can stall a batch halfway, with no way to tell where.
        self.batches_reads = self._settings.batch and not self._settings.stretch
        self.reopen()

    @classmethod
    def lock_name(cls, url: str) -> str:
        settings = parse_url(url)
        adapter = pick_adapter(settings)
        return f"ftdi:{adapter.product}:{adapter.serial}:{adapter.socket}/{settings.port}"

    @classmethod
    def discover(cls) -> list[BusInfo]:
        return [
            BusInfo(
                adapter.url(port),
                adapter.name + (f", port {'AB'[port - 1]}" if adapter.ports > 1 else ""),
                str(adapter.problem or ""),
            )
            for adapter in find_adapters()
            for port in range(1, adapter.ports + 1)
        ]

    def reopen(self) -> None:
        self.close()
        settings = self._settings
        self._adapter = pick_adapter(settings, self._adapter)
        self._device = self._adapter.device
        self.adapter = f"{self._adapter.name}, through {self._adapter.driver}"
        self._controller = Controller(self.options.clock, may_hold_stale_bytes=self._adapter.driver == "D2XX")
        rate = scl_rate(settings.clock)
        try:
            claim(self._device, settings.port)
            self._controller.configure(
                self._device,
                interface=settings.port,
                frequency=rate,
                latency=settings.latency,
                clockstretching=settings.stretch,
            )
            if self._enable_mask:
                # After an exit with frozen pins, a wrong SCL rate has been reported. Three-phase clocking needs 3/2.
                self._controller.ftdi.set_frequency(rate * 3 / 2)
            if self._enable_mask | self._interrupt_mask:
                # configure(initial=...) would be forgotten at the first transfer.
                self._controller.get_gpio().set_direction(self._enable_mask | self._interrupt_mask, self._enable_mask)
        except BusError:
            self.close()
            raise
        except (OSError, ValueError, NotImplementedError) as error:
            self.close()
            if isinstance(error, ValueError | NotImplementedError) or "denied" in str(error).lower():
                raise access_error(error) from None
            raise BusError(
                f"The FTDI adapter does not open: {error}.", "Close other programs that use it, or replug it."
            ) from None
        if self._enable_mask:
            self.set_enable(self._enable_high)

    def close(self) -> None:
        with contextlib.suppress(OSError, ValueError, NotImplementedError):
            # Frozen pins keep EN as it is, so that closing does not switch the board.
            self._controller.close(freeze=bool(self._enable_mask))
        if self._device is not None:
            with contextlib.suppress(OSError):
                usb.util.dispose_resources(self._device)
        self._device = None

    @contextlib.contextmanager
    def _transfer(self, address: int) -> Iterator[None]:
        self._sampled_pins = None
        try:
            if self._device is None:
                raise FtdiError
            if self._reply_overdue:  # it would be taken for the answer to this transfer
                self._controller.flush()
                self._reply_overdue = False
            yield
        except I2cNackError:
            raise no_answer(address, _WIRING) from None
        except I2cIOError:
            self._reply_overdue = True
            raise BusError(
                "The FTDI adapter answered late or not at all.",
                "Check that SCL is not held low, and try a higher latency setting or another USB port.",
            ) from None
        except (FtdiError, usb.core.USBError):
            raise BusError("The FTDI adapter was unplugged.", "Plug it in again.") from None

    def write(self, address: int, data: bytes) -> None:
        with self._transfer(address):
            self._controller.write(address, data)

    def read(self, address: int, register: int, length: int) -> bytes:
        with self._transfer(address):
            return _whole(self._controller.exchange(address, bytes([register]), length), length)

    def probe(self, address: int, register: int, length: int) -> bool:
        with self._transfer(address):
            return bool(self._controller.poll(address, write=True))  # a read probe can leave SDA low and clear flags

    def read_many(self, reads: Sequence[Read]) -> list[bytes]:
        if not self.batches_reads or len(reads) < 2:
            return super().read_many(reads)
        starts = range(0, len(reads), _READS_A_BATCH)
        return [data for start in starts for data in self._read_batch(tuple(reads[start : start + _READS_A_BATCH]))]

    def _read_batch(self, reads: tuple[Read, ...]) -> list[bytes]:
        size = sum(ACKNOWLEDGES + length for _, _, length in reads) + bool(self._interrupt_mask)
        with self._transfer(reads[0][0]):
            if reads not in self._commands:
                sample = bytes([Ftdi.GET_BITS_LOW]) if self._interrupt_mask else b""
                self._commands[reads] = sample + batch_command(self._controller, reads)
            self._controller.ftdi.write_data(self._commands[reads])
            # While the bus is busy, the adapter sends an empty packet at each turn of its latency timer.
            attempts = 4 + math.ceil(size * 20 / self._settings.clock / (self._settings.latency * 1e-3))
            reply = _whole(self._controller.ftdi.read_data_bytes(size, attempts), size)
        if self._interrupt_mask:
            self._sampled_pins = reply[0]
            reply = reply[1:]
        results = []
        for address, _, length in reads:
            if any(bit & 1 for bit in reply[:ACKNOWLEDGES]):
                raise no_answer(address, _WIRING)
            results.append(reply[ACKNOWLEDGES : ACKNOWLEDGES + length])
            reply = reply[ACKNOWLEDGES + length :]
        return results

    @property
    def controls_enable(self) -> bool:
        return bool(self._enable_mask)

    def set_enable(self, high: bool) -> None:
        if not self._enable_mask:
            super().set_enable(high)
        with self._transfer(0):
            self._controller.get_gpio().write(self._enable_mask if high else 0)
        self._enable_high = high
        self._commands.clear()  # every batch carries the pin levels

    def interrupt_asserted(self) -> bool | None:
        if not self._interrupt_mask:
            return None
        pins = self._sampled_pins  # a batch brings them along at no cost
        self._sampled_pins = None
        if pins is None:
            with self._transfer(0):
                pins = self._controller.get_gpio().read()
        return not pins & self._interrupt_mask


def _whole(data: bytearray, length: int) -> bytes:
    """pyftdi returns a short read without an error when the reply is late."""
    if len(data) != length:
        raise I2cIOError
    return bytes(data)
