"""A serial console, on pyserial. Anything may be listening there, so it is looked at before it is spoken to."""

import contextlib
import errno
import os
import random
import re
import time

import serial

from support.errors import BusError
from transports.base import BusInfo
from transports.shell.channel import Channel
from transports.shell.url import ShellUrl

ANSWER_TIME = 3.0
PROMPT_TIME = 1.0
LISTEN_TIME = 1.2
"""How long to listen before speaking to a board that may be booting. U-Boot's countdown prints once a second."""
BOOT_PAUSE = 20.0
"""A boot loader that has printed nothing for this long is no longer counting down."""
_TIME_FOR_THE_USER = 15.0
"""How long the port is let go when the user must put things right in a terminal program."""
_CTRL_C = b"\x03"
_KEPT = 4000
_NOISE = re.compile(r"\r|\x1b\[[0-9;?]*[A-Za-z]|\[ *\d+\.\d+\].*\n")
_BOOT_LOADER = re.compile(r"^U-Boot (SPL |TPL )?\d{4}|stop autoboot|(?<!\x08)\x08{3}[ \d]\d ", re.MULTILINE)
_KERNEL = re.compile(r"Starting kernel|Linux version|\[ *\d+\.\d+\]")
_U_BOOT = re.compile(r"<INTERRUPT>|Unknown command '|(^=>|u-?boot[=>#]+) $", re.IGNORECASE | re.MULTILINE)
_LOGIN = re.compile(r"((?<!last )login|password): *\Z|Login incorrect", re.IGNORECASE)
_PROMPT = re.compile(r"[#$>%] \Z")


def without_noise(text: str) -> str:
    """Drop carriage returns, escape codes, and kernel messages, which can start in the middle of a line."""
    return _NOISE.sub("", text)


def list_ports() -> list[BusInfo]:
    """This computer's serial ports. Their URLs name no bus yet."""
    from serial.tools.list_ports import comports

    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return [BusInfo(f"serial:{port.device}", "" if port.description == "n/a" else port.description) for port in ports]


class ConsoleChannel(Channel):
    is_noisy = True

    def __init__(self, url: ShellUrl) -> None:
        super().__init__(url)
        self._port: serial.Serial | None = None
        self._was_opened = self._has_shell = False
        self._heard = ""
        """What has come since the last thing that was sent."""
        self._booting_until = 0.0

    def board_name(self) -> str:
        place = self.url.place
        return f"serial:{os.path.realpath(place) if place.startswith('/') else place.upper()}"

    def open(self) -> None:
        self._has_shell = False
        self.retry_pause = Channel.retry_pause
        if not self._port:
            self._open_port()
            self._listen(LISTEN_TIME if self._was_opened else 0.05)
            self._was_opened = True
        # Never Enter: it would run a half-typed line, and in U-Boot it repeats the last command.
        self._write(_CTRL_C)
        self._listen(PROMPT_TIME, until=_PROMPT)
        number = random.randrange(10**6)
        self.send(f" echo =$(({number}+1))=")
        if not self._listen(ANSWER_TIME, until=re.compile(f"={number + 1}=")):
            raise self._not_a_shell()
        self._listen(PROMPT_TIME, until=_PROMPT)
        self._has_shell = True

    def _open_port(self) -> None:
        name = self.url.place
        try:
            self._port = serial.Serial(name, self.url.baud, timeout=0.02, write_timeout=ANSWER_TIME, exclusive=True)
        except (OSError, ValueError) as error:
            raise _explain_port(name, error) from None

    def _listen(self, seconds: float, until: re.Pattern[str] | None = None) -> bool:
        deadline = time.monotonic() + seconds
        while True:
            heard = without_noise(self._heard)
            left = deadline - time.monotonic()
            if until and until.search(heard):
                return True
            if left <= 0 or _U_BOOT.search(heard) or _LOGIN.search(heard):
                return False
            self.receive(left)

    def _refuse_other_listeners(self) -> None:
        heard = without_noise(self._heard)
        if _U_BOOT.search(heard):
            place = "U-Boot's prompt, not in Linux"
            next_step = "Type `boot` there in a terminal program and close it again, or reset the board."
        elif _LOGIN.search(heard):
            place = "a login prompt"
            next_step = "Log in with a terminal program, and close it without logging out."
        else:
            return
        self._release()
        self.retry_pause = _TIME_FOR_THE_USER
        raise BusError(f"The board on {self.url.place} is at {place}.", next_step)

    def _not_a_shell(self) -> BusError:
        self._refuse_other_listeners()
        heard = without_noise(self._heard)
        name = self.url.place
        if not heard.strip():
            return self.silence()
        if sum(not " " <= character <= "~" for character in heard.replace("\n", "")) > len(heard) / 4:
            return BusError(f"What comes from {name} is garbled.", f"Check that baud={self.url.baud} is the board's.")
        return BusError(
            f"What answers on {name} is not a POSIX shell.",
            "Wait until the board has booted, or get to its Linux shell in a terminal program and close that again.",
        )

    def silence(self) -> BusError:
        return BusError(
            f"The board does not answer on {self.url.place}.",
            "Check its power, the baud rate, and that TX and RX are crossed.",
        )

    def send(self, line: str) -> None:
        self._write(f"{line}\n".encode())  # CR LF would be two lines, the second an empty one

    def _write(self, data: bytes) -> None:
        while self.receive(0):
            pass
        if time.monotonic() < self._booting_until:  # any key would stop it in its boot loader
            self._has_shell = False
            raise BusError(f"The board on {self.url.place} is booting.", "Wait for it.")
        self._refuse_other_listeners()
        self._heard = ""
        try:
            self._opened().write(data)
        except OSError:
            raise self._unplugged() from None

    def receive(self, seconds: float) -> str:
        port = self._opened()
        deadline = time.monotonic() + seconds
        try:
            data = port.read(port.in_waiting)
            while not data and time.monotonic() < deadline:
                data = port.read(1)
        except OSError:
            raise self._unplugged() from None
        text: str = data.decode("latin-1")
        if text:
            self._heard = (self._heard + text)[-_KEPT:]
            self._follow_boot()
        return text

    def _follow_boot(self) -> None:
        if not _BOOT_LOADER.search(self._heard):
            return
        since = _BOOT_LOADER.split(self._heard)[-1]
        plain = without_noise(since)
        is_over = _KERNEL.search(since) or _PROMPT.search(plain) or _LOGIN.search(plain)
        self._booting_until = 0.0 if is_over else time.monotonic() + BOOT_PAUSE

    def _opened(self) -> serial.Serial:
        if not self._port:
            raise self._unplugged()
        return self._port

    def _unplugged(self) -> BusError:
        self._release()
        return BusError(
            f"The serial port {self.url.place} was unplugged, or another program reads it.",
            "Plug it in again, and close any terminal program.",
        )

    def abandon(self) -> None:
        """The port stays open: opening it can reset a board, and only by listening do we learn that it boots."""
        self._has_shell = False

    def close(self) -> None:
        if self._has_shell:
            with contextlib.suppress(BusError):
                self._write(_CTRL_C)  # it ends our loop, and gives the user's shell back
        self._release()

    def _release(self) -> None:
        port = self._port
        self._port = None
        self._has_shell = False
        self._heard = ""
        if port:
            with contextlib.suppress(OSError):
                port.close()


def _explain_port(name: str, error: Exception) -> BusError:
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
