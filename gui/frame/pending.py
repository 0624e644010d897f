"""The edits that the chip does not have yet, to write or to drop."""

from PySide6.QtCore import QPoint
from PySide6.QtWidgets import QDialog, QWidget

from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, STRETCH, button, card, column, row, writing
from gui.widgets.tables import Cells, Table

_COLUMNS = {"Setting": 200, "The chip has": 130, "Pending": 130, "": 0}


class PendingList(QDialog):
    """It leaves the window usable, since the answer to a write may be a question in the message strip."""

    def __init__(self, window: QWidget, workspace: Workspace) -> None:
        super().__init__(window)
        self.setWindowTitle("Pending edits")
        self._workspace = workspace
        self._editor = editor = workspace.editor
        self._rows: list[Cells] = []
        self._table = Table("Pending edits", _COLUMNS, mono=(1, 2))
        self._drop = button("Drop", lambda: workspace.drop(self._selected()), "Keep the chip's value for the selected")
        self._write = writing(button("Write", lambda: editor.write_pending(self._selected()), "Write the selected"))
        drop_all = button("Drop all", lambda: workspace.drop(list(editor.pending)))
        self._write_all = writing(button("Write all", editor.write_pending, "Ctrl+Enter, from any page"))
        buttons = (self._drop, self._write, drop_all, self._write_all)
        for made in buttons:
            made.setAutoDefault(False)
        self.setLayout(column(card(self._table), row(*buttons[:2], STRETCH, *buttons[2:]), margin=GAP))
        self.resize(640, 300)
        self._table.selectionModel().selectionChanged.connect(self._follow_selection)
        workspace.signals.values_changed.connect(self._refresh)

    def show_under(self, header: QWidget) -> None:
        self.move(header.mapToGlobal(QPoint(header.width() - self.width() - GAP, header.height() + GAP)))
        self.show()
        self.activateWindow()
        self._refresh()
        self._table.selectRow(0)
        self._table.setFocus()

    def _selected(self) -> list[str]:
        return [self._rows[index.row()][0][0] for index in self._table.selectionModel().selectedRows()]

    def _cells(self, name: str) -> Cells:
        editor = self._editor
        field = editor.chip.fields[name]
        failure = editor.failures.get(name, "")
        texts = name, field.text(editor.on_chip[name]), field.text(editor.pending[name]), failure
        return texts, "error" if failure else ""

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        rows = [self._cells(field.name) for field in self._editor.chip.settings if field.name in self._editor.pending]
        if rows != self._rows:
            self._rows = rows
            self._table.set_rows(rows)
        self._follow_selection()
        if not rows:
            self.hide()

    def _follow_selection(self) -> None:
        may_write = self._workspace.session.production_run is None
        self._drop.setEnabled(bool(self._selected()))
        self._write.setEnabled(bool(self._selected()) and may_write)
        self._write_all.setEnabled(may_write)
