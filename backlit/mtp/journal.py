"""The log of programming attempts: one JSON object a line, only ever appended to."""

import json
import os
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from support.folders import data_folder, made
from support.textfiles import file_error

FORMAT = 1
_TAIL_BYTES = 200_000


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


def log_path() -> Path:
    return data_folder() / "mtp-log.jsonl"


def check_writable() -> None:
    """An attempt that could not be logged is better not begun."""
    _append(b"")


def append(entry: Entry) -> None:
    _append(json.dumps(asdict(entry)).encode() + b"\n")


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


def recent_entries() -> list[Entry]:
    """The latest entries, oldest first. A line that a crash cut short is passed over."""
    try:
        with log_path().open("rb") as stream:
            stream.seek(max(0, stream.seek(0, os.SEEK_END) - _TAIL_BYTES))
            lines = stream.read().splitlines()
    except OSError:
        return []
    entries = []
    for line in lines:
        try:
            record = json.loads(line)
            entries.append(Entry(**{field.name: record[field.name] for field in fields(Entry)}))
        except (ValueError, KeyError, TypeError):
            continue
    return entries
