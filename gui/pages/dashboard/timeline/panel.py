"""The timeline with its tools: live, or of a recording."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex
from PySide6.QtWidgets import QWidget

from backlit.bus.buslog import clock_time
from backlit.health.history import Event
from backlit.health.readouts import SCALING_PARTS, readouts
from backlit.health.timeline.trigger import parse_conditions
from devices.physics.effective import Setup
from gui.pages.dashboard.timeline.channels import Strips, bench_strips, readout_strips
from gui.pages.dashboard.timeline.trigger_dialog import TriggerDialog
from gui.pages.dashboard.timeline.view import TimeView
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import Combo, Line, Slider, button, column, holding, label, named, restyle, row
from gui.widgets.dialogs import pick_file, until_closed
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table
from support.units import format_quantity

if TYPE_CHECKING:
    from gui.pages.dashboard.timeline.plots import TimePlots

_RATES = (2, 10, 20, 50)
_SLIDER_STEPS = 100_000
_HINT = "Click for cursor A, and Shift-click for B. Drag to pan; the wheel zooms."
_KEYS = "Arrow keys move A by a poll, and with Shift B. + and − zoom, Page Up and Down pan, Home shows all."


def _event_cells(event: Event) -> Cells:
    return (clock_time(event.time), event.text.replace("->", "→")), "" if event.severity == "note" else event.severity


class TimelinePanel(Page):
    def __init__(self, workspace: Workspace, view: TimeView) -> None:
        super().__init__(workspace)
        self._view = view
        self._recorder = workspace.recorder
        self._plots: TimePlots | None = None
        self._strips: Strips = []
        self._events_shown: object = None
        self.events = Table(
            "Timeline", {"Time": 100, "Event": 0}, mono=(0,), describe=_event_cells, empty="Nothing has happened yet."
        )
        self.events.horizontalHeader().hide()
        self.events.clicked.connect(self._go_to_event)
        self.events.selectionModel().currentRowChanged.connect(self._go_to_event)
        self._scrubber = Slider("Position", _SLIDER_STEPS, self._scrub, "Move cursor A through all that is kept")
        self._measurement = named(label("", "muted", wrap=True), "Measurement", _KEYS)
        self._measurement.setFont(small_font())
        self._measurement.setFixedHeight(2 * self._measurement.fontMetrics().lineSpacing() + 2)
        self._resistors = QWidget()
        self._plot_area = column()
        self._resistors.hide()
        parts = (self._tools(), self._resistors, self._plot_area, self._scrubber, self._measurement)
        self.setLayout(column(*parts, gap=4, grow=(0, 0, 1)))
        view.moved.connect(self._show_position)
        for signal in (self.signals.board_changed, self.session.changed, self._recorder.playback_changed):
            signal.connect(self._follow_source)
        self._follow_source()

    def _tools(self) -> QWidget:
        self._rates = Combo("Poll rate", [(f"{rate} Hz", rate) for rate in _RATES], "How often to poll", 4)
        self._rates.on_pick(self._set_rate).select(self.workspace.preferences.poll_rate)
        self._source = named(Line("muted"), "Achieved poll rate")
        self._pause = button("Pause", self._toggle_pause, "Hold the plots; polling goes on")
        self._trigger = button("Trigger…", lambda: self.spawn(self._toggle_trigger()))
        self._record = button("Record…", lambda: self.spawn(self._toggle_recording()), "Record every poll as CSV")
        self._close = button("Close the recording", self._recorder.close_playback)
        tools = (self._rates, self._source, self._pause, self._trigger, self._record, self._close)
        return holding(row(*tools, gap=6, grow=(0, 1)))

    def _follow_source(self) -> None:
        playback = self._recorder.playback
        view = self._view
        if playback:
            self._strips = readout_strips(playback.readouts)
        else:
            # On the bench the plots show the simulator's meters, since this chip reports nothing.
            on_bench = self.session.trace_is_of_bench
            self._strips = bench_strips(self.chip) if on_bench else readout_strips(readouts(self._live_setup()))
        if self._plots:
            self._plots.strips = self._strips
            self._plots.update()
        trace = playback.trace if playback else self.session.trace
        if trace is not view.trace:
            view.show_trace(trace)
            if playback:
                view.show_all()
                view.put_cursor(0, trace.moment_of_interest())
        self._ask_for_resistors()
        self.refresh()

    def _live_setup(self) -> Setup:
        """After disconnecting, the trace keeps the scale of the board that it was taken on."""
        if self.session.open_chip or not self.session.trace.times:
            return self.editor.chip_setup
        return self.session.last_setup

    def _ask_for_resistors(self) -> None:
        keys = [key for role, keys in SCALING_PARTS.items() if self.chip.role(role) for key in keys]
        keys = [key for key in keys if key in self.chip.spec.parts]
        is_live = self.editor.online and not self._recorder.playback
        is_asked = is_live and any(key not in self.editor.fitted_board for key in keys)
        if is_asked and self._resistors.layout() is None:
            from gui.widgets.editors import PartEditor

            question = label("For volts and milliamperes, give this board's resistors:", "assumed", wrap=True)
            self._resistors.setLayout(
                row(question, *(PartEditor(self.workspace, key) for key in keys), grow=(5, 4, 4, 4))
            )
        self._resistors.setVisible(is_asked)

    def redraw(self) -> None:
        if self._plots is None:
            # NumPy is slow to import, so the window shows first.
            from gui.pages.dashboard.timeline.plots import TimePlots

            self._plots = TimePlots(self._view)
            self._plots.strips = self._strips
            self._plots.empty_text = f"The {self.chip.name} reports no voltages or currents to plot."
            self._plot_area.addWidget(self._plots)
            self.setTabOrder(self._close, self._plots)
        if self.session.open_chip and not self._recorder.playback:
            self._plots.update()

    def refresh(self) -> None:
        recorder = self._recorder
        history = self.session.history
        is_open = self.session.open_chip is not None
        for control in (self._rates, self._pause, self._trigger, self._record):
            control.setVisible(recorder.playback is None)
        self._close.setVisible(recorder.playback is not None)
        if recorder.playback:
            self._source.set_text(f"Recording: {recorder.playback.path.name}")
        else:
            is_polling = is_open and not history.error and history.poll_rate
            self._source.set_text(f"{history.poll_rate:.1f} Hz achieved" if is_polling else "")
        self._record.setEnabled(is_open)
        self._record.setText("Stop recording" if recorder.recording else "Record…")
        self._trigger.setEnabled(is_open)
        self._trigger.setText(f"Armed, {len(recorder.trigger.captures)} kept" if recorder.trigger else "Trigger…")
        self._trigger.setToolTip(
            "Press to disarm" if recorder.trigger else "Keep the seconds around a fault or a state"
        )
        restyle(self._trigger, "tone", "pending" if recorder.trigger else "")
        events = self._view.trace.events
        if (id(events), len(events)) != self._events_shown:
            self._events_shown = id(events), len(events)
            self.events.set_rows(events, follow=self._view.is_following)
        self._show_position()

    def _show_position(self) -> None:
        view = self._view
        first, last = self._view.trace.span
        self._pause.setText("Pause" if view.is_following else "Go live")
        restyle(self._pause, "kind", "" if view.is_following else "primary")
        self._scrubber.setEnabled(last > first)
        share = ((view.cursors[0] or last) - first) / (last - first) if last > first else 1
        self._scrubber.show_value(round(share * _SLIDER_STEPS))
        self._measurement.setText(self._measure())

    def _measure(self) -> str:
        trace = self._view.trace
        a, b = self._view.cursors
        if a is None or b is None:
            return f"A is at {clock_time(a)}. Shift-click for B, to measure from A." if a else _HINT
        parts = [f"B − A: {format_quantity(round(b - a, 4), 's')}"]
        for channel in (channel for strip in self._strips for channel in strip):
            at_a = channel.value_at(trace, a)
            at_b = channel.value_at(trace, b)
            difference = "unknown" if at_a is None or at_b is None else f"{at_b - at_a:+.4g}\xa0{channel.unit}"
            parts.append(f"{channel.name}\xa0{difference}".replace(" ", "\xa0"))
        return "  ·  ".join(parts)

    def _scrub(self, position: int) -> None:
        first, last = self._view.trace.span
        self._view.put_cursor(0, first + (last - first) * position / _SLIDER_STEPS)

    def _go_to_event(self, index: QModelIndex) -> None:
        events = self._view.trace.events
        if index.isValid() and index.row() < len(events) and self.events.selectionModel().hasSelection():
            self._view.put_cursor(0, events[index.row()].time)

    def _set_rate(self, rate: int) -> None:
        self.workspace.preferences.poll_rate = rate
        self.session.poll_interval = 1 / rate

    def _toggle_pause(self) -> None:
        if self._view.is_following:
            # Panning by nothing stops the view from following the present.
            self._view.pan(0)
        else:
            self._view.follow()

    async def _toggle_recording(self) -> None:
        if self._recorder.recording:
            self._recorder.stop_recording()
        elif path := await pick_file(self, "Record to", "CSV (*.csv)", "recording.csv"):
            self._recorder.record(path)

    async def _toggle_trigger(self) -> None:
        if self._recorder.trigger:
            self._recorder.disarm()
            return
        dialog = TriggerDialog(self, self.chip)
        if await until_closed(dialog):
            conditions = parse_conditions(self.chip, dialog.condition.currentData())
            self._recorder.arm(conditions, dialog.before.value(), dialog.after.value())
