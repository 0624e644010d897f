"""Program and verify the non-volatile memory."""

from collections.abc import Coroutine
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeySequence, QShortcut, QShowEvent
from PySide6.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from backlit.mtp import journal
from backlit.mtp.plan import Plan
from backlit.mtp.result import can_be_proved
from backlit.profiles.profile import Profile
from backlit.profiles.sources import open_settings
from gui.frame.documents import PROFILES_AND_DUMPS
from gui.mtp.flow import STEPS, MtpFlow
from gui.state.desk import Desk
from gui.widgets.basic import (
    GAP,
    Combo,
    as_tooltip,
    button,
    card,
    checkbox,
    column,
    explanation,
    label,
    line_edit,
    named,
    restyle,
    row,
    scrolling,
    show_text,
)
from gui.widgets.dialogs import ask, pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table

_VERDICTS = {
    "unknown": ("UNKNOWN", "warning"),
    "refused": ("REFUSED", "warning"),
    "aborted": ("FAIL", "error"),
    "failed": ("FAIL", "error"),
}
_MOST_LISTED = 14


def _log_cells(entry: journal.Entry) -> Cells:
    tone = _VERDICTS.get(entry.result, ("", ""))[1]
    return (entry.time[:19].replace("T", " "), entry.serial, entry.result, entry.checksum, entry.message), tone


class MtpPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._flow = MtpFlow(desk)
        self._file: Profile | None = None
        self._risks_shown: tuple[str, ...] = ()
        side = card(self._controls())
        side.setFixedWidth(330)
        self.setLayout(row(self._tables(), side, margin=GAP))
        self._flow.changed.connect(self._refresh)
        self.session.changed.connect(self._forget_board)
        self.signals.setup_changed.connect(self._follow_target)
        self.signals.values_changed.connect(self._show_values)
        self.signals.write_requested.connect(self._withdraw)
        QShortcut(QKeySequence("F9"), self, self._next.click)

    def _tables(self) -> QWidget:
        self._source = Combo(
            "Target",
            [("The live registers", "live"), ("The open profile", "open"), ("A file…", "file")],
            "What to store",
            18,
        )
        self._source.on_pick(lambda source: self.spawn(self._choose_target(source)))
        self._differing = checkbox("Only differences", lambda _: self._refresh())
        columns = {"Field": 196, "Default": 0, "Stored": 0, "Live": 0, "Target": 0, "Changes in": 92}
        self._values = Table(
            "MTP values", columns, mono=(1, 2, 3, 4), empty="Default, stored, live and target values all agree."
        )
        self._log = Table(
            "MTP log",
            {"Time": 150, "Serial": 80, "Result": 92, "Image": 130, "Message": 0},
            mono=(0, 3),
            describe=_log_cells,
            empty="No attempts yet.",
        )
        tabs = QTabWidget()
        named(tabs.tabBar(), "Values or log")
        tabs.addTab(self._values, "Values")
        tabs.addTab(self._log, "Log")
        return card(row(label("Target", "heading"), self._source, None, self._differing), tabs)

    def _controls(self) -> QVBoxLayout:
        flow = self._flow
        self._verdict, self._message = named(label("", "verdict"), "Verdict"), named(label(wrap=True), "MTP message")
        self._verdict.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._steps = {name: label(kind="muted") for name in STEPS}
        self._risks = named(label("", "assumed", wrap=True), "Risks")
        self._accept = checkbox("Store it despite these risks", lambda _: self._refresh())
        self._serial = line_edit("Board serial", "Board serial, for the log")
        self._read = button(
            "Read and plan",
            lambda: self._start(flow.read()),
            "Read MTP and show what would change; no setting is written",
        )
        self._verify = button("Verify only", lambda: self._start(flow.verify()), "Compare MTP with the target")
        self._program = button("Program…", self._start_programming, "Asks before anything is written", "primary")
        self._prove = button(
            "Power-cycle check",
            lambda: self._start(flow.prove(self._ask_for_power_cycle)),
            "The final proof: compare what the chip loads",
        )
        self._next = button(
            "Next board (F9)",
            lambda: self._start(flow.next_board()),
            "Store the image just confirmed on the next board, without asking again",
        )
        # The buttons stand at the bottom, where no message can move them under the pointer.
        progress = column(
            self._verdict, self._message, self._risks, column(*self._steps.values(), gap=3, margin=4), None
        )
        return column(
            scrolling(progress),
            self._accept,
            self._serial,
            row(self._read, self._verify),
            self._program,
            row(self._prove, self._next),
            grow=(1,),
        )

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _forget_board(self) -> None:
        result = self._flow.result
        if self.session.board or result is None or result.passed:  # what to do after a failure stays in view
            self._withdraw()
        self._refresh()

    def _withdraw(self) -> None:
        """A verdict holds for one chip and one target, as they were."""
        if not self._flow.is_busy:
            self._flow.reset()

    def _target(self) -> Profile | None:
        editor = self.editor
        profiles = {"live": None, "open": Profile(self.chip, dict(editor.document.fields), editor.fitted_board)}
        return profiles.get(self._source.currentData(), self._file)

    def _follow_target(self) -> None:
        target, planned = self._target(), self._flow.target
        if target and planned and target.fields != planned.fields:
            self._withdraw()
        self._refresh()

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        if self._flow.is_busy:
            work.close()
            return
        self._follow_target()
        self._flow.target, self._flow.serial = self._target(), self._serial.text().strip()
        self._flow.is_busy = True
        self.spawn(self._run(work))

    async def _run(self, work: Coroutine[Any, Any, None]) -> None:
        try:
            await work
        finally:
            self._flow.is_busy = False
            self._refresh()

    def _start_programming(self) -> None:
        self._start(self._flow.program(self._confirm, self._risks_shown if self._accept.isChecked() else ()))

    async def _choose_target(self, source: str) -> None:
        if source == "file":
            self._source.select("live")
            if path := await pick_file(self, "Choose the target", PROFILES_AND_DUMPS):
                self._file = await self.desk.tasks.in_background(lambda: open_settings(path, self.chip))
                self._source.removeItem(self._source.findData("chosen"))
                self._source.addItem(path.name, "chosen")
                self._source.setCurrentIndex(self._source.count() - 1)
        self._flow.reset()
        if self.editor.online:
            self._start(self._flow.read())

    async def _confirm(self, plan: Plan) -> bool:
        changes = [str(change).replace("->", "→") for change in plan.stored_changes]
        listed = changes[:_MOST_LISTED] + [f"and {len(changes) - _MOST_LISTED} more, as the table shows"] * (
            len(changes) > _MOST_LISTED
        )
        live = f"{len(plan.live_changes)} live settings change too. " if plan.live_changes else ""
        text = "\n".join(
            [
                "This changes what the chip loads at every power-on:",
                "",
                *listed,
                *plan.risks,
                "",
                f"{live}A backup is saved first. Keep the power on.{self._pending_note()}",
            ]
        )
        return await ask(self, "Program the MTP", text, ["Program"]) == "Program"

    async def _ask_for_power_cycle(self) -> bool:
        return (
            await ask(self, "Power-cycle check", "Switch the board off and on again, then press Compare.", ["Compare"])
            == "Compare"
        )

    def _refresh(self) -> None:
        if self.is_disposed or not self.isVisible():
            return
        flow, ready = self._flow, self.editor.online and not self._flow.is_busy
        risks = flow.plan.risks if flow.plan and flow.plan.is_needed else ()
        if risks != self._risks_shown and flow.plan:
            self._risks_shown = risks
            self._accept.setChecked(False)
        show_text(self._risks, "\n".join(f"▲ {risk}" for risk in risks))
        self._accept.setVisible(bool(risks))
        for control in (self._read, self._verify):
            control.setEnabled(ready)
        self._source.setEnabled(not flow.is_busy)
        self._program.setEnabled(ready and (not risks or self._accept.isChecked()))
        self._prove.setEnabled(
            ready and flow.plan is not None and flow.result is not None and can_be_proved(flow.result)
        )
        self._next.setEnabled(ready and flow.batch is not None)
        for number, (name, step) in enumerate(self._steps.items(), 1):
            mark = ("▶" if flow.is_busy else "✕") if name == flow.step else "✓" if name in flow.done else "○"
            step.setText(f"{mark}  {number}. {STEPS[name]}")
            restyle(step, "kind", "problem" if mark == "✕" else "muted" if mark == "○" else "")
        self._show_verdict()
        self._show_values()
        if not flow.is_busy:
            self._log.set_rows(journal.recent_entries()[::-1])

    def _show_values(self) -> None:
        if self.isVisible():
            self._values.set_rows(self._rows())

    def _show_verdict(self) -> None:
        flow, result = self._flow, self._flow.result
        if flow.is_busy:
            verdict, message = (
                ("WAIT", "note"),
                "Keep the power on. This cannot be cancelled." if flow.step == "store" else "Working…",
            )
        elif result:
            verdict = _VERDICTS.get(result.outcome, ("PASS", "good"))
            message = "\n".join(
                [result.message, *result.mismatches[:6], *([f"Backup: {result.backup.name}"] if result.backup else [])]
            )
        elif flow.plan:
            counts = (
                "Fields that would change: "
                f"{len(flow.plan.stored_changes)} in MTP, {len(flow.plan.live_changes)} on the live chip."
            )
            verdict, message = ("READY", "idle"), counts if flow.plan.is_needed else "MTP already holds the target."
        else:
            verdict, message = (
                ("NOT READ", "idle"),
                "Read and plan shows what MTP holds." if self.editor.online else "Connect to a chip first.",
            )
        self._verdict.setText(verdict[0])
        restyle(self._verdict, "tone", verdict[1])
        self._message.setText(message + self._pending_note() * (not flow.is_busy))
        self._message.setToolTip(as_tooltip(str(result.backup)) if result and result.backup else "")

    def _pending_note(self) -> str:
        if not self.editor.pending or self._source.currentData() != "live":
            return ""
        return "\n\nPending edits are not in the live registers, so they are left out of the target."

    def _rows(self) -> list[Cells]:
        plan, rows = self._flow.plan, []
        live = self.editor.on_chip
        sides = (self.chip.defaults, plan.stored if plan else {}, live, plan.target if plan else {})
        for field in self.chip.settings:
            codes = [side.get(field.name) for side in sides]
            places = [place for place, code in (("MTP", codes[1]), ("live", codes[2])) if plan and code != codes[3]]
            if len(set(codes) - {None}) > 1 or not self._differing.isChecked():
                texts = ["–" if code is None else field.text(code) for code in codes]
                rows.append(((field.name, *texts, ", ".join(places)), "warning" if places else ""))
        return sorted(rows, key=lambda cells: not cells[1])  # what will change comes first


def create(desk: Desk) -> QWidget:
    chip = desk.editor.chip
    if chip.spec.mtp is None:
        how = (
            "Its settings are lost at power-off; File, Export makes the table that writes them at every start."
            if chip.spec.bus
            else chip.spec.no_bus
        )
        return explanation(f"The {chip.name} has no MTP", how)
    return MtpPage(desk)
