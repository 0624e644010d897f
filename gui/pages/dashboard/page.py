"""The Dashboard: diagnosis, state and faults beside the timeline. They tell of now, or of the moment at cursor A."""

from dataclasses import replace

from PySide6.QtCore import QSize, QTimer
from PySide6.QtGui import QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from backlit.bus.buslog import clock_time, describe_fields
from backlit.health.account import account_of
from backlit.health.history import History
from backlit.health.monitor import NO_ANSWER
from gui.pages.dashboard.fault_tiles import FaultTiles, describe_fault, legend, mask_box
from gui.pages.dashboard.state_diagram import StateDiagram
from gui.pages.dashboard.timeline.lanes import state_tone
from gui.pages.dashboard.timeline.panel import TimelinePanel
from gui.pages.dashboard.timeline.view import TimeView
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import (
    GAP,
    STRETCH,
    Line,
    button,
    card,
    checkbox,
    column,
    holding,
    label,
    named,
    restyle,
    row,
    scrolling,
)
from gui.widgets.page import Page
from gui.widgets.rich_text import FindingList, RichText, tinted
from gui.widgets.tables import Cells, Table
from support.findings import Finding

_TURN_MS = 40
_PATH_SECONDS = 20
_HEIGHT_FOR_ALL_PANELS = 460
_REGISTERS_TAB = 2


class DashboardPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._view = TimeView(self.session.trace)
        self._timeline = TimelinePanel(workspace, self._view)
        self._selected = ""
        self._past: tuple[object, History] | None = None
        self._registers_shown: object = None
        self._has_painted = False
        self._turns = 0
        left = self._left_side()
        left.setMaximumWidth(680)
        self.setLayout(row(left, self._right_side(), margin=GAP, grow=(1, 1)))
        self._timer = QTimer(self, interval=_TURN_MS)
        self._timer.timeout.connect(self._take_turn)
        self._timer.start()
        self._refresh()

    def _left_side(self) -> QWidget:
        self._findings = FindingList("Diagnosis", self.workspace)
        self._moment = named(Line("assumed"), "Moment")
        self._findings.setMinimumHeight(110)
        self._state_card = self._make_state_card()
        diagnosis = card(row(label("Diagnosis", "heading"), self._moment, grow=(0, 1)), self._findings)
        return holding(column(diagnosis, self._state_card, self._make_fault_card(), grow=(1, 0, 3)))

    def _make_state_card(self) -> QWidget:
        self._diagram = StateDiagram(self.chip)
        self._path = named(Line("muted"), "Recent states")
        self._path.setFont(small_font())
        self._enable = checkbox("EN", self._set_enable, "Drive the chip's EN pin through the adapter")
        self._enable.setChecked(True)
        self._pin = named(label("", "muted"), "Fault pin")
        title = "State"
        if not self.chip.role("state"):
            title = "State, as far as it can be known" if self.chip.spec.bus else "State, from the simulator"
        return card(row(label(title, "heading"), self._path, self._pin, self._enable, grow=(0, 1)), self._diagram)

    def _make_fault_card(self) -> QWidget:
        self._tiles = FaultTiles(self.editor)
        self._tiles.selected.connect(self._select)
        master = self.chip.role("interrupts")
        key = Line("muted")
        key.setFont(small_font())
        key.set_text(legend(self.chip))
        self._master = mask_box(self.editor, master, "Interrupts") if master else None
        self._clear_all = button("Clear all", lambda: self._clear(list(self.chip.faults)), "Clear the faults shown")
        tools = [widget for widget in (self._master, self._clear_all) if widget]
        tiles = scrolling(column(self._tiles))
        tiles.setMinimumHeight(40)
        self._fault_card = card(row(label("Faults", "heading"), key, *tools, grow=(0, 1)), tiles, grow=(0, 1))
        return self._fault_card

    def _right_side(self) -> QWidget:
        self._detail = RichText("Fault detail")
        self._clear_one = button("Clear", self._clear_selected, "Clear the selected fault")
        self._registers = Table("Registers at that moment", {"Register": 190, "Word": 64, "Fields": 0}, mono=(1,))
        self._registers.empty_text = "There is no reading at this moment."
        self._registers.horizontalHeader().hide()
        self._tabs = QTabWidget()
        named(self._tabs.tabBar(), "Timeline or fault")
        self._tabs.addTab(self._timeline.events, "Events")
        self._tabs.addTab(holding(row(self._detail, column(self._clear_one, STRETCH), margin=4)), "Selected fault")
        if self.chip.registers:
            self._tabs.addTab(self._registers, "Every register")
        self._lower = card(self._tabs)
        self._lower.setMinimumHeight(100)
        return holding(column(card(self._timeline), self._lower, grow=(3, 1)))

    def paintEvent(self, event: QPaintEvent) -> None:
        self._has_painted = True

    def resizeEvent(self, event: QResizeEvent) -> None:
        """On a short page, the diagram and the lower tabs are hidden to leave room for the diagnosis."""
        self._fault_card.setMaximumHeight(self._tiles.sizeHint().height() + 58)  # the diagnosis gets what is left
        self._diagram.setVisible(self.height() >= _HEIGHT_FOR_ALL_PANELS)
        self._lower.setVisible(self.height() >= _HEIGHT_FOR_ALL_PANELS)

    def minimumSizeHint(self) -> QSize:
        return QSize(super().minimumSizeHint().width(), 300)

    def dispose(self) -> None:
        self._timeline.dispose()
        super().dispose()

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

    def _past_time(self) -> float | None:
        """The moment that the panels tell of, unless it is now."""
        end = self._view.trace.span[1] if self.workspace.recorder.playback else None
        return self._view.cursors[0] or end

    def _history(self, time: float | None) -> History:
        if time is None:
            return self.session.history
        if self._past is None or self._past[0] != (self._view.trace, time):
            self._past = (self._view.trace, time), self._view.trace.history_at(time)
        return self._past[1]

    def _refresh(self) -> None:
        time = self._past_time()
        history = self._history(time)
        has_source = time is not None or self.session.open_chip is not None
        is_known = has_source and not history.error and bool(history.words or history.state or history.present)
        is_live = is_known and time is None
        where = "in the recording" if self.workspace.recorder.playback else "not now"
        self._moment.set_text("" if time is None else f"at {clock_time(self._view.trace.last_poll(time))}, {where}")
        self._show_diagnosis(history, has_source, time)
        self._show_state(history, time or self.session.clock.now(), has_source, is_known)
        self._tiles.refresh(history, is_known, masks_apply=time is None)
        if self._master and (master := self.chip.role("interrupts")):
            self._master.setChecked(bool(self.editor.code(master)))
            self._master.setEnabled(time is None)
            restyle(self._master, "tone", "pending" if master.name in self.editor.waiting else "")
        self._clear_all.setEnabled(is_live and (bool(history.records) or history.may_have_lost_a_fault))
        self._clear_one.setEnabled(is_live and self._selected in history.records)
        selected = self._selected
        self._detail.show_html(
            lambda: describe_fault(history, selected, is_known) if selected else tinted("Click a fault's tile.", "note")
        )
        if self._tabs.currentIndex() == _REGISTERS_TAB:
            self._show_registers(dict(history.words) if is_known else {})

    def _show_diagnosis(self, history: History, has_source: bool, time: float | None) -> None:
        if not has_source:
            self._enable.setChecked(True)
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

    def _show_state(self, history: History, time: float, has_source: bool, is_known: bool) -> None:
        recent = sum(since > time - _PATH_SECONDS for since, _ in history.path)
        # The last seven recent states at most, and the one that led to them.
        path = [state for _, state in history.path][-min(recent, 7) - 1 :] if has_source else []
        if has_source and history.error:
            self._diagram.show_path([*path, NO_ANSWER], "error")
            self._path.set_text("stale")
        else:
            self._diagram.show_path(path, state_tone(self.chip, history.state))
            self._path.set_text(" → ".join(path[-3:]))
        sensed = is_known and history.interrupt is not None
        self._pin.setText(f"{self.chip.pin('interrupt')} {'low' if history.interrupt else 'high'}" if sensed else "")
        connection = self.session.connection
        drives_enable = connection is not None and connection.transport.controls_enable
        self._enable.setVisible(drives_enable and not self.session.is_simulated)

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
        self._tabs.setCurrentIndex(1)
        self._refresh()

    def _clear(self, names: list[str]) -> None:
        self.spawn(self.workspace.clear_faults(names))

    def _clear_selected(self) -> None:
        """A read-only fault bit cannot be cleared itself, but goes when the "any LED fault" bit is cleared."""
        field = self.chip.fields.get(self._selected)
        summary = self.chip.faults_caused_by("led-any") if field and field.access == "r" else []
        self._clear([self._selected, *summary])

    def _set_enable(self, high: bool) -> None:
        self.spawn(self.session.use(lambda connection: connection.set_enable(high)))


def create(workspace: Workspace) -> QWidget:
    return DashboardPage(workspace)
