"""The faults that are or were set; or, on request, all of them with their interrupt masks."""

from html import escape

from PySide6.QtCore import QRect, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QBrush, QColor, QKeyEvent
from PySide6.QtWidgets import QHeaderView, QTreeWidget, QTreeWidgetItem

from backlit.bus.buslog import clock_time
from backlit.editing.editor import Editor
from backlit.health.history import History
from devices.description.model import Field
from gui.theme import colours, write_icon
from gui.widgets.basic import as_tooltip, named
from gui.widgets.rich_text import tinted
from gui.widgets.tones import fault_tone

ROW_HEIGHT = 22
TITLE, STANDING, MASK = range(3)
NAME_ROLE = Qt.ItemDataRole.UserRole
_MARKS = {"set": "●", "latched": "◐", "earlier": "◐", "clear": "○", "unknown": "?"}
_MEANINGS = {
    "set": "Set",
    "latched": "Earlier: still latched, but the chip has run since",
    "earlier": "Earlier: no longer set",
    "clear": "Not seen",
    "unknown": "Unknown: no contact",
}


def _standing(history: History, name: str, is_known: bool) -> tuple[str, str]:
    """A fault's standing and its tone. Without contact no fault is clear, and none is over."""
    if not is_known:
        return "unknown", "warning" if name in history.present else "stale"
    standing = history.standing(name)
    return "set" if standing == "now" else standing, fault_tone(history, name)


def describe_fault(history: History, name: str, is_known: bool) -> str:
    fault = history.chip.faults[name]
    record = history.records.get(name)
    standing, tone = _standing(history, name, is_known)
    said = _MEANINGS[standing]
    if not is_known and name in history.present:
        said += "; it was set when last seen"
    times = ""
    if record:
        times = f" · first {clock_time(record.first)} · last {clock_time(record.last)} · count {record.count}"
    rows = ""
    for title, text in (("Meaning", fault.meaning), ("The chip", fault.action), ("Check", fault.check)):
        if text:
            rows += f"<tr><td>{tinted(title, 'note')}&nbsp;&nbsp;</td><td>{escape(text)}</td></tr>"
    heading = f"<b>{escape(fault.title)}</b> {tinted(name, 'note')}"
    return f"{heading}<br>{tinted(said, tone)}{tinted(times, 'note')}<table>{rows}</table>"


def set_mask(editor: Editor, field: Field, is_enabled: bool) -> None:
    # Enabled is not always code 1: some fields read 2.
    editor.edit({field.name: next(code for code in field.codes or (0, 1) if bool(code) == is_enabled)})


class FaultList(QTreeWidget):
    selected = Signal(str)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        named(self, "Faults")
        self._editor = editor
        self._chip = chip = editor.chip
        self._items: dict[str, QTreeWidgetItem] = {}
        self._masks = {name: chip.fields[fault.enable] for name, fault in chip.faults.items() if fault.enable}
        self._shown: object = None
        self.rows_shown = 0
        self.setHeaderLabels(["Fault", "", f"Pulls {chip.pin('interrupt')}"])
        self.headerItem().setIcon(MASK, write_icon())
        self.setRootIsDecorated(False)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.header().setStretchLastSection(False)
        self.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.header().setSectionResizeMode(TITLE, QHeaderView.ResizeMode.Stretch)
        for name, fault in chip.faults.items():
            item = self._items[name] = QTreeWidgetItem(self)
            item.setData(TITLE, NAME_ROLE, name)
            item.setToolTip(TITLE, as_tooltip(f"{fault.group}, {name}: {fault.meaning}"))
            if field := self._masks.get(name):
                item.setToolTip(MASK, as_tooltip(f"{field.name}: {field.help}"))
        self.itemClicked.connect(self._select)
        self.itemSelectionChanged.connect(self._select)
        self.itemChanged.connect(self._change_mask)

    def fields_in_sight(self) -> list[str]:
        """The window finds this method by its name. An undo reaches the chip only for fields in sight."""
        masks = {} if self.isColumnHidden(MASK) else self._masks
        in_view = self.viewport().rect()
        return [field.name for name, field in masks.items() if in_view.intersects(self._place_of(name))]

    def _place_of(self, name: str) -> QRect:
        return self.visualItemRect(self._items[name])

    def reveal(self, name: str) -> None:
        self.setCurrentItem(self._items[name])
        self.setFocus()

    def _select(self) -> None:
        for item in self.selectedItems():
            self.selected.emit(item.data(TITLE, NAME_ROLE))

    def _change_mask(self, item: QTreeWidgetItem, column: int) -> None:
        field = self._masks[item.data(TITLE, NAME_ROLE)]
        set_mask(self._editor, field, item.checkState(MASK) == Qt.CheckState.Checked)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Space works the mask of the row, whichever of its cells is the current one."""
        item = self.currentItem()
        if event.key() == Qt.Key.Key_Space and item and not self.isColumnHidden(MASK):
            self.setCurrentItem(item, MASK)
        super().keyPressEvent(event)

    def refresh(self, history: History, is_known: bool, *, shows_all: bool, masks_apply: bool) -> None:
        """The masks are the editor's, so they have no place beside a past moment."""
        standings = {name: _standing(history, name, is_known) for name in self._items}
        counts = {name: record.count for name, record in history.records.items()}
        masks = {name: (self._editor.code(f), f.name in self._editor.waiting) for name, f in self._masks.items()}
        shown = standings, counts, masks, shows_all, masks_apply, colours()
        if shown == self._shown:
            return
        self._shown = shown
        self.setHeaderHidden(not shows_all)
        self.setColumnHidden(MASK, not (shows_all and masks_apply and self._masks))
        with QSignalBlocker(self):  # or showing a mask would write it
            for name, item in self._items.items():
                self._show_fault(name, *standings[name], counts.get(name, 0))
                item.setHidden(not shows_all and name not in counts)
            for name, (code, is_pending) in masks.items():
                item = self._items[name]
                item.setCheckState(MASK, Qt.CheckState.Checked if code else Qt.CheckState.Unchecked)
                item.setText(MASK, "pending" if is_pending else "")
                item.setForeground(MASK, QColor(colours().write))
        self.rows_shown = len(self._items if shows_all else counts)

    def _show_fault(self, name: str, standing: str, tone: str, count: int) -> None:
        item = self._items[name]
        item.setText(TITLE, f"{_MARKS[standing]} {self._chip.faults[name].title}")
        item.setText(STANDING, f"{standing} ×{count}" if count > 1 else standing)
        for column in (TITLE, STANDING):
            item.setForeground(column, QColor(colours().of(tone)))
            item.setBackground(column, QBrush(QColor(colours().error_soft)) if tone == "error" else QBrush())
