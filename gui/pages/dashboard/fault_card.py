"""The Dashboard's faults. With none, it is a single line."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from backlit.health.account import fault_verdict
from backlit.health.history import History
from gui.pages.dashboard.fault_list import ROW_HEIGHT, FaultList, set_mask
from gui.state.workspace import Workspace
from gui.widgets.basic import Line, button, card, checkbox, column, label, named, restyle, retitle, row, writing

_MOST_ROWS = 5
_NO_LIMIT = 10_000


class FaultCard(QWidget):
    unfolded = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._editor = editor = workspace.editor
        chip = editor.chip
        self.shows_all = False
        self.faults = FaultList(editor)
        self._verdict = named(Line("muted"), "Faults in a word")
        self._fold = button("Show all", lambda: self.show_all(not self.shows_all), "With their interrupts", "quiet")
        self._clear = writing(
            button("Clear all", lambda: workspace.tasks.spawn(workspace.clear_faults(list(chip.faults))))
        )
        self._master = chip.role("interrupts")
        self._interrupts = writing(checkbox(f"Let faults pull {chip.pin('interrupt')}", self._set_interrupts))
        self._title = label("Faults", "heading")
        heading = row(self._title, self._verdict, self._fold, self._clear, grow=(0, 1))
        self.setLayout(column(card(heading, self.faults, self._interrupts)))
        self._fold.setVisible(bool(chip.faults))

    def fields_in_sight(self) -> list[str]:
        """The window finds this method by its name. An undo reaches the chip only for fields in sight."""
        return [self._master.name] if self._master and self._interrupts.isVisible() else []

    def show_all(self, shows_all: bool) -> None:
        self.shows_all = shows_all
        retitle(self._fold, "Show fewer" if shows_all else "Show all")
        self.unfolded.emit()

    def _set_interrupts(self, is_enabled: bool) -> None:
        if self._master:
            set_mask(self._editor, self._master, is_enabled)

    def refresh(self, history: History, is_known: bool, is_past: bool) -> None:
        faults = self.faults
        self._title.setText("Faults then" if is_past else "Faults")
        faults.refresh(history, is_known, shows_all=self.shows_all, masks_apply=not is_past)
        faults.setVisible(faults.rows_shown > 0)
        height = min(faults.rows_shown, _MOST_ROWS) * ROW_HEIGHT + 2
        faults.setMinimumHeight(min(height, 2 * ROW_HEIGHT))
        faults.setMaximumHeight(_NO_LIMIT if self.shows_all else height)
        verdict = fault_verdict(history) if is_known else "unknown"
        self._verdict.set_text({"none": "none set", "unknown": "unknown"}.get(verdict, ""))
        self._clear.setVisible(bool(history.records) or history.may_have_lost_a_fault)
        self._clear.setEnabled(is_known and not is_past)
        self._interrupts.setVisible(bool(self._master) and self.shows_all and not is_past)
        if self._master:
            self._interrupts.setChecked(bool(self._editor.code(self._master)))
            restyle(self._interrupts, "tone", "pending" if self._master.name in self._editor.waiting else "")
