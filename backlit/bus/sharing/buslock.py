"""The locks and the notes of one bus.

A bus has a lock file in every folder where another Backlit might look, and a turn holds them all. A turn is one
thread's sole use of the bus. So two Backlits keep apart as long as they have one file in common. A Linux bus's own node
is locked too, which needs no folder at all.

Anyone may write a lock file, so its notes can only ask for caution. What Backlits tell each other of faults and
settings is in a second file, which only those who may use the bus can write.
"""

import contextlib
import os
import sys
import zlib
from threading import RLock

from backlit.bus.sharing.lockfile import EVERYONE, TURN, LockFile, Writers

_locks: dict[tuple[str, ...], "BusLock"] = {}
_guard = RLock()


def system_folders() -> list[str]:
    """Outside Windows all users share these, so that `sudo backlit` takes turns with the user's window."""
    if sys.platform == "win32":
        return [os.environ[name] for name in ("LOCALAPPDATA", "TEMP") if name in os.environ]
    return ["/dev/shm", "/tmp"]


def _users_of(node: str) -> Writers:
    """Those who may write the bus's node; or else this user, who stays the same under sudo."""
    if sys.platform == "win32":  # where the folders are the user's own
        return EVERYONE
    with contextlib.suppress(OSError):
        status = os.stat(node)  # noqa: PTH116
        if status.st_mode & 0o002:
            return EVERYONE
        if status.st_mode & 0o020 and status.st_gid:
            return Writers(0o660, group=status.st_gid)
    invoker = os.environ.get("SUDO_UID", "") if os.geteuid() == 0 else ""
    return Writers(0o600, user=int(invoker) if invoker.isdecimal() else os.geteuid())


class Notes:
    """Numbers by name, kept alike in several files. Where the files differ, the higher number is the later."""

    def __init__(self, files: list[LockFile]) -> None:
        self.files = files
        self.values: dict[str, int] = {}
        """Replaced, never changed in place, so that a reader can tell news by `is`."""
        self._last_read: list[dict[str, int]] = []

    def read(self) -> None:
        found = [file.read_notes() for file in self.files]
        if found == self._last_read:
            return
        self._last_read = found
        self.values = {name: max(one.get(name, 0) for one in found) for notes in found for name in notes}
        if any(notes != self.values for notes in found):
            self.write({})

    def write(self, changes: dict[str, int]) -> None:
        """Only in a turn. Zero deletes a note."""
        self.values = {name: number for name, number in (self.values | changes).items() if number}
        for file in self.files:
            file.write_notes(self.values)
        self._last_read = [self.values] * len(self.files)


class BusLock:
    """Shared by all of this process's connections to one bus. Get one from `open`."""

    def __init__(self, key: tuple[str, ...], name: str, node: str, folders: list[str], only_one: bool) -> None:
        self._key = key
        self._users = 0
        self.threads = RLock()
        """The system's locks keep processes apart, and this one the threads of this process."""
        self.depth = 0
        """How many nested turns the thread that holds `threads` is in."""
        self.failure = ""
        """Why a Backlit that looks where this one was told to look could not be kept off."""
        self.files: list[LockFile] = []
        self.notes = Notes(self.files)
        self.news = Notes([])
        """The second file, of faults and settings. `notes` is the lock file's own line."""
        self._node_path = node
        self._node = -1
        for folder in folders:
            if not (only_one and self.files):
                self._open_files(folder, f"{folder}{os.sep}backlit-bus-{zlib.crc32(name.encode(errors='replace')):08x}")
        if not self.files:
            self.failure = self.failure or "no folder will hold one"

    def _open_files(self, folder: str, stem: str) -> None:
        is_chosen = folder not in system_folders()  # then its own permissions say who is trusted
        try:
            self.files.append(LockFile.at(f"{stem}.lock"))
        except OSError as error:
            if is_chosen or isinstance(error, PermissionError):
                self.failure = self.failure or str(error)
        writers = EVERYONE if is_chosen else _users_of(self._node_path)
        with contextlib.suppress(OSError):
            self.news.files.append(LockFile.at(f"{stem}-{writers.user}-{writers.group}.news", writers))

    @classmethod
    def open(cls, name: str, node: str, *, only_one_folder: bool) -> "BusLock":
        folders = list(dict.fromkeys(filter(None, [os.environ.get("BACKLIT_LOCKS"), *system_folders()])))
        key = (name, *folders)
        with _guard:
            if key not in _locks:
                _locks[key] = cls(key, name, node, folders, only_one_folder)
            _locks[key]._users += 1
            return _locks[key]

    def close(self) -> None:
        with _guard:
            self._users -= 1
            if self._users:
                return
            del _locks[self._key]
            for file in (*self.files, *self.news.files):
                file.close()
            self._close_node()

    @property
    def reopenings(self) -> int:
        """How often the lock files were opened anew after being deleted."""
        return sum(file.reopenings for file in self.files)

    @property
    def is_intact(self) -> bool:
        """In a turn: whether a Backlit that starts now would find the bus taken."""
        return self._node >= 0 or any(file.is_current for file in self.files)

    def follow_deleted_files(self) -> None:
        """Between turns. systemd, for one, clears a user's files from /dev/shm at logout."""
        for file in (*self.files, *self.news.files):
            if not file.is_current:
                with contextlib.suppress(OSError):  # `is_intact` tells if that was the last
                    file.reopen()

    def try_take(self) -> bool:
        """All of the locks, or none."""
        if all(file.try_lock(TURN) for file in self.files) and self._try_node():
            return True
        self.release()
        return False

    def release(self) -> None:
        self._close_node()
        for file in self.files:
            file.unlock(TURN)

    def _try_node(self) -> bool:
        """It is opened for each turn, since an adapter cannot leave the kernel while its node is open."""
        if sys.platform == "win32" or not self._node_path:
            return True
        import fcntl

        try:
            self._node = os.open(self._node_path, os.O_RDWR | os.O_NONBLOCK | os.O_NOCTTY)
            fcntl.flock(self._node, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        except OSError:  # the transport says what is wrong with it
            self._close_node()
        return True

    def _close_node(self) -> None:
        if self._node >= 0:
            os.close(self._node)
            self._node = -1
