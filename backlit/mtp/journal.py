"""The log of programming attempts: one JSON object a line, only ever appended to.

Before anything is written to the chip, the attempt is put in a file of its own as "aborted", and before the command
goes out a second line says "unknown". Its line in the log replaces that file. If the process dies first, the next
Backlit moves the file's last line into the log.

A line has one CRC of its verdict, which shows damage, and one of its serial number, which names the board even then.
"""

import contextlib
import json
import os
import secrets
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO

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
    """That of the target image, or empty if no plan was made."""
    result: str
    """One of programmed, unchanged, verified, failed, unknown, refused and aborted."""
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
    # Nor did the second write this.
    held: str = ""
    """The checksum of what MTP held at the end, if that is known."""
    flag: str = ""
    """In a word or two, why a production run flagged the scan; or that a board which passed has a fault."""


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
    record = {**asdict(entry), "serial_crc": _crc(entry.serial.casefold())}
    return json.dumps({**record, "crc": _crc_of(record)}).encode() + b"\n"


def _crc_of(record: dict[str, Any]) -> str:
    """Of the keys that a run counts by, so that a note added to a message spoils nothing."""
    return _crc([record.get(key) for key in ("serial", "checksum", "result", "simulated", "run", "attempt", "held")])


def _crc(value: object) -> str:
    return f"{zlib.crc32(json.dumps(value).encode()):08x}"


def _append(line: bytes, path: Path | None = None) -> None:
    path = path or made(log_path().parent) / log_path().name
    try:
        with path.open("ab+") as stream:
            if line and _ends_mid_line(stream):  # a crash cut the last line short
                line = b"\n" + line
            stream.write(line)
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise file_error("write", path, error) from None


def _ends_mid_line(stream: BinaryIO) -> bool:
    size = stream.seek(0, os.SEEK_END)
    if size == 0:
        return False
    stream.seek(size - 1)
    return stream.read(1) != b"\n"


class Unfinished:
    """An attempt that is about to write to the chip. Its file is locked for as long as its process lives."""

    def __init__(self, entry: Entry) -> None:
        self.attempt = entry.attempt
        self.is_logged = False
        """The caller sets this once the log has the line. Otherwise `close` leaves the file for `recover`."""
        self._path = made(_unfinished_folder()) / f"{entry.attempt}.json"
        with _alone():
            write_atomically(self._path, _line(entry))
            try:
                self._lock = LockFile.at(str(self._path))
            except OSError as error:
                raise file_error("lock", self._path, error) from None
            self._hold()
            _in_hand.add(self.attempt)

    def _hold(self) -> None:
        with contextlib.suppress(OSError):  # some network file systems have no locks
            self._lock.try_lock(OWNER)

    def amend(self, entry: Entry) -> None:
        with _alone():
            try:
                _append(_line(replace(entry, attempt=self.attempt)), self._path)
            finally:
                self._hold()  # closing the file has dropped the lock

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
                entry = _last_entry(path)
                if entry and not LogFollower(entry.attempt).news():
                    _append(_line(entry))
                    recovered.append(entry)
                path.unlink()
    return sorted(recovered, key=lambda entry: entry.time)


def _last_entry(path: Path) -> Entry | None:
    entries = [entry for line in path.read_bytes().splitlines() if (entry := _parse(line))]
    return entries[-1] if entries else None


def _is_locked(path: Path) -> bool:
    with contextlib.closing(LockFile.at(str(path))) as file, contextlib.suppress(OSError):
        return not file.try_lock(OWNER)
    return False


def describe_unfinished(entry: Entry) -> str:
    board = f"board {entry.serial}" if entry.serial else "a board"
    outcome = "its result is unknown" if entry.result == "unknown" else "only its live registers may have changed"
    return (
        f"An earlier attempt on {board}, at {entry.time}, never finished: {outcome}. "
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
        record = {**_record(line)}
        if "crc" in record and record["crc"] != _crc_of(record):
            return None
        record.setdefault("attempt", "")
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


class LogFollower:
    """Follows the lines that hold one of some ids or checksums. A run of thousands of boards reads each once."""

    def __init__(self, *words: str) -> None:
        self._words = [word.encode() for word in words]
        self._offset = 0
        self._seen: set[str] = set()
        self.damaged: set[bytes] = set()
        """Those of the lines that cannot be read, or that fail their CRC."""

    def may_have_damaged_line_for(self, serial: str) -> bool:
        """Whether a damaged line may be this board's. One wrong byte cannot spoil both the serial and its CRC."""
        signs = (f'"serial": {json.dumps(serial)}'.lower(), _crc(serial.casefold()))
        return any(sign.encode() in line.lower() for line in self.damaged for sign in signs)

    def news(self) -> list[Entry]:
        found = []
        try:
            with log_path().open("rb") as stream:
                was_replaced = stream.seek(0, os.SEEK_END) < self._offset
                self._offset = stream.seek(0 if was_replaced else self._offset)
                for line in stream:
                    is_whole = line.endswith(b"\n")  # or another Backlit may still be writing it
                    self._offset += len(line) if is_whole else 0
                    plain = line.replace(b"\0", b"")
                    if not any(word in plain for word in self._words):
                        continue
                    entry = _parse(line)
                    if entry is None and is_whole:
                        self.damaged.add(plain)
                    elif entry and entry.attempt not in self._seen:
                        self._seen.add(entry.attempt)
                        found.append(entry)
        except FileNotFoundError:
            self._offset = 0
        except OSError as error:
            raise file_error("read", log_path(), error) from None
        return found
