"""The text of a dump, with the line numbers that findings refer to, and the unread lines marked.

An unread line is one that may hold data, and that the decoder could not read. Lines count from 1.
"""

from collections.abc import Collection
from pathlib import Path

from PySide6.QtCore import QMimeData, QRect, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QPlainTextEdit, QWidget

from gui.theme import colours, mono_font
from gui.widgets.rich_text import MARKS

_MOST_CHARACTERS_SHOWN = 200_000


class PasteBox(QPlainTextEdit):
    file_dropped = Signal(object)
    too_large = Signal(str)
    """Text that would make the editor crawl goes to the decoder without being shown."""

    def __init__(self) -> None:
        super().__init__()
        self.setFont(mono_font())
        self.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.setTabChangesFocus(True)
        self.unread: frozenset[int] = frozenset()
        self._gutter = _Gutter(self)
        self.textChanged.connect(lambda: self.mark_unread(()))
        self.updateRequest.connect(lambda *where: self._gutter.update())
        self._fit_gutter()

    def mark_unread(self, lines: Collection[int]) -> None:
        self.unread = frozenset(lines)
        self._fit_gutter()
        self.viewport().update()

    def replace_with_clipboard(self) -> None:
        contents = QApplication.clipboard().mimeData()
        if contents and self.canInsertFromMimeData(contents):
            self.setFocus()
            self.selectAll()
            self.insertFromMimeData(contents)

    def canInsertFromMimeData(self, source: QMimeData) -> bool:
        return source.hasUrls() or source.hasText()

    def insertFromMimeData(self, source: QMimeData) -> None:
        if files := [url.toLocalFile() for url in source.urls() if url.isLocalFile()]:
            self.file_dropped.emit(Path(files[0]))
        elif len(text := source.text()) > _MOST_CHARACTERS_SHOWN:
            self.too_large.emit(text)
        else:
            super().insertFromMimeData(source)
            self.horizontalScrollBar().setValue(0)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit_gutter()

    def _fit_gutter(self) -> None:
        digits = max(2, len(str(self.blockCount())))
        width = 0 if self.document().isEmpty() else self.fontMetrics().horizontalAdvance("0" * (digits + 2))
        if width != self.viewportMargins().left():
            self.setViewportMargins(width, 0, 0, 0)
        view = self.viewport().geometry()
        self._gutter.setGeometry(view.left() - width, view.top(), width, view.height())

    def visible_lines(self) -> list[tuple[int, QRect]]:
        lines = []
        block = self.firstVisibleBlock()
        while block.isValid():
            area = self.blockBoundingGeometry(block).translated(self.contentOffset()).toRect()
            if area.top() > self.viewport().height():
                break
            lines.append((block.blockNumber() + 1, area))
            block = block.next()
        return lines

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.unread:
            with QPainter(self.viewport()) as painter:
                for number, area in self.visible_lines():
                    if number in self.unread:
                        band = QRect(0, area.top(), self.viewport().width(), self.fontMetrics().height())
                        painter.fillRect(band, QColor(colours().warning_soft))
        super().paintEvent(event)


class _Gutter(QWidget):
    def __init__(self, box: PasteBox) -> None:
        super().__init__(box)
        self._box = box

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(self._box.font())
            for number, area in self._box.visible_lines():
                place = QRect(0, area.top(), self.width() - 4, self._box.fontMetrics().height())
                is_unread = number in self._box.unread
                painter.setPen(QColor(colours().warning if is_unread else colours().faint))
                painter.drawText(place, Qt.AlignmentFlag.AlignRight, str(number))
                if is_unread:
                    painter.drawText(place, Qt.AlignmentFlag.AlignLeft, MARKS["warning"])
