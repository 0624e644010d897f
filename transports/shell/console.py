"""A serial console, on pyserial. Anything may be listening there, so it is looked at before it is spoken to."""

import contextlib
import os
import random
import re
import time

import serial

from support.errors import BusError
from transports.shell.channel import Channel, checked
from transports.shell.ports import open_port, other_readers
from transports.shell.url import ShellUrl

ANSWER_TIME = 3.0
PROMPT_TIME = 1.0
LISTEN_TIME = 1.2
"""How long a console must be quiet before it is spoken to. A boot loader's countdown prints once a second."""
LONGEST_LISTEN = 10.0
"""A console that is never quiet, and shows no sign of a boot loader in this time, is spoken to after all."""
BOOT_PAUSE = 20.0
"""A board that has printed nothing for this long is no longer booting."""
_TIME_FOR_THE_USER = 15.0
"""How long the port is let go when the user must put things right in a terminal program."""
_CTRL_C = b"\x03"
_ERASE_LINE = b"\x05\x15"  # Ctrl-E goes to its end, and Ctrl-U erases what is before
_END_OUR_LOOP = checked("exit")
_KEPT = 4000
_NOISE = re.compile(r"\r|\x1b\[[0-9;?]*[A-Za-z]|\[ *\d+\.\d+\].*\n")
_SIGN_OF_A_BOOT = re.compile(
    r"""(?:^|\r)U-Boot\ (?:SPL\ |TPL\ )?\d{4}                          # its banner
      | (?:^|\r)(?:(?:DRAM|MMC|NAND|Net|Err):\ \ |Loading\ Environment)  # what follows that
      | stop\ autoboot | (?<!\x08)\x08{3}[ \d]\d[ ]                     # its countdown
      | [Bb]oot(?:ing)?\ in\ \d | automatically\ in\ \d | ress\ any\ key  # those of others
      | Starting\ kernel | Booting\ Linux | Linux\ version\ \d           # the kernel's start
      | Freeing\ unused\ kernel | as\ init\ process | ^INIT:\            # that of init""",
    re.MULTILINE | re.VERBOSE,
)
_ENDS_IN_A_KERNEL_MESSAGE = re.compile(r"\[ *\d+\.\d{6}\].*\n\Z")
_U_BOOT = re.compile(r"<INTERRUPT>|Unknown command '|(^=>|u-?boot[=>#]+) $", re.IGNORECASE | re.MULTILINE)
_LOGIN = re.compile(r"((?<!last )login|password): *\Z|Login incorrect", re.IGNORECASE)
_PROMPT = re.compile(r"[#$>%] \Z")


def without_noise(text: str) -> str:
    """Drop carriage returns, escape codes, and kernel messages, which can start in the middle of a line."""
    return _NOISE.sub("", text)


