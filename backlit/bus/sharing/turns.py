"""Turns on a bus: one request, or one whole MTP operation, at a time among all Backlits of a machine.

The bus is held by locking the byte TURN of each lock file. QUEUE is the byte of whoever is next, and OWNER that of the
process which has an exclusive adapter open. The files are in the order of their folders: the user's own choice first,
and the one that others are likeliest to have last.
"""

import contextlib
import os
import time
from collections.abc import Callable, Iterator

from backlit.bus.sharing.buslock import BusLock, Notes
from backlit.bus.sharing.lockfile import OWNER, QUEUE, TURN
from support.errors import BusError
from transports.base import BusOptions, Transport
from transports.registry import open_bus, scheme_of, transport_for

Say = Callable[[str], None]

LONGEST_WAIT = 15.0
"""Seconds. Programming through the slowest link takes less."""
LONGEST_WAIT_FOR_ADAPTER = 3.0
"""Enough for another command to end. A window keeps its adapter, so more would not help."""
_SILENT_WAIT = 0.25
_RETRY_INTERVAL = 0.002
_QUEUE_INTERVAL = 0.01  # a fast poller looks for waiters this often, not at every poll
_LONGEST_SILENCE = 5.0


class BusBusy(BusError):
    """Another Backlit kept the bus. Nothing was sent."""


def _warn(text: str) -> None:
    import logging  # slow to load, and seldom needed

    logging.getLogger("backlit").warning(text)


