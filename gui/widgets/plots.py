"""Draw the figures of a View with pyqtgraph. Items are reused between redraws, so that a slider can drive them."""

import math
from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QVBoxLayout, QWidget

from backlit.figures.model import Axis, Figure, Series
from gui.theme import colours, small_font
from gui.widgets.basic import STRETCH, column, label, named, row
from gui.widgets.rich_text import tinted

PINNED_COLOUR = 6
"""Pinned traces are earlier ones, kept for comparison. This is their index in the theme's series colours."""
_LEGEND_MARKS = {"line": "━", "dashed": "╍", "points": "●", "area": "■"}


class PlainAxis(pg.AxisItem):  # type: ignore[misc]
    """Decades only on a logarithmic axis, and no SI scaling: the label carries the unit."""

    def __init__(self, side: str) -> None:
        super().__init__(side)
        self.enableAutoSIPrefix(False)
        self.setStyle(tickFont=small_font(), maxTickLevel=0, tickLength=4)
        self.setTickDensity(1.3)
        self.label.setFont(small_font())

    def logTickValues(self, minVal: float, maxVal: float, size: float, stdTicks: Any) -> Any:
        return [(1.0, list(range(math.ceil(minVal), math.floor(maxVal) + 1)))]

    def logTickStrings(self, values: Sequence[float], scale: float, spacing: float) -> list[str]:
        return [f"{10.0 ** max(-99, min(99, value)):g}" for value in values]


class Curve(pg.PlotCurveItem):  # type: ignore[misc]
    """No plot here ranges itself, so the costly search for the data's bounds is spared."""

    def boundingRect(self) -> QRectF:
        view = self.getViewBox()
        return view.viewRect() if isinstance(view, pg.ViewBox) else QRectF()


def new_plot(name: str) -> Any:
    plot = named(
        pg.PlotWidget(axisItems={side: PlainAxis(side) for side in ("left", "bottom")}, enableMenu=False), name
    )
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    plot.hideButtons()
    plot.disableAutoRange()
    plot.setMinimumHeight(60)
    plot.getPlotItem().setContentsMargins(0, 6, 12, 0)
    tint_plot(plot)
    return plot


def tint_plot(plot: Any) -> None:
    plot.setBackground(colours().surface)
    for side in ("left", "bottom"):
        plot.getAxis(side).setPen(colours().faint)
        plot.getAxis(side).setTextPen(colours().muted)


def series_colour(index: int) -> QColor:
    return QColor(colours().series[index % len(colours().series)])


def _in_view_coordinates(axis: Axis, values: Any) -> Any:
    return np.log10(np.maximum(values, axis.low / 10)) if axis.log else values


def _legend_entry(style: str, colour: int, name: str) -> str:
    return f'<span style="color:{series_colour(colour).name()}">{_LEGEND_MARKS[style]}</span> {tinted(name, "note")}'


