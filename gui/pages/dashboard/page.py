"""The Dashboard: diagnosis, faults and state beside the timeline. They tell of now, or of the moment at cursor A."""

from dataclasses import replace

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from backlit.bus.buslog import clock_time, describe_fields
from backlit.health.account import account_of
from backlit.health.history import History
from gui.pages.dashboard.fault_card import FaultCard
from gui.pages.dashboard.fault_list import describe_fault
from gui.pages.dashboard.state_card import StateCard
from gui.pages.dashboard.timeline.panel import TimelinePanel
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, STRETCH, Line, button, card, column, holding, label, named, row, writing
from gui.widgets.page import Page
from gui.widgets.rich_text import FindingList, RichText, tinted
from gui.widgets.tables import Cells, Table
from support.findings import Finding

_TURN_MS = 40
_HEIGHT_FOR_ALL_PANELS = 420
_ROOMY_HEIGHT = 560
_FAULT_TAB = 1
_REGISTERS_TAB = 2


class DashboardPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._view = workspace.recorder.view
        self._timeline = TimelinePanel(workspace)
        self._selected = ""
        self._past: tuple[object, History] | None = None
        self._registers_shown: object = None
        self._has_painted = False
        self._turns = 0
        self.setLayout(row(self._left_side(), self._right_side(), margin=GAP, grow=(1, 3)))
        self._timer = QTimer(self, interval=_TURN_MS)
        self._timer.timeout.connect(self._take_turn)
        self._timer.start()
        self._refresh()

    def _left_side(self) -> QWidget:
        self._findings = FindingList("Diagnosis", self.workspace, is_brief=True)
        self._findings.setMinimumHeight(70)
        self._moment = named(Line("pointer"), "Moment")
        self._faults = FaultCard(self.workspace)
        self._faults.faults.selected.connect(self._select)
        self._faults.unfolded.connect(self._refresh)
        self._state = StateCard(self.workspace)
        diagnosis = card(row(label("Diagnosis", "heading"), self._moment, grow=(0, 1)), self._findings)
        self._left = column(diagnosis, self._faults, self._state, grow=(1,))
        side = holding(self._left)
        side.setMinimumWidth(340)
        side.setMaximumWidth(460)
        return side

    def _right_side(self) -> QWidget:
        self._detail = RichText("Fault detail")
        self._clear_one = writing(button("Clear", self._clear_selected, "Clear the selected fault"))
        self._registers = Table("Registers at that moment", {"Register": 190, "Word": 64, "Fields": 0}, mono=(1,))
        self._registers.empty_text = "There is no reading at this moment."
        self._registers.horizontalHeader().hide()
        self._tabs = QTabWidget()
        named(self._tabs.tabBar(), "Timeline or fault")
        self._tabs.addTab(holding(row(self._timeline.events, self._timeline.cursor_table)), "Events")
        self._tabs.addTab(holding(row(self._detail, column(self._clear_one, STRETCH), margin=4)), "Selected fault")
        self._compare = button(
            "Compare", self.workspace.cursors_comparison_requested.emit, "Cursor A with B, or with now", "quiet"
        )
        if self.chip.registers:
            self._tabs.addTab(self._registers, "Every register")
        self._tabs.setCornerWidget(self._compare)
        self._lower = card(self._tabs)
        return holding(column(card(self._timeline), self._lower, grow=(1, 0)))

    def paintEvent(self, event: QPaintEvent) -> None:
        self._has_painted = True

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._lower.setFixedHeight(min(230, max(172, self.height() * 3 // 10)))
        self._fit()

    def _fit(self) -> None:
        """On a short page, the diagram and the lower tabs give way to the diagnosis and the plots."""
        is_tall = self.height() >= _HEIGHT_FOR_ALL_PANELS
        self._lower.setVisible(is_tall)
        self._state.fit(has_room=is_tall and not self._faults.shows_all, is_roomy=self.height() >= _ROOMY_HEIGHT)
        self._left.setStretch(1, 3 if self._faults.shows_all else 0)

    def minimumSizeHint(self) -> QSize:
        return QSize(super().minimumSizeHint().width(), 270)

    def dispose(self) -> None:
        self._timeline.dispose()
        super().dispose()

    def reveal(self, fault: str) -> None:
        self._faults.show_all(True)
        self._faults.faults.reveal(fault)

    def _take_turn(self) -> None:
        """Plots and panels take turns, so that no one pass through the event loop is long."""
        if not (self.isVisible() and self._has_painted):
            return
        self._turns += 1
        if self._turns % 2:
            self._timeline.redraw()
        else:
            self._timeline.refresh()
            self._refresh()

    def _history(self, time: float | None) -> History:
        if time is None:
            return self.session.history
        if self._past is None or self._past[0] != (self._view.trace, time):
            self._past = (self._view.trace, time), self._view.trace.history_at(time)
        return self._past[1]

    def _refresh(self) -> None:
        time = self.workspace.recorder.moment
        history = self._history(time)
        has_source = time is not None or self.session.open_chip is not None
        is_known = has_source and not history.error and bool(history.words or history.state or history.present)
        where = "in the recording" if self.workspace.recorder.playback else "not now"
        self._moment.set_text("" if time is None else f"at {clock_time(self._view.trace.last_poll(time))}, {where}")
        self._show_diagnosis(history, has_source, time)
        self._state.refresh(history, time or self.session.clock.now(), has_source, is_known)
        self._faults.refresh(history, is_known, is_past=time is not None)
        self._clear_one.setEnabled(is_known and time is None and self._selected in history.records)
        self._timeline.cursor_table.setVisible(any(self._view.cursors))
        self._compare.setVisible(bool(self._view.cursors[0] and self.chip.registers))
        selected = self._selected
        self._detail.show_html(
            lambda: describe_fault(history, selected, is_known) if selected else tinted("Choose a fault.", "note")
        )
        if self._tabs.currentIndex() == _REGISTERS_TAB:
            self._show_registers(dict(history.words) if is_known else {})
        self._fit()

    def _show_diagnosis(self, history: History, has_source: bool, time: float | None) -> None:
        if not has_source:
            how = "Connect to a board" if self.chip.spec.bus else f"The {self.chip.name} has no bus. Connect to sim"
            self._findings.show_findings([], f"{how} to see its state and faults, or open a recording.", "note")
            return
        playback = self.workspace.recorder.playback
        board = playback.board if playback else self.editor.fitted_board
        account = account_of(history, board, self.session.pin_level if time is None else None)
        findings = list(account.findings)
        lead = account.all_clear
        if time is not None:  # a remedy for then may be wrong for now
            findings = [replace(finding, fix=None) for finding in findings]
        if time is not None and (last_poll := self._view.trace.pause_at(time)):
            gap = f"There was no poll at this moment. What follows is from the last one, at {clock_time(last_poll)}."
            findings = [Finding("warning", gap), *findings]
            lead = ""
        if playback and playback.notes:
            findings = [*findings, Finding("note", " ".join(playback.notes))]
        self._findings.show_findings(findings, lead)

    def _show_registers(self, words: dict[int, int]) -> None:
        if words == self._registers_shown:
            return
        self._registers_shown = words
        rows: list[Cells] = []
        for address, word in sorted(words.items()):
            register = self.chip.registers[address]
            fields = describe_fields(register, word, written=False)
            rows.append(((register.name, register.hex(word), fields), ""))
        self._registers.set_rows(rows)

    def _select(self, name: str) -> None:
        self._selected = name
        self._tabs.setCurrentIndex(_FAULT_TAB)
        self._refresh()

    def _clear_selected(self) -> None:
        """A read-only fault bit cannot be cleared itself, but goes when the "any LED fault" bit is cleared."""
        field = self.chip.fields.get(self._selected)
        summary = self.chip.faults_caused_by("led-any") if field and field.access == "r" else []
        self.spawn(self.workspace.clear_faults([self._selected, *summary]))
