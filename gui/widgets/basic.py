"""Short ways to make styled widgets and layouts. Text is always plain: much of it comes from users' files.

A `kind` picks a rule of the style sheet, such as "muted", "heading" or "primary".
"""

import re
from collections.abc import Callable, Iterable
from html import escape
from typing import Final, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QIcon, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QCheckBox,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QSlider,
    QVBoxLayout,
    QWidget,
)

from gui.theme import mono_font, write_icon

STRETCH: Final = None
"""In a row or a column, empty room that grows."""
GAP = 8
LONGEST_COMMAND = 32767
"""For a box that takes a command or a path, which would do something else if it were cut short."""
Item = QWidget | QLayout | None
"""In a row or a column, None is stretch."""
W = TypeVar("W", bound=QWidget)
B = TypeVar("B", bound=QBoxLayout)


def as_tooltip(text: str) -> str:
    return f"<qt>{escape(text)}</qt>" if text else ""


def named(widget: W, name: str, tip: str = "") -> W:
    widget.setAccessibleName(name)
    widget.setToolTip(as_tooltip(tip))
    return widget


def restyle(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet selects on."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)
        widget.update()


def writing(control: W, writes: bool = True) -> W:
    """Mark a control that writes to the chip."""
    if control.property("writes") != writes and isinstance(control, QPushButton):
        control.setIcon(write_icon() if writes else QIcon())
    restyle(control, "writes", writes)
    return control


def typeset(text: str) -> str:
    """Messages are shared with the command line, where a command stands in backticks and an arrow is ASCII."""
    return re.sub(r"`([^`\n]+)`", r"“\1”", text).replace(" -> ", " → ")


def label(text: str = "", kind: str = "", *, wrap: bool = False, mono: bool = False) -> QLabel:
    made = QLabel()
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setText(text)
    made.setProperty("kind", kind)
    made.setWordWrap(wrap)
    if wrap:
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    if mono:
        made.setFont(mono_font())
    return made


class Line(QLabel):
    """One line that gives way rather than push its neighbours. If it is cut short, the tooltip has all of it."""

    def __init__(self, kind: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("kind", kind)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def set_text(self, text: str) -> None:
        if text != self.text():
            self.setText(text)
            self.setToolTip(as_tooltip(text))

    def paintEvent(self, event: QPaintEvent) -> None:
        fitted = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter, fitted)


def show_text(target: QLabel, text: str) -> None:
    """A message that takes no room while it is empty."""
    target.setText(text)
    target.setVisible(bool(text))


def button(text: str, action: Callable[[], object], tip: str = "", kind: str = "") -> QPushButton:
    made = named(QPushButton(text.replace("&", "&&")), text, tip)
    made.setProperty("kind", kind)
    made.clicked.connect(lambda: action())
    return made


def retitle(made: QPushButton, text: str) -> None:
    """For a button whose meaning changes, which a screen reader must hear too."""
    made.setText(text)
    made.setAccessibleName(text)


def checkbox(text: str, action: Callable[[bool], object], tip: str = "") -> QCheckBox:
    """`action` runs for the user's clicks, never for a refresh."""
    made = named(QCheckBox(text), text, tip)
    made.clicked.connect(lambda: action(made.isChecked()))
    return made


def line_edit(name: str, placeholder: str = "", tip: str = "") -> QLineEdit:
    made = named(QLineEdit(), name, tip)
    made.setPlaceholderText(placeholder)
    made.setMaxLength(200)
    return made


class Combo(QComboBox):
    """It ignores the wheel: scrolling past it must not write a register."""

    def __init__(self, name: str, items: Iterable[tuple[str, object]] = (), tip: str = "", width: int = 6) -> None:
        super().__init__()
        named(self, name, tip)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(width)
        self.setMaxVisibleItems(16)
        for text, data in items:
            self.addItem(text, data)

    def select(self, data: object) -> None:
        if not self.view().isVisible():  # the user is choosing
            self.setCurrentIndex(self.findData(data))

    def on_pick(self, action: Callable[..., object]) -> "Combo":
        self.activated.connect(lambda index: action(self.itemData(index)))
        return self

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    def __init__(self, name: str, maximum: int, action: Callable[[int], object], tip: str = "") -> None:
        super().__init__(Qt.Orientation.Horizontal)
        named(self, name, tip)
        self.set_top(maximum)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.continues_drag = False
        """Whether the handle has moved already since it was last pressed."""
        self.valueChanged.connect(action)
        # This is connected after `action`, so that a drag's first move still sees False.
        self.valueChanged.connect(self._note_drag)
        self.sliderReleased.connect(self._note_drag)

    def _note_drag(self) -> None:
        self.continues_drag = self.isSliderDown()

    def set_top(self, maximum: int) -> None:
        self.blockSignals(True)
        self.setRange(0, maximum)
        self.blockSignals(False)
        self.setSingleStep(max(1, maximum // 100))
        self.setPageStep(max(1, maximum // 10))

    def show_value(self, value: int) -> None:
        """Follow the state without acting, unless the user is holding the handle."""
        if not self.isSliderDown():
            self.blockSignals(True)
            self.setValue(value)
            self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def _fill(layout: B, items: Iterable[Item], margin: int, gap: int, grow: Iterable[int]) -> B:
    layout.setContentsMargins(margin, margin, margin, margin)
    layout.setSpacing(gap)
    for item in items:
        if item is STRETCH:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    for index, weight in enumerate(grow):
        layout.setStretch(index, weight)
    return layout


def row(*items: Item, margin: int = 0, gap: int = GAP, grow: Iterable[int] = ()) -> QHBoxLayout:
    """`grow` gives the first items their shares of any spare room."""
    return _fill(QHBoxLayout(), items, margin, gap, grow)


def column(*items: Item, margin: int = 0, gap: int = GAP, grow: Iterable[int] = ()) -> QVBoxLayout:
    return _fill(QVBoxLayout(), items, margin, gap, grow)


def holding(layout: QLayout) -> QWidget:
    widget = QWidget()
    widget.setLayout(layout)
    return widget


def card(*items: Item, gap: int = 6, grow: Iterable[int] = ()) -> QFrame:
    frame = QFrame()
    frame.setProperty("kind", "card")
    frame.setLayout(column(*items, margin=10, gap=gap, grow=grow))
    return frame


def scrolling(layout: QLayout) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setWidget(holding(layout))
    return area
