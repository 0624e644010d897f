"""The transport: registers through the I2C tools in a board's shell."""

from collections.abc import Sequence
from dataclasses import replace

from support.errors import BusError, InputError
from transports.base import BusInfo, BusOptions, Read, ReplyLost, Transport, mtp_risk_of
from transports.shell.adb import AdbChannel
from transports.shell.channel import Channel
from transports.shell.console import ConsoleChannel
from transports.shell.session import ShellSession
from transports.shell.ssh import SshChannel
from transports.shell.tools import explain, find_tools, owned, values_in
from transports.shell.url import EXAMPLES, ShellUrl, parse_url

_CHANNELS: dict[str, type[Channel]] = {"ssh": SshChannel, "adb": AdbChannel, "serial": ConsoleChannel}
_READS_A_LINE = 96  # a terminal takes 4095 characters
_SECONDS_PER_READ = 0.1
_LIST_BUSES = (
    'for d in /dev/i2c-*; do t=; f=/sys/class/i2c-dev/${d##*/}/name; [ -r $f ] && read -r t <$f; echo "$d $t"; done'
)
_GETTING_ROOT = {
    "ssh": "Connect as root, join the board's i2c group, or allow sudo without a password.",
    "adb": "Run `adb root`; that needs a userdebug or eng build.",
    "serial": "Log in as root on the console, or allow sudo without a password.",
}


class ShellTransport(Transport):
    batches_reads = True
    mtp_caveat = (
        "Backlit cannot silence the board's own software. Stop whatever else uses this chip there before programming."
    )

    def __init__(self, url: str, options: BusOptions) -> None:
        super().__init__(url, options)
        self._parsed_url, self._bus = _with_bus(url)
        self._node = f"/dev/i2c-{self._bus}"
        self._channel = _channel_to(self._parsed_url)
        self._session: ShellSession | None = None
        self.partial_batch: list[bytes] = []
        self._addresses_without_driver: set[int] = set()
        self._failure = BusError("The board's shell was closed.", "Connect again.")
        self._retry_at = 0.0
        try:
            self._connect()
        except BaseException:
            self.close()
            raise

    @classmethod
    def lock_name(cls, url: str) -> str:
        place, bus = _with_bus(url)
        board = _channel_to(place).board_name()
        return board if cls.exclusive else f"{board}/dev/i2c-{bus}"

    def _connect(self) -> None:
        self._session = None
        session = ShellSession(self._channel)
        buses = _buses_of(session)
        if self._bus not in buses:
            raise _no_such_bus(self._node, buses)
        may_use = f"[ -r {self._node} ] && [ -w {self._node} ]"
        if session.run(may_use).status and not session.become_root():
            raise BusError(f"The board's {self._node} needs root.", _GETTING_ROOT[self._parsed_url.way])
        self._tools = find_tools(session, self._parsed_url.tools, self._bus)
        session.define(self._tools.functions(self._bus, self.options.force))
        self.adapter = f"{buses[self._bus] or self._node}, through the board's {self._tools.kind}"
        self.mtp_risk = mtp_risk_of(buses[self._bus])
        self._session = session

    def reopen(self) -> None:
        self._addresses_without_driver.clear()
        if self._session and self._session.is_alive:
            return
        if self.options.clock.now() < self._retry_at:
            raise self._failure.with_traceback(None)
        try:
            self._connect()
        except BusError as error:
            self._channel.abandon()
            self._failure = BusError(error.cause, error.next_step)
            self._retry_at = self.options.clock.now() + self._channel.retry_pause
            raise

    def close(self) -> None:
        self._session = None
        self._channel.close()

    def _shell(self) -> ShellSession:
        if not (self._session and self._session.is_alive):
            raise BusError("The board's shell has gone.", "Connect again.")
        return self._session

    def write(self, address: int, data: bytes) -> None:
        reply = self._shell().run_promptly(self._tools.write_call(address, data))
        if reply.status > 128:
            raise ReplyLost("The board's I2C tool was killed.", "See what `dmesg` says on the board.")
        if reply.status:
            raise explain(reply, address, self._node)

    def read(self, address: int, register: int, length: int) -> bytes:
        return self.read_many([(address, register, length)])[0]

    def read_many(self, reads: Sequence[Read]) -> list[bytes]:
        size = _READS_A_LINE if self.batches_reads else 1
        self.partial_batch = []
        for start in range(0, len(reads), size):
            self.partial_batch += self._read_together(reads[start : start + size])
        return self.partial_batch

    def probe(self, address: int, register: int, length: int) -> bool:
        # Tools that cannot read a word may still look for a chip of bytes among others.
        if not self._tools.reads_words and not super().probe(address, register, 1):
            return False
        return super().probe(address, register, length)

    def _read_together(self, reads: Sequence[Read]) -> list[bytes]:
        command = "&&".join(map(self._tools.read_call, reads))
        if self._tools.ignores_drivers and not self.options.force:
            for address in {address for address, _, length in reads if length == 2} - self._addresses_without_driver:
                self._check_no_driver(address)
        reply = self._shell().run(command, extra_time=_SECONDS_PER_READ * len(reads))
        values = values_in(reply.output)
        if reply.status:
            self.partial_batch += values
            failed = reads[min(len(values), len(reads) - 1)]
            raise explain(reply, failed[0], self._node)
        if [len(value) for value in values] != [length for _, _, length in reads]:
            raise BusError(
                f"The board's {self._tools.kind} printed something other than the registers asked for.",
                "Name other tools in the URL, with tools=PATH.",
            )
        return values

    def _check_no_driver(self, address: int) -> None:
        reply = self._shell().run(self._tools.owner_call(self._bus, address))
        if reply.status:
            raise explain(reply, address, self._node)
        if "UU" in reply.output:
            raise owned(address, self._node)
        self._addresses_without_driver.add(address)


