"""Draws the timeline. It paints by itself, since loading pyqtgraph would double the time to the first plots."""

import math
from bisect import bisect_left, bisect_right
from datetime import datetime
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QHelpEvent, QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QToolTip

from backlit.bus.buslog import clock_time
from devices.physics.waveform import Array
from gui.pages.dashboard.timeline.channels import TimelineChannel
from gui.pages.dashboard.timeline.lanes import TONES, Lanes
from gui.pages.dashboard.timeline.pixels import envelope, polylines, runs, side_by_side
from gui.pages.dashboard.timeline.pointer import LEFT_MARGIN, TimeArea
from gui.state.time_view import TimeView
from gui.theme import colours, mono_font, small_font
from gui.widgets.basic import as_tooltip

_LANE = 17
_CAPTION = 19
_AXIS = 18
_LEAST_STRIP = 34
_LEAST_TICK_GAP = 84
_LEAST_LABEL = 30
_LEAST_CUT_LABEL = 90
"""These seven are in pixels."""
_SERIES = (0, 6, 5)
"""Those of the theme's series colours that mean nothing else."""
_TICK_STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 30, 60, 120, 300, 600, 1200, 1800, 3600, 7200, 21600)
_Align = Qt.AlignmentFlag
_AT_LEFT = _Align.AlignLeft | _Align.AlignVCenter
_AT_RIGHT = _Align.AlignRight | _Align.AlignVCenter


class _Bar(NamedTuple):
    left: int
    right: int
    text: str
    tone: str


def _series_colour(index: int) -> QColor:
    return QColor(colours().series[_SERIES[index % len(_SERIES)]])


