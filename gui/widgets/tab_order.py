"""Tab follows the layouts. Qt's own order is that of creation, and pages and their parts are made at any time."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QTabWidget, QWidget


def put_in_order(parts: Iterable[QWidget]) -> None:
    for first, second in pairwise(stop for part in parts for stop in _stops(part)):
        QWidget.setTabOrder(first, second)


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
