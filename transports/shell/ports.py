"""This computer's serial ports: list them, open one, and find who else has it open."""

import contextlib
import errno
import os
from pathlib import Path

import serial

from support.errors import BusError
from transports.base import BusInfo
from transports.shell.url import ShellUrl


def list_ports() -> list[BusInfo]:
    """Their URLs name no bus yet."""
    from serial.tools.list_ports import comports

    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [BusInfo(f"serial:{port.device}", "" if port.description == "n/a" else port.description) for port in ports]


def open_port(url: ShellUrl, write_timeout: float) -> serial.Serial:
    """DTR and RTS are asserted only if the URL asks, since some boards wire one of them to reset."""
    try:
        port = serial.Serial(None, url.baud, timeout=0.02, write_timeout=write_timeout, exclusive=True)
        port.port = url.place
        port.dtr = url.dtr
        port.rts = url.rts
        # Outside Windows the system asserts both as it opens a port, and RTS alone resets the usual circuit of two
        # transistors. So DTR must go last: there, this flag only keeps pyserial from setting it first.
        port.dsrdtr = os.name == "posix"
        port.open()
    except (OSError, ValueError) as error:
        raise _explain(url.place, error) from None
    with contextlib.suppress(OSError):  # not every port has the line
        port.dtr = url.dtr
    return port


def other_readers(name: str) -> list[str]:
    """The programs that have the port open too, as far as Linux's /proc shows them to this user."""
    device = os.path.realpath(name)
    programs = []
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            is_open_there = any(os.path.realpath(link) == device for link in (process / "fd").iterdir())
            if is_open_there and process.name != str(os.getpid()):
                program = "".join(filter(str.isprintable, (process / "comm").read_text(errors="replace")))
                programs.append(f"{program} (process {process.name})")
    return programs


def _explain(name: str, error: Exception) -> BusError:
    number = getattr(error, "errno", None)
    text = str(error)
    # On Windows, pyserial gives the cause only as text, and a port that is in use is "denied".
    if number == errno.ENOENT or "FileNotFoundError" in text:
        found = ", ".join(port.url.removeprefix("serial:") for port in list_ports()[:8])
        others = f" This computer has {found}." if found else ""
        return BusError(f"There is no serial port {name}.", f"Plug its cable in.{others}")
    if number == errno.EACCES:
        return BusError(
            f"No permission to open {name}.",
            "Add yourself to its group (on Debian: sudo usermod -aG dialout $USER) and log in again.",
        )
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return BusError(f"Another program has {name} open.", "Close your terminal program.")
    return BusError(f"{name} does not open as a serial port: {error}.", "Check its name and the baud rate.")
