"""The chip's states, with the present one and the path lately taken."""

from itertools import pairwise

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetrics, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QWidget

from backlit.health.monitor import DISABLED, ENABLED, FAULT_STOP, NO_ANSWER
from devices.description.model import Chip
from gui.state.open_chip import BENCH_STATES
from gui.theme import colours, small_font
from gui.widgets.basic import named

# By what a state means: its column and row. The way to light runs down the left, and no arrow crosses another.
_PLACES = {
    "power-up": (0, 0),
    "load": (0, 1),
    "standby": (0, 2),
    "start": (0, 3),
    "normal": (0, 4),
    "off": (1, 0),
    "discharge": (1, 1),
    "disabled": (1, 2),
    "recovery": (1, 3),
    "latched": (1, 4),
}
_EDGES = (
    ("off", "power-up"),
    ("power-up", "load"),
    ("load", "standby"),
    ("standby", "start"),
    ("start", "normal"),
    ("start", "recovery"),
    ("normal", "recovery"),
    ("recovery", "standby"),
    ("normal", "latched"),
    ("discharge", "off"),
)
_NODE_HEIGHT = 22
_ROW_PITCH = 34
_COLUMN_GAP = 34


def _graph(chip: Chip) -> tuple[dict[str, tuple[int, int]], list[tuple[str, str]]]:
    """Each state's column and row, and the arrows. States that Backlit does not know stand in rows, with none."""
    state = chip.role("state")
    if state is None:
        known = [NO_ANSWER, ENABLED, DISABLED, FAULT_STOP] if chip.spec.bus else list(BENCH_STATES)
        if chip.spec.bus and not chip.role("start"):
            known.remove(DISABLED)
        return _in_rows(known), []
    names = list(dict.fromkeys(code.label for code in state.codes.values()))
    labels = {code.means: code.label for code in state.codes.values()}
    if labels.keys() <= _PLACES.keys() and len(labels) == len(names):
        edges = [(labels[first], labels[second]) for first, second in _EDGES if first in labels and second in labels]
        return {text: _PLACES[means] for means, text in labels.items()}, edges
    return _in_rows(names), []


def _in_rows(names: list[str]) -> dict[str, tuple[int, int]]:
    return {name: (index % 2, index // 2) for index, name in enumerate(names)}


class StateDiagram(QWidget):
    def __init__(self, chip: Chip) -> None:
        super().__init__()
        named(self, "States")
        self._places, self._edges = _graph(chip)
        state = chip.role("state")
        codes = state.codes.values() if state and self._edges else ()
        self._after_enable_low = [code.label for code in codes if code.means == "discharge"]
        self._path: list[str] = []
        self._tone = ""
        lines = 1 + max((line for _, line in self._places.values()), default=0)
        self.setFixedHeight(_NODE_HEIGHT + 4 + _ROW_PITCH * (lines - 1))

    def show_path(self, path: list[str], tone: str) -> None:
        """The last of `path` is the present state, drawn in `tone`."""
        if (path, tone) != (self._path, self._tone):
            self._path = path
            self._tone = tone
            self.setAccessibleDescription(", ".join(path))
            self.update()

    def _box(self, name: str) -> QRectF:
        place, line = self._places[name]
        width = (self.width() - _COLUMN_GAP - 2) / 2
        return QRectF(place * (width + _COLUMN_GAP) + 1, line * _ROW_PITCH + 2, width, _NODE_HEIGHT)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        path = [name for name in self._path if name in self._places]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            taken = set(pairwise(path))
            for first, second in self._edges:
                colour = theme.accent if (first, second) in taken else theme.faint
                self._arrow(painter, self._box(first), self._box(second), QColor(colour))
            for name in self._places:
                is_now = [name] == self._path[-1:]
                if is_now:
                    painter.setPen(QPen(QColor(theme.of(self._tone)), 2))
                    painter.setBrush(QColor(theme.fill_of(self._tone)))
                else:
                    painter.setPen(QColor(theme.accent if name in path else theme.border))
                    painter.setBrush(QColor(theme.raised))
                painter.drawRoundedRect(self._box(name), 6, 6)
                text = f"{name}, on EN low" if name in self._after_enable_low else name
                font = small_font()
                while font.pixelSize() > 8 and QFontMetrics(font).horizontalAdvance(text) > self._box(name).width() - 4:
                    font.setPixelSize(font.pixelSize() - 1)
                painter.setFont(font)
                painter.setPen(QColor(theme.of(self._tone) if is_now else theme.muted))
                painter.drawText(self._box(name), Qt.AlignmentFlag.AlignCenter, text)

    @staticmethod
    def _arrow(painter: QPainter, start: QRectF, end: QRectF, colour: QColor) -> None:
        if start.left() == end.left():
            is_down = end.top() > start.top()
            x = start.center().x()
            line = QLineF(x, start.bottom() if is_down else start.top(), x, end.top() if is_down else end.bottom())
        else:
            is_rightwards = end.left() > start.left()
            # An arrow to another row leaves and arrives a little off the middle, clear of the level ones.
            shift = (end.top() - start.top()) / _ROW_PITCH * 7
            line = QLineF(
                QPointF(start.right() if is_rightwards else start.left(), start.center().y() + shift),
                QPointF(end.left() if is_rightwards else end.right(), end.center().y() - shift),
            )
        painter.setPen(QPen(colour, 1.2))
        painter.setBrush(colour)
        painter.drawLine(line)
        wings = [line.p2() + QLineF.fromPolar(5, line.angle() + turn).p2() for turn in (150, -150)]
        painter.drawPolygon([QPointF(line.p2()), *wings])
