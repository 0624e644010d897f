"""Keeping the live chip, or the dump on the Decode page, as a snapshot."""

from datetime import datetime

from backlit.profiles.snapshots import Snapshot, keep
from devices.description.model import Codes
from devices.physics.board import Board
from gui.state.notice import Action
from gui.state.workspace import Workspace


async def read_chip(workspace: Workspace) -> Codes:
    """Every field, read now. A fault that a read has cleared counts as set until the user dismisses it."""
    await workspace.session.read_all()
    return {**workspace.editor.last_read.codes, **dict.fromkeys(workspace.session.history.read_away, 1)}


async def keep_chip(workspace: Workspace) -> None:
    codes = await read_chip(workspace)
    title = "Demo" if workspace.session.is_simulated else "Chip"
    _keep(workspace, title, workspace.session.bus, codes, workspace.editor.fitted_board)


def keep_dump(workspace: Workspace) -> None:
    if workspace.dump:
        name, side = workspace.dump
        _keep(workspace, name, name, side.codes, side.board)


def _keep(workspace: Workspace, title: str, source: str, codes: Codes, board: Board) -> None:
    now = datetime.now()
    name = f"{title} {now:%H:%M:%S, %d %b}"
    snapshot = keep(Snapshot(workspace.editor.chip, name, source, now.timestamp(), codes, board))
    workspace.snapshot_kept.emit(snapshot)
    action = Action("Name or compare it", lambda: workspace.page_requested.emit("Compare"))
    workspace.notify(f"Kept as “{name}”.", action=action)
