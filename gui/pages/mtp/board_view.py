"""Read, program and verify the MTP of one board."""

from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from backlit.bus.changes import Change
from backlit.bus.power import describe_cycle
from backlit.mtp import journal
from backlit.mtp.plan import Plan
from backlit.mtp.result import MtpResult, can_be_proved, headline
from backlit.mtp.run import short_time
from backlit.mtp.runfile import RunFile
from backlit.mtp.single import ImageSource
from backlit.profiles.profile import Profile
from devices.description.model import Chip
from devices.design.concern import Concern
from gui.frame.documents import PROFILES_AND_DUMPS
from gui.pages.mtp.flow import STEPS, MtpFlow
from gui.state.workspace import Workspace
from gui.widgets.basic import (
    GAP,
    STRETCH,
    Combo,
    as_tooltip,
    button,
    card,
    checkbox,
    column,
    label,
    line_edit,
    named,
    restyle,
    row,
    scrolling,
    show_text,
    typeset,
    writing,
)
from gui.widgets.dialogs import ask, pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table
from support.errors import BacklitError

_TONES = {"unknown": "warning", "refused": "warning", "aborted": "error", "failed": "error"}
_MOST_LISTED = 14
_LIGHT_ROLES = ("strings", "brightness", "brightness_source", "dimming_mode", "start")
_SERIAL_PROMPT = "Board serial, for the log"


def _log_cells(entry: journal.Entry) -> Cells:
    cells = (short_time(entry.time), entry.serial, entry.result, entry.checksum, entry.message)
    return cells, _TONES.get(entry.result, "")


def listed(chip: Chip, changes: Sequence[Change]) -> str:
    """What sets the light comes first, and the interrupt masks last."""
    masks = {fault.enable for fault in chip.faults.values()}
    roles = {name: role for role, name in chip.spec.roles.items()}

    def rank(change: Change) -> tuple[bool, ...]:
        role = roles.get(change.field.name)
        return change.field.name in masks, role != "current", role not in _LIGHT_ROLES, role is None

    lines = [typeset(str(change)) for change in sorted(changes, key=rank)[:_MOST_LISTED]]
    if len(changes) > _MOST_LISTED:
        lines.append(f"and {len(changes) - _MOST_LISTED} more")
    return "\n".join(lines)


def _verdict_of(result: MtpResult, serial: str) -> tuple[str, str, str]:
    """The word, its tone, and the message."""
    message = f"Board {serial}: {result.message}" if serial else result.message
    lines = [message, *result.mismatches[:6]]
    # In a self-comparison MTP is set against the chip's own registers, which a blank chip passes too.
    if result.is_self_comparison:
        return headline(result), "warning", f"{message}\n\nChoose a profile or a file as the target."
    if result.backup:
        lines.append(f"Backup: {result.backup.name}")
    word = "REFUSED" if result.outcome == "refused" else headline(result)
    return word, _TONES.get(result.outcome, "warning" if result.faults else "good"), "\n".join(lines)


