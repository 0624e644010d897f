"""Snapshots: everything that was known of a chip at one moment, kept under a name."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import msgspec

from devices.description.model import Chip, Codes
from devices.physics.board import Board
from support.errors import InputError
from support.folders import data_folder, free_path, made
from support.textfiles import check_format, file_error, json_format, read_text, write_atomically

FORMAT = 1


@dataclass(frozen=True)
class Snapshot:
    chip: Chip
    name: str
    source: str
    """The bus or the file that it came from."""
    time: float
    codes: Codes
    """Every field that was known: settings, faults and read-outs."""
    board: Board
    path: Path | None = None


class _Stored(msgspec.Struct):
    format: int
    chip: str
    name: str
    source: str
    time: float
    codes: dict[str, int]
    board: dict[str, Any]


def _folder(chip: Chip) -> Path:
    return data_folder() / "snapshots" / chip.id


def keep(snapshot: Snapshot) -> Snapshot:
    """Store a new snapshot, or one that was renamed."""
    stamp = f"{datetime.fromtimestamp(snapshot.time):%Y%m%d-%H%M%S}"
    path = snapshot.path or free_path(made(_folder(snapshot.chip)) / f"{stamp}.json")
    codes = dict(snapshot.codes)
    board = dict(snapshot.board.stored())
    stored = _Stored(FORMAT, snapshot.chip.id, snapshot.name, snapshot.source, snapshot.time, codes, board)
    write_atomically(path, msgspec.json.format(msgspec.json.encode(stored)))
    return replace(snapshot, path=path)


def rename(snapshot: Snapshot, name: str) -> None:
    """The file is read again, so that nothing else in it is put back to what it was."""
    assert snapshot.path
    keep(replace(read_snapshot(snapshot.path, snapshot.chip), name=name))


def forget(snapshot: Snapshot) -> None:
    try:
        if snapshot.path:
            snapshot.path.unlink(missing_ok=True)
    except OSError as error:
        raise file_error("remove", Path(error.filename), error) from None


def read_snapshot(path: Path, chip: Chip) -> Snapshot:
    text = read_text(path).text
    try:
        check_format(json_format(text), FORMAT, path)
        stored = msgspec.json.decode(text, type=_Stored)
    except msgspec.MsgspecError as error:
        raise InputError(f"{path} is not a snapshot: {error}.", "Remove it.") from None
    fields = chip.fields
    do_codes_fit = all(name in fields and 0 <= code <= fields[name].maximum for name, code in stored.codes.items())
    if stored.chip != chip.id or not do_codes_fit:
        raise InputError(f"{path} is not a snapshot of the {chip.name} as it is now described.", "Remove it.")
    return Snapshot(chip, stored.name, stored.source, stored.time, stored.codes, Board.parse(stored.board), path)


def kept_snapshots(chip: Chip) -> tuple[list[Snapshot], list[InputError]]:
    """Newest first, and the reason for each file that does not open."""
    snapshots = []
    broken = []
    for path in _folder(chip).glob("*.json"):
        try:
            snapshots.append(read_snapshot(path, chip))
        except InputError as error:
            broken.append(error)
    return sorted(snapshots, key=lambda snapshot: -snapshot.time), broken
