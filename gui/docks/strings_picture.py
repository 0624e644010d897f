"""The simulated LED strings, glowing at their real brightness."""

from functools import lru_cache
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPaintEvent, QPen, QRadialGradient
from PySide6.QtWidgets import QWidget

from gui.theme import small_font
from gui.widgets.basic import named
from transports.simulator.board import Observation
from transports.simulator.machine import SHORTED_LEDS

_MOST_DRAWN = 14
_GAMMA = 2.2
# The picture is a dark room in both themes, or the glow would not show.
_ROOM = QColor("#0c1016")
_WIRE = QColor("#3a4454")
_TEXT = QColor("#aeb7c6")
_BROKEN = QColor("#ff8288")


def screen_level(luminance: float) -> float:
    """The pixel value, from 0 to 1, that gives off this share of the screen's light."""
    return float(min(1.0, max(0.0, luminance)) ** (1 / _GAMMA))


@lru_cache(maxsize=8)
def _led(lit: float, pixel_ratio: float) -> QImage:
    """One LED in its glow, drawn once for the whole panel."""
    image = QImage(round(20 * pixel_ratio), round(20 * pixel_ratio), QImage.Format.Format_ARGB32_Premultiplied)
    image.setDevicePixelRatio(pixel_ratio)
    image.fill(Qt.GlobalColor.transparent)
    glow = QRadialGradient(QPointF(10, 10), 10)
    glow.setColorAt(0, QColor(190, 220, 255, round(210 * lit)))
    glow.setColorAt(1, QColor(190, 220, 255, 0))
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.fillRect(QRectF(0, 0, 20, 20), glow)
        painter.setBrush(QColor(*(round(dark + (255 - dark) * lit) for dark in (44, 52, 66))))
        painter.drawRoundedRect(QRectF(7, 7, 6, 6), 1.5, 1.5)
    return image


class _String(NamedTuple):
    condition: str
    leds: int
    level: float
    current: str


class StringsPicture(QWidget):
    def __init__(self, outputs: int) -> None:
        super().__init__()
        named(self, "LED strings")
        self.setFixedHeight(17 * outputs + 32)
        self._strings: list[_String] = []
        self._footer = ""

    def show_observation(self, seen: Observation) -> None:
        strings = []
        for index, amperes in enumerate(seen.string_currents):
            key = f"string{index + 1}"
            level = round(screen_level(seen.string_brightness[index]), 2)
            strings.append(
                _String(str(seen.inputs[key]), int(seen.inputs[f"{key}_leds"]), level, f"{amperes * 1e3:.1f} mA")
            )
        footer = f"Output {seen.output_voltage:.1f} V"
        if seen.interrupt is not None:
            footer += "  ·  fault pin low" if seen.interrupt else "  ·  fault pin high"
        if (strings, footer) != (self._strings, self._footer):
            self._strings = strings
            self._footer = footer
            self.setAccessibleDescription(", ".join(f"{string.condition} {string.current}" for string in strings))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(small_font())
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(_ROOM)
            painter.drawRoundedRect(self.rect(), 8, 8)
            for index, string in enumerate(self._strings):
                self._paint_string(painter, 15 + 17 * index, *string)
            painter.setPen(_TEXT)
            painter.drawText(self.rect().adjusted(10, 0, 0, -5), Qt.AlignmentFlag.AlignBottom, self._footer)

    def _paint_string(self, painter: QPainter, y: float, condition: str, leds: int, level: float, current: str) -> None:
        left = 8
        right = self.width() - 66
        count = min(leds, _MOST_DRAWN)
        style = Qt.PenStyle.DotLine if condition == "open" else Qt.PenStyle.SolidLine
        painter.setPen(QPen(_WIRE if condition == "ok" else _BROKEN, 1, style))
        painter.drawLine(QPointF(left, y), QPointF(right, y))
        painter.setPen(_TEXT if condition == "ok" else _BROKEN)
        text = current if condition == "ok" else condition
        painter.drawText(
            QRectF(right, y - 8, 58, 16), Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, text
        )
        for index in range(count):
            lit = 0.0 if condition == "short" and index < SHORTED_LEDS else level
            corner = QPointF(left + (right - left) * (index + 0.5) / count - 10, y - 10)
            painter.drawImage(corner, _led(lit, self.devicePixelRatioF()))
