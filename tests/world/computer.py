"""One computer: several Backlit processes inside this one, the system's locks between them, and a disk."""

import contextlib
import errno
import os
from types import SimpleNamespace

from backlit.bus.sharing import buslock, lockfile, turns
from backlit.mtp import journal
from support.textfiles import file_error


class Killed(BaseException):
    pass


class Process:
    """What Backlit keeps once for each process, and what the world knows of this one."""

    def __init__(self, name):
        self.name = name
        self.files = {}
        self.locks = {}
        self.attempts = set()
        self.is_dead = False
        self.owes = set()
        """Faults that its reads have cleared, and that it has not reported yet."""
        self.has_cleared = set()
        self.should_hear_of = set()
        """Faults that another Backlit has cleared while this one was connected."""
        self.lost_a_clearing_reply = False
        self.failures = 0
        """How many of its transfers have failed."""


class Computer:
    def __init__(self, patch, folder, clock):
        self.folder = folder
        self.process = None
        self.is_disk_full = False
        self._patch = patch
        self._holders = {}
        self._at_death = None
        self.lock_folders = [folder / "shm", folder / "tmp"]
        for made in self.lock_folders:
            made.mkdir()
        patch.setenv("BACKLIT_HOME", str(folder / "home"))
        patch.delenv("BACKLIT_LOCKS", raising=False)
        patch.setattr(buslock, "system_folders", lambda: list(map(str, self.lock_folders)))
        patch.setattr(lockfile, "_set_lock", self._set_lock)
        patch.setattr(turns, "time", SimpleNamespace(time=clock.now, monotonic=clock.now, sleep=clock.wait))
        patch.setattr(turns, "LONGEST_WAIT", -1)  # nobody could end a wait, since only one process runs at a time
        patch.setattr(os, "fsync", self._fsync)
        patch.setattr(journal, "_append", self._on_a_disk_that_fills(journal._append))
        for module, name in ((lockfile, "_files"), (buslock, "_locks"), (journal, "_in_hand")):
            patch.setattr(module, name, getattr(module, name))  # so that they are put back

    @contextlib.contextmanager
    def running(self, process):
        outer = self.process
        self._switch_to(process)
        try:
            yield
        finally:
            self._switch_to(outer)

    def _switch_to(self, process):
        self.process = process
        if process:
            lockfile._files = process.files
            buslock._locks = process.locks
            journal._in_hand = process.attempts

    def _set_lock(self, handle, byte, locked):
        inode = os.fstat(handle).st_ino
        holder = self._holders.get((inode, byte))
        is_open_there = holder and any(file._inode == inode for file in holder.files.values())
        if holder is not self.process and is_open_there:
            if locked:
                raise BlockingIOError
        else:
            self._holders[inode, byte] = self.process if locked else None

    def _fsync(self, handle):
        if self.is_disk_full:
            raise OSError(errno.ENOSPC, "No space left on device")

    def _on_a_disk_that_fills(self, append):
        def appending(line, path=None):
            is_full = self.is_disk_full
            self.is_disk_full = False
            try:
                append(line[:40] if is_full else line, path)
            finally:
                self.is_disk_full = is_full
            if is_full and line:
                raise file_error("write", journal.log_path(), OSError(errno.ENOSPC, "No space left on device"))

        return appending

    def _files(self):
        return [path for path in self.folder.rglob("*") if path.is_file()]

    def kill(self):
        """No handler runs in a real kill. Here they do, so `bury` takes back whatever they did to the disk."""
        if not self.process.is_dead:
            self.process.is_dead = True
            self._at_death = {path: path.read_bytes() for path in self._files()}
        raise Killed

    def bury(self):
        files = self._at_death
        self._at_death = None
        for path in self._files():
            if path not in files:
                path.unlink()
        for path, data in files.items():
            path.write_bytes(data)

    def delete_lock_files(self, folders):
        for folder in folders:
            for path in folder.iterdir():
                path.unlink()
