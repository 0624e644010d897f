"""The MTP page: one board, or a production run in its place."""

from datetime import datetime

from PySide6.QtWidgets import QStackedLayout

from backlit.bus.changes import differences
from backlit.bus.power import describe_cycle
from backlit.mtp.plan import caveat_of
from backlit.mtp.run import ProductionRun
from backlit.mtp.runfile import RunFile, draft_run, open_runs, run_to_resume, save_run
from backlit.mtp.single import ImageSource
from backlit.profiles.profile import Profile
from gui.pages.mtp.board_view import BoardView, listed
from gui.pages.mtp.run_view import RunView
from gui.state.preferences import save_preferences
from gui.state.workspace import Workspace
from gui.widgets.dialogs import ask
from gui.widgets.page import Page
from support.errors import InputError


class MtpPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._board_view = BoardView(workspace, lambda target: self.spawn(self._start_run(target)), self._resume)
        self._run_view: RunView | None = None
        self._unfinished_run: RunFile | None = None
        self._stack = QStackedLayout(self)
        self._stack.addWidget(self._board_view)
        self.session.changed.connect(self._follow_session)
        workspace.tell_unfinished_attempts()
        self._follow_session()

    def dispose(self) -> None:
        for view in (self._board_view, self._run_view):
            if view:
                view.dispose()
        self.workspace.set_run(None)
        super().dispose()

    def _follow_session(self) -> None:
        """A run that was open on this very bus carries on. Nothing is programmed until a serial number is scanned."""
        connection = self.session.connection
        if self.session.is_switching:
            return
        if self._run_view and connection and self._run_view.run.file.simulated != self.session.is_simulated:
            self._leave_run()
        self._find_unfinished_run()
        if self.workspace.run_to_carry_on():
            self._resume()

    def _find_unfinished_run(self) -> None:
        connection = self.session.connection
        runs, problems = open_runs(self.chip) if connection else ([], [])
        for problem in problems:
            self.workspace.notify(str(problem), "warning")
        self._unfinished_run = run_to_resume(runs, connection) if connection else None
        self._board_view.offer_run(self._unfinished_run)

    def _resume(self) -> None:
        if self._unfinished_run and not self._run_view:
            self.resume(self._unfinished_run)

    def resume(self, run: RunFile) -> None:
        if self._run_view:
            self._leave_run()
        self._run_view = RunView(self.workspace, ProductionRun(run, self.chip), self._pause)
        self._stack.setCurrentIndex(self._stack.addWidget(self._run_view))
        self._board_view.forget()
        self.workspace.set_run(run)
        self._remember_pause("")

    def _pause(self) -> None:
        if self._run_view:
            self._remember_pause(self._run_view.run.file.id)
        self._leave_run()

    def _remember_pause(self, run_id: str) -> None:
        self.workspace.preferences.paused_run = run_id
        save_preferences(self.workspace.preferences)

    def _leave_run(self) -> None:
        view = self._run_view
        self._run_view = None
        if view:
            # Unlike `dispose`, this leaves the view's tasks running.
            view.is_disposed = True
            self._stack.removeWidget(view)
            view.deleteLater()
        self.workspace.set_run(None)
        self._find_unfinished_run()

    async def _start_run(self, target: ImageSource) -> None:
        connection = self.session.connection
        chip = self.chip
        if connection is None:
            return
        profile, name, _ = await self.workspace.tasks.in_background(lambda: target.reread(chip))
        if profile is None:
            if self.editor.stale or self.editor.on_chip == chip.defaults:
                raise InputError(
                    "A run needs an image, and the live registers hold none.",
                    "Choose a profile or a file as the target.",
                )
            profile = Profile(chip, dict(self.editor.on_chip))
            name = f"live registers of {datetime.now():%d %b %H:%M}"
        draft = draft_run(connection, profile, name)
        choice = "Start despite the risks" if draft.risks else "Start"
        with_cycle = f"{choice}, with power cycles"
        choices = [choice, with_cycle] if self.workspace.can_switch_power else [choice]
        if chosen := await ask(self, "Start a production run", self._describe(draft, caveat_of(connection)), choices):
            draft = draft.with_power_cycles() if chosen == with_cycle else draft
            save_run(draft)
            self._unfinished_run = draft
            self._resume()

    def _describe(self, draft: RunFile, caveat: str) -> str:
        changes = differences(self.chip, self.chip.defaults, draft.fields)
        field = self.chip.role("current")
        is_default = field and draft.fields[field.name] == field.reset
        current = f", {field.name} at {field.text(field.reset)}" if field and is_default else ""
        paragraphs = [
            f"Every board that is scanned gets {draft.name}, image {draft.checksum}, with no further question.",
            listed(self.chip, changes),
            f"{'Every other' if changes else 'Every'} setting is stored at the datasheet's default{current}.",
            "\n".join(f"▲ {risk}" for risk in draft.risks),
            caveat,
        ]
        if self.workspace.can_switch_power:
            how = describe_cycle(self.workspace.power_commands)
            paragraphs.append(f"With power cycles, a board passes only once it has loaded the image. {how}")
        return "\n\n".join(filter(None, paragraphs))
