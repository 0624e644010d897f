"""A patch of light that plays a brightness step."""

from collections.abc import Callable

from PySide6.QtCore import Qt, QVariantAnimation
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from gui.docks.strings_picture import screen_level
from gui.theme import colours
from gui.widgets.basic import named

_HOLD_SECONDS = 0.4


class Swatch(QWidget):
    def __init__(self) -> None:
        super().__init__()
        named(self, "Swatch")
        self.setFixedHeight(40)
        self._brightness = 0.0
        self._curve: Callable[[float], float] = float
        self._animation = QVariantAnimation(self)
        self._animation.valueChanged.connect(self._advance)

    def show_brightness(self, brightness: float) -> None:
        self._brightness = brightness
        self.update()

    def play(self, curve: Callable[[float], float], seconds: float) -> None:
        """`curve` gives the brightness at a time since the step. The level before it is held for a moment."""
        self._curve = curve
        self._animation.stop()
        self._animation.setStartValue(-_HOLD_SECONDS)
        self._animation.setEndValue(float(seconds) + 0.01)
        self._animation.setDuration(round((seconds + _HOLD_SECONDS) * 1000))
        self._animation.start()

    def _advance(self, elapsed: float) -> None:
        self.show_brightness(self._curve(elapsed))

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing, True)
            painter.setPen(QColor(colours().border))
            painter.setBrush(QColor.fromHsvF(0, 0, screen_level(self._brightness)))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 6, 6, Qt.SizeMode.AbsoluteSize)
