"""The log of programming attempts: one JSON object a line, only ever appended to.

Before the command goes out, the attempt is written to a file of its own, with the result "unknown". Its line in the log
replaces that file. If the process dies first, the next Backlit moves the file's line into the log.
"""

import contextlib
import json
import os
import secrets
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields
from datetime import datetime
from pathlib import Path
from typing import Any

from backlit.bus.sharing.lockfile import OWNER, LockFile
from backlit.bus.sharing.turns import Turns
from support.errors import BacklitError
from support.folders import data_folder, made
from support.textfiles import file_error, write_atomically

FORMAT = 1
_TAIL_BYTES = 200_000
_in_hand: set[str] = set()
"""This process's own attempts, which its own locks cannot show."""


def wall_time() -> str:
    """Not a `Clock`, which stands still while the computer sleeps."""
    return datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass(frozen=True)
class Entry:
    time: str
    chip: str
    serial: str
    checksum: str
    result: str
    message: str
    backup: str
    format: int = FORMAT
    # The first release wrote none of these.
    image: str = ""
    """The name of what MTP was compared with."""
    bus: str = ""
    simulated: bool = False
    run: str = ""
    """The production run that the attempt belongs to."""
    attempt: str = field(default_factory=lambda: secrets.token_hex(8))


def log_path() -> Path:
    return data_folder() / "mtp-log.jsonl"


def _unfinished_folder() -> Path:
    return data_folder() / "mtp-unfinished"


@contextlib.contextmanager
def _alone() -> Iterator[None]:
    """Backlits on different buses share the log."""
    with contextlib.closing(Turns(f"log:{log_path().resolve()}", "the MTP log")) as turns, turns:
        yield


def check_writable() -> None:
    """An attempt that could not be logged is better not begun."""
    _append(b"")


def append(entry: Entry) -> None:
    with _alone():
        _append(_line(entry))


def _line(entry: Entry) -> bytes:
    return json.dumps(asdict(entry)).encode() + b"\n"


def _append(line: bytes) -> None:
    path = made(log_path().parent) / log_path().name
    try:
        with path.open("ab+") as stream:
            if line and stream.seek(max(0, stream.tell() - 1)) and stream.read(1) != b"\n":
                line = b"\n" + line  # a crash cut the last line short
            stream.write(line)
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise file_error("write", path, error) from None


class Unfinished:
    """An attempt whose command is about to go out. Its file is locked for as long as its process lives."""

    def __init__(self, entry: Entry) -> None:
        self.attempt, self.is_logged = entry.attempt, False
        self._path = made(_unfinished_folder()) / f"{entry.attempt}.json"
        with _alone():
            write_atomically(self._path, _line(entry))
            try:
                self._lock = LockFile.at(str(self._path))
            except OSError as error:
                raise file_error("lock", self._path, error) from None
            with contextlib.suppress(OSError):  # some network file systems have no locks
                self._lock.try_lock(OWNER)
            _in_hand.add(self.attempt)

    def close(self) -> None:
        self._lock.close()
        if self.is_logged:
            with contextlib.suppress(OSError):  # `recover` would see that it is logged
                self._path.unlink()
        _in_hand.discard(self.attempt)


def recover() -> list[Entry]:
    """Log the attempts that a kill or a power cut left unfinished, and return them."""
    recovered: list[Entry] = []
    paths = sorted(_unfinished_folder().glob("*.json"))
    if not paths:
        return recovered
    with contextlib.suppress(BacklitError), _alone():  # what cannot be logged now stays for the next time
        for path in paths:
            with contextlib.suppress(OSError):
                if path.stem in _in_hand or not path.exists() or _is_locked(path):
                    continue
                entry = _parse(path.read_bytes())
                if entry and not Reader(entry.attempt).news():
                    _append(_line(entry))
                    recovered.append(entry)
                path.unlink()
    return sorted(recovered, key=lambda entry: entry.time)


def _is_locked(path: Path) -> bool:
    with contextlib.closing(LockFile.at(str(path))) as file, contextlib.suppress(OSError):
        return not file.try_lock(OWNER)
    return False


def describe_unfinished(entry: Entry) -> str:
    board = f"board {entry.serial}" if entry.serial else "a board"
    return (
        f"An earlier attempt on {board}, at {entry.time}, never finished: its result is unknown. "
        "Power-cycle that board and verify it."
    )


def _record(line: bytes) -> Any:
    """Lines are written in ASCII. If the log was saved again as UTF-16, later ones still are."""
    braced = line[line.find(b"{") : line.rfind(b"}") + 1]
    if b"\0" not in braced:
        return json.loads(braced.decode(errors="replace"))
    try:
        return json.loads((braced + b"\0").decode("utf-16-le", "replace"))
    except ValueError:
        return json.loads((b"\0" + braced).decode("utf-16-be", "replace"))


def _parse(line: bytes) -> Entry | None:
    """A line that a crash cut short, or that an editor spoilt, gives nothing."""
    try:
        record = {"attempt": "", **_record(line)}
        entry = Entry(**{member.name: record[member.name] for member in fields(Entry) if member.name in record})
    except (ValueError, TypeError, RecursionError):
        return None
    is_sound = all(type(getattr(entry, member.name)) is member.type for member in fields(Entry))
    return entry if is_sound else None


def recent_entries() -> list[Entry]:
    """The latest entries, oldest first."""
    try:
        with log_path().open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - _TAIL_BYTES))
            lines = stream.read().splitlines()
    except OSError:
        return []
    return [entry for line in lines if (entry := _parse(line))]


class Reader:
    """Follows the lines that hold one of some ids or checksums. A run of thousands of boards reads each once."""

    def __init__(self, *words: str) -> None:
        self._words = [word.encode() for word in words]
        self._offset = 0
        self._seen: set[str] = set()

    def news(self) -> list[Entry]:
        found = []
        try:
            with log_path().open("rb") as stream:
                was_replaced = stream.seek(0, os.SEEK_END) < self._offset
                self._offset = stream.seek(0 if was_replaced else self._offset)
                for line in stream:
                    if line.endswith(b"\n"):  # or another Backlit may still be writing it
                        self._offset += len(line)
                    plain = line.replace(b"\0", b"")
                    entry = _parse(line) if any(word in plain for word in self._words) else None
                    if entry and entry.attempt not in self._seen:
                        self._seen.add(entry.attempt)
                        found.append(entry)
        except FileNotFoundError:
            self._offset = 0
        except OSError as error:
            raise file_error("read", log_path(), error) from None
        return found
