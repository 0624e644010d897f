"""The right editor for each cell: a list for codes, and a text box for quantities and whole words."""

import re

from PySide6.QtCore import QAbstractItemModel, QSize, QTimer, Signal
from PySide6.QtWidgets import QLineEdit, QStyledItemDelegate, QStyleOptionViewItem, QWidget

from backlit.bus.changes import Request, check_request, parse_request
from devices.description.model import Field, Register
from devices.description.values import allowed, parse_value, stored_form
from gui.registers.model import VALUE, RegisterFilter
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import Combo, line_edit
from gui.widgets.editors import code_items
from gui.widgets.tables import Index
from support.errors import InputError


def _is_in_unit(field: Field, column: int) -> bool:
    return column == VALUE and field.step is not None and bool(field.unit)


def _with_unit(field: Field, text: str, column: int) -> str:
    """Whoever types 40 over "100 %" means percent, not the code 40."""
    return f"{text} {field.unit}" if _is_in_unit(field, column) and re.fullmatch(r"[\d.,\s]+", text) else text


def _hint(field: Field, column: int) -> str:
    return f"It takes {allowed(field)}." + f" A bare number is in {field.unit}." * _is_in_unit(field, column)


class ValueDelegate(QStyledItemDelegate):
    refused = Signal(str)
    """Why a typed value was not taken; empty once one is."""

    def __init__(self, workspace: Workspace, rows: RegisterFilter) -> None:
        super().__init__()
        self._workspace, self._rows = workspace, rows

    def sizeHint(self, option: QStyleOptionViewItem, index: Index) -> QSize:
        return QSize(60, 22)

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        item = self._rows.item(index)
        editor: QWidget
        if isinstance(item, Field) and item.codes and (index.column() == VALUE or item.has_write_codes):
            editor = combo = Combo(item.name, code_items(item))
            combo.select(self._workspace.code(item))
            combo.on_pick(lambda code: self._pick(combo, item, code))
            QTimer.singleShot(0, combo, combo.showPopup)
        else:
            editor = box = line_edit(item.name, tip=_hint(item, index.column()) if isinstance(item, Field) else "")
            box.setFont(mono_font())
            if isinstance(item, Register):
                box.setText(item.hex(self._workspace.word(item.address) or 0))
            else:
                code = self._workspace.code(item) or 0
                box.setText(str(stored_form(item, code)) if index.column() == VALUE else f"0x{code:X}")
            box.selectAll()
        editor.setParent(parent)
        return editor

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        """The view calls this at every refresh. Doing nothing is what keeps a refresh from overwriting the typing."""

    def _pick(self, combo: Combo, field: Field, code: int) -> None:
        self.closeEditor.emit(combo, QStyledItemDelegate.EndEditHint.NoHint)
        self.refused.emit("")
        self._workspace.edit({field.name: code})

    def setModelData(self, editor: QWidget, model: QAbstractItemModel, index: Index) -> None:
        if not isinstance(editor, QLineEdit) or not editor.isModified():
            return
        editor.setModified(False)
        item, chip = self._rows.item(index), self._workspace.chip
        try:
            if isinstance(item, Field):
                request = Request({item.name: parse_value(item, _with_unit(item, editor.text(), index.column()))})
            else:
                request = parse_request(chip, [(hex(item.address), editor.text())])
                check_request(chip, request, {item.address: self._workspace.word(item.address) or 0}, force=True)
        except InputError as error:
            in_unit = isinstance(item, Field) and _is_in_unit(item, index.column())
            self.refused.emit(f"{error}{' Here a code needs its 0x.' * in_unit}")
        else:
            self.refused.emit("")
            self._workspace.edit(request.codes)
