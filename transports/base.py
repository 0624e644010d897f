"""The interface that every bus adapter implements.

MTP is a chip's non-volatile memory, which survives only a limited number of writes.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

from devices.description.model import Chip
from support.clock import Clock
from support.errors import BusError, InputError, NoAnswer

Read = tuple[int, int, int]
"""A 7-bit address, a register byte and a length."""


class AddressInUse(BusError):
    """The operating system has given this address to a driver."""

    override = "driver"


class StuckLine(BusError):
    """The adapter works, but SDA or SCL does not move as it should."""


class TimedOut(NoAnswer):
    """Some adapters report a missing acknowledge so, and all of them a clock that is held low."""


class ReplyLost(BusError):
    """A request went out, and nothing came back. A write may have been made, or may still be on its way."""


@dataclass(frozen=True)
class BusInfo:
    """A bus that a transport found. `problem` says why it cannot be used, if it cannot."""

    url: str
    description: str
    problem: str = ""


@dataclass(frozen=True)
class BusOptions:
    """`force` says that the user allows going past a kernel driver. The rest is for the built-in simulator."""

    force: bool = False
    chip: Chip | None = None
    clock: Clock = field(default_factory=Clock)


class Transport(ABC):
    """An open I2C bus. It is used from one thread at a time, and never repeats a transfer by itself."""

    batches_reads = False
    """Whether `read_many` takes a faster path than `read`. The connection turns it off if the two disagree."""
    partial_batch: list[bytes] | None = None
    """What a failed `read_many` had read so far. None if it cannot tell; then it is given no read that clears."""
    adapter = ""
    """What the bus turned out to be once it was opened, for `backlit doctor`."""
    exclusive = False
    """Whether only one process can have the adapter open. A second Backlit is then refused before it is constructed."""
    mtp_risk = ""
    """Why a write may reach the chip more than once, if it may. Programming then needs --allow risk."""
    mtp_caveat = ""
    """Something to know before programming through this bus. It is shown with the plan, and logged."""
    mtp_refusal = ""
    """Why MTP is never programmed through this bus, and what to do instead."""
    last_silence: NoAnswer | None = None
    """Why the last probe that failed got no answer."""

    def __init__(self, url: str, options: BusOptions) -> None:
        self.url = url
        self.options = options

    @classmethod
    def lock_name(cls, url: str) -> str:
        """A name that all URLs of one physical bus share, by which Backlits take turns. Empty if none can share it.

        It is asked before the transport is constructed, and must not disturb the bus.
        """
        scheme, _, rest = url.partition("?")[0].partition(":")
        return f"{scheme.lower()}:{rest}"

    @classmethod
    def discover(cls) -> list[BusInfo]:
        """List this transport's buses without opening them."""
        return []

    @abstractmethod
    def write(self, address: int, data: bytes) -> None:
        """Send one write transaction: the register byte, then its value."""

    @abstractmethod
    def read(self, address: int, register: int, length: int) -> bytes:
        """Write the register byte, then read `length` bytes after a repeated start."""

    def read_many(self, reads: Sequence[Read]) -> list[bytes]:
        """Do several reads. Registers that clear when read are among them only if `partial_batch` is not None."""
        return [self.read(*read) for read in reads]

    def probe(self, address: int, register: int, length: int) -> bool:
        """Whether anything answers at an address. The register is one that is harmless to read."""
        try:
            self.read(address, register, length)
        except NoAnswer as error:
            self.last_silence = error
            return False
        return True

    def reopen(self) -> None:  # noqa: B027
        """Get the adapter back after it failed or was unplugged."""

    def close(self) -> None:  # noqa: B027
        """Release the adapter. Must not raise."""

    @property
    def controls_enable(self) -> bool:
        """Whether a spare pin drives the chip's EN."""
        return False

    def set_enable(self, high: bool) -> None:
        raise InputError(
            "This bus does not control the EN pin.",
            "On a USB adapter, add ?en=AD4 (FTDI) or ?en=GP0 (MCP2221A) to its URL.",
        )

    def interrupt_asserted(self) -> bool | None:
        """Whether the chip pulls its fault pin low; None if no pin senses it."""
        return None


def no_answer(address: int, hint: str = "Check the board's power, its EN pin and the wiring.") -> NoAnswer:
    return NoAnswer(f"No answer from address 0x{address:02X}.", hint)


def timed_out(address: int) -> TimedOut:
    return TimedOut(
        f"No answer from address 0x{address:02X}: the transfer timed out.",
        "Something may hold the clock low, so check that SCL idles high and that its pull-up has a supply. Some "
        "adapters also say this of a chip that is off or absent.",
    )


def mtp_risk_of(kernel_name: str) -> str:
    """The `mtp_risk` of a Linux bus of this name."""
    if kernel_name.upper().startswith("CP2112"):
        return "A CP2112 repeats a failed transfer by itself, so the program command may be sent more than once."
    return ""
