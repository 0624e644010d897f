"""The live dashboard: diagnosis, state, faults, plots and the timeline."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QTimer
from PySide6.QtGui import QPaintEvent
from PySide6.QtWidgets import QStackedWidget, QTabWidget, QWidget

from backlit.bus.buslog import clock_time
from backlit.health.diagnosis import diagnose
from backlit.health.history import Event, state_meaning
from backlit.health.monitor import Sample
from backlit.health.readouts import readouts
from backlit.health.recording import Recording
from gui.dashboard.fault_tiles import FaultTiles, describe_fault, legend, mask_box
from gui.dashboard.state_diagram import StateDiagram
from gui.state.desk import Desk
from gui.state.link_thread import NO_ANSWER, is_running
from gui.theme import small_font
from gui.widgets.basic import GAP, Combo, button, card, checkbox, column, holding, label, named, row, scrolling
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, FindingList, RichText, Table, tinted
from support.errors import InputError

if TYPE_CHECKING:
    from gui.dashboard.live_plots import LivePlots

_RATES = (2, 10, 20, 50)
_REDRAW_MS = 80
_PATH_SECONDS = 20


def _event_cells(event: Event) -> Cells:
    return (clock_time(event.time), event.text.replace("->", "→")), "" if event.severity == "note" else event.severity


class DashboardPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._traces = self.session.traces
        self._plots: LivePlots | None = None
        self._recording: Recording | None = None
        self._selected = ""
        self._last_event: Event | None = None
        self._has_painted = False
        self._ticks = 0
        self.setLayout(row(self._left_side(), self._right_side(), margin=GAP, grow=(11, 10)))
        self.session.sampled.connect(self._take_sample)
        self.session.changed.connect(self._follow_session)
        self.signals.board_changed.connect(self._rescale)
        self._timer = QTimer(self, interval=_REDRAW_MS // 2)
        self._timer.timeout.connect(self._tick)
        self._timer.start()
        self._refresh()

    def _left_side(self) -> QWidget:
        chip = self.chip
        self._findings, self._diagram, self._path = (
            FindingList("Diagnosis"),
            StateDiagram(chip),
            named(label("", "muted"), "Recent states"),
        )
        self._enable = checkbox("EN", self._set_enable, "Drive the chip's EN pin through the adapter")
        self._enable.setChecked(True)
        self._pin = named(label("", "muted"), "Fault pin")
        self._tiles = FaultTiles(self.editor)
        self._tiles.selected.connect(self._select)
        master, key = chip.role("interrupts"), label(legend(chip), "muted")
        self._master = mask_box(self.editor, master, "Interrupts") if master else None
        self._clear_all = button(
            "Clear all",
            lambda: self.spawn(self.desk.clear_faults(list(chip.faults))),
            "Clear the faults that are shown",
        )
        for small in (key, self._path):
            small.setFont(small_font())
            small.setMinimumWidth(1)
        self._findings.setMinimumHeight(48)
        state_title = (
            "State"
            if chip.role("state")
            else "State, as far as it can be known"
            if chip.spec.bus
            else "State, from the simulator"
        )
        tools = [widget for widget in (self._master, self._clear_all) if widget]
        tiles = scrolling(column(self._tiles))
        tiles.setMinimumHeight(40)
        faults = card(row(label("Faults", "heading"), key, *tools, grow=(0, 1)), tiles, grow=(0, 1))
        self._tiles.ensurePolished()
        faults.setMaximumHeight(self._tiles.sizeHint().height() + 58)  # the diagnosis gets what is left
        return holding(
            column(
                card(label("Diagnosis", "heading"), self._findings),
                card(
                    row(label(state_title, "heading"), self._path, self._pin, self._enable, grow=(0, 1)), self._diagram
                ),
                faults,
                grow=(1, 0, 3),
            )
        )

    def _right_side(self) -> QWidget:
        self._pause = button("Pause", self._toggle_pause, "Hold the plots to zoom and pan; polling goes on")
        self._pause.setCheckable(True)
        self._record = button(
            "Record…", lambda: self.spawn(self._toggle_recording()), "Record every poll to a CSV file"
        )
        rates = Combo("Poll rate", [(f"{rate} Hz", rate) for rate in _RATES], "How often to poll", 4).on_pick(
            self._set_rate
        )
        rates.select(self.desk.preferences.poll_rate)
        self._rate = named(label("", "muted"), "Achieved poll rate")
        self._rate.setMinimumWidth(1)
        self._no_plots, self._plot_area = label("", "muted", wrap=True), QStackedWidget()
        self._plot_area.addWidget(holding(row(self._no_plots, margin=24)))
        self._timeline = Table(
            "Timeline", {"Time": 100, "Event": 0}, mono=(0,), describe=_event_cells, empty="Nothing has happened yet."
        )
        self._timeline.horizontalHeader().hide()
        self._detail = RichText("Fault detail")
        self._clear_one = button("Clear", self._clear_selected, "Clear the selected fault")
        self._tabs = QTabWidget()
        named(self._tabs.tabBar(), "Timeline or fault")
        self._tabs.addTab(self._timeline, "Timeline")
        self._tabs.addTab(holding(row(self._detail, column(self._clear_one, None), margin=4)), "Selected fault")
        lower = card(self._tabs)
        lower.setMinimumHeight(100)
        plots = card(row(rates, self._rate, self._pause, self._record, grow=(0, 1)), self._plot_area)
        return holding(column(plots, lower, grow=(7, 3)))

    def paintEvent(self, event: QPaintEvent) -> None:
        self._has_painted = True

    def dispose(self) -> None:
        self._stop_recording()
        super().dispose()

    def _follow_session(self) -> None:
        if not self.session.board:
            self._stop_recording()

    def _take_sample(self, sample: Sample, events: list[Event]) -> None:
        if self._recording:
            try:
                self._recording.add(sample, events)
            except InputError as error:
                self._recording = None
                self.desk.notify(f"The recording has stopped. {error}", "error")

    def _tick(self) -> None:
        """Plots and panels take turns, so that no one pass through the event loop is long."""
        self._ticks += 1
        if self.isVisible() and self._has_painted:
            (self._redraw_plots if self._ticks % 2 else self._refresh)()

    def _redraw_plots(self) -> None:
        has_data = bool(self._traces.readouts) or (self.session.is_simulated and self.chip.spec.family is not None)
        if has_data and self._plots is None:
            from gui.dashboard.live_plots import LivePlots  # pyqtgraph is slow to import, so the window shows first

            self._plots = LivePlots(self._traces, self.editor.chip_setup)
            self._plot_area.addWidget(self._plots)
        self._plot_area.setCurrentIndex(int(has_data))
        self._pause.setEnabled(has_data)
        self._no_plots.setText(
            f"The {self.chip.name} reports no voltages or currents, so there is nothing to plot"
            f"{' outside the demo' if self.chip.spec.family else ''}."
        )
        if has_data and self._plots:
            self._plots.redraw()

    def _rescale(self) -> None:
        if self._plots:
            self._plots.rescale(self.editor.chip_setup)

    def _refresh(self) -> None:
        session, history, connection = self.session, self.session.history, self.session.connection
        is_open = session.board is not None
        is_live = is_open and not history.error and history.state is not None
        self._show_diagnosis(is_open)
        path = [state for time, state in history.path if time > session.clock.now() - _PATH_SECONDS][-7:]
        earlier = [state for _, state in history.path][-len(path) - 1 :] if is_open else []
        tone = (
            "good"
            if is_running(self.chip, history.state)
            else "error"
            if state_meaning(self.chip, history.state) in ("recovery", "latched")
            else "warning"
        )
        self._diagram.show_path(earlier + [NO_ANSWER] * bool(is_open and history.error), tone if is_live else "error")
        self._path.setText(
            "stale" if is_open and history.error else " → ".join(earlier[-3:]) if len(earlier) > 1 else ""
        )
        sensed = is_live and history.interrupt is not None
        self._pin.setText(f"{self.chip.pin('interrupt')} {'low' if history.interrupt else 'high'}" if sensed else "")
        self._enable.setVisible(bool(connection and connection.transport.controls_enable and not session.is_simulated))
        self._tiles.refresh(history, is_live)
        if self._master and (master := self.chip.role("interrupts")):
            self._master.setChecked(bool(self.editor.code(master)))
        self._clear_all.setEnabled(is_live and bool(history.records))
        self._clear_one.setEnabled(is_live and self._selected in history.records)
        self._detail.show_html(
            lambda: (
                describe_fault(history, self._selected, is_live)
                if self._selected
                else tinted("Click a fault's tile.", "note")
            )
        )
        self._rate.setText(f"{history.poll_rate:.1f} Hz achieved" if is_live and history.poll_rate else "")
        self._record.setEnabled(is_open)
        self._record.setText("Stop recording" if self._recording else "Record…")
        if (newest := history.events[-1] if history.events else None) is not self._last_event:
            self._last_event = newest
            self._timeline.set_rows(list(history.events), follow=True)

    def _show_diagnosis(self, is_open: bool) -> None:
        history = self.session.history
        if not is_open:
            self._enable.setChecked(True)
            how = (
                "Connect to a board"
                if self.chip.spec.bus
                else f"The {self.chip.name} has no bus and reports nothing. Connect to sim"
            )
            self._findings.show_findings([], f"{how} to see its state and faults.", "note")
            return
        findings = diagnose(self.chip, history.words, self.editor.fitted_board, history)
        is_fine = is_running(self.chip, history.state) and all(finding.severity == "note" for finding in findings)
        verdict = "Running, with no fault that matters." if history.present else "Running, with no faults."
        self._findings.show_findings(findings, verdict if is_fine else "")

    def _select(self, name: str) -> None:
        self._selected = name
        self._tabs.setCurrentIndex(1)
        self._refresh()

    def _clear_selected(self) -> None:
        """A detail bit has no clear of its own, and goes with the summary bit."""
        field = self.chip.fields.get(self._selected)
        summary = self.chip.faults_caused_by("led-any") if field and field.access == "r" else []
        self.spawn(self.desk.clear_faults([self._selected, *summary]))

    def _set_enable(self, high: bool) -> None:
        self.spawn(self.session.use(lambda connection: connection.set_enable(high)))

    def _set_rate(self, rate: int) -> None:
        self.desk.preferences.poll_rate, self.session.poll_interval = rate, 1 / rate

    def _toggle_pause(self) -> None:
        if self._plots:
            self._plots.set_paused(self._pause.isChecked())

    async def _toggle_recording(self) -> None:
        if self._recording:
            self._stop_recording()
        elif path := await pick_file(self, "Record to", "CSV (*.csv)", "recording.csv"):
            self._recording = Recording(path, readouts(self.editor.chip_setup))

    def _stop_recording(self) -> None:
        recording, self._recording = self._recording, None
        if recording:
            recording.close()
            self.desk.notify(f"The recording is in {recording.path}.")


def create(desk: Desk) -> QWidget:
    return DashboardPage(desk)
