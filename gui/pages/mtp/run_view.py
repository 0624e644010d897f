"""A production run, as the operator sees it: the locked image, one large verdict, and a field for the scanner.

A scan is flagged, and nothing is programmed, when its serial and the board may not go together. The operator can
overrule some flags.
"""

from collections.abc import Callable
from functools import partial
from typing import cast

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QHideEvent, QKeyEvent, QShowEvent
from PySide6.QtWidgets import QApplication, QFrame, QLabel, QLineEdit, QMainWindow, QSizePolicy, QWidget

from backlit.health.monitor import Sample
from backlit.mtp import journal
from backlit.mtp.run import Display, ProductionRun, short_time, verdict_of
from backlit.mtp.runfile import end_run
from gui.state.workspace import Workspace
from gui.widgets.basic import (
    GAP,
    STRETCH,
    as_tooltip,
    button,
    card,
    column,
    label,
    line_edit,
    named,
    restyle,
    row,
    show_text,
)
from gui.widgets.dialogs import ask, pick_file
from gui.widgets.page import Page
from gui.widgets.rich_text import MARKS
from gui.widgets.tables import Cells, Table
from support.errors import InputError
from support.textfiles import write_atomically

_ROW_TONES = {"PASS": "", "FAIL": "error"}
_COMMAND_KEYS = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier | Qt.KeyboardModifier.MetaModifier
_PROMPT = "Scan or type the serial number, then Enter"


def _cells(entry: journal.Entry) -> Cells:
    verdict = verdict_of(entry)
    if entry.flag:
        verdict = f"{verdict}: {entry.flag}"
    return (short_time(entry.time), entry.serial, verdict, entry.message), _ROW_TONES.get(verdict, "warning")


def _shrinkable(made: QLabel) -> QLabel:
    """Users' text must not widen the window."""
    made.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
    return made


