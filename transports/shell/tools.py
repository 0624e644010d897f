"""The board's i2c-tools, BusyBox or toybox: which it has, how to call them, and what their answers mean.

i2cget and i2cset do the work, since every kind and version has them, they respect a kernel driver, and they suit
adapters that only speak SMBus. Only toybox's i2cget cannot read a word; from 0.8.10 its i2ctransfer can.
"""

import re
from dataclasses import dataclass
from pathlib import PurePosixPath

from support.errors import BusError
from support.programs import last_line
from transports.base import AddressInUse, Read, StuckLine, no_answer, timed_out
from transports.shell.session import Reply, ShellSession

PUSH_A_BUSYBOX = "Copy a static BusyBox to the board, and name it in the URL: tools=/data/local/tmp/busybox."
_TOYBOX_BUSES = 64
_KIND_OF = (
    '_kind() { case $("$@" --help 2>&1) in *BusyBox*) echo BusyBox;; *I2CBUS*) echo i2c-tools;; '
    '*"usage: i2c"*) echo toybox;; *) echo none;; esac; }'
)
_VALUE = re.compile(r"^0x[0-9a-f]{2}(?:[0-9a-f]{2}| 0x[0-9a-f]{2})? ?$", re.MULTILINE)
_OWNED = re.compile(r"(set address|ioctl 703).*busy", re.IGNORECASE)
# i2c-tools give no reason. The others give that of the adapter's driver, in the words of their C library.
_NO_ANSWER = re.compile(r"Error: (Read|Write) failed|No such device|I/O error|Input/output error")


@dataclass(frozen=True)
class Tools:
    kind: str
    prefix: str
    """What stands before a tool's name: nothing, a folder, or a multi-call binary."""
    reads_words: bool = True

    @property
    def ignores_drivers(self) -> bool:
        """Whether a word is read even where a kernel driver owns the address."""
        return self.kind == "toybox"

    def functions(self, bus: int, force: bool) -> str:
        """Shell functions that keep each request short. They take bare hex: address, register and value."""
        where = f"{'-f -y' if force else '-y'} {bus} 0x$1 0x$2"
        read_word = f"{self.prefix}i2cget {where} w"
        if self.kind == "toybox":  # it lists its messages first, which would only slow a console down
            transfer = f"{self.prefix}i2ctransfer -y {bus} w1@0x$1 0x$2 r2"
            read_word = f'v=$({transfer} 2>&1); s=$?; echo "${{v##*length 2}}"; return $s'
        bodies = {
            "_r1": f"{self.prefix}i2cget {where}",
            "_r2": read_word,
            "_w1": f"{self.prefix}i2cset {where} 0x$3 b",
            "_w2": f"{self.prefix}i2cset {where} 0x$3 w",
        }
        return "; ".join(f"{name}() {{ {body}; }}" for name, body in bodies.items())

    def read_call(self, read: Read) -> str:
        address, register, length = read
        _check_length(length)
        if length == 2 and not self.reads_words:
            raise BusError("The board's toybox is too old to read a 16-bit register.", PUSH_A_BUSYBOX)
        return f"_r{length} {address:02x} {register:02x}"

    def write_call(self, address: int, data: bytes) -> str:
        value = data[1:]
        _check_length(len(value))
        return f"_w{len(value)} {address:02x} {data[0]:02x} {value[::-1].hex()}"  # a word's low byte goes out first

    def owner_call(self, bus: int, address: int) -> str:
        """It prints UU for an address that a driver owns, and at most sends that address."""
        return f"{self.prefix}i2cdetect -y {bus} 0x{address:02x} 0x{address:02x}"


def _check_length(length: int) -> None:
    if length not in (1, 2):
        raise BusError(f"A board's tools cannot carry a register of {length} bytes.", "Use a USB adapter.")


def find_tools(session: ShellSession, path: str, bus: int) -> Tools:
    """The most able tools that the board has, in `path` if there is one."""
    session.define(_KIND_OF)
    found = []
    for prefix in _prefixes(path):
        asked = "; ".join(f"_kind {prefix}{tool}" for tool in ("i2cget", "i2cset", "i2ctransfer"))
        kinds = session.run(asked).output.split()
        if len(kinds) != 3 or "none" in kinds[:2]:
            continue
        if kinds[0] != "toybox":
            return Tools(kinds[0], prefix)
        found.append(Tools("toybox", prefix, reads_words=kinds[2] != "none"))
    if path and not found:
        raise BusError(
            f"There is no i2cget and i2cset that runs at {path} on the board.",
            "tools= names their folder, or a file whose name starts with busybox. Check that it is executable, and "
            "built for the board's processor.",
        )
    if not found:
        raise BusError("The board has no I2C tools.", f"Install i2c-tools on it. Or: {PUSH_A_BUSYBOX}")
    if bus >= _TOYBOX_BUSES:
        raise BusError(f"The board's toybox refuses buses above {_TOYBOX_BUSES - 1}.", PUSH_A_BUSYBOX)
    return max(found, key=lambda tools: tools.reads_words)


def _prefixes(path: str) -> list[str]:
    if not path:
        return ["", "busybox ", "toybox "]
    folder = f"{path.rstrip('/')}/"
    # A file of any other name is never run: a URL must not be a way to start a program of its choice.
    if PurePosixPath(path).name.lower().startswith(("busybox", "toybox")):
        return [f"{path} ", folder]
    return [folder, f"{folder}busybox ", f"{folder}toybox "]


def values_in(output: str) -> list[bytes]:
    """Each value that the tools printed, in wire order: `0x12`, the word `0x3412`, or the bytes `0x12 0x34`."""
    return [b"".join(bytes.fromhex(number[2:])[::-1] for number in line.split()) for line in _VALUE.findall(output)]


def owned(address: int, node: str) -> AddressInUse:
    return AddressInUse(
        f"A kernel driver owns address 0x{address:02X} on the board's {node}.",
        "Unbind the driver there, since it may write to the chip at any time.",
    )


def explain(reply: Reply, address: int, node: str) -> BusError:
    """Why a tool failed."""
    output = reply.output
    if _OWNED.search(output):
        return owned(address, node)
    if re.search("Permission denied|not permitted", output):
        return BusError(f"The board denies access to {node}.", "Connect as root; on Android, see to SELinux too.")
    if "No such file" in output:
        return BusError(f"The board's {node} has gone.", "See what `dmesg` says on the board.")
    if "timed out" in output:
        return timed_out(address)
    if _NO_ANSWER.search(output):
        return no_answer(address, "Check the display's power and EN, and behind a serializer its link and its alias.")
    if re.search("busy|Try again|temporarily unavailable", output):
        return StuckLine(f"The board's {node} is stuck or busy.", "Check that SDA and SCL idle high.")
    return BusError(
        f"The board's I2C tool failed with status {reply.status}: {last_line(output) or 'it gave no reason'}.",
        "See what `dmesg` says on the board.",
    )
