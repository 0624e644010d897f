"""Tab follows the layouts. Qt's own order is that of creation, and pages and their parts are made at any time."""

from collections.abc import Iterable, Iterator

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QGridLayout, QLayout, QTabWidget, QWidget


def move_focus(parts: Iterable[QWidget], is_next: bool) -> bool:
    """Go to the next or the previous control, and round at the ends. False if the focus is on none of them."""
    stops = [stop for part in parts for stop in _stops(part)]
    focused = QApplication.focusWidget()
    for index, stop in enumerate(stops):
        if focused and (stop is focused or stop.isAncestorOf(focused)):
            step = 1 if is_next else -1
            reason = Qt.FocusReason.TabFocusReason if is_next else Qt.FocusReason.BacktabFocusReason
            stops[(index + step) % len(stops)].setFocus(reason)
            return True
    return False


def _stops(widget: QWidget) -> Iterator[QWidget]:
    if not (widget.isVisible() and widget.isEnabled()):
        return
    if isinstance(widget, QTabWidget):
        children = [widget.tabBar(), widget.cornerWidget(), widget.currentWidget()]
    elif widget.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield widget
        return
    elif layout := widget.layout():
        children = list(_laid_out(layout))
    else:
        children = [child for child in widget.children() if isinstance(child, QWidget)]
    for child in filter(None, children):
        yield from _stops(child)


def _laid_out(layout: QLayout) -> Iterator[QWidget]:
    indices = list(range(layout.count()))
    if isinstance(layout, QGridLayout):
        indices.sort(key=layout.getItemPosition)  # type: ignore[arg-type]
    for item in filter(None, map(layout.itemAt, indices)):
        if widget := item.widget():
            yield widget
        elif inner := item.layout():
            yield from _laid_out(inner)