class RunView(Page):
    def __init__(self, workspace: Workspace, run: ProductionRun, leave: Callable[[], object]) -> None:
        super().__init__(workspace)
        self.run = run
        self._leave = leave
        self._is_programming = False
        self._shown: object = None
        columns = {"Time": 160, "Serial": 170, "Verdict": 190, "Message": 0}
        self._table = Table("Attempts", columns, mono=(0, 1), describe=_cells, empty="No boards yet.")
        self.setLayout(
            column(self._heading(), self._beacon(), card(self._scanner(), self._table), margin=GAP, grow=(0, 5, 4))
        )
        self.session.sampled.connect(self._observe)
        self.session.changed.connect(self._follow_session)
        cast(QApplication, QApplication.instance()).focusChanged.connect(self._watch_focus)
        self._refresh()

    def _heading(self) -> QWidget:
        file = self.run.file
        name = named(_shrinkable(label(file.name, "figure")), "Locked image", file.name)
        boards = "simulated boards" if file.simulated else "production run"
        facts = f"Locked image {file.checksum}  ·  {boards} since {short_time(file.started)[:16]}"
        if file.cycles_power:
            facts += "  ·  each board is power-cycled"
        self._pause = button("Pause", self._leave, "Go back to a single board. The run stays open.")
        self._end = button("End run…", lambda: self.spawn(self._end_run()), "Unlock the image. The log stays.")
        export = button("Export CSV…", lambda: self.spawn(self._export()), "Every attempt of this run")
        image = column(name, named(_shrinkable(label(facts, "muted")), "Checksum"), gap=0)
        return card(row(image, export, self._pause, self._end, grow=(1,)))

    def _beacon(self) -> QWidget:
        self._headline = named(_shrinkable(label("", "beacon-word")), "Verdict")
        self._board = named(_shrinkable(label("", "beacon-serial", mono=True)), "Board")
        self._detail = named(_shrinkable(label("", "beacon-detail", wrap=True)), "Run message")
        self._detail.setFixedHeight(44)
        self._detail.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for part in (self._headline, self._board, self._detail):
            part.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._frame = QFrame()
        self._frame.setProperty("kind", "beacon")
        self._frame.setLayout(column(STRETCH, self._headline, self._board, self._detail, STRETCH, margin=12, gap=2))
        return self._frame

    def _scanner(self) -> QWidget:
        self._serial = line_edit("Scanner", _PROMPT)
        self._serial.setProperty("kind", "scanner")
        self._serial.returnPressed.connect(self._scan)
        self._confirm_button = button(
            "The label is right", self._confirm_label, "Pass this board under the scanned serial"
        )
        self._counts = named(label("", "figure"), "Counts", "Boards by their latest attempt, and flagged scans")
        bar = QWidget()
        self._log_problem = named(label("", "assumed"), "Log problem")
        bar.setLayout(
            column(row(self._serial, self._confirm_button, self._counts, gap=14, grow=(1,)), self._log_problem)
        )
        return bar

    def showEvent(self, event: QShowEvent) -> None:
        self._serial.setFocus()

    def hideEvent(self, event: QHideEvent) -> None:
        if not self._is_programming:  # no board is programmed out of sight
            self.run.cancel_scan()
            self._refresh()

    def _watch_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """A scanner types wherever the focus is, on any page, and its Enter would press a button."""
        if new and new.window() is self.window():
            new.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or self.is_disposed or watched is self._serial:
            return False
        key = cast(QKeyEvent, event)
        is_typing = key.text().strip() and key.text().isprintable() and not key.modifiers() & _COMMAND_KEYS
        pages = cast(QMainWindow, self.window()).centralWidget()
        assert pages
        is_a_box_outside_the_pages = isinstance(watched, QLineEdit) and not pages.isAncestorOf(watched)
        if not is_typing or is_a_box_outside_the_pages:
            return False
        self.workspace.page_requested.emit("MTP")
        self._serial.setFocus()
        self._serial.insert(key.text())
        return True

    def _scan(self) -> None:
        text = self._serial.text()
        self._serial.clear()
        if not text.strip():
            return
        try:
            if self.session.connection is None:
                raise InputError("That scan was ignored: nothing is connected.", "Connect first.")
            self.run.scan(text)
        except InputError as error:
            self._serial.setPlaceholderText(error.cause)
            restyle(self._serial, "tone", "warning")
        else:
            self._serial.setPlaceholderText(_PROMPT)
            restyle(self._serial, "tone", "")
        self._go_on()

    def _confirm_label(self) -> None:
        self.run.confirm_label()
        self._serial.setFocus()
        self._go_on()

    def _observe(self, sample: Sample) -> None:
        if self.session.connection and not self._is_programming:
            self.run.observe(sample, self.session.connection.contact)
            self._go_on()

    def _follow_session(self) -> None:
        if not self._is_programming:
            self.run.lose_contact()
        self._refresh()

    def _go_on(self) -> None:
        # It is due once a serial is scanned and a board answers. A poll that is still to be seen may show a swap.
        if self.run.is_due and not self._is_programming and not self.session.has_polls_to_take:
            self._is_programming = True
            self.spawn(self._program())
        self._refresh()

    async def _program(self) -> None:
        serial = self.run.display.serial
        opened = self.session.open_chip
        try:
            await self.session.attempt_mtp(serial, partial(self.run.program, commands=self.workspace.power_commands))
        finally:
            self._is_programming = False
            if self.session.open_chip is not opened:
                self.run.lose_contact()
            if not self.is_disposed:
                self._refresh()

    def _refresh(self) -> None:
        run = self.run
        display = self.run.display
        if self.session.connection is None and display.tone in ("idle", "note") and not self._is_programming:
            display = Display("NOT CONNECTED", "idle", "", "Connect with a board fitted, to carry on with the run.")
        state = (display, len(run.entries), run.can_confirm_label, self._is_programming, run.log_problem)
        if state == self._shown:  # this runs at every poll
            return
        self._shown = state
        mark = MARKS[display.tone] if display.tone in ("good", "error", "warning") else ""
        self._headline.setText(f"{mark} {display.headline}".strip())
        self._board.setText(display.serial or " ")
        self._detail.setText(display.detail)
        self._detail.setToolTip(as_tooltip(display.detail))
        restyle(self._frame, "tone", display.tone)
        for part in (self._headline, self._board, self._detail):
            restyle(part, "lit", bool(mark))
        counts = run.counts
        self._counts.setText(f"{run.passes_in_words}    {counts.failed} failed    {counts.flagged} flagged")
        show_text(self._log_problem, f"▲ {run.log_problem}" if run.log_problem else "")
        self._confirm_button.setVisible(run.can_confirm_label)
        for control in (self._pause, self._end):
            control.setEnabled(not self._is_programming)
        self._table.set_rows(run.entries[::-1])

    async def _export(self) -> None:
        if path := await pick_file(self, "Export the run", "CSV (*.csv)", f"run-{self.run.file.id}.csv"):
            write_atomically(path, self.run.csv().encode("utf-8-sig"))  # the mark tells Excel the encoding
            self.workspace.notify(f"Exported {path}.")
        self._serial.setFocus()

    async def _end_run(self) -> None:
        self.run.cancel_scan()
        counts = self.run.counts
        text = (
            f"End the run of {self.run.file.name}, with {self.run.passes_in_words} and {counts.failed} failed? "
            f"It cannot be resumed or exported afterwards. Its attempts stay in the log. {self.run.log_problem}"
        )
        if await ask(self, "End the run", text, ["End run"]):
            end_run(self.run.file)
            self._leave()
