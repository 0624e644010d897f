"""The header's second row: the pages, what is going on out of sight, and how edits reach the chip."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from PySide6.QtWidgets import QWidget

from gui.frame.pages import Pages
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, STRETCH, Combo, as_tooltip, button, restyle, row, writing

if TYPE_CHECKING:
    from gui.frame.pending import PendingList

_MODES = [("Write at once", False), ("Stage writes", True)]


class Navigation(QWidget):
    def __init__(self, workspace: Workspace, pages: Pages, search: Callable[[], object]) -> None:
        super().__init__()
        self._workspace = workspace
        self._pages = pages
        self._pending_list: PendingList | None = None
        self._recording = button("● Recording", self._show_timeline)
        self._trigger = button("Trigger armed", self._show_timeline, "It keeps the seconds around what it waits for")
        self._run = button("Production run", lambda: pages.open("MTP"), "Nothing else can write until it is paused")
        for activity in (self._recording, self._trigger, self._run):
            activity.setProperty("tone", "note")
        self._pending = button("Pending", self.show_pending, "Edits that the chip does not have yet")
        restyle(self._pending, "tone", "pending")
        self._mode = Combo("Write mode", _MODES, "Whether an edit goes to the chip at once, or waits as pending", 10)
        self._mode.on_pick(workspace.set_staging)
        self._snapshot = button("Snapshot", pages.keep_snapshot, "Keep what is in view, to compare later (Ctrl+T)")
        find = button("Search…", search, "Find a field, a fault, a board value or a command (Ctrl+F)")
        activities = (self._recording, self._trigger, self._run)
        self.setLayout(row(pages.tabs, STRETCH, *activities, self._pending, self._mode, self._snapshot, find, gap=6))
        self.setContentsMargins(GAP, 0, GAP, 0)
        for signal in (workspace.signals.values_changed, workspace.recorder.changed, workspace.run_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        workspace = self._workspace
        editor = workspace.editor
        recording = workspace.recorder.recording
        is_in_a_run = workspace.session.production_run is not None
        self._recording.setVisible(recording is not None)
        self._recording.setToolTip(as_tooltip(str(recording.path) if recording else ""))
        self._trigger.setVisible(workspace.recorder.trigger is not None)
        self._run.setVisible(is_in_a_run)
        self._pending.setText(f"{len(editor.waiting)} pending")
        self._pending.setVisible(bool(editor.waiting) and not workspace.session.give_back)
        self._mode.select(editor.is_staging)
        self._mode.setVisible(bool(editor.chip.settings) and not is_in_a_run)
        writing(self._mode, editor.writes_at_once)
        self._snapshot.setVisible(bool(editor.chip.registers))

    def _show_timeline(self) -> None:
        self._workspace.recorder.close_playback()
        self._pages.open("Dashboard")

    def show_pending(self) -> None:
        from gui.frame.pending import PendingList

        self._pending_list = self._pending_list or PendingList(self.window(), self._workspace)
        self._pending_list.show_under(self)
