"""Why a value was refused, shown over its neighbours so that nothing moves."""

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QLabel, QWidget

_GAP = 2


class ProblemTip(QLabel):
    """It lies above its row if there is room, which leaves the next box in view, or else below. A click hides it."""

    def __init__(self, owner: QWidget) -> None:
        super().__init__(owner)
        self._owner = owner
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setProperty("tone", "error")
        self.setAccessibleName("Problem")
        self.hide()
        owner.installEventFilter(self)
        owner.destroyed.connect(self.deleteLater)

    def say(self, problem: str) -> None:
        self.setText(problem)
        self._place()

    def _place(self) -> None:
        form = self._owner.parentWidget() if self.text() and self._owner.isVisible() else None
        if not form:
            self.hide()
            return
        self.setParent(form)
        row = self._owner.geometry()
        height = self.heightForWidth(row.width())
        has_room_above = row.top() > height
        top = row.top() - _GAP - height if has_room_above else row.top() + row.height() + _GAP
        self.setGeometry(row.left(), top, row.width(), height)
        self.show()
        self.raise_()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.Move, QEvent.Type.Resize, QEvent.Type.Show, QEvent.Type.Hide):
            self._place()
        return False

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.hide()