class Turns:
    """`with turns:` holds the bus. Turns nest. They wait in real time, since they wait for real processes."""

    def __init__(
        self, name: str = "", label: str = "", say: Say | None = None, *, node: str = "", is_exclusive: bool = False
    ) -> None:
        """A bus without a name cannot be shared, and its turns cost nothing.

        `node` is a Linux bus's /dev/i2c-N. It is locked too, so such a bus is safe even with no lock file.
        """
        # An exclusive adapter is guarded by its own driver as well, so one file is enough.
        self._lock = lock = BusLock.open(name, node, only_one_folder=is_exclusive) if name else None
        self._label = label
        self._say = say or _warn
        self._is_owner = False
        self._queue_due = 0.0
        self._notes = lock.notes if lock else Notes([])
        """Named numbers in the lock files. Any user can write them, so they may only ask for caution."""
        self.news = lock.news if lock else Notes([])
        """What Backlits have told each other of faults and settings. Only the bus's own users can write it."""
        self.problem = ""
        """Why turns may not keep the others off."""
        if lock and lock.failure and not node:
            self.problem = (
                f"Other Backlits cannot be kept off {label}, for want of a lock file: {lock.failure}. "
                "Set BACKLIT_LOCKS to a folder that they can all write to."
            )

    def close(self) -> None:
        lock = self._lock
        self._lock = None
        if lock:
            if self._is_owner:
                lock.files[0].disown()
            lock.close()

    __del__ = close

    def own(self) -> None:
        """Keep other processes from opening the adapter, until `close`."""
        if not (self._lock and self._lock.files):
            return
        file = self._lock.files[0]
        if not self._wait_for(file.try_own, LONGEST_WAIT_FOR_ADAPTER):
            owner = file.holder(OWNER) or file.read_notes().get("owner") or "unknown"
            raise BusBusy(
                f"{self._label} is in use by another Backlit (process {owner}). Nothing was sent to it.",
                "Disconnect there first: only one program at a time can open this kind of adapter.",
            )
        self._is_owner = True
        with self:
            self._notes.write({"owner": os.getpid()})

    def __enter__(self) -> None:
        lock = self._lock
        if lock is None:
            return
        if not lock.threads.acquire(blocking=False):
            self._wait_or_give_up(lock, lambda: lock.threads.acquire(timeout=_RETRY_INTERVAL))
        lock.depth += 1
        try:
            if lock.depth == 1:
                self._take(lock)
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *exception: object) -> None:
        if lock := self._lock:
            lock.depth -= 1
            if not lock.depth:
                lock.release()
            lock.threads.release()

    def _take(self, lock: BusLock) -> None:
        lock.follow_deleted_files()
        if time.monotonic() >= self._queue_due or not lock.try_take():
            self._queue_up(lock)
        lock.notes.read()
        lock.news.read()
        if "in_mtp" in lock.notes.values:
            self._take_over()

    def _queue_up(self, lock: BusLock) -> None:
        """Whoever holds the queue is next, so that polling without a pause cannot starve a command."""
        queues = lock.files[-1:]
        queued_in: list[int] | None = None  # how often each was reopened by then, since that loses the lock

        def advance() -> bool:
            nonlocal queued_in
            lock.follow_deleted_files()
            reopenings = [queue.reopenings for queue in queues]
            # Windows refuses to lock a byte twice.
            if queued_in != reopenings and all(queue.try_lock(QUEUE) for queue in queues):
                queued_in = reopenings
            return queued_in == reopenings and lock.try_take()

        try:
            self._wait_or_give_up(lock, advance)
        finally:
            for queue in queues:
                queue.unlock(QUEUE)
        self._queue_due = time.monotonic() + _QUEUE_INTERVAL

    def _take_over(self) -> None:
        """The last holder died in an MTP operation. The chip may still be writing, or be left in read mode."""
        silence_left = self._notes.values.get("silent_until_ms", 0) / 1000 - time.time()
        time.sleep(min(max(silence_left, 0), _LONGEST_SILENCE))
        self._notes.write({"in_mtp": 0, "silent_until_ms": 0})
        self.announce_disruption()

    def _wait_or_give_up(self, lock: BusLock, attempt: Callable[[], bool]) -> None:
        if self._wait_for(attempt, LONGEST_WAIT):
            return
        holders = [file.holder(byte) for byte in (TURN, QUEUE) for file in lock.files]
        holder = next((f" (process {pid})" for pid in holders if pid), "")
        raise BusBusy(
            f"Another Backlit{holder} has kept {self._label} for more than {LONGEST_WAIT:g} s.",
            "Let it finish, or end it; one that was stopped with Ctrl-Z still holds the bus.",
        )

    def _wait_for(self, attempt: Callable[[], bool], limit: float) -> bool:
        start = time.monotonic()
        has_spoken = False
        while not attempt():
            waited = time.monotonic() - start
            if waited > limit:
                return False
            if waited > _SILENT_WAIT and not has_spoken:
                self._say(f"Waiting for another Backlit to finish with {self._label}, for {limit:g} s at most.")
                has_spoken = True
            time.sleep(_RETRY_INTERVAL)
        return True

    @property
    def is_intact(self) -> bool:
        """In a turn: False if every lock file was deleted under it, so that others may have used the bus."""
        return self._lock is None or bool(self.problem) or self._lock.is_intact

    @property
    def disruptions(self) -> tuple[int, int]:
        """Changes when another Backlit may have changed the chip behind this one's back."""
        announced = self._notes.values.get("upsets", 0)
        deleted_files = self._lock.reopenings if self._lock else 0
        return announced, deleted_files

    def announce_disruption(self) -> None:
        """Only in a turn. The key is the one that earlier releases on the same bus read."""
        self._notes.write({"upsets": self._notes.values.get("upsets", 0) + 1})

    @contextlib.contextmanager
    def for_mtp(self) -> Iterator[None]:
        """A turn after which, should it fail or this process die in it, the others must check the chip."""
        with self:
            outer = self._notes.values.get("in_mtp", 0)
            self._notes.write({"in_mtp": 1})
            try:
                yield
            except BaseException:
                self.announce_disruption()
                raise
            finally:
                self._notes.write({"in_mtp": outer, "silent_until_ms": 0})

    def ask_for_silence(self, seconds: float) -> None:
        """Inside `for_mtp`: the silence is kept even if this process is killed.

        The chip must get no traffic while it programs its MTP.
        """
        self._notes.write({"silent_until_ms": int((time.time() + seconds) * 1000) + 1})


def open_shared(url: str, options: BusOptions, say: Say | None = None) -> tuple[Transport, Turns]:
    """Open a bus in a turn, since opening may itself disturb it. Close the transport first, then the turns."""
    kind = transport_for(url)
    name = kind.lock_name(url)
    node = name.removeprefix("linux:") if scheme_of(url) == "linux" else ""
    turns = Turns(name, url.partition("?")[0], say, node=node, is_exclusive=kind.exclusive)
    try:
        if kind.exclusive:
            turns.own()
        with turns:
            return open_bus(url, options), turns
    except BaseException:
        turns.close()
        raise
