"""A tile for each fault and each string, with its interrupt mask inside it."""

from functools import partial
from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QSizePolicy, QWidget

from backlit.bus.buslog import clock_time
from backlit.editing.editor import Editor
from backlit.health.history import History
from devices.description.model import Chip, Field
from gui.theme import small_font
from gui.widgets.basic import button, checkbox, holding, label, named, restyle, row
from gui.widgets.rich_text import tinted

_MARKS = {"now": "●", "latched": "◐", "earlier": "◐", "clear": "○", "unknown": "?"}
_STANDINGS = {
    "now": "Set now",
    "latched": "Earlier: still latched, but the chip has run since",
    "earlier": "Earlier: not set now",
    "clear": "Not seen",
    "unknown": "Unknown: no contact",
}


def legend(chip: Chip) -> str:
    has_masks = any(fault.enable for fault in chip.faults.values())
    return "● now   ◐ earlier   ○ clear   ☑ pulls the pin" if has_masks else "● now   ◐ earlier   ○ clear"


def standing_of(history: History, name: str, is_known: bool) -> tuple[str, str]:
    """A fault's standing and its tone. Without contact no fault is clear, and none is over."""
    if not is_known:
        return "unknown", "warning" if name in history.present else "stale"
    standing = history.standing(name)
    if standing == "clear":
        return standing, ""
    if history.chip.faults[name].severity == "note":
        return standing, "note"
    return standing, "error" if standing == "now" else "warning"


def describe_fault(history: History, name: str, is_known: bool) -> str:
    fault = history.chip.faults[name]
    record = history.records.get(name)
    standing, tone = standing_of(history, name, is_known)
    said = _STANDINGS[standing]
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
    return f"{heading}<br>{tinted(said, tone or 'note')}{tinted(times, 'note')}<table>{rows}</table>"


def mask_box(editor: Editor, field: Field, text: str = "") -> QCheckBox:
    def toggle(enabled: bool) -> None:
        # Enabled is not always code 1: some fields read 2.
        editor.edit({field.name: next(code for code in field.codes or (0, 1) if bool(code) == enabled)})

    box = named(checkbox(text, toggle), field.name, f"{field.name}: {field.help}")
    box.setProperty("kind", "quiet")
    return box


class FaultTiles(QWidget):
    selected = Signal(str)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor = editor
        self._chip = editor.chip
        self._tiles: dict[str, QPushButton] = {}
        self._masks: dict[Field, QCheckBox] = {}
        groups: dict[str, list[str]] = {}
        for name, fault in self._chip.faults.items():
            groups.setdefault(fault.group, []).append(name)
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 4, 0)
        grid.setSpacing(3)
        for index in range(1, 4):
            grid.setColumnStretch(index, 1)
        for group, names in groups.items():
            line = grid.rowCount()
            caption = label(group, "muted")
            caption.setFont(small_font())
            grid.addWidget(caption, line, 0)
            if all(self._chip.faults[name].string for name in names):
                grid.addLayout(row(*map(self._tile, names), gap=3), line, 1, 1, 3)
                continue
            for index, name in enumerate(names):
                grid.addWidget(self._tile_with_mask(name), line + index // 3, 1 + index % 3)
        grid.setRowStretch(grid.rowCount(), 1)

    def _tile(self, name: str) -> QPushButton:
        tile = self._tiles[name] = named(
            button("", partial(self._select, name), kind="tile"), name, f"{name}: {self._chip.faults[name].meaning}"
        )
        tile.setCheckable(True)
        tile.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        return tile

    def _tile_with_mask(self, name: str) -> QWidget:
        tile = self._tile(name)
        field = self._chip.fields.get(self._chip.faults[name].enable)
        if field is None or field in self._masks:
            return tile
        self._masks[field] = mask_box(self._editor, field)
        stack = QGridLayout()
        self._masks[field].setFixedWidth(17)
        stack.setContentsMargins(0, 0, 0, 0)
        stack.addWidget(tile, 0, 0)
        stack.addWidget(self._masks[field], 0, 0, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        return holding(stack)

    def fields_in_sight(self) -> list[str]:
        """The window finds this method by its name. An undo reaches the chip only for fields in sight."""
        return [field.name for field, box in self._masks.items() if not box.visibleRegion().isEmpty()]

    def _select(self, name: str) -> None:
        for other, tile in self._tiles.items():
            tile.setChecked(other == name)
        self.selected.emit(name)

    def refresh(self, history: History, is_known: bool, *, masks_apply: bool) -> None:
        """The masks are the editor's, so they have no place beside a past moment."""
        for name, tile in self._tiles.items():
            standing, tone = standing_of(history, name, is_known)
            record = history.records.get(name)
            has_room = not self._chip.faults[name].string  # all strings share one row
            count = f" ×{record.count}" if record and record.count > 1 and has_room else ""
            text = f"{_MARKS[standing]} {self._chip.faults[name].title}{count}".replace("&", "&&")
            if text != tile.text():
                tile.setText(text)
            if standing != tile.accessibleDescription():
                tile.setAccessibleDescription(standing)
            restyle(tile, "tone", tone)
        for field, box in self._masks.items():
            box.setChecked(bool(self._editor.code(field)))
            box.setVisible(masks_apply)
            restyle(box, "tone", "pending" if field.name in self._editor.waiting else "")