class ConsoleChannel(Channel):
    is_noisy = True

    def __init__(self, url: ShellUrl) -> None:
        super().__init__(url)
        self._port: serial.Serial | None = None
        self._is_in_step = False
        """Whether our loop, or the shell that is to start it, waits for a new line."""
        self._may_run_our_loop = False
        self._heard = ""
        """What has come since the last thing that was sent."""
        self._heard_at = 0.0
        """When something last came, or else when the port was opened."""
        self._heard_of_boot = ""
        """What has come since the last sending, or the end of the last boot."""
        self._booting_until = 0.0

    def board_name(self) -> str:
        place = self.url.place
        return f"serial:{os.path.realpath(place) if place.startswith('/') else place.upper()}"

    def open(self) -> None:
        self._is_in_step = False
        self.retry_pause = Channel.retry_pause
        if not self._port:
            self._port = open_port(self.url, ANSWER_TIME)
            self._heard_at = time.monotonic()
        self._get_a_prompt()
        number = random.randrange(10**6)
        self.send(f" echo =$(({number}+1))=")
        if not self._listen(ANSWER_TIME, until=re.compile(f"={number + 1}=")):
            raise self._not_a_shell()
        self._listen(PROMPT_TIME, until=_PROMPT)
        self._is_in_step = self._may_run_our_loop = True

    def _get_a_prompt(self) -> None:
        self._wait_for_quiet()
        # Never Enter: it would run a half-typed line, and in U-Boot it repeats the last command.
        self._write(_CTRL_C)
        if self._listen(PROMPT_TIME, until=_PROMPT):
            return
        # Without job control, as under init=/bin/sh, Ctrl-C ends no loop of ours, and bash keeps a half-typed line.
        self._wait_for_quiet()
        self._write(_ERASE_LINE)
        self.send(_END_OUR_LOOP)
        self._listen(PROMPT_TIME, until=_PROMPT)

    def _wait_for_quiet(self) -> None:
        """Any key would stop a boot loader, and Ctrl-C a step of init."""
        give_up_at = time.monotonic() + LONGEST_LISTEN
        self.receive(0)
        while not self._knows_who_speaks():
            left = min(self._heard_at + LISTEN_TIME, give_up_at) - time.monotonic()
            if left <= 0:
                return
            self.receive(left)

    def _knows_who_speaks(self) -> bool:
        heard = without_noise(self._heard)
        is_no_shell = self._is_booting or _U_BOOT.search(heard) or _LOGIN.search(heard)
        return bool(is_no_shell or _ENDS_IN_A_KERNEL_MESSAGE.search(self._heard))

    @property
    def _is_booting(self) -> bool:
        return time.monotonic() < self._booting_until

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
            return self._failure(
                f"What comes from {name} is garbled.", f"Check that baud={self.url.baud} is the board's."
            )
        return self._failure(
            f"What answers on {name} is not a POSIX shell.",
            "Wait until the board has booted, or get to its Linux shell in a terminal program and close that again.",
        )

    def silence(self) -> BusError:
        return self._failure(
            f"The board does not answer on {self.url.place}.",
            "Check its power, the baud rate, that TX and RX are crossed, and that no terminal program has the port. "
            "Some USB consoles speak only with dtr=on.",
        )

    def _failure(self, cause: str, next_step: str) -> BusError:
        """Most terminal programs do not lock a port, and then take some of the bytes."""
        if others := other_readers(self.url.place):
            reader = f"Another program has the port open, and may be taking the replies: {', '.join(others)}."
            return BusError(f"{cause} {reader}", f"Close that program. If that does not help: {next_step}")
        return BusError(cause, next_step)

    def send(self, line: str) -> None:
        self._write(f"{line}\n".encode())  # CR LF would be two lines, the second an empty one

    def _write(self, data: bytes) -> None:
        while self.receive(0):
            pass
        if self._is_booting:
            self._is_in_step = self._may_run_our_loop = False
            raise BusError(f"The board on {self.url.place} is booting.", "Wait for it.")
        self._refuse_other_listeners()
        self._heard = self._heard_of_boot = ""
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
            self._heard_at = time.monotonic()
            self._follow_boot(text)
        return text

    def _follow_boot(self, text: str) -> None:
        """A boot lasts from its first sign to a prompt."""
        self._heard_of_boot = (self._heard_of_boot + text)[-_KEPT:]
        *before_signs, since = _SIGN_OF_A_BOOT.split(self._heard_of_boot)
        plain = without_noise(since)
        if _PROMPT.search(plain) or _LOGIN.search(plain):
            self._heard_of_boot = ""
            self._booting_until = 0.0
        elif before_signs:
            self._booting_until = time.monotonic() + BOOT_PAUSE

    def _opened(self) -> serial.Serial:
        if not self._port:
            raise self._unplugged()
        return self._port

    def _unplugged(self) -> BusError:
        self._release()
        return self._failure(
            f"The serial port {self.url.place} was unplugged, or another program reads it.",
            "Plug it in again, and close any terminal program.",
        )

    def abandon(self) -> None:
        """The port stays open: opening it can reset a board, and only by listening do we learn that it boots."""
        self._is_in_step = False

    def close(self) -> None:
        if self._may_run_our_loop:
            with contextlib.suppress(BusError):
                self._give_the_shell_back()
        self._release()

    def _give_the_shell_back(self) -> None:
        if self._is_in_step:
            self.send(_END_OUR_LOOP)
            if self._listen(PROMPT_TIME, until=_PROMPT):
                return
        self._get_a_prompt()

    def _release(self) -> None:
        port = self._port
        self._port = None
        self._is_in_step = self._may_run_our_loop = False
        self._heard = self._heard_of_boot = ""
        if port:
            with contextlib.suppress(OSError):
                port.close()