class ConsoleTransport(ShellTransport):
    exclusive = True
    mtp_caveat = ""
    mtp_refusal = (
        "MTP is not programmed over a serial console, where a key press or a burst of messages could cut it short. "
        "Use SSH, ADB or a USB adapter."
    )


def list_board_buses(url: str) -> list[BusInfo]:
    """Visit a board, and name its buses. Nothing is sent on any of them."""
    place = parse_url(url)
    channel = _channel_to(place)
    try:
        buses = _buses_of(ShellSession(channel))
    finally:
        channel.close()
    if not buses:
        raise _no_such_bus("", buses)
    return [BusInfo(str(replace(place, bus=number)), name) for number, name in buses.items()]


def _channel_to(place: ShellUrl) -> Channel:
    return _CHANNELS[place.way](place)


def _with_bus(url: str) -> tuple[ShellUrl, int]:
    place = parse_url(url)
    if place.bus is None:
        raise InputError(
            f"{place} names a board, but none of its buses.",
            f"Write it like {EXAMPLES[place.way]}; `backlit buses {place}` lists the board's buses.",
        )
    return place, place.bus


def _buses_of(session: ShellSession) -> dict[int, str]:
    buses = {}
    for line in session.run(_LIST_BUSES).output.splitlines():
        node, _, name = line.partition(" ")
        if (number := node.removeprefix("/dev/i2c-")).isdecimal():
            buses[int(number)] = "".join(filter(str.isprintable, name))
    return dict(sorted(buses.items()))


def _no_such_bus(node: str, buses: dict[int, str]) -> BusError:
    if not buses:
        return BusError(
            "The board has no /dev/i2c-N.", "Run `modprobe i2c-dev` on it; its kernel needs CONFIG_I2C_CHARDEV."
        )
    listed = ", ".join(f"{number} ({name})" if name else str(number) for number, name in buses.items())
    return BusError(f"The board has no {node}.", f"Its buses are {listed}.")
