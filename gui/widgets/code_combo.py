"""The list of a setting's codes. Qt's own would pick the first label that begins with what is typed.

A code is one value of a field. Its `read` is the number that it reads back as, which may not be the one written.
"""

from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QPaintEvent
from PySide6.QtWidgets import QStyle, QStyleOptionComboBox, QStylePainter

from backlit.editing.editor import Editor
from backlit.editing.entry import parse_entry
from devices.description.model import Field
from gui.widgets.basic import Combo
from support.errors import InputError

_Key = Qt.Key
_MOVES = (_Key.Key_Up, _Key.Key_Down, _Key.Key_Left, _Key.Key_Right, _Key.Key_PageUp, _Key.Key_PageDown)


def _items(field: Field) -> list[tuple[str, object]]:
    labels = [code.label for code in field.codes.values()]
    items: list[tuple[str, object]] = []
    for code in field.codes.values():
        is_ambiguous = labels.count(code.label) > 1
        items.append((f"{code.label} ({code.read})" if is_ambiguous else code.label, code.read))
    return items


class CodeCombo(Combo):
    """A code is picked by a click or by Enter, and never by merely typing or moving."""

    picked = Signal(int)
    refused = Signal(str)

    def __init__(self, editor: Editor, field: Field, tip: str = "") -> None:
        super().__init__(field.name, _items(field), tip)
        self._editor = editor
        self._field = field
        self._typed = ""
        self.view().installEventFilter(self)
        self.on_pick(self.picked.emit)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (*_MOVES, _Key.Key_Home, _Key.Key_End):
            self.showPopup()
        elif _is_typing(event) and event.text().strip():
            self.showPopup()
            self._type(event.text())
        else:
            super().keyPressEvent(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """The open list has the keyboard."""
        if not isinstance(event, QKeyEvent):
            return False
        confirms = bool(self._typed) and event.key() in (_Key.Key_Return, _Key.Key_Enter)
        if event.type() == QEvent.Type.ShortcutOverride:  # at which Qt would already pick the highlighted row
            if confirms:
                event.accept()
            return confirms
        if event.type() != QEvent.Type.KeyPress:
            return False
        if confirms:
            self._confirm()
        elif event.key() == _Key.Key_Backspace:
            self._type(self._typed[:-1])
        elif _is_typing(event):
            self._type(self._typed + event.text())
        else:
            if event.key() in (*_MOVES, _Key.Key_Home, _Key.Key_End):
                self._type("")
            return False
        return True

    def _type(self, text: str) -> None:
        self._typed = text.lstrip()[:40]
        self.update()
        try:
            self.view().setCurrentIndex(self.model().index(self.findData(self._code()), 0))
        except InputError:
            self.view().clearSelection()

    def _code(self) -> int:
        return parse_entry(self._editor.setup, self._field, self._typed)

    def _confirm(self) -> None:
        try:
            code = self._code()
        except InputError as error:
            self.hidePopup()
            self.refused.emit(str(error))
        else:
            self.hidePopup()
            self.picked.emit(code)

    def hidePopup(self) -> None:
        self._typed = ""
        super().hidePopup()

    def paintEvent(self, event: QPaintEvent) -> None:
        if not self._typed:
            super().paintEvent(event)
            return
        option = QStyleOptionComboBox()
        self.initStyleOption(option)
        option.currentText = f"{self._typed}|"
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(QStyle.ComplexControl.CC_ComboBox, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)


def _is_typing(event: QKeyEvent) -> bool:
    return bool(event.text()) and event.text().isprintable()
