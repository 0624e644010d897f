"""Keeping the live chip, a moment of the timeline, or the dump on the Decode page, as a snapshot."""

from datetime import datetime

from backlit.bus.buslog import clock_time
from backlit.profiles.snapshots import Snapshot, keep
from devices.description.model import Codes
from devices.physics.board import Board
from gui.state.notice import Action
from gui.state.workspace import Workspace
from support.errors import InputError
from transports.registry import scheme_of


async def read_chip(workspace: Workspace) -> Codes:
    """Every field, read now. A fault that a read has cleared counts as set until the user dismisses it."""
    await workspace.session.read_all()
    return {**workspace.editor.last_read.codes, **dict.fromkeys(workspace.session.history.read_away, 1)}


async def keep_chip(workspace: Workspace) -> None:
    codes = await read_chip(workspace)
    title = "Demo" if workspace.session.is_simulated else "Chip"
    _keep(workspace, title, workspace.session.bus, codes, workspace.editor.fitted_board)


def read_moment(workspace: Workspace, time: float) -> Codes:
    """Every field that the timeline knows at that time."""
    trace = workspace.recorder.view.trace
    history = trace.history_at(time)
    if trace.pause_at(time) or history.error or not history.words:
        raise InputError(f"The timeline has no registers at {clock_time(time)}.", "Move the cursor to a reading.")
    return {**trace.chip.decode(history.words), **dict.fromkeys(history.read_away, 1)}


def keep_moment(workspace: Workspace, time: float) -> None:
    recorder = workspace.recorder
    title = "Demo" if scheme_of(recorder.bus) == "sim" else "Chip"
    if recorder.playback:
        title = recorder.playback.path.stem
    _keep(workspace, title, recorder.bus, read_moment(workspace, time), recorder.setup.board, time)


def keep_dump(workspace: Workspace) -> None:
    if workspace.dump:
        name, side = workspace.dump
        _keep(workspace, name, name, side.codes, side.board)


def _keep(workspace: Workspace, title: str, source: str, codes: Codes, board: Board, moment: float = 0) -> None:
    now = datetime.now()
    name = f"{title} {datetime.fromtimestamp(moment) if moment else now:%H:%M:%S, %d %b}"
    snapshot = keep(Snapshot(workspace.editor.chip, name, source, now.timestamp(), codes, board))
    workspace.snapshot_kept.emit(snapshot)
    action = Action("Name or compare it", lambda: workspace.page_requested.emit("Compare"))
    what = "The moment at cursor A was kept" if moment else "Kept"
    workspace.notify(f"{what} as “{name}”.", action=action)
