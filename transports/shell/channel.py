"""A stream of bytes to a board's shell, and the kind that a client program on this machine carries."""

import contextlib
import os
import queue
import shutil
import subprocess
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import IO

from support.errors import BusError
from support.programs import apart
from transports.shell.url import ShellUrl

LOGIN_TIME = 20.0
_LOOK_INTERVAL = 0.05


def checked(text: str) -> str:
    """A request for the loop that session.py starts on the board. To any other shell it is a comment."""
    return f"#{text}^#{text}"


class Channel(ABC):
    """It can be opened again after it has failed."""

    is_noisy = False
    """Whether other output may land inside a reply, and bytes may be lost."""
    retry_pause = 1.0
    """Seconds before it is worth opening again. A monitor would knock at a booting board many times a second."""

    def __init__(self, url: ShellUrl) -> None:
        self.url = url

    @abstractmethod
    def board_name(self) -> str:
        """The same text for every URL that reaches this board in this way."""

    @abstractmethod
    def open(self) -> None:
        """Get to a POSIX shell that waits for a command."""

    @abstractmethod
    def send(self, line: str) -> None:
        """Send one line."""

    @abstractmethod
    def receive(self, seconds: float) -> str:
        """Whatever comes first within this time, which may be nothing. Raises BusError if the link has ended."""

    @abstractmethod
    def silence(self) -> BusError:
        """What it means that the board does not answer."""

    @abstractmethod
    def close(self) -> None:
        """Must not raise."""

    def abandon(self) -> None:
        """Let go of a shell whose state is unknown."""
        self.close()


class ClientChannel(Channel):
    """The input and output of ssh or adb."""

    def __init__(self, url: ShellUrl) -> None:
        super().__init__(url)
        self._process: subprocess.Popen[bytes] | None = None

    @abstractmethod
    def explain(self, complaint: str) -> BusError:
        """Why the client ended, from what it wrote to its standard error."""

    def start(self, command: Sequence[str], variables: Mapping[str, str] | None = None) -> None:
        """Start the client, which must run `sh` on the board."""
        self.close()
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0, **apart(variables))
        except OSError as error:
            raise BusError(f"{command[0]} does not start: {error.strerror}.", "Install it again.") from None
        self._process = process
        self._output = _chunks_of(process.stdout)
        self._complaints = _chunks_of(process.stderr)

    def wait_for_shell(self, ask_the_user: Callable[[], bool] = lambda: False) -> None:
        """`ask_the_user` says whether there was a question, whose time does not count against the board."""
        self.send("echo =$((6*7))=")
        heard = ""
        deadline = time.monotonic() + LOGIN_TIME
        while "=42=" not in heard:
            if ask_the_user():
                deadline = time.monotonic() + LOGIN_TIME
            if time.monotonic() > deadline:
                raise self.silence()
            heard = heard[-8:] + self.receive(_LOOK_INTERVAL)
        self.complaint()  # a warning at the login must not be blamed for a later failure

    def send(self, line: str) -> None:
        assert self._process and self._process.stdin
        with contextlib.suppress(OSError):  # the client has ended, and `receive` says why
            self._process.stdin.write(f"{line}\n".encode())

    def receive(self, seconds: float) -> str:
        try:
            chunk = self._output.get(timeout=seconds)
        except queue.Empty:
            return ""
        if not chunk:
            raise self.explain(self.complaint(wait=1))
        return chunk.decode("latin-1")

    def complaint(self, wait: float = 0) -> str:
        """The client's standard error so far."""
        text = b""
        with contextlib.suppress(queue.Empty):
            while chunk := self._complaints.get(timeout=wait):
                text += chunk
        return text.decode(errors="replace")

    def close(self) -> None:
        process = self._process
        self._process = None
        if process and process.stdin:
            with contextlib.suppress(OSError):
                process.stdin.close()
            process.kill()
            process.wait()


def find_client(name: str, how_to_get_it: str, other_folders: Sequence[str] = ()) -> str:
    found = shutil.which(name, path=os.pathsep.join([os.environ.get("PATH", os.defpath), *other_folders]))
    if not found:
        raise BusError(f"{name} is not installed on this computer, or is not on its PATH.", how_to_get_it)
    return found


def ask_client(command: Sequence[str], seconds: float = 10) -> str:
    """Run a client to its end, and return what it printed; nothing if it failed."""
    try:
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds, **apart())
    except (OSError, subprocess.TimeoutExpired):
        return ""
    return "" if done.returncode else done.stdout.decode(errors="replace")


def _chunks_of(pipe: IO[bytes] | None) -> queue.SimpleQueue[bytes]:
    """Read a pipe on a thread, since Windows cannot wait for one with a time limit. An empty chunk is the end."""
    assert pipe
    chunks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def pump() -> None:
        with pipe, contextlib.suppress(OSError):
            while chunk := pipe.read(65536):
                chunks.put(chunk)
        chunks.put(b"")

    threading.Thread(target=pump, daemon=True).start()
    return chunks
