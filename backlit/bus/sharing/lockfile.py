"""A lock file: locks that the system frees when their process dies, and one line of notes.

Every command opens some, so this imports little.
"""

import contextlib
import os
import sys
from threading import RLock
from typing import NamedTuple

TURN = 1 << 20
QUEUE = (1 << 20) + 1
OWNER = (1 << 20) + 2
"""The bytes that are locked. They lie past the notes, since Windows lets nobody else read a locked byte.

TURN is held while the bus is in use, QUEUE by whoever is next, and OWNER while an exclusive adapter is open.
"""
_LONGEST_NOTES = 16384

# Closing any handle of a file drops all of a process's locks on it, so a process opens each file once.
_files: dict[str, "LockFile"] = {}
_guard = RLock()

if sys.platform == "win32":
    import ctypes
    import msvcrt

    _FLAGS = os.O_RDWR | os.O_BINARY
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)

    def _set_lock(handle: int, byte: int, locked: bool) -> None:
        """Not msvcrt.locking, which under Wine fails with whatever error came before."""
        change = _kernel.LockFile if locked else _kernel.UnlockFile
        if not change(ctypes.c_void_p(msvcrt.get_osfhandle(handle)), byte, 0, 1, 0):
            raise ctypes.WinError(ctypes.get_last_error())  # a PermissionError, if another has the lock

    def _holder(handle: int, byte: int) -> int:
        return 0

    def _read(handle: int) -> bytes:
        with _guard:
            os.lseek(handle, 0, os.SEEK_SET)
            return os.read(handle, _LONGEST_NOTES)

else:
    _FLAGS = os.O_RDWR | os.O_NOFOLLOW

    def _set_lock(handle: int, byte: int, locked: bool) -> None:
        import fcntl  # the simulator takes no lock, and runs on a Python without it

        fcntl.lockf(handle, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN, 1, byte)

    def _holder(handle: int, byte: int) -> int:
        import fcntl
        import struct

        if sys.platform == "linux":  # struct flock differs from system to system
            layout = "hhqqi"
            question = (fcntl.F_WRLCK, os.SEEK_SET, byte, 1, 0)
            pid_at = 4
        else:
            layout = "qqihh"
            question = (byte, 1, 0, fcntl.F_WRLCK, os.SEEK_SET)
            pid_at = 2
        answer = fcntl.fcntl(handle, fcntl.F_GETLK, struct.pack(layout, *question) + bytes(8))
        return max(0, int(struct.unpack_from(layout, answer)[pid_at]))

    def _read(handle: int) -> bytes:
        return os.pread(handle, _LONGEST_NOTES, 0)


class Writers(NamedTuple):
    """Who may write a file. Root always may, and -1 names nobody."""

    mode: int
    user: int = -1
    group: int = -1


EVERYONE = Writers(0o666)


def _open(path: str, writers: Writers) -> int:
    """In a shared folder Linux refuses O_CREAT on another user's file, even one that all may write."""
    try:
        handle = os.open(path, _FLAGS | os.O_CREAT | os.O_EXCL, writers.mode)
    except FileExistsError:
        handle = os.open(path, _FLAGS)
    else:
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.fchmod(handle, writers.mode)  # whatever the umask
                os.fchown(handle, writers.user, writers.group)
    if writers != EVERYONE and not _only_they_can_write(os.fstat(handle), writers):
        os.close(handle)
        raise PermissionError(f"{path} can be written by other users")
    return handle


def _only_they_can_write(status: os.stat_result, writers: Writers) -> bool:
    if status.st_mode & 0o022 & ~writers.mode:
        return False
    return status.st_uid in (0, writers.user) or status.st_gid == writers.group


class LockFile:
    """Shared by all of this process's users of one path. Get one from `at`."""

    def __init__(self, path: str, writers: Writers) -> None:
        self.path = path
        self._writers = writers
        self._open()
        self._users = self._owners = 0
        self.reopenings = 0
        """How often it was opened anew, because the file had been deleted."""
        self._line = b""
        self.notes: dict[str, int] = {}

    def _open(self) -> None:
        self._handle = _open(self.path, self._writers)
        self._inode = os.fstat(self._handle).st_ino

    @classmethod
    def at(cls, path: str, writers: Writers = EVERYONE) -> "LockFile":
        with _guard:
            if path not in _files:
                _files[path] = cls(path, writers)
            _files[path]._users += 1
            return _files[path]

    def close(self) -> None:
        """The file stays: deleting it would let two processes lock two files of one name."""
        with _guard:
            self._users -= 1
            if not self._users:
                del _files[self.path]
                os.close(self._handle)

    @property
    def is_current(self) -> bool:
        """Whether its name still leads to it. Others who open a deleted file's name get a new one."""
        if sys.platform == "win32":  # which deletes no open file
            return True
        try:
            return os.stat(self.path).st_ino == self._inode  # noqa: PTH116 (at every poll)
        except OSError:
            return False

    def reopen(self) -> None:
        """Follow the name to the file that it leads to now. Raises OSError, and then keeps the old one."""
        with _guard:
            old = self._handle
            self._open()
            os.close(old)
            self.reopenings += 1
            if self._owners:
                self.try_lock(OWNER)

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

    def holder(self, byte: int) -> int:
        """The id of the other process that has locked this byte, or 0 if the system names none."""
        try:
            return _holder(self._handle, byte)
        except OSError:
            return 0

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

    def write_notes(self, notes: dict[str, int]) -> None:
        """Only while TURN is held. The rest of an older, longer line may remain after the newline, and is ignored."""
        self.notes = notes
        line = " ".join(f"{name}={number}" for name, number in notes.items()).encode() + b"\n"
        with _guard, contextlib.suppress(OSError):  # a full disk must not stop a transfer halfway
            os.lseek(self._handle, 0, os.SEEK_SET)
            os.write(self._handle, line)
            self._line = _read(self._handle)
