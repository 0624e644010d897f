"""The timeline with its tools: live, or of a recording."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QModelIndex
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QMenu, QStyle, QWidget

from backlit.bus.buslog import clock_time
from backlit.health.history import Event
from backlit.health.readouts import SCALING_PARTS, readouts
from backlit.health.timeline.trigger import parse_conditions
from gui.pages.dashboard.timeline.channels import Strips, bench_strips, readout_strips
from gui.pages.dashboard.timeline.cursor_table import CursorTable
from gui.pages.dashboard.timeline.trigger_dialog import TriggerDialog
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import Combo, Line, Slider, button, column, holding, label, named, restyle, retitle, row, typeset
from gui.widgets.dialogs import pick_file, until_closed
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table

if TYPE_CHECKING:
    from gui.pages.dashboard.timeline.plots import TimePlots

_RATES = (2, 10, 20, 50)
_SLIDER_STEPS = 100_000
_HINT = "Click for cursor A, and Shift-click for B. Drag to pan; the wheel zooms."
_KEYS = "Arrow keys move A by a poll, and with Shift B. + and − zoom, Page Up and Down pan, Home shows all."


def _event_cells(event: Event) -> Cells:
    return (clock_time(event.time), typeset(event.text)), "" if event.severity == "note" else event.severity


class _Scrubber(Slider):
    def mousePressEvent(self, event: QMouseEvent) -> None:
        """The handle comes to the pointer, and can be dragged from there."""
        self.setValue(QStyle.sliderValueFromPosition(0, self.maximum(), round(event.position().x()), self.width()))
        super().mousePressEvent(event)


class TimelinePanel(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._view = view = workspace.recorder.view
        self._recorder = workspace.recorder
        self._plots: TimePlots | None = None
        self._strips: Strips = []
        self._trace_of_strips = view.trace
        self._events_shown: object = None
        self.events = Table(
            "Timeline", {"Time": 100, "Event": 0}, mono=(0,), describe=_event_cells, empty="Nothing has happened yet."
        )
        self.events.horizontalHeader().hide()
        self.events.clicked.connect(self._go_to_event)
        self.events.selectionModel().currentRowChanged.connect(self._go_to_event)
        self.cursor_table = CursorTable(view)
        self._scrubber = _Scrubber("Position", _SLIDER_STEPS, self._scrub, "Move cursor A through all that is kept")
        hint = Line("muted")
        hint.setFont(small_font())
        hint.set_text(_HINT)
        hint.setToolTip(_KEYS)
        self._resistors = QWidget()
        self._plot_area = column()
        self._resistors.hide()
        parts = (self._tools(), self._resistors, self._plot_area, self._scrubber, hint)
        self.setLayout(column(*parts, gap=4, grow=(0, 0, 1)))
        view.moved.connect(self._show_position)
        self.session.sampled.connect(self._show_first_poll)
        for signal in (self.signals.board_changed, self.session.changed, self._recorder.playback_changed):
            signal.connect(self._follow_source)
        self._follow_source()

    def _tools(self) -> QWidget:
        self._rates = Combo("Poll rate", [(f"{rate} Hz", rate) for rate in _RATES], "How often to poll", 4)
        self._rates.on_pick(self._set_rate).select(self.workspace.preferences.poll_rate)
        self._source = named(Line("muted"), "Achieved poll rate")
        self._hold = button("Hold view", self._toggle_hold, "Hold the plots still; polling goes on")
        self._trigger = button(
            "Trigger…", lambda: self.spawn(self._toggle_trigger()), "Keep the seconds around a fault or a state"
        )
        self._record = button("Record…", lambda: self.spawn(self._toggle_recording()), "Record every poll as CSV")
        self._close = button("Close the recording", self._recorder.close_playback)
        self._save = button("Save", lambda: None, "Save all of the timeline, or what lies between the cursors")
        menu = QMenu(self._save)
        menu.addAction("As a recording…", lambda: self.spawn(self._save_recording()))
        menu.addAction("As a picture…", lambda: self.spawn(self._save_picture()))
        self._save.setMenu(menu)
        tools = (self._rates, self._source, self._hold, self._trigger, self._record, self._save, self._close)
        return holding(row(*tools, gap=6, grow=(0, 1)))

    def _follow_source(self) -> None:
        playback = self._recorder.playback
        self._trace_of_strips = self._view.trace
        if playback:
            self._strips = readout_strips(playback.readouts)
        else:
            # On the bench the plots show the simulator's meters, since this chip reports nothing.
            on_bench = self.session.trace_is_of_bench
            self._strips = bench_strips(self.chip) if on_bench else readout_strips(readouts(self._recorder.setup))
        if self._plots:
            self._plots.strips = self._strips
            self._plots.update()
        self._ask_for_resistors()
        self.refresh()

    def _ask_for_resistors(self) -> None:
        keys = [key for role, keys in SCALING_PARTS.items() if self.chip.role(role) for key in keys]
        keys = [key for key in keys if key in self.chip.spec.parts]
        is_live = self.editor.online and not self._recorder.playback
        is_asked = is_live and any(key not in self.editor.fitted_board for key in keys)
        if is_asked and self._resistors.layout() is None:
            from gui.widgets.editors import PartEditor

            question = label("For volts and milliamperes, give this board's resistors:", "muted", wrap=True)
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
        if self.session.open_chip and not self._recorder.playback:
            self._plots.update()

    def _show_first_poll(self) -> None:
        """Later ones wait for the page's timer."""
        if len(self.session.trace.times) == 1 and self.isVisible():
            self.redraw()

    def refresh(self) -> None:
        recorder = self._recorder
        history = self.session.history
        is_open = self.session.open_chip is not None
        for control in (self._rates, self._hold, self._trigger, self._record):
            control.setVisible(recorder.playback is None)
        self._close.setVisible(recorder.playback is not None)
        if recorder.playback:
            self._source.set_text(f"Recording: {recorder.playback.path.name}")
        else:
            is_polling = is_open and not history.error and history.poll_rate
            self._source.set_text(f"{history.poll_rate:.1f} Hz achieved" if is_polling else "")
        self._record.setEnabled(is_open)
        retitle(self._record, "Stop recording" if recorder.recording else "Record…")
        self._trigger.setEnabled(is_open or recorder.trigger is not None)
        retitle(self._trigger, "Disarm" if recorder.trigger else "Trigger…")
        events = self._view.trace.events
        if (id(events), len(events)) != self._events_shown:
            self._events_shown = id(events), len(events)
            self.events.set_rows(events, follow=self._view.is_following)
        self._show_position()

    def _show_position(self) -> None:
        view = self._view
        first, last = self._view.trace.span
        retitle(self._hold, "Hold view" if view.is_following else "Go live")
        restyle(self._hold, "kind", "" if view.is_following else "primary")
        self._scrubber.setEnabled(last > first)
        share = ((view.cursors[0] or last) - first) / (last - first) if last > first else 1
        self._scrubber.show_value(round(share * _SLIDER_STEPS))
        self._save.setEnabled(last > first)
        retitle(self._save, "Save A to B" if all(view.cursors) else "Save all")
        if view.trace is not self._trace_of_strips:  # the view tells of a new trace before the recorder does
            self._follow_source()
        elif any(view.cursors):
            self.cursor_table.show_values(self._strips)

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

    def _toggle_hold(self) -> None:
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

    async def _save_recording(self) -> None:
        if path := await pick_file(self, "Save the timeline", "CSV (*.csv)", "timeline.csv"):
            await self._recorder.save(path, *self._view.chosen_span)

    async def _save_picture(self) -> None:
        from gui.pages.dashboard.timeline.picture import save_picture

        if path := await pick_file(self, "Save a picture of the timeline", "PNG (*.png)", "timeline.png"):
            save_picture(self._recorder, self._strips, path, *self._view.chosen_span)
            self.workspace.notify(f"Saved {path}.")
