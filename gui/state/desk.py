"""What a page is given to work with, so that none has to reach through the main window."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from backlit.bus.changes import hazard
from backlit.bus.connection import WriteInterrupted
from backlit.profiles.profile import save_profile
from backlit.system.crashlog import log_error
from devices.description.model import Chip
from gui.state.preferences import Preferences
from gui.state.session import Session
from gui.state.tasks import Tasks
from gui.state.workspace import Workspace
from support.clock import Clock
from support.errors import BacklitError, BusError
from support.folders import data_folder, made


@dataclass(frozen=True)
class Notice:
    text: str
    tone: str = "note"
    action: tuple[str, Callable[[], object]] | None = None
    details: str = ""
    """Offered for copying."""
    holds: Callable[[], bool] = lambda: True
    """The notice goes away by itself once this is false."""


class Desk(QObject):
    noticed = Signal(object)
    """A Notice, or None to take the last one away."""

    def __init__(self, chip: Chip, preferences: Preferences, clock: Clock) -> None:
        super().__init__()
        self.preferences = preferences
        self.tasks = Tasks(self.report)
        self.workspace = Workspace(chip)
        self.workspace.staged = preferences.staged
        self.session = Session(self.workspace, self.tasks, clock)
        self.session.poll_interval = 1 / min(50, max(1, preferences.poll_rate))
        self.decoding: Path | str = ""
        """The Decode page's file or text, which outlives the page so that another chip can be tried on it."""
        self._queue: set[str] = set()
        self._is_writing = False
        self.workspace.write_requested.connect(self._request_write)

    def notify(
        self,
        text: str,
        tone: str = "note",
        action: tuple[str, Callable[[], object]] | None = None,
        holds: Callable[[], bool] = lambda: True,
    ) -> None:
        self.noticed.emit(Notice(text, tone, action, holds=holds))

    def report(self, error: BaseException) -> None:
        if isinstance(error, BusError) and self.session.board and self.session.history.error:
            self.notify(str(error), "error", holds=lambda: self.session.history.error is not None)
            return
        if isinstance(error, BacklitError):
            self.notify(str(error), "error")
            return
        details, path = log_error(error)
        logged = f" The details are in {path}." if path else ""
        text = f"Backlit met an unexpected {type(error).__name__}: {error}.{logged}{self._rescue_work()}"
        self.noticed.emit(Notice(text, "error", details=details))

    def _rescue_work(self) -> str:
        if not self.workspace.has_unsaved_work:
            return ""
        try:
            path = made(data_folder() / "recovered") / f"{self.workspace.chip.id}.toml"
            save_profile(self.workspace.profile(), path)
        except Exception:  # this runs while handling an error, and must not raise another
            return " Your unsaved work is still open."
        return f" Your unsaved work is still open, and a copy is in {path}."

    def _request_write(self, names: list[str]) -> None:
        """Edits that come faster than the bus takes them are merged, so a dragged slider never builds a backlog."""
        self._queue.update(names)
        if not self._is_writing:
            self._is_writing = True
            self.tasks.spawn(self._drain())

    async def _drain(self) -> None:
        try:
            while codes := {name: code for name, code in self.workspace.pending.items() if name in self._queue}:
                self._queue.clear()
                await self._write(codes, force=False)
        finally:
            self._queue.clear()
            self._is_writing = False

    async def _write(self, codes: dict[str, int], force: bool) -> None:
        workspace, board = self.workspace, self.session.board
        hazards = [reason for name, code in codes.items() if (reason := hazard(workspace.chip.fields[name], code))]
        if hazards and not force:

            def is_held_back() -> bool:
                return self.session.board is board and codes.items() <= workspace.pending.items()

            def insist() -> None:
                self.tasks.spawn(self._write(codes, force=True))

            workspace.fail(list(codes), f"Held back. {' '.join(hazards)}")
            self.notify(f"Nothing was written. {' '.join(hazards)}", "warning", ("Write anyway", insist), is_held_back)
            return
        try:
            words = await self.session.use(lambda connection: connection.set(codes, force=force, only_changes=True))
        except BacklitError as error:
            if self.session.board is board:
                done = error.written if isinstance(error, WriteInterrupted) else []
                workspace.confirm({name: codes[name] for name in done}, {})
                workspace.fail([name for name in codes if name not in done], str(error))
            self.notify(f"The write failed. {error}", "error")
        else:
            if self.session.board is board:
                had_failures = bool(workspace.failures)
                workspace.confirm(codes, words)
                if had_failures and not workspace.failures:
                    self.noticed.emit(None)

    def discard(self) -> None:
        """Values that came from the profile may exist nowhere else, so they can be had back."""
        workspace = self.workspace
        if lost := workspace.discard():
            left = workspace.own_fields
            self.notify(
                f"The profile now has the chip's value for {', '.join(lost)}.",
                action=("Bring back", lambda: workspace.bring_back(lost)),
                holds=lambda: all(workspace.own_fields.get(name) == left[name] for name in lost),
            )

    async def clear_faults(self, names: list[str]) -> None:
        """Clears those of `names` that have been seen set, and drops the records of those that have gone."""
        history = self.session.history
        seen = [name for name in names if name in history.present]
        if self.session.connection and seen:
            await self.session.use(lambda connection: connection.clear_faults(seen))
            await self.session.read_all()
        history.forget([name for name in names if name not in seen])
