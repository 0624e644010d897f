"""A read-only table over any sequence. A tone names a text colour of the theme, such as "error", "good" or "stale"."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QKeyEvent, QKeySequence, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QTableView

from gui.theme import colours, mono_font
from gui.widgets.basic import as_tooltip, named

Index = QModelIndex | QPersistentModelIndex
ROOT = QModelIndex()
Cells = tuple[Sequence[str], str]
"""A row's texts, and its tone."""
_NARROWEST_SHARE = 20
_WIDEST_SHARE = 220
# Looking these up on Qt's enum for each cell is slow.
_DISPLAY = int(Qt.ItemDataRole.DisplayRole)
_TOOLTIP = int(Qt.ItemDataRole.ToolTipRole)
_FONT = int(Qt.ItemDataRole.FontRole)
_FOREGROUND = int(Qt.ItemDataRole.ForegroundRole)


class _RowModel(QAbstractTableModel):
    def __init__(self, headers: Sequence[str], mono: Sequence[int], describe: Callable[[Any], Cells]) -> None:
        super().__init__()
        self.headers = headers
        self._mono = mono
        self.describe = describe
        self.rows: Sequence[Any] = ()

    def rowCount(self, parent: Index = ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(self.headers)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return self.headers[section] if role == _DISPLAY and orientation == Qt.Orientation.Horizontal else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role == _FONT:
            return mono_font() if index.column() in self._mono else None
        if role not in (_DISPLAY, _TOOLTIP, _FOREGROUND):
            return None
        texts, tone = self.describe(self.rows[index.row()])
        if role == _FOREGROUND:
            return QColor(colours().of(tone))
        return texts[index.column()] if role == _DISPLAY else as_tooltip(texts[index.column()])


class Table(QTableView):
    """Rows are turned into text only when they come into view. Columns of width 0 share the room that is left."""

    def __init__(
        self,
        name: str,
        columns: dict[str, int],
        *,
        mono: Sequence[int] = (),
        describe: Callable[[Any], Cells] = lambda cells: cells,
        empty: str = "",
    ) -> None:
        """`columns` maps headers to widths in pixels, and `mono` lists the indices of the monospaced columns."""
        super().__init__()
        named(self, name)
        self.empty_text = empty
        self._model = _RowModel(list(columns), mono, describe)
        self.setModel(self._model)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(22)
        header = self.horizontalHeader()
        header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        header.setHighlightSections(False)
        for index, width in enumerate(columns.values()):
            header.resizeSection(index, width)
        header.setStretchLastSection(True)
        self._widths = list(columns.values())
        self._follows = False
        self._is_at_end = True
        self.verticalScrollBar().valueChanged.connect(self._note_position)
        self.verticalScrollBar().rangeChanged.connect(self._keep_end_in_view)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """On a wide screen the last column takes the rest, so that a row's cells can be read together."""
        super().resizeEvent(event)
        sharing = [index for index, width in enumerate(self._widths) if not width]
        share = (self.viewport().width() - sum(self._widths)) // max(1, len(sharing))
        for index in sharing:
            self.setColumnWidth(index, max(_NARROWEST_SHARE, min(share, _WIDEST_SHARE)))

    def _note_position(self, position: int) -> None:
        self._is_at_end = position == self.verticalScrollBar().maximum()

    def _keep_end_in_view(self) -> None:
        if self._follows and self._is_at_end:
            self.verticalScrollBar().setValue(self.verticalScrollBar().maximum())

    def set_rows(self, rows: Sequence[Any], *, follow: bool = False) -> None:
        """With `follow`, the end stays in view unless the user has scrolled away from it."""
        bar = self.verticalScrollBar()
        position = bar.value()
        at_end = self._is_at_end
        self._follows = follow
        self._model.beginResetModel()
        self._model.rows = rows
        self._model.endResetModel()
        self.updateGeometries()
        bar.setValue(bar.maximum() if follow and at_end else position)

    def texts(self) -> list[Sequence[str]]:
        return [self._model.describe(item)[0] for item in self._model.rows]

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            rows = sorted(index.row() for index in self.selectionModel().selectedRows())
            selected = (self._model.describe(self._model.rows[number]) for number in rows)
            QApplication.clipboard().setText("\n".join("\t".join(texts) for texts, _ in selected))
        else:
            super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self._model.rows:
            paint_empty(self, self.empty_text)


def paint_empty(view: QAbstractItemView, text: str) -> None:
    with QPainter(view.viewport()) as painter:
        painter.setPen(QColor(colours().muted))
        painter.drawText(
            view.viewport().rect().adjusted(12, 0, -12, 0),
            Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap,
            text,
        )
