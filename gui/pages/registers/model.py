"""Registers and their fields as a tree, generated from the descriptor."""

from typing import Any

from PySide6.QtCore import QAbstractItemModel, QModelIndex, QSortFilterProxyModel, Qt
from PySide6.QtGui import QColor, QFont

from backlit.editing.editor import Editor
from devices.description.model import Field, Register
from gui.theme import colours, mono_font, write_icon
from gui.widgets.basic import as_tooltip
from gui.widgets.tables import ROOT, Index

NAME, PLACE, VALUE, HEX, DEFAULT, STATUS = range(6)
_HEADERS = ("Name", "Address", "Value", "Hex", "Default", "Status")
_Role = Qt.ItemDataRole
Item = Register | Field


class RegisterModel(QAbstractItemModel):
    """A field's index holds its register's row plus one; a register's holds zero."""

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._chip = editor.chip
        self._registers = list(self._chip.registers.values())
        self._overrides: dict[str, str] = {}
        self._shown: dict[int, object] = {}
        self._bold = QFont()
        self._bold.setWeight(QFont.Weight.DemiBold)
        self.refresh()

    def item(self, index: Index) -> Item:
        parent = index.internalId()
        return self._registers[parent - 1].fields[index.row()] if parent else self._registers[index.row()]

    def index_of(self, field: Field) -> QModelIndex:
        register = self._chip.register_of(field)
        return self.index(register.fields.index(field), NAME, self.index(self._registers.index(register), NAME))

    def index(self, row: int, column: int, parent: Index = ROOT) -> QModelIndex:
        if not (0 <= row < self.rowCount(parent) and 0 <= column < len(_HEADERS)):
            return ROOT
        return self.createIndex(row, column, parent.row() + 1 if parent.isValid() else 0)

    def parent(self, child: Index = ROOT) -> QModelIndex:  # type: ignore[override]
        return self.createIndex(child.internalId() - 1, 0, 0) if child.isValid() and child.internalId() else ROOT

    def rowCount(self, parent: Index = ROOT) -> int:
        if not parent.isValid():
            return len(self._registers)
        return 0 if parent.internalId() or parent.column() else len(self._registers[parent.row()].fields)

    def columnCount(self, parent: Index = ROOT) -> int:
        return len(_HEADERS)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if role == _Role.DecorationRole and section in (VALUE, HEX) and self._editor.writes_at_once:
            return write_icon()
        return _HEADERS[section] if role == _Role.DisplayRole else None

    def flags(self, index: Index) -> Qt.ItemFlag:
        if not index.isValid():
            return Qt.ItemFlag.NoItemFlags
        item = self.item(index)
        plain = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        is_setting = item.is_setting if isinstance(item, Field) else bool(item.settings)
        return plain | Qt.ItemFlag.ItemIsEditable if is_setting and index.column() in (VALUE, HEX) else plain

    def data(self, index: Index, role: int = _Role.DisplayRole) -> Any:
        item = self.item(index)
        column = index.column()
        match role:
            case _Role.DisplayRole:
                return self._text(item, column)
            case _Role.FontRole:
                return self._font(item, column)
            case _Role.ForegroundRole:
                return QColor(colours().of(self._tone(item, column)))
            case _Role.BackgroundRole if isinstance(item, Register):
                return QColor(colours().raised)
            case _Role.BackgroundRole if item.name in self._editor.pending:
                return QColor(colours().error_soft if item.name in self._editor.failures else colours().write_soft)
            case _Role.ToolTipRole:
                return as_tooltip(self._tip(item, column))
        return None

    def _font(self, item: Item, column: int) -> QFont | None:
        if PLACE <= column <= DEFAULT:
            return mono_font()
        return self._bold if isinstance(item, Register) and column == NAME else None

    def _tip(self, item: Item, column: int) -> str:
        if column == NAME:
            return item.help
        if column in (VALUE, HEX) and isinstance(item, Field) and item.is_setting:
            return f"{self._text(item, column)}, from {self._editor.origin(item.name).value}"
        return self._text(item, column)

    def _text(self, item: Item, column: int) -> str:
        if column == NAME:
            return item.name
        if column == STATUS:
            return self.status(item)[0]
        return self._register_text(item, column) if isinstance(item, Register) else self._field_text(item, column)

    def _register_text(self, register: Register, column: int) -> str:
        if column == PLACE:
            return self._chip.address_text(register.address)
        if column == HEX:
            word = self._editor.word(register.address)
            return "–" if word is None else register.hex(word)
        return register.hex(register.reset) if column == DEFAULT and register.settings else ""

    def _field_text(self, item: Field, column: int) -> str:
        if column == PLACE:
            return f"[{item.bits}]"
        if column == DEFAULT:
            return item.text(item.reset) if item.is_setting else ""
        code = self._editor.code(item)
        if code is None:
            return "–"
        return item.text(code) if column == VALUE else f"0x{code:X}"

    def status(self, item: Item) -> tuple[str, str]:
        """A row's remark, and its tone."""
        editor = self._editor
        if isinstance(item, Register):
            if any(field.name in editor.pending for field in item.fields):
                return "pending", "pending"
            return ("stale", "stale") if editor.stale else ("", "")
        if item.name in editor.failures:
            return f"failed: {editor.failures[item.name]}", "error"
        if item.name in editor.pending:
            return f"chip has {item.text(editor.on_chip[item.name])}", "pending"
        if editor.stale:
            return "stale", "stale"
        code = editor.code(item)
        if item.name in self._chip.faults and code:
            return "fault", self._chip.faults[item.name].severity
        if code is not None and item.is_reserved(code):
            return "reserved code", "warning"
        if reason := self._overrides.get(item.name):
            return f"no effect: {reason}", "note"
        return "changed" if editor.is_changed(item) else "", "note"

    def _tone(self, item: Item, column: int) -> str:
        is_a_set_fault = isinstance(item, Field) and item.name in self._chip.faults and self._editor.code(item)
        if column == STATUS or (column in (VALUE, HEX) and (self._editor.stale or is_a_set_fault)):
            _, tone = self.status(item)
            return tone
        read_only = isinstance(item, Field) and not item.is_setting
        return "note" if read_only or column in (PLACE, DEFAULT) else ""

    def refresh(self) -> None:
        """Tell the view of the registers that changed, and of no others."""
        editor = self._editor
        setup = self._editor.setup
        self._overrides = {field.name: setup.override(field) for field in self._chip.settings}
        for row, register in enumerate(self._registers):
            shown = (
                editor.word(register.address),
                editor.stale,
                [self.status(field) for field in register.settings],
            )
            if self._shown.get(row) != shown:
                self._shown[row] = shown
                parent = self.index(row, 0)
                self.dataChanged.emit(parent, self.index(row, STATUS))
                if register.fields:
                    self.dataChanged.emit(
                        self.index(0, 0, parent), self.index(len(register.fields) - 1, STATUS, parent)
                    )


class RegisterFilter(QSortFilterProxyModel):
    def __init__(self, model: RegisterModel, editor: Editor) -> None:
        super().__init__()
        self._model = model
        self._editor = editor
        self._words: list[str] = []
        self._only = ""
        self.setRecursiveFilteringEnabled(True)
        self.setSourceModel(model)

    def narrow(self, search: str, only: str) -> None:
        """`only` is "changed", "non-default" or nothing."""
        self._words = search.lower().split()
        self._only = only
        self.invalidate()

    def item(self, index: Index) -> Item:
        return self._model.item(self.mapToSource(index))

    def filterAcceptsRow(self, row: int, parent: Index) -> bool:
        item = self._model.item(self._model.index(row, 0, parent))
        editor = self._editor
        if self._only:
            if isinstance(item, Register) or not item.is_setting:
                return False
            if not (editor.is_changed(item) if self._only == "changed" else editor.code(item) != item.reset):
                return False
        if not self._words:
            return True
        register = editor.chip.registers[item.address]
        addresses = f"0x{item.address:x} 0x{item.address:02x} 0x{item.address:03x} {item.address:02x}h"
        text = " ".join([item.name, *item.aliases, item.help, register.name, addresses]).lower()
        return all(word in text for word in self._words)
