"""Scrolling plots of the read-outs, with fault and state markers."""

from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QWidget

from backlit.health.readouts import readouts
from devices.physics.effective import Setup
from gui.state.traces import Traces
from gui.theme import colours, small_font
from gui.widgets.basic import column, label, row
from gui.widgets.plots import Curve, new_plot, series_colour, tint_plot
from gui.widgets.tables import tinted

_SPAN = 20.0
_LABELS = 4
_SHOWN_AS = {"V": ("V", 1.0), "A": ("mA", 1e3), "%": ("%", 100.0), "": ("code", 1.0)}


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    column: int
    gain: float
    offset: float
    top: float


def _channels(setup: Setup) -> list[list[_Channel]]:
    """One list for each plot."""
    plots: dict[str, list[_Channel]] = {}
    for index, readout in enumerate(readouts(setup), 1):
        unit, factor = _SHOWN_AS[readout.unit]
        top = (readout.offset + readout.gain * readout.field.maximum) * factor
        channel = _Channel(readout.label, unit, index, readout.gain * factor, readout.offset * factor, top)
        plots.setdefault("duty" if readout.unit == "%" else readout.role, []).append(channel)
    rated = setup.chip.constants.get("current_max", 0.1) * max(1, setup.chip.spec.outputs) * 1e3
    bench = [
        [_Channel("Output, from the simulator", "V", 1, 1, 0, 50)],
        [_Channel("All strings, from the simulator", "mA", 2, 1e3, 0, rated)],
    ]
    return list(plots.values()) or bench


class _Strip:
    def __init__(self, channels: list[_Channel], is_last: bool) -> None:
        self.channels, self.plot, self.caption = channels, new_plot(channels[0].name), label(mono=True)
        self.caption.setTextFormat(Qt.TextFormat.RichText)
        self.caption.setMinimumWidth(1)
        self.curves = [Curve(connect="finite") for _ in channels]
        self.markers = {kind: Curve(connect="pairs") for kind in ("state", "fault")}
        for item in (*self.markers.values(), *self.curves):
            self.plot.addItem(item)
        self.plot.getAxis("left").setWidth(50)
        self.plot.getAxis("bottom").setStyle(showValues=is_last)
        if is_last:
            self.plot.setLabel("bottom", "Time (s)")
        self.plot.setMouseEnabled(y=False)
        self.plot.setLimits(xMin=-3600, xMax=0, minXRange=0.1)
        self.rescale(channels)

    def rescale(self, channels: list[_Channel]) -> None:
        self.channels = channels
        self.plot.setLabel("left", channels[0].unit)
        self.plot.setYRange(0, channels[0].top * 1.08, padding=0.02)
        # Two or three ticks stay apart even when the bus log squeezes the plots.
        top = channels[0].top * 1.05
        step = max(size for power in range(-3, 6) for digit in (1, 2, 5) if (size := digit * 10.0**power) <= top / 2)
        self.plot.getAxis("left").setTickSpacing(levels=[(step, 0)])

    def tint(self) -> None:
        tint_plot(self.plot)
        for index, curve in enumerate(self.curves):
            curve.setPen(pg.mkPen(series_colour(index)))
        self.markers["state"].setPen(pg.mkPen(colours().border))
        self.markers["fault"].setPen(pg.mkPen(colours().error))


class LivePlots(QWidget):
    def __init__(self, traces: Traces, setup: Setup) -> None:
        super().__init__()
        self._traces = traces
        self._frozen: tuple[Any, list[Any]] | None = None
        groups = _channels(setup)
        self._strips = [_Strip(channels, channels is groups[-1]) for channels in groups]
        self._labels = [pg.TextItem(anchor=(1, 0)) for _ in range(_LABELS)]
        for item in self._labels:
            item.setFont(small_font())
            self._strips[0].plot.addItem(item, ignoreBounds=True)
        layout = column(gap=2)
        for strip in self._strips:
            layout.addLayout(row(strip.caption))
            layout.addWidget(strip.plot, 4 if strip is self._strips[-1] else 3)
            strip.plot.setXLink(self._strips[0].plot if strip is not self._strips[0] else None)
            strip.tint()
        self.setLayout(layout)
        self.setToolTip("The wheel zooms, and dragging pans.")
        self.set_paused(False)

    def rescale(self, setup: Setup) -> None:
        for strip, channels in zip(self._strips, _channels(setup), strict=True):
            strip.rescale(channels)

    def set_paused(self, paused: bool) -> None:
        self._frozen = (self._rows().copy(), list(self._traces.markers)) if paused else None
        if not paused:
            self._strips[0].plot.setXRange(-_SPAN, 0, padding=0)

    def _rows(self) -> Any:
        return np.asarray(self._traces.rows()).reshape(-1, self._traces.width)

    def redraw(self) -> None:
        rows, events = self._frozen or (self._rows(), self._traces.markers)
        now = rows[-1, 0] if len(rows) else 0.0
        left, right = self._strips[0].plot.viewRange()[0]
        visible = rows[max(0, np.searchsorted(rows[:, 0], now + left) - 1) :]
        events = [event for event in events if left <= event.time - now <= right]
        times = {
            kind: np.repeat([e.time - now for e in events if (e.kind == "state") == (kind == "state")], 2)
            for kind in ("state", "fault")
        }
        for strip in self._strips:
            captions = []
            for index, (channel, curve) in enumerate(zip(strip.channels, strip.curves, strict=True)):
                values = visible[:, channel.column] * channel.gain + channel.offset
                curve.setData(visible[:, 0] - now, values, connect="finite")
                latest = (
                    "–" if not len(values) else "stale" if np.isnan(values[-1]) else f"{values[-1]:.4g} {channel.unit}"
                )
                captions.append(
                    f'<span style="color:{series_colour(index).name()}">━</span> '
                    f"{tinted(channel.name, 'note')} {escape(latest)}"
                )
            strip.caption.setText(" &nbsp;".join(captions))
            for kind, item in strip.markers.items():
                item.setVisible(bool(len(times[kind])))
                item.setData(
                    times[kind], np.resize([0, strip.channels[0].top * 1.1], len(times[kind])), connect="pairs"
                )
        self._label_markers([(event.time - now, event) for event in events], (right - left) / _LABELS)

    def _label_markers(self, events: list[tuple[float, Any]], spacing: float) -> None:
        """Faults first, and only as many as have room."""
        chosen: list[tuple[float, Any]] = []
        for time, event in sorted(events, key=lambda pair: (pair[1].kind == "state", -pair[0])):
            if all(abs(time - other) > spacing for other, _ in chosen):
                chosen.append((time, event))
        for index, item in enumerate(self._labels):
            item.setVisible(index < len(chosen))
            if index < len(chosen):
                time, event = chosen[index]
                text = (
                    event.text.split(" -> ")[-1]
                    if event.kind == "state"
                    else "Settings lost"
                    if event.kind == "settings"
                    else event.text.partition(":")[0].partition(".")[0][:18]
                )
                item.setText(text, colours().muted if event.kind == "state" else colours().error)
                item.setPos(time, self._strips[0].channels[0].top * 1.12)

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.StyleChange:
            for strip in getattr(self, "_strips", ()):
                strip.tint()
