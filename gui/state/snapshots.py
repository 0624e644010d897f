"""Keeping the live chip, or the dump on the Decode page, as a snapshot."""

from datetime import datetime

from backlit.profiles.snapshots import Snapshot, keep
from devices.description.model import Codes
from devices.physics.board import Board
from gui.state.desk import Desk


async def read_chip(desk: Desk) -> Codes:
    """Every field, read now. A fault that this read or an unheeded poll has cleared counts as set."""
    await desk.session.read_all()
    return {**desk.editor.last_read.codes, **dict.fromkeys(desk.session.history.read_away, 1)}


async def keep_chip(desk: Desk) -> None:
    codes = await read_chip(desk)
    _keep(
        desk,
        "Demo" if desk.session.is_simulated else "Chip",
        desk.session.bus,
        codes,
        desk.editor.fitted_board,
    )


def keep_dump(desk: Desk) -> None:
    if desk.dump:
        name, side = desk.dump
        _keep(desk, name, name, side.codes, side.board)


def _keep(desk: Desk, title: str, source: str, codes: Codes, board: Board) -> None:
    now = datetime.now()
    snapshot = keep(Snapshot(desk.editor.chip, f"{title} {now:%H:%M:%S, %d %b}", source, now.timestamp(), codes, board))
    desk.snapshot_kept.emit(snapshot)
    desk.notify(
        f"Kept as “{snapshot.name}”.", action=("Name or compare it", lambda: desk.page_requested.emit("Compare"))
    )
