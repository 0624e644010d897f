"""Paints a schematic to fit, and says which of its parts was clicked."""

from collections.abc import Sequence

from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetricsF, QMouseEvent, QPainter, QPaintEvent, QPen, QTransform
from PySide6.QtWidgets import QWidget

from backlit.figures.schematic.sheet import FONT_SIZE, Box, Place, Sheet
from devices.description.parts import with_part_labels
from gui.theme import colours
from gui.widgets.basic import as_tooltip, named
from support.findings import Finding

_MOST_SCALE = 1.5


def _rectangle(box: Box) -> QRectF:
    return QRectF(QPointF(box.left, box.top), QPointF(box.right, box.bottom))


class SchematicCanvas(QWidget):
    clicked = Signal(object)
    """With a place, or with None beside them all."""

    def __init__(self) -> None:
        super().__init__()
        named(self, "Schematic")
        self.setMouseTracking(True)
        self.sheet = Sheet(1, 1)
        self.marks: dict[Place, Finding] = {}
        self.chosen = ""
        """The title of the place that is being edited."""

    def show_sheet(self, sheet: Sheet, findings: Sequence[Finding]) -> None:
        self.sheet = sheet
        self.marks = dict(sheet.marks(findings))
        self.update()

    def to_widget(self) -> QTransform:
        sheet = self.sheet
        scale = min(self.width() / sheet.width, self.height() / sheet.height, _MOST_SCALE)
        return QTransform().translate((self.width() - sheet.width * scale) / 2, 0).scale(scale, scale)

    def _place_at(self, position: QPointF) -> Place | None:
        point = self.to_widget().inverted()[0].map(position)
        return next((place for place in self.sheet.places if _rectangle(place.box).contains(point)), None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        place = self._place_at(event.position())
        self.setCursor(Qt.CursorShape.PointingHandCursor if place else Qt.CursorShape.ArrowCursor)
        tip = place.title if place else ""
        if place in self.marks:
            tip += f". {with_part_labels(self.marks[place].text)}"
        self.setToolTip(as_tooltip(tip) if tip else "")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit(self._place_at(event.position()))

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        inks = {"wire": theme.text, "part": theme.text, "net": theme.accent, "quiet": theme.muted}
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setTransform(self.to_widget())
            self._paint_marks(painter)
            for line in self.sheet.lines:
                style = Qt.PenStyle.DashLine if line.is_dashed else Qt.PenStyle.SolidLine
                painter.setPen(QPen(QColor(inks[line.ink]), 1.2, style))
                painter.drawPolyline([QPointF(*point) for point in line.points])
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(theme.text))
            for junction in self.sheet.junctions:
                painter.drawEllipse(QPointF(*junction), 2.5, 2.5)
            font = self.font()
            font.setPixelSize(FONT_SIZE)
            painter.setFont(font)
            metrics = QFontMetricsF(font)
            for text in self.sheet.texts:
                x = text.left_edge(metrics.horizontalAdvance(text.text))
                painter.setPen(QColor(inks[text.ink]))
                painter.drawText(QPointF(x, text.at[1] + 0.35 * FONT_SIZE), text.text)

    def _paint_marks(self, painter: QPainter) -> None:
        theme = colours()
        for place in self.sheet.places:
            finding = self.marks.get(place)
            is_chosen = place.title == self.chosen
            if finding or is_chosen:
                tone = finding.severity if finding else "accent"
                painter.setPen(QPen(QColor(theme.of("accent" if is_chosen else tone)), 1.5 if is_chosen else 0.8))
                painter.setBrush(QColor(theme.fill_of(tone)))
                painter.drawRoundedRect(_rectangle(place.box), 4, 4)
