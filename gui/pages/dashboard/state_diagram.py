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

# By what a state means: its column and row, and the transitions that the datasheets describe.
_PLACES = {
    "power-up": (0, 0),
    "load": (1, 0),
    "standby": (2, 0),
    "start": (3, 0),
    "normal": (4, 0),
    "off": (0, 1),
    "disabled": (1, 1),
    "discharge": (1, 1),
    "recovery": (2.6, 1),
    "latched": (4, 1),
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
_NODE_HEIGHT = 24


def _graph(chip: Chip) -> tuple[dict[str, tuple[float, int]], list[tuple[str, str]]]:
    """Each state's column and row, and the arrows. States that Backlit does not know stand in rows, with none."""
    state = chip.role("state")
    if state is None:
        known = [NO_ANSWER, ENABLED, DISABLED, FAULT_STOP] if chip.spec.bus else list(BENCH_STATES)
        if chip.spec.bus and not chip.role("start"):
            known.remove(DISABLED)
        return {name: (index * 4 / (len(known) - 1), 0) for index, name in enumerate(known)}, []
    labels = {code.means: code.label for code in state.codes.values()}
    if all(code.means in _PLACES for code in state.codes.values()):
        edges = [(labels[first], labels[second]) for first, second in _EDGES if first in labels and second in labels]
        return {text: _PLACES[means] for means, text in labels.items()}, edges
    in_order = dict.fromkeys(code.label for code in state.codes.values())
    return {text: (index % 5, index // 5) for index, text in enumerate(in_order)}, []


class StateDiagram(QWidget):
    def __init__(self, chip: Chip) -> None:
        super().__init__()
        named(self, "State diagram")
        self._places, self._edges = _graph(chip)
        state = chip.role("state")
        codes = state.codes.values() if state and self._edges else ()
        self._after_enable_low = [code.label for code in codes if code.means == "discharge"]
        self._path: list[str] = []
        self._tone = ""
        lines = 1 + max((line for _, line in self._places.values()), default=0)
        self.setFixedHeight(_NODE_HEIGHT + 4 + max(12, 48 * (lines - 1)))

    def show_path(self, path: list[str], tone: str) -> None:
        """The last of `path` is the present state, drawn in `tone`."""
        if (path, tone) != (self._path, self._tone):
            self._path = path
            self._tone = tone
            self.setAccessibleDescription(", ".join(path))
            self.update()

    def _box(self, name: str) -> QRectF:
        place, line = self._places[name]
        step = (self.width() + 12) / 5
        return QRectF(place * step + 1, line * 48 + 2, step - 14, _NODE_HEIGHT)

    def paintEvent(self, event: QPaintEvent) -> None:
        theme = colours()
        path = [name for name in self._path if name in self._places]
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            for edges, colour in ((self._edges, theme.faint), (set(pairwise(path)), theme.accent)):
                for first, second in edges:
                    self._arrow(painter, self._box(first), self._box(second), QColor(colour))
            for name in self._after_enable_low:
                self._entry(painter, self._box(name), "EN low")
            for name in self._places:
                is_now = [name] == self._path[-1:]
                if is_now:
                    painter.setPen(QPen(QColor(theme.of(self._tone)), 2))
                    painter.setBrush(QColor(theme.fill_of(self._tone)))
                else:
                    painter.setPen(QColor(theme.accent if name in path else theme.border))
                    painter.setBrush(QColor(theme.raised))
                painter.drawRoundedRect(self._box(name), 6, 6)
                font = small_font()
                while font.pixelSize() > 8 and QFontMetrics(font).horizontalAdvance(name) > self._box(name).width() - 4:
                    font.setPixelSize(font.pixelSize() - 1)
                painter.setFont(font)
                painter.setPen(QColor(theme.of(self._tone) if is_now else theme.muted))
                painter.drawText(self._box(name), Qt.AlignmentFlag.AlignCenter, name)

    def _entry(self, painter: QPainter, box: QRectF, caption: str) -> None:
        """A way in from any state, which as arrows from each would cross the whole diagram."""
        source = box.translated(box.width() + 16, 0)
        self._arrow(painter, source.translated(0, -7), box.translated(0, -7), QColor(colours().faint))
        painter.setFont(small_font())
        painter.setPen(QColor(colours().muted))
        painter.drawText(source.adjusted(3, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, caption)

    @staticmethod
    def _arrow(painter: QPainter, start: QRectF, end: QRectF, colour: QColor) -> None:
        across = end.center().x() - start.center().x()
        detour: list[QPointF] = []
        if start.top() != end.top():
            slant = max(-0.3, min(0.3, across / start.width())) * start.width()
            down = end.top() > start.top()
            line = QLineF(
                start.center().x() + slant,
                start.bottom() if down else start.top(),
                end.center().x() - slant,
                end.top() if down else end.bottom(),
            )
        elif abs(across) > 1.7 * start.width():  # round the states that lie between
            shift, y = (6, start.bottom() + 8) if across > 0 else (-6, start.bottom() + 12)
            line = QLineF(end.center().x() - shift, y, end.center().x() - shift, end.bottom())
            x = start.center().x() + shift
            detour = [QPointF(x, start.bottom()), QPointF(x, y), line.p1()]
        else:  # the way back is drawn lower
            y = start.center().y() + (0 if across > 0 else 7)
            line = QLineF(
                start.right() if across > 0 else start.left(), y, end.left() if across > 0 else end.right(), y
            )
        painter.setPen(QPen(colour, 1.2))
        painter.setBrush(colour)
        painter.drawPolyline([*detour, line.p1(), line.p2()])
        wings = [line.p2() + QLineF.fromPolar(5, line.angle() + turn).p2() for turn in (150, -150)]
        painter.drawPolygon([QPointF(line.p2()), *wings])
