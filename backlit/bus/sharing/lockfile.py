"""A bus's lock file: locks that the system frees when their process dies, and one line of notes.

Every command opens one, so this imports little.
"""

import contextlib
import os
import sys
import zlib
from _thread import RLock  # threading's own, without the cost of importing it

TURN, QUEUE, OWNER = 1 << 20, (1 << 20) + 1, (1 << 20) + 2
"""The bytes that are locked. They lie past the notes, since Windows lets nobody else read a locked byte."""
_LONGEST_NOTES = 8192

# Closing any handle of a file drops all of a process's locks on it, so a process opens each file once.
_files: dict[str, "LockFile"] = {}
_guard = RLock()

if sys.platform == "win32":
    import ctypes
    import msvcrt

    _FLAGS = os.O_RDWR | os.O_BINARY
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)

    def _folders() -> list[str]:
        return [os.environ[name] for name in ("LOCALAPPDATA", "TEMP") if name in os.environ]

    def _set_lock(handle: int, byte: int, locked: bool) -> None:
        """Not msvcrt.locking, which under Wine fails with whatever error came before."""
        change = _kernel.LockFile if locked else _kernel.UnlockFile
        if not change(ctypes.c_void_p(msvcrt.get_osfhandle(handle)), byte, 0, 1, 0):
            raise ctypes.WinError(ctypes.get_last_error())  # a PermissionError, if another has the lock

    def _read(handle: int) -> bytes:
        with _guard:
            os.lseek(handle, 0, os.SEEK_SET)
            return os.read(handle, _LONGEST_NOTES)

else:
    _FLAGS = os.O_RDWR | os.O_NOFOLLOW

    def _folders() -> list[str]:
        """Folders that all users share, so that `sudo backlit` takes turns with the user's window."""
        return ["/dev/shm", "/tmp", os.environ.get("TMPDIR", "/var/tmp")]

    def _set_lock(handle: int, byte: int, locked: bool) -> None:
        import fcntl  # the simulator takes no lock, and runs on a Python without it

        fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN, 1, byte)

    def _read(handle: int) -> bytes:
        return os.pread(handle, _LONGEST_NOTES, 0)


def _open_for_all(path: str) -> int:
    """In a shared folder Linux refuses O_CREAT on another user's file, even one that all may write."""
    try:
        handle = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, 0o666)
    except FileExistsError:
        return os.open(path, _FLAGS)
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.fchmod(handle, 0o666)  # whatever the umask
    return handle


class LockFile:
    """Shared by all of this process's connections to one bus. Get one from `open`."""

    def __init__(self, path: str) -> None:
        self._path, self._handle = path, _open_for_all(path)
        self._users = self._owners = 0
        self._line = b""
        self.notes: dict[str, int] = {}
        """Replaced, never changed in place, so that a reader can tell news by `is`."""
        self.threads = RLock()
        """The system's locks keep processes apart, and this one the threads of this process."""
        self.depth = 0
        """How many nested turns the thread that holds `threads` is in."""

    @classmethod
    def open(cls, bus_name: str) -> "LockFile":
        """Raises OSError if no folder will hold the file."""
        name = f"backlit-bus-{zlib.crc32(bus_name.encode(errors='replace')):08x}.lock"
        chosen = os.environ.get("BACKLIT_LOCKS")
        failure = OSError("there is no folder for it")
        for folder in [chosen] if chosen else _folders():
            try:
                return cls.at(f"{folder}{os.sep}{name}")
            except OSError as error:
                failure = error
        raise failure

    @classmethod
    def at(cls, path: str) -> "LockFile":
        with _guard:
            if path not in _files:
                _files[path] = cls(path)
            _files[path]._users += 1
            return _files[path]

    def close(self) -> None:
        """The file stays: deleting it would let two processes lock two files of one name."""
        with _guard:
            self._users -= 1
            if not self._users:
                del _files[self._path]
                os.close(self._handle)

    def try_lock(self, byte: int) -> bool:
        try:
            _set_lock(self._handle, byte, True)
        except (BlockingIOError, PermissionError):
            return False
        return True

    def unlock(self, byte: int) -> None:
        try:  # noqa: SIM105 (at every poll, where contextlib.suppress is slow)
            _set_lock(self._handle, byte, False)
        except PermissionError:
            pass  # Windows says so of a byte that was not locked

    def try_own(self) -> bool:
        with _guard:
            if not self._owners and not self.try_lock(OWNER):
                return False
            self._owners += 1
            return True

    def disown(self) -> None:
        with _guard:
            self._owners -= 1
            if not self._owners:
                self.unlock(OWNER)

    def read_notes(self) -> dict[str, int]:
        """The notes are NAME=NUMBER words. Whatever else the file holds is passed over."""
        line = _read(self._handle)
        if line != self._line:
            words = (word.partition(b"=") for word in line.partition(b"\n")[0].split())
            self.notes = {
                name.decode(errors="replace"): int(number)
                for name, _, number in words
                if number.isdigit() and len(number) < 20
            }
            self._line = line
        return self.notes

    def write_notes(self, changes: dict[str, int]) -> None:
        """Only in a turn."""
        self.notes = {name: number for name, number in (self.notes | changes).items() if number}
        line = " ".join(f"{name}={number}" for name, number in self.notes.items()).encode() + b"\n"
        with _guard, contextlib.suppress(OSError):  # a full disk must not stop a transfer halfway
            os.lseek(self._handle, 0, os.SEEK_SET)
            os.write(self._handle, line)
            self._line = _read(self._handle)
