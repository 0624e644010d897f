"""Turns on a bus: one request, or one whole MTP operation, at a time among all Backlits of a machine."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator

from backlit.bus.sharing.lockfile import QUEUE, TURN, LockFile
from support.errors import BusError
from transports.base import BusOptions, Transport
from transports.registry import open_bus, transport_for

Say = Callable[[str], None]

LONGEST_WAIT = 15.0
"""Seconds. Programming through the slowest link takes less."""
LONGEST_WAIT_FOR_ADAPTER = 3.0
"""Enough for another command to end. A window keeps its adapter, so more would not help."""
_SILENT_WAIT, _RETRY_INTERVAL = 0.25, 0.002
_QUEUE_INTERVAL = 0.01  # a fast poller looks for waiters this often, not at every poll
_LONGEST_SILENCE = 5.0


class BusBusy(BusError):
    """Another Backlit kept the bus. Nothing was sent."""


def _warn(text: str) -> None:
    import logging  # slow to load, and seldom needed

    logging.getLogger("backlit").warning(text)


class Turns:
    """`with turns:` holds the bus. Turns nest. They wait in real time, since they wait for real processes."""

    def __init__(self, name: str = "", label: str = "", say: Say | None = None) -> None:
        """A bus without a name cannot be shared, and its turns cost nothing."""
        self._file: LockFile | None = None
        self._label, self._say = label, say or _warn
        self._is_owner = False
        self._queue_due = 0.0
        self.notes: dict[str, int] = {}
        """What the Backlits on this bus have told each other, as of this turn."""
        self.problem = ""
        """Why no turns are taken, if they should be."""
        try:
            self._file = LockFile.open(name) if name else None
        except OSError as error:
            self.problem = (
                f"Other Backlits cannot be kept off {label}, for want of a lock file: {error}. "
                "Set BACKLIT_LOCKS to a folder that they can all write to."
            )

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            if self._is_owner:
                file.disown()
            file.close()

    __del__ = close

    def own(self) -> None:
        """Keep other processes from opening the adapter, until `close`."""
        file = self._file
        if file is None:
            return
        if not self._wait_for(file.try_own, LONGEST_WAIT_FOR_ADAPTER):
            owner = file.read_notes().get("owner", "unknown")
            raise BusBusy(
                f"{self._label} is in use by another Backlit (process {owner}). Nothing was sent to it.",
                "Disconnect there first: only one program at a time can open this kind of adapter.",
            )
        self._is_owner = True
        with self:
            self.tell({"owner": os.getpid()})

    def __enter__(self) -> None:
        file = self._file
        if file is None:
            return
        if not file.threads.acquire(blocking=False):
            self._wait_or_give_up(lambda: file.threads.acquire(timeout=_RETRY_INTERVAL))
        file.depth += 1
        try:
            if file.depth == 1:
                self._take(file)
        except BaseException:
            self.__exit__()
            raise
        self.notes = file.notes

    def __exit__(self, *exception: object) -> None:
        if file := self._file:
            file.depth -= 1
            if not file.depth:
                file.unlock(TURN)
            file.threads.release()

    def _take(self, file: LockFile) -> None:
        if time.monotonic() >= self._queue_due or not file.try_lock(TURN):
            self._queue_up(file)
        if "in_mtp" in file.read_notes():
            self._take_over(file)

    def _queue_up(self, file: LockFile) -> None:
        """Whoever holds the queue is next, so that polling without a pause cannot starve a command."""
        is_next = False

        def advance() -> bool:
            nonlocal is_next
            is_next = is_next or file.try_lock(QUEUE)
            return is_next and file.try_lock(TURN)

        try:
            self._wait_or_give_up(advance)
        finally:
            file.unlock(QUEUE)
        self._queue_due = time.monotonic() + _QUEUE_INTERVAL

    def _take_over(self, file: LockFile) -> None:
        """The last holder died in an MTP operation. The chip may still be writing, or be left in read mode."""
        silence_left = file.notes.get("silent_until_ms", 0) / 1000 - time.time()
        time.sleep(min(max(silence_left, 0), _LONGEST_SILENCE))
        file.write_notes({"in_mtp": 0, "silent_until_ms": 0, "upsets": file.notes.get("upsets", 0) + 1})

    def _wait_or_give_up(self, attempt: Callable[[], bool]) -> None:
        if not self._wait_for(attempt, LONGEST_WAIT):
            raise BusBusy(
                f"Another Backlit has kept {self._label} for more than {LONGEST_WAIT:g} s.",
                "Let it finish, or end it; one that was stopped with Ctrl-Z still holds the bus.",
            )

    def _wait_for(self, attempt: Callable[[], bool], limit: float) -> bool:
        start, has_spoken = time.monotonic(), False
        while not attempt():
            waited = time.monotonic() - start
            if waited > limit:
                return False
            if waited > _SILENT_WAIT and not has_spoken:
                self._say(f"Waiting for another Backlit to finish with {self._label}, for {limit:g} s at most.")
                has_spoken = True
            time.sleep(_RETRY_INTERVAL)
        return True

    def tell(self, changes: dict[str, int]) -> None:
        """Leave notes for the others. Only in a turn; zero deletes a note."""
        if self._file:
            self._file.write_notes(changes)
            self.notes = self._file.notes

    @contextlib.contextmanager
    def for_mtp(self) -> Iterator[None]:
        """A turn after which, should this process die in it, the others must check the chip."""
        with self:
            outer = self.notes.get("in_mtp", 0)
            self.tell({"in_mtp": 1})
            try:
                yield
            finally:
                self.tell({"in_mtp": outer, "silent_until_ms": 0})

    def ask_for_silence(self, seconds: float) -> None:
        """Inside `for_mtp`: the silence is kept even if this process is killed."""
        self.tell({"silent_until_ms": int((time.time() + seconds) * 1000) + 1})


def open_shared(url: str, options: BusOptions, say: Say | None = None) -> tuple[Transport, Turns]:
    """Open a bus in a turn, since opening may itself disturb it. Close the transport first, then the turns."""
    kind = transport_for(url)
    turns = Turns(kind.lock_name(url), url.partition("?")[0], say)
    try:
        if kind.exclusive:
            turns.own()
        with turns:
            return open_bus(url, options), turns
    except BaseException:
        turns.close()
        raise