class BoardView(Page):
    def __init__(
        self, workspace: Workspace, start_run: Callable[[ImageSource], object], resume_run: Callable[[], object]
    ) -> None:
        super().__init__(workspace)
        self._flow = MtpFlow(workspace, self)
        self._procedure = self._flow.procedure
        self._file = ImageSource()
        """With no profile, it stands for the live registers."""
        self._risks_shown: tuple[Concern, ...] = ()
        self._start_run = button(
            "Production run…", lambda: start_run(self._target()), "Lock the target, and program board after board"
        )
        self._resume_run = button("Resume run", resume_run)
        side = card(self._controls())
        side.setFixedWidth(330)
        self.setLayout(row(self._tables(), side, margin=GAP))
        self._flow.changed.connect(self._refresh)
        self.session.changed.connect(self._refresh)
        self.signals.setup_changed.connect(self._follow_target)
        self.signals.values_changed.connect(self._show_values)
        self.signals.write_requested.connect(self.forget)

    def offer_run(self, run: RunFile | None) -> None:
        self._resume_run.setVisible(run is not None)
        if run:
            self._resume_run.setToolTip(as_tooltip(f"{run.name}, started {short_time(run.started)} on {run.bus}"))

    def _tables(self) -> QWidget:
        self._source = Combo(
            "Target",
            [("The live registers", "live"), ("The open profile", "open"), ("A file…", "file")],
            "What to store",
            18,
        )
        self._last_source = self._source.currentData()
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
        return card(row(label("Target", "heading"), self._source, STRETCH, self._differing), tabs)

    def _controls(self) -> QVBoxLayout:
        flow = self._flow
        self._verdict = named(label("", "verdict"), "Verdict")
        self._message = named(label(wrap=True), "MTP message")
        self._verdict.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._steps = {name: label(kind="muted") for name in STEPS}
        self._risks = named(label("", "assumed", wrap=True), "Risks")
        self._accept = checkbox("Store it despite these risks", lambda _: self._refresh())
        self._serial = line_edit("Board serial", _SERIAL_PROMPT)
        self._read = button(
            "Read and plan",
            lambda: self._start(flow.read),
            "Read MTP and show what would change; no setting is written",
        )
        self._verify = button("Verify only", lambda: self._start(flow.verify), "Compare MTP with the target")
        self._program = writing(button("Program…", self._start_programming, "Asks before anything is written"))
        self._prove = button(
            "Power-cycle check",
            lambda: self._start(partial(flow.prove, self.workspace.power_commands, self._ask_for_power_cycle)),
            "The final proof: compare what the chip loads",
        )
        # The buttons stand at the bottom, where no message can move them under the pointer.
        progress = column(
            self._verdict, self._message, self._risks, column(*self._steps.values(), gap=3, margin=4), STRETCH
        )
        return column(
            scrolling(progress),
            self._accept,
            self._serial,
            row(self._read, self._verify),
            self._program,
            self._prove,
            row(self._start_run, self._resume_run),
            grow=(1,),
        )

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def forget(self) -> None:
        """A verdict holds for one chip and one target, as they were."""
        if not self._flow.is_busy:
            self._flow.reset()

    def _target(self) -> ImageSource:
        source = self._source.currentData()
        document = self.editor.document
        if source != "open":
            return self._file if source == "loaded file" else ImageSource()
        name = document.path.name if document.path else "the open profile"
        if document.path and document.is_unsaved:
            name += " with unsaved edits"
        return ImageSource(Profile(self.chip, dict(document.fields)), name)

    def _follow_target(self) -> None:
        target = self._target().profile
        planned = self._procedure.target.profile
        if target and planned and target.fields != planned.fields:
            self.forget()
        self._refresh()

    def _start(self, work: Callable[[], Awaitable[None]]) -> None:
        if self._flow.is_busy:
            return
        self._follow_target()
        self._procedure.serial = self._serial.text().strip() or self._procedure.serial
        self._serial.clear()  # or the next board's serial would be typed on to the end of this one's
        # This is set before the task starts, so that a second click is ignored.
        self._flow.is_busy = True
        self.spawn(self._run(work))

    async def _run(self, work: Callable[[], Awaitable[None]]) -> None:
        try:
            self._procedure.target = await self._fresh_target()
            await work()
        finally:
            self._flow.is_busy = False
            self._refresh()

    async def _fresh_target(self) -> ImageSource:
        target = self._target()
        if target.path is None:
            return target
        try:
            self._file = await self.workspace.tasks.in_background(lambda: target.reread(self.chip))
        except BacklitError:
            self._flow.reset()
            raise
        if target.profile != self._file.profile:
            self._flow.reset()
        return self._file

    def _start_programming(self) -> None:
        accepted = self._risks_shown if self._accept.isChecked() else ()
        self._start(lambda: self._flow.program(self._confirm, accepted))

    async def _choose_target(self, source: str) -> None:
        if source == "file":
            self._source.select(self._last_source)  # which stays if no file is loaded
            path = await pick_file(self, "Choose the target", PROFILES_AND_DUMPS)
            if path is None:
                return
            await self._load(path)
        self._last_source = self._source.currentData()
        self._flow.reset()
        if self.editor.online:
            self._start(self._flow.read)

    async def _load(self, path: Path) -> None:
        """The page is busy meanwhile, or Program would take the last target for this one."""
        self._flow.is_busy = True
        self._refresh()
        try:
            self._file = await self.workspace.tasks.in_background(
                lambda: ImageSource(None, path.name, path).reread(self.chip)
            )
        finally:
            self._flow.is_busy = False
            self._refresh()
        self._source.removeItem(self._source.findData("loaded file"))
        self._source.addItem(path.name, "loaded file")
        self._source.setCurrentIndex(self._source.count() - 1)

    async def _confirm(self, plan: Plan) -> bool:
        live = "The live registers change too. " if plan.live_changes else ""
        paragraphs = [
            "This changes what the chip loads at every power-on:",
            listed(self.chip, plan.stored_changes),
            "\n".join([*(risk.text for risk in plan.risks), *plan.remarks]),
            f"{live}A backup is saved first. Keep the power on.{self._pending_note()}",
        ]
        text = "\n\n".join(filter(None, paragraphs))
        return await ask(self, "Program the MTP", text, ["Program"]) == "Program"

    async def _ask_for_power_cycle(self) -> bool:
        if commands := self.workspace.power_commands:
            return await ask(self, "Power-cycle check", describe_cycle(commands), ["Run them"]) is not None
        text = (
            "Switch the board off and on again, then press Compare.\n\n"
            "With Power commands, in the Chip menu, Backlit can do that itself and see that it happened."
        )
        return await ask(self, "Power-cycle check", text, ["Compare"]) == "Compare"

    def _refresh(self) -> None:
        if self.is_disposed or not self.isVisible():
            return
        flow = self._flow
        plan = self._procedure.plan
        ready = self.editor.online and not self._flow.is_busy
        risks = plan.risks if plan else ()
        if risks != self._risks_shown and plan:
            self._risks_shown = risks
            self._accept.setChecked(False)
        remarks = plan.remarks if plan else []
        show_text(self._risks, "\n".join(f"▲ {text}" for text in (*(risk.text for risk in risks), *remarks)))
        self._serial.setPlaceholderText(
            f"This board is {self._procedure.serial}" if self._procedure.serial else _SERIAL_PROMPT
        )
        self._accept.setVisible(bool(risks))
        for control in (self._read, self._verify):
            control.setEnabled(ready)
        may_program = ready and not self._refusal
        for control in (self._start_run, self._resume_run):
            control.setEnabled(may_program)
        self._source.setEnabled(not flow.is_busy)
        self._program.setEnabled(may_program and (not risks or self._accept.isChecked()))
        result = self._procedure.result
        self._prove.setEnabled(ready and plan is not None and result is not None and can_be_proved(result))
        for number, (name, step) in enumerate(self._steps.items(), 1):
            mark, kind = self._mark_of(name)
            step.setText(f"{mark}  {number}. {STEPS[name]}")
            restyle(step, "kind", kind)
        self._show_verdict()
        self._show_values()
        if not flow.is_busy:
            self._log.set_rows(journal.recent_entries()[::-1])

    @property
    def _refusal(self) -> str:
        connection = self.session.connection
        return connection.transport.mtp_refusal if connection else ""

    def _mark_of(self, step: str) -> tuple[str, str]:
        if step == self._flow.step:
            return ("▶", "") if self._flow.is_busy else ("✕", "problem")
        return ("✓", "") if step in self._flow.done else ("○", "muted")

    def _show_values(self) -> None:
        if self.isVisible():
            self._values.set_rows(self._rows())
            self._show_verdict()  # it mentions pending edits

    def _standing(self) -> tuple[str, str, str]:
        """The word, its tone, and the message."""
        flow = self._flow
        plan = self._procedure.plan
        if flow.is_busy:
            text = "Keep the power on. This cannot be cancelled." if flow.step == "store" else "Working…"
            return "WAIT", "note", text
        if self._procedure.result:
            return _verdict_of(self._procedure.result, self._procedure.result_serial)
        if self._refusal:
            return "READ ONLY", "idle", self._refusal
        if plan and plan.is_needed:
            counts = f"{len(plan.stored_changes)} in MTP, {len(plan.live_changes)} on the live chip."
            return "READY", "idle", f"Fields that would change: {counts}"
        if plan:
            return "READY", "idle", f"Nothing would change: MTP matches {plan.description}."
        if not self.editor.online:
            return "NOT READ", "idle", "Connect to a chip first."
        why = "The board may have changed since it was read. " if self._procedure.was_withdrawn else ""
        return "NOT READ", "idle", f"{why}Read and plan shows what MTP holds."

    def _show_verdict(self) -> None:
        (word, tone, message) = self._standing()
        result = self._procedure.result
        self._verdict.setText(word)
        restyle(self._verdict, "tone", tone)
        self._message.setText(message if self._flow.is_busy else message + self._pending_note())
        self._message.setToolTip(as_tooltip(str(result.backup)) if result and result.backup else "")

    def _pending_note(self) -> str:
        if not self.editor.pending or self._source.currentData() != "live":
            return ""
        return "\n\nPending edits are not in the live registers, so they are left out of the target."

    def _rows(self) -> list[Cells]:
        plan = self._procedure.plan
        rows = []
        for field in self.chip.settings:
            stored = plan.stored[field.name] if plan else None
            live = self.editor.on_chip.get(field.name)
            target = plan.target[field.name] if plan else None
            codes = field.reset, stored, live, target
            changes_in = [place for place, code in (("MTP", stored), ("live", live)) if plan and code != target]
            if len(set(codes) - {None}) > 1 or not self._differing.isChecked():
                texts = ["–" if code is None else field.text(code) for code in codes]
                rows.append(((field.name, *texts, ", ".join(changes_in)), "pending" if changes_in else ""))
        return sorted(rows, key=lambda cells: not cells[1])  # what will change has a tone, and comes first
