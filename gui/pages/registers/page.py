"""The register editor."""

from PySide6.QtCore import QModelIndex, QPoint, Qt
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPainter, QPaintEvent, QResizeEvent, QShortcut, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QStyleOptionViewItem, QTreeView

from devices.description.model import Field
from gui.pages.registers.delegate import ValueDelegate
from gui.pages.registers.inspector import Inspector
from gui.pages.registers.model import HEX, NAME, STATUS, VALUE, RegisterFilter, RegisterModel
from gui.state.workspace import Workspace
from gui.theme import colours
from gui.widgets.basic import (
    GAP,
    Combo,
    as_tooltip,
    button,
    card,
    column,
    label,
    line_edit,
    named,
    row,
)
from gui.widgets.page import Page
from gui.widgets.tables import Index, paint_empty

_COLUMN_WIDTHS = (216, 58, 126, 58, 92)
_STATUS_WIDTH = 190


class RegisterTree(QTreeView):
    def __init__(self, rows: RegisterFilter) -> None:
        super().__init__()
        self._rows = rows
        named(self, "Registers")
        self.setModel(rows)
        self.setUniformRowHeights(True)
        self.setIndentation(14)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setExpandsOnDoubleClick(False)
        self.header().setMinimumSectionSize(50)
        self.setColumnWidth(STATUS, 50)
        self.clicked.connect(self._open_editor)
        self.doubleClicked.connect(self._edit_row)
        rows.rowsInserted.connect(self.expandAll)

    def fields_in_sight(self) -> list[str]:
        """The window finds this method by its name. An undo reaches the chip only for fields in sight."""
        names = []
        index = self.indexAt(QPoint(0, 0))
        while index.isValid() and self.visualRect(index).center().y() < self.viewport().height():
            item = self._rows.item(index)
            if isinstance(item, Field):
                names.append(item.name)
            index = self.indexBelow(index)
        return names

    def _open_editor(self, index: QModelIndex) -> None:
        if index.flags() & Qt.ItemFlag.ItemIsEditable and self.state() != QAbstractItemView.State.EditingState:
            self.edit(index)

    def _edit_row(self, index: QModelIndex) -> None:
        is_hex = index.column() == HEX or not isinstance(self._rows.item(index), Field)
        self._open_editor(index.siblingAtColumn(HEX if is_hex else VALUE))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index = self.currentIndex()
        key = event.key()
        if not index.isValid() or self.state() == QAbstractItemView.State.EditingState:
            super().keyPressEvent(event)
        elif key in (Qt.Key.Key_Return, Qt.Key.Key_Enter, Qt.Key.Key_F2, Qt.Key.Key_Space):
            self._edit_row(index)
        elif key == Qt.Key.Key_Right and (index.parent().isValid() or self.isExpanded(index.siblingAtColumn(NAME))):
            self.setCurrentIndex(index.siblingAtColumn(VALUE if index.column() < VALUE else HEX))
        elif key == Qt.Key.Key_Left and index.column() > NAME:
            self.setCurrentIndex(index.siblingAtColumn(VALUE if index.column() > VALUE else NAME))
        else:
            super().keyPressEvent(event)

    def drawRow(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        """The whole row is selected, so a frame shows the cell that Enter will edit."""
        super().drawRow(painter, option, index)
        current = self.currentIndex()
        is_current = current.siblingAtColumn(index.column()) == index
        if is_current and self.hasFocus() and current.column() in (VALUE, HEX):
            painter.setPen(QColor(colours().accent))
            painter.drawRect(self.visualRect(current).adjusted(0, 0, -1, -1))

    def resizeEvent(self, event: QResizeEvent) -> None:
        """The columns share what a wide window adds, and the Status column takes the rest."""
        super().resizeEvent(event)
        stretch = min(1.4, max(1.0, self.viewport().width() / (sum(_COLUMN_WIDTHS) + _STATUS_WIDTH)))
        for index, width in enumerate(_COLUMN_WIDTHS):
            self.setColumnWidth(index, round(width * stretch))

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._rows.rowCount():
            paint_empty(self, "No field matches the search and the filter.")


class RegistersPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        editor = self.editor
        self._model = RegisterModel(editor)
        self._rows = RegisterFilter(self._model, editor)
        self._delegate = ValueDelegate(editor, self._rows)
        self._search = line_edit("Filter", "Filter by name, address or help")
        self._search.setClearButtonEnabled(True)
        self._only = Combo(
            "Show", [("All fields", ""), ("Changed", "changed"), ("Non-default", "non-default")], width=9
        )
        self._read = button("Read all", lambda: self.spawn(self.session.read_all()), "Read every register now (F5)")
        defaults = button(
            "Restore defaults",
            workspace.restore_defaults,
            "Stage every setting's datasheet reset value; nothing is written",
        )
        self._undo = button("Undo", workspace.undo, "Ctrl+Z")
        self._redo = button("Redo", workspace.redo, "Ctrl+Shift+Z")
        self._tree = RegisterTree(self._rows)
        self._tree.setItemDelegate(self._delegate)
        self._inspector = Inspector(workspace)
        self._problem = ""
        self._summary = label("", "muted")
        self._summary.setMinimumWidth(1)
        side = card(self._inspector)
        side.setFixedWidth(250)
        self.setLayout(
            column(
                row(self._search, self._only, self._read, defaults, self._undo, self._redo, grow=(1,)),
                row(card(self._tree), side),
                self._summary,
                margin=GAP,
                grow=(0, 1),
            )
        )
        self._search.textChanged.connect(self._narrow)
        self._only.currentIndexChanged.connect(self._narrow)
        self._delegate.refused.connect(self._show_problem)
        self._inspector.refused.connect(self._show_problem)
        self._tree.selectionModel().currentChanged.connect(self._inspect)
        workspace.signals.values_changed.connect(self._refresh)
        QShortcut(QKeySequence("Down"), self._search, self._tree.setFocus).setContext(Qt.ShortcutContext.WidgetShortcut)
        self._search.returnPressed.connect(self._tree.setFocus)
        self._narrow()

    def reveal(self, name: str) -> None:
        self._search.clear()
        self._only.select("")
        index = self._rows.mapFromSource(self._model.index_of(self.chip.fields[name]))
        self._tree.setCurrentIndex(index.siblingAtColumn(VALUE))
        self._tree.scrollTo(index, QAbstractItemView.ScrollHint.PositionAtCenter)
        self._tree.setFocus()

    def _show_problem(self, text: str) -> None:
        """In the message strip, where it moves nothing. It goes with the next entry that is taken."""
        self._problem = text
        if text:
            self.workspace.notify(text, "warning", holds=lambda: self._problem == text)

    def _narrow(self) -> None:
        self._rows.narrow(self._search.text(), self._only.currentData())
        self._tree.expandAll()
        typed = self._search.text().strip().casefold()
        exact = next((field for name, field in self.chip.fields.items() if name.casefold() == typed), None)
        if exact and (index := self._rows.mapFromSource(self._model.index_of(exact))).isValid():
            self._tree.setCurrentIndex(index)  # and not a field whose help mentions that name
        elif not self._tree.currentIndex().isValid():
            self._tree.setCurrentIndex(self._rows.index(0, 0, self._rows.index(0, 0)))

    def _inspect(self) -> None:
        if (index := self._tree.currentIndex()).isValid():
            item = self._rows.item(index)
            self._inspector.show_item(item, self._model.status(item))

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        editor = self.editor
        if not self.isVisible():
            return
        self._model.refresh()
        self._inspect()
        self._tree.header().viewport().update()
        self._read.setEnabled(editor.online)
        for control, edit in ((self._undo, editor.next_undo), (self._redo, editor.next_redo)):
            control.setEnabled(edit is not None)
            control.setToolTip(as_tooltip(edit.title if edit else ""))
        if editor.stale:
            self._summary.setText("No contact: the values are stale.")
        elif editor.online:
            effect = "It is written at once." if editor.writes_at_once else "It stays pending until you write it."
            self._summary.setText(f"Click a value, or press Enter, to change it. {effect}")
        else:
            self._summary.setText("Not connected: edits go to the profile.")
