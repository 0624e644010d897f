"""What the mouse and the keys do on the timeline."""

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent, QWheelEvent
from PySide6.QtWidgets import QWidget

from gui.pages.dashboard.timeline.channels import Strips
from gui.state.time_view import TimeView
from gui.widgets.basic import named

LEFT_MARGIN = 44
_RIGHT_MARGIN = 4
_REACH = 5  # pixels within which a cursor is grabbed, or snaps to a change
_Key = Qt.Key
_SHIFT = Qt.KeyboardModifier.ShiftModifier


class TimeArea(QWidget):
    def __init__(self, view: TimeView) -> None:
        super().__init__()
        named(self, "Plots")
        self.view = view
        self.empty_text = ""
        self.strips: Strips = []
        self._hover_x: float | None = None
        self._pressed_x: float | None = None
        self._held_cursor: int | None = None
        self._is_panning = False
        self.setMouseTracking(True)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        view.moved.connect(self.update)

    @property
    def plot_width(self) -> int:
        return max(10, self.width() - LEFT_MARGIN - _RIGHT_MARGIN)

    def x_of(self, time: float) -> float:
        return LEFT_MARGIN + (time - self.view.edges[0]) / self.view.seconds_shown * self.plot_width

    def time_of(self, x: float) -> float:
        return self.view.edges[0] + (x - LEFT_MARGIN) / self.plot_width * self.view.seconds_shown

    @property
    def hover(self) -> float | None:
        if self._hover_x is None or self._hover_x < LEFT_MARGIN or not self.view.trace.times:
            return None
        return self.time_of(self._hover_x)

    @property
    def time_shown(self) -> float:
        """The time whose values the captions give."""
        return self.hover or self.view.cursors[0] or self.view.trace.span[1]

    def _snap(self, index: int, x: float) -> None:
        self.view.snap_cursor(index, self.time_of(x), self.view.seconds_shown / self.plot_width * _REACH)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed_x = x = event.position().x()
        near = [n for n, time in enumerate(self.view.cursors) if time and abs(self.x_of(time) - x) <= _REACH]
        self._held_cursor = near[0] if near else None
        self._is_panning = False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        x = event.position().x()
        self._hover_x = x if self._pressed_x is None else None
        if self._held_cursor is not None:
            self._snap(self._held_cursor, min(max(x, LEFT_MARGIN), LEFT_MARGIN + self.plot_width))
        elif self._pressed_x is not None and (self._is_panning or abs(x - self._pressed_x) > 3):
            self.view.pan(self.time_of(self._pressed_x) - self.time_of(x))
            self._pressed_x = x
            self._is_panning = True
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        is_cursor_b = event.button() == Qt.MouseButton.RightButton or bool(event.modifiers() & _SHIFT)
        if not self._is_panning and (self._held_cursor is None or is_cursor_b):
            self._snap(int(is_cursor_b), event.position().x())
        self._pressed_x = self._held_cursor = None

    def leaveEvent(self, event: QEvent) -> None:
        self._hover_x = None
        self.update()

    def wheelEvent(self, event: QWheelEvent) -> None:
        if event.angleDelta().x():
            self.view.pan(-event.angleDelta().x() / 1200 * self.view.seconds_shown)
        self.view.zoom(0.8 ** (event.angleDelta().y() / 120), self.time_of(event.position().x()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view = self.view
        middle = view.cursors[0] or sum(view.edges) / 2
        match event.key():
            case _Key.Key_Left | _Key.Key_Right:
                view.step_cursor(int(bool(event.modifiers() & _SHIFT)), 1 if event.key() == _Key.Key_Right else -1)
            case _Key.Key_PageUp | _Key.Key_PageDown:
                view.pan(view.seconds_shown / (2 if event.key() == _Key.Key_PageDown else -2))
            case _Key.Key_Plus | _Key.Key_Equal | _Key.Key_Up:
                view.zoom(0.5, middle)
            case _Key.Key_Minus | _Key.Key_Down:
                view.zoom(2, middle)
            case _Key.Key_Home:
                view.show_all()
            case _Key.Key_End | _Key.Key_Escape:
                view.follow()
            case _:
                super().keyPressEvent(event)
