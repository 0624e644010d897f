"""A tile for each fault and each string, with its interrupt mask beside it."""

from functools import partial
from html import escape

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QGridLayout, QPushButton, QSizePolicy, QWidget

from backlit.bus.buslog import clock_time
from backlit.editing.editor import Editor
from backlit.health.history import History
from devices.description.model import Chip, Field
from gui.theme import small_font
from gui.widgets.basic import button, checkbox, label, named, restyle, row
from gui.widgets.tables import tinted

_MARKS = {"now": "●", "latched": "◐", "earlier": "◐", "clear": "○", "unknown": "?"}
_STANDINGS = {
    "now": "Set now",
    "latched": "Earlier: still latched, but the chip has run since",
    "earlier": "Earlier: not set now",
    "clear": "Not seen",
    "unknown": "Unknown: no contact",
}


def legend(chip: Chip) -> str:
    return "● now   ◐ earlier   ○ clear" + "   ☑ pulls the pin" * any(fault.enable for fault in chip.faults.values())


def standing_of(history: History, name: str, is_live: bool) -> tuple[str, str]:
    """A fault's standing and its tone. Without contact nothing is shown as healthy."""
    standing = history.standing(name) if is_live else "earlier" if name in history.records else "unknown"
    if standing in ("clear", "unknown"):
        return standing, "stale" if standing == "unknown" else ""
    return standing, "note" if history.chip.faults[
        name
    ].severity == "note" else "error" if standing == "now" else "warning"


def describe_fault(history: History, name: str, is_live: bool) -> str:
    fault, record, (standing, tone) = (
        history.chip.faults[name],
        history.records.get(name),
        standing_of(history, name, is_live),
    )
    said = _STANDINGS[standing if is_live else "unknown"]
    times = (
        f" · first {clock_time(record.first)} · last {clock_time(record.last)} · count {record.count}" if record else ""
    )
    parts = (("Meaning", fault.meaning), ("The chip", fault.action), ("Check", fault.check))
    rows = "".join(
        f"<tr><td>{tinted(title, 'note')}&nbsp;&nbsp;</td><td>{escape(text)}</td></tr>" for title, text in parts if text
    )
    return (
        f"<b>{escape(fault.title)}</b> "
        f"{tinted(name, 'note')}<br>{tinted(said, tone or 'note')}{tinted(times, 'note')}<table>{rows}</table>"
    )


def mask_box(editor: Editor, field: Field, text: str = "") -> QCheckBox:
    def toggle(enabled: bool) -> None:
        editor.edit({field.name: next(code for code in field.codes or (0, 1) if bool(code) == enabled)})

    return named(checkbox(text, toggle), field.name, f"{field.name}: {field.help}")


class FaultTiles(QWidget):
    selected = Signal(str)

    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor, self._chip = editor, editor.chip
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
            line, caption = grid.rowCount(), label(group, "muted")
            caption.setFont(small_font())
            grid.addWidget(caption, line, 0)
            if all(self._chip.faults[name].string for name in names):
                grid.addLayout(row(*map(self._tile, names), gap=3), line, 1, 1, 3)
                continue
            for index, name in enumerate(names):
                grid.addLayout(row(self._tile(name), self._mask(name), gap=3), line + index // 3, 1 + index % 3)
        grid.setRowStretch(grid.rowCount(), 1)

    def _tile(self, name: str) -> QPushButton:
        tile = self._tiles[name] = named(
            button("", partial(self._select, name), kind="tile"), name, f"{name}: {self._chip.faults[name].meaning}"
        )
        tile.setCheckable(True)
        tile.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        return tile

    def _mask(self, name: str) -> QWidget:
        field = self._chip.fields.get(self._chip.faults[name].enable)
        widget = (
            self._masks.setdefault(field, mask_box(self._editor, field))
            if field and field not in self._masks
            else QWidget()
        )
        widget.setFixedWidth(19)
        return widget

    def fields_in_sight(self) -> list[str]:
        return [field.name for field, box in self._masks.items() if not box.visibleRegion().isEmpty()]

    def _select(self, name: str) -> None:
        for other, tile in self._tiles.items():
            tile.setChecked(other == name)
        self.selected.emit(name)

    def refresh(self, history: History, is_live: bool) -> None:
        for name, tile in self._tiles.items():
            (standing, tone), record = standing_of(history, name, is_live), history.records.get(name)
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
