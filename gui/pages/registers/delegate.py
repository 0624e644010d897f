"""The right editor for each cell: a list for codes, and a text box for quantities and whole words."""

from PySide6.QtCore import QAbstractItemModel, QEvent, QObject, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from backlit.bus.changes import check_reserved_bits, parse_request
from backlit.editing.editor import Editor
from backlit.editing.entry import entry_hint, parse_entry
from devices.description.model import Field, Register
from devices.description.values import parse_value, stored_form
from gui.pages.registers.model import VALUE, Item, RegisterFilter
from gui.theme import mono_font
from gui.widgets.basic import line_edit
from gui.widgets.code_combo import CodeCombo
from gui.widgets.tables import Index
from support.errors import InputError, quoted


class ValueDelegate(QStyledItemDelegate):
    refused = Signal(str)
    """Why a typed value was not taken; empty once one is."""

    def __init__(self, editor: Editor, rows: RegisterFilter) -> None:
        super().__init__()
        self._editor = editor
        self._rows = rows
        self._is_confirmed = False

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(60, 22)

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        item = self._rows.item(index)
        editor: QWidget
        if isinstance(item, Field) and item.codes and (index.column() == VALUE or item.has_write_codes):
            editor = combo = CodeCombo(self._editor, item)
            combo.select(self._editor.code(item))
            combo.picked.connect(lambda code: self._pick(combo, item, code))
            combo.refused.connect(self.refused)
            QTimer.singleShot(0, combo, combo.showPopup)
        else:
            hint = entry_hint(self._editor.chip_setup, item) if isinstance(item, Field) else ""
            editor = box = line_edit(item.name, tip=hint if index.column() == VALUE else "")
            box.setFont(mono_font())
            if isinstance(item, Register):
                box.setText(item.hex(self._editor.word(item.address) or 0))
            else:
                code = self._editor.code(item) or 0
                box.setText(str(stored_form(item, code)) if index.column() == VALUE else f"0x{code:X}")
            box.selectAll()
        self._is_confirmed = False
        editor.setParent(parent)
        return editor

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """The view calls this at every refresh. Doing nothing is what keeps a refresh from overwriting the typing."""

    def _pick(self, combo: CodeCombo, field: Field, code: int) -> None:
        self.closeEditor.emit(combo, QStyledItemDelegate.EndEditHint.NoHint)
        self.refused.emit("")
        self._editor.edit({field.name: code})

    def eventFilter(self, editor: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress:
            self._is_confirmed = event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
        return super().eventFilter(editor, event)

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        """Qt also calls this when the box loses the focus, perhaps halfway through a value."""
        if not isinstance(editor, QLineEdit) or not editor.isModified():
            return
        editor.setModified(False)
        item = self._rows.item(index)
        if not self._is_confirmed:
            self.refused.emit(f"{quoted(editor.text())} was not given to {item.name}. Only Enter confirms a value.")
            return
        try:
            codes = self._parse(item, editor.text(), index.column())
        except InputError as error:
            self.refused.emit(str(error))
        else:
            self.refused.emit("")
            self._editor.edit(codes)

    def _parse(self, item: Item, text: str, column: int) -> dict[str, int]:
        if isinstance(item, Field):
            setup = self._editor.chip_setup
            return {item.name: parse_entry(setup, item, text) if column == VALUE else parse_value(item, text)}
        chip = self._editor.chip
        request = parse_request(chip, [(hex(item.address), text)])
        check_reserved_bits(chip, request, {item.address: self._editor.word(item.address) or 0})
        return dict(request.codes)