class TimePlots(TimeArea):
    def __init__(self, view: TimeView) -> None:
        super().__init__(view)
        self._lanes = Lanes(view.trace)
        self._font = small_font()
        self._bars: dict[int, list[_Bar]] = {}
        """As last drawn, by the top of their lane."""
        self.setMinimumHeight(3 * _LANE + _AXIS + 40)

    def paintEvent(self, event: QPaintEvent) -> None:
        trace = self.view.trace
        if self._lanes.trace is not trace:
            self._lanes = Lanes(trace)
        self._lanes.catch_up()
        edges = np.linspace(*self.view.edges, self.plot_width + 1)
        top = 3 * _LANE + 2
        bottom = self.height() - _AXIS
        with QPainter(self) as painter:
            painter.setFont(self._font)
            self._draw_time_axis(painter, top, bottom)
            unpolled = np.isnan(envelope(trace.times, trace.polled, edges, trace.span[1]).high)
            for line, (title, values) in enumerate((("State", self._lanes.states), ("Faults", self._lanes.faults))):
                worst = envelope(trace.change_times, values, edges, trace.span[1]).high
                self._draw_lane(painter, line * _LANE, title, np.where(unpolled, np.nan, worst))
            self._draw_writes(painter, 2 * _LANE)
            if not self.strips:
                painter.setPen(QColor(colours().muted))
                area = QRectF(LEFT_MARGIN + 12, top, self.plot_width - 24, bottom - top)
                painter.drawText(area, _Align.AlignCenter | Qt.TextFlag.TextWordWrap, self.empty_text)
            height = (bottom - top) / max(1, len(self.strips))
            for index, channels in enumerate(self.strips):
                area = QRectF(LEFT_MARGIN, top + index * height, self.plot_width, height)
                self._draw_caption(painter, area, list(channels))
                if height >= _LEAST_STRIP:
                    self._draw_strip(painter, area.adjusted(0, _CAPTION + 2, 0, -3), list(channels), edges)
            self._draw_cursors(painter, bottom)

    def _draw_time_axis(self, painter: QPainter, top: int, bottom: int) -> None:
        left, right = self.view.edges
        theme = colours()
        if not self.view.trace.times:
            return
        least_step = _LEAST_TICK_GAP * self.view.seconds_shown / self.plot_width
        step = next((step for step in _TICK_STEPS if step >= least_step), _TICK_STEPS[-1])
        for tick in range(math.ceil(left / step), math.floor(right / step) + 1):
            x = self.x_of(tick * step)
            time = datetime.fromtimestamp(round(tick * step, 3))
            painter.setPen(QColor(theme.raised if self.strips else theme.surface))
            painter.drawLine(QLineF(x, top, x, bottom))
            painter.setPen(QColor(theme.muted))
            painter.drawLine(QLineF(x, bottom, x, bottom + 3))
            text = f"{time:%H:%M:%S}" if step >= 1 else f"{time:%H:%M:%S.%f}"[:-4]
            if x + 34 <= self.width():
                painter.drawText(QRectF(x - 45, bottom + 3, 90, _AXIS - 3), _Align.AlignCenter, text)

    def _draw_title(self, painter: QPainter, top: float, title: str) -> None:
        painter.setPen(QColor(colours().muted))
        painter.drawText(QRectF(0, top, LEFT_MARGIN - 5, _LANE - 2), _AT_RIGHT, title)
        painter.fillRect(QRectF(LEFT_MARGIN, top, self.plot_width, _LANE - 2), QColor(colours().raised))

    def _draw_lane(self, painter: QPainter, top: int, title: str, numbers: Array) -> None:
        theme = colours()
        self._draw_title(painter, top, title)
        bars = []
        for start, stop, number in runs(numbers):
            text, tone = self._lanes.looks[int(number)]
            if tone:
                bars.append(_Bar(LEFT_MARGIN + start, LEFT_MARGIN + stop, text, tone))
        self._bars[top] = bars
        for tone in TONES:  # by colour, since an hour can have hundreds of bars
            fill = QColor(theme.fill_of(tone))
            colour = QColor(theme.of(tone))
            for bar in (bar for bar in bars if bar.tone == tone):
                painter.fillRect(bar.left, top, 1, _LANE - 2, colour)
                if bar.right > bar.left + 1:
                    painter.fillRect(bar.left + 1, top, bar.right - bar.left - 1, _LANE - 2, fill)
        self._label_bars(painter, top, bars)

    def _label_bars(self, painter: QPainter, top: int, bars: list[_Bar]) -> None:
        """A label that is too long for its bar may use the empty lane after it, or else before it."""
        free_from = LEFT_MARGIN
        next_lefts = [*(bar.left for bar in bars[1:]), LEFT_MARGIN + self.plot_width]
        for bar, next_left in zip(bars, next_lefts, strict=False):
            left, right = bar.left, next_left
            if max(right - left, left - free_from) > _LEAST_LABEL:
                width = painter.fontMetrics().horizontalAdvance(bar.text) + 8
                if right - left < width <= left - free_from:
                    left, right = left - width, left
                area = QRectF(left + 4, top, right - left - 4, _LANE - 2)
                self._draw_fitted(painter, area, bar.text, QColor(colours().of(bar.tone)))
                free_from = min(left + width, right)
            free_from = max(free_from, bar.right)

    def event(self, event: QEvent) -> bool:
        """A bar's tooltip has its label, for which there may be no room."""
        if isinstance(event, QHelpEvent):
            bars = self._bars.get(event.y() // _LANE * _LANE, [])
            texts = [bar.text for bar in bars if bar.left - 2 <= event.x() <= bar.right + 1]
            QToolTip.showText(event.globalPos(), as_tooltip("; ".join(dict.fromkeys(texts))), self)
            return True
        return super().event(event)

    def _draw_fitted(self, painter: QPainter, area: QRectF, text: str, colour: QColor) -> None:
        painter.setPen(colour)
        fitted = painter.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, int(area.width()))
        if fitted == text or area.width() >= _LEAST_CUT_LABEL:  # a stump says nothing
            painter.drawText(area, _AT_LEFT, fitted)

    def _draw_writes(self, painter: QPainter, top: int) -> None:
        left, right = self.view.edges
        times = self._lanes.write_times
        self._draw_title(painter, top, "Writes")
        first = bisect_left(times, left)
        pixel = self.view.seconds_shown / self.plot_width
        while first < len(times) and times[first] <= right:
            following = bisect_right(times, times[first] + pixel)
            x = self.x_of(times[first])
            room = self.x_of(min(right, times[following]) if following < len(times) else right) - x - 6
            painter.fillRect(QRectF(round(x), top, 2, _LANE - 2), QColor(colours().write))
            if room > 30:
                text = self._lanes.write_texts[following - 1]
                self._draw_fitted(painter, QRectF(x + 5, top, room, _LANE - 2), text, QColor(colours().text))
            first = following

    def _draw_caption(self, painter: QPainter, area: QRectF, channels: list[TimelineChannel]) -> None:
        theme = colours()
        x = area.left()
        for index, channel in enumerate(channels):
            painter.fillRect(QRectF(x, area.top() + _CAPTION / 2, 9, 2), _series_colour(index))
            x += 13
            value = channel.text(channel.value_at(self.view.trace, self.time_shown))
            for text, font, colour in ((channel.name, self._font, theme.muted), (value, mono_font(), theme.text)):
                painter.setFont(font)
                painter.setPen(QColor(colour))
                painter.drawText(QRectF(x, area.top() + 1, 400, _CAPTION), _AT_LEFT, text)
                x += painter.fontMetrics().horizontalAdvance(text) + 6
            x += 10
        painter.setFont(self._font)

    def _draw_strip(self, painter: QPainter, area: QRectF, channels: list[TimelineChannel], edges: Array) -> None:
        theme = colours()
        trace = self.view.trace
        top = channels[0].top
        scale = area.height() / top
        zero = round(area.bottom())
        sizes = (digit * 10.0**power for power in range(-3, 6) for digit in (1, 2, 5))
        step = next((size for size in sizes if size * scale >= min(24, area.height() / 2.6)), top)
        for tick in range(int(top / step + 1e-6) + 1):
            y = round(zero - tick * step * scale)
            painter.setPen(QColor(theme.raised if tick else theme.border))
            painter.drawLine(QLineF(area.left(), y, area.right(), y))
            painter.setPen(QColor(theme.muted))
            painter.drawText(QRectF(0, y - 8, LEFT_MARGIN - 5, 16), _AT_RIGHT, f"{tick * step:g}")
        for index, channel in enumerate(channels):
            codes = envelope(trace.times, trace.columns[channel.column], edges, trace.span[1])
            painter.setPen(QPen(_series_colour(index), 0))
            for line in polylines(codes, area.left(), zero - channel.offset * scale, channel.gain * scale):
                painter.drawPolyline(line)
                if self.devicePixelRatioF() > 1.4:  # two hairlines are many times faster than one wide line
                    painter.drawPolyline(line.translated(0.5, 0.5))

    def _draw_cursors(self, painter: QPainter, bottom: int) -> None:
        left, right = self.view.edges
        theme = colours()
        marks = [(time, "Trigger", theme.text) for time in self._lanes.trigger_times]
        marks += [(time, name, theme.accent) for time, name in zip(self.view.cursors, "AB", strict=True) if time]
        if self.hover:
            marks.append((self.hover, clock_time(self.hover), theme.muted))
        marks = sorted(mark for mark in marks if left <= mark[0] <= right)
        places = [round(self.x_of(time)) for time, _, _ in marks]
        widths = [painter.fontMetrics().horizontalAdvance(name) + 10 for _, name, _ in marks]
        lefts = side_by_side(places, widths, self.width())
        for (_, name, colour), x, flag_left, width in zip(marks, places, lefts, widths, strict=True):
            painter.setPen(QColor(colour))
            painter.drawLine(QPointF(x, 0), QPointF(x, bottom))
            flag = QRectF(flag_left, bottom + 1, width - 1, _AXIS - 2)
            painter.fillRect(flag, QColor(colour))
            painter.setPen(QColor(theme.surface))
            painter.drawText(flag, _Align.AlignCenter, name)
        if self.hasFocus():
            painter.setPen(QColor(theme.accent))
            painter.drawLine(QPointF(LEFT_MARGIN, bottom), QPointF(LEFT_MARGIN + self.plot_width, bottom))