class FigurePlot(QWidget):
    pointed = Signal(str)
    """The values under the pointer, as text. It is empty when the pointer leaves."""

    def __init__(self) -> None:
        super().__init__()
        self.plot = new_plot("Plot")
        self._title = label("", "heading")
        self._legend = label()
        self._legend.setTextFormat(Qt.TextFormat.RichText)
        self._legend.setFont(small_font())
        self._legend.setMinimumWidth(1)
        self._curves: list[Any] = []
        self._styles: list[object] = []
        self._texts: list[Any] = []
        self._dots = pg.ScatterPlotItem(size=9, pen=None)
        self._dots.setZValue(2)
        self._cursor = pg.InfiniteLine()
        self._cursor.hide()
        self.plot.addItem(self._dots)
        self.plot.addItem(self._cursor, ignoreBounds=True)
        self._axes: dict[str, Axis] = {}
        self._shown: tuple[Figure, Sequence[Series]] | None = None
        self.plot.scene().sigMouseMoved.connect(self._point)
        self.plot.scene().sigMouseClicked.connect(self._reset_zoom)
        self.setLayout(column(row(self._title, STRETCH, self._legend), self.plot, gap=0, grow=(0, 1)))

    def show_figure(self, figure: Figure, pinned: Sequence[Series] = ()) -> None:
        self._shown = figure, pinned
        self._title.setText(figure.title)
        self.plot.setAccessibleName(figure.title)
        self._set_axis("bottom", figure.x)
        self._set_axis("left", figure.y)
        drawn = [(series, PINNED_COLOUR) for series in pinned] + [(series, series.colour) for series in figure.series]
        self._draw_curves(figure, [(series, colour) for series, colour in drawn if series.style != "points"])
        self._draw_dots(figure, [(series, colour) for series, colour in drawn if series.style == "points"])
        self._draw_labels(figure)
        entries = [_legend_entry(one.style, one.colour, one.name) for one in figure.series if one.in_legend]
        if pinned:
            entries.append(_legend_entry("line", PINNED_COLOUR, "Pinned"))
        self._legend.setText(" &nbsp;".join(entries))

    def _draw_dots(self, figure: Figure, drawn: list[tuple[Series, int]]) -> None:
        x = np.array([value for series, _ in drawn for value in series.x])
        y = np.array([value for series, _ in drawn for value in series.y])
        brushes = [pg.mkBrush(series_colour(colour)) for series, colour in drawn for _ in series.x]
        self._dots.setData(x=_in_view_coordinates(figure.x, x), y=_in_view_coordinates(figure.y, y), brush=brushes)

    def _set_axis(self, side: str, axis: Axis) -> None:
        if self._axes.get(side) == axis:  # leaves the user's zoom alone, and spares a repaint
            return
        self._axes[side] = axis
        item = self.plot.getAxis(side)
        item.setLabel(escape(axis.title) or None)
        item.logMode = axis.log
        item.setTicks([list(axis.ticks)] if axis.ticks else None)
        item.setGrid(False if axis.ticks else 40)
        if side == "left":
            widest = max((self._legend.fontMetrics().horizontalAdvance(name) for _, name in axis.ticks), default=0)
            item.setWidth(max(72, widest + (28 if axis.title else 12)))
        low, high = _in_view_coordinates(axis, np.array([axis.low, axis.high]))
        set_range = self.plot.setXRange if side == "bottom" else self.plot.setYRange
        set_range(low, high, padding=0)

    def _draw_curves(self, figure: Figure, drawn: list[tuple[Series, int]]) -> None:
        while len(self._curves) < len(drawn):
            self._curves.append(Curve())
            self._styles.append(None)
            self.plot.addItem(self._curves[-1])
        for index, curve in enumerate(self._curves):
            curve.setVisible(index < len(drawn))
        for index, (series, colour_index) in enumerate(drawn):
            curve = self._curves[index]
            colour = series_colour(colour_index)
            if self._styles[index] != (series.style, colour):
                self._styles[index] = series.style, colour
                dash = Qt.PenStyle.DashLine if series.style == "dashed" else Qt.PenStyle.SolidLine
                curve.setPen(pg.mkPen(colour, width=2 if series.style == "line" else 1, style=dash))
                curve.setBrush(
                    QColor(colour.red(), colour.green(), colour.blue(), 70) if series.style == "area" else None
                )
                curve.setFillLevel("enclosed" if series.style == "area" else None)
            is_stepped = len(series.x) > 2 and series.x[1] == series.x[2]
            curve.setData(
                _in_view_coordinates(figure.x, series.x),
                _in_view_coordinates(figure.y, series.y + series.offset),
                antialias=not is_stepped and series.style == "line",
            )

    def _draw_labels(self, figure: Figure) -> None:
        while len(self._texts) < len(figure.labels):
            self._texts.append(pg.TextItem(anchor=(0.5, 0.85)))
            self._texts[-1].setFont(small_font())
            self.plot.addItem(self._texts[-1], ignoreBounds=True)
        for index, item in enumerate(self._texts):
            x, y, text = figure.labels[index] if index < len(figure.labels) else (1, 1, "")
            item.setText(text, colours().text)
            item.setPos(_in_view_coordinates(figure.x, x), _in_view_coordinates(figure.y, y))

    def _point(self, position: QPointF) -> None:
        if self._shown is None:
            return
        figure = self._shown[0]
        view_x = self.plot.getViewBox().mapSceneToView(position).x()
        x = 10 ** min(99, view_x) if figure.x.log else view_x
        traces = [one for one in figure.series if one.style in ("line", "dashed") and one.x[0] <= x <= one.x[-1]]
        values = [f"{trace.name} {np.interp(x, trace.x, trace.y):.4g} {figure.y.unit}" for trace in traces[:3]]
        self._cursor.setPen(pg.mkPen(colours().faint))
        self._cursor.setPos(view_x)
        self._cursor.show()
        self.pointed.emit("   ".join([f"{x:.4g} {figure.x.unit}:", *values]) if values else f"{x:.4g} {figure.x.unit}")

    def leaveEvent(self, event: QEvent) -> None:
        self._cursor.hide()
        self.pointed.emit("")

    def _reset_zoom(self, click: Any) -> None:
        if click.double():
            self._redraw()

    def _redraw(self) -> None:
        self._axes.clear()
        if self._shown:
            self.show_figure(*self._shown)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange and hasattr(self, "_shown"):
            tint_plot(self.plot)
            self._redraw()


class FigureStack(QWidget):
    pointed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self._plots: list[FigurePlot] = []
        self._column: QVBoxLayout = column()
        self.setLayout(self._column)

    def show_figures(self, figures: Sequence[Figure], pinned: Sequence[Sequence[Series]] = ()) -> None:
        while len(self._plots) < len(figures):
            self._plots.append(FigurePlot())
            self._plots[-1].pointed.connect(self.pointed)
            self._column.addWidget(self._plots[-1])
        for index, plot in enumerate(self._plots):
            plot.setVisible(index < len(figures))
            if index < len(figures):
                self._column.setStretch(index, figures[index].weight)
                plot.show_figure(figures[index], pinned[index] if index < len(pinned) else ())
