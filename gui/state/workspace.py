"""What a page is given to work with, so that none has to reach through the main window."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from backlit.bus.buslog import clock_time
from backlit.bus.changes import differences
from backlit.bus.power import PowerCommands, can_switch
from backlit.editing.editor import Editor
from backlit.system.crashlog import log_error
from devices.description.model import Chip
from devices.description.parts import PARTS, part_text
from gui.state.notice import Action, Notice
from gui.state.preferences import Preferences, save_preferences
from gui.state.recorder import Recorder
from gui.state.session import Session
from gui.state.signals import EditorSignals
from gui.state.tasks import Tasks
from gui.state.unsaved_work import UnsavedWork
from gui.state.writer import Writer
from support.clock import Clock
from support.errors import BacklitError, BusError
from support.findings import Fix

if TYPE_CHECKING:
    from backlit.mtp.runfile import RunFile
    from backlit.profiles.compare import Side

_MOST_LISTED = 3


class Workspace(QObject):
    noticed = Signal(object)
    """A Notice, or None to take the last one away."""
    page_requested = Signal(str)
    reveal_requested = Signal(str)
    """Show the editor of this field or board key."""
    cursors_comparison_requested = Signal()
    export_requested = Signal(str)
    """The name of a format."""
    snapshot_kept = Signal(object)
    run_changed = Signal()
    """A production run has taken the window, or has left it."""

    def __init__(self, chip: Chip, preferences: Preferences, clock: Clock) -> None:
        super().__init__()
        self.preferences = preferences
        self.tasks = Tasks(self.report)
        self.editor = Editor(chip)
        self.editor.is_staging = preferences.staged
        self.signals = EditorSignals(self.editor)
        self.session = Session(self.editor, self.signals, self.tasks, clock)
        self.session.poll_interval = 1 / min(50, max(1, preferences.poll_rate))
        self.decoding: Path | str = ""
        """The Decode page's file or text, which outlives the page so that another chip can be tried on it."""
        self.dump: tuple[str, Side] | None = None
        """The name and the contents of what the Decode page shows."""
        self.recorder = Recorder(self.editor, self.session, self.tasks, self.noticed.emit)
        self.unsaved_work = UnsavedWork(self.editor, self.signals, self.tasks)
        self.signals.chip_changed.connect(self._forget_chip)
        self._writer = Writer(self.editor, self.session, self.tasks, self.noticed.emit)
        self.session.waiting.connect(self._tell_waiting)
        self.signals.write_requested.connect(self._writer.start)
        self.fields_in_sight: Callable[[], set[str]] = set
        """The settings whose editors can be seen, as the window tells. Undo and redo write only these to the chip."""
        self.choose_chip: Callable[[Chip], Awaitable[object]] = lambda chip: asyncio.sleep(0)
        """Make another chip the window's. The window supplies it."""

    @property
    def power_commands(self) -> PowerCommands | None:
        """None on a bus with an EN pin, so that the demo never switches a real supply."""
        connection = self.session.connection
        commands = PowerCommands(self.preferences.off_command, self.preferences.on_command)
        has_pin = connection is not None and connection.transport.controls_enable
        return commands if all(commands) and not has_pin else None

    @property
    def can_switch_power(self) -> bool:
        connection = self.session.connection
        return connection is not None and can_switch(connection.transport, self.power_commands)

    def _forget_chip(self) -> None:
        self.dump = None
        self.recorder.forget_chip()

    def _tell_waiting(self, text: str) -> None:
        self.notify(text, holds=self.session.until_answered())

    def set_staging(self, is_staging: bool) -> None:
        self.preferences.staged = is_staging
        save_preferences(self.preferences)  # or after a crash, edits would be written at once again
        self._apply_write_mode()

    def _apply_write_mode(self) -> None:
        self.editor.set_staging(self.preferences.staged or self.session.production_run is not None)

    def set_run(self, run: "RunFile | None") -> None:
        """During a production run every edit is only staged, and the session refuses whatever could write."""
        if run is not self.session.production_run:
            self.session.production_run = run
            self._apply_write_mode()
            self.run_changed.emit()

    def run_to_carry_on(self) -> "RunFile | None":
        """The open production run of the bus that is connected, unless it was paused."""
        connection = self.session.connection
        if connection is None or connection.chip.spec.mtp is None or self.session.is_switching:
            return None
        from backlit.mtp.runfile import open_runs, run_to_resume

        run = run_to_resume(open_runs(connection.chip)[0], connection)
        return run if run and run.bus == connection.bus and run.id != self.preferences.paused_run else None

    def notify(
        self,
        text: str,
        tone: str = "note",
        action: Action | None = None,
        holds: Callable[[], bool] = lambda: True,
    ) -> None:
        """The notice goes away once `holds` is false."""
        self.noticed.emit(Notice(text, tone, action, holds=holds))

    def report(self, error: BaseException) -> None:
        if isinstance(error, BusError) and self.session.open_chip:
            self._tell_silence(error)
            return
        if isinstance(error, BacklitError):
            self.notify(str(error), "error")
            return
        details, path = log_error(error)
        logged = f" The details are in {path}." if path else ""
        text = f"Backlit met an unexpected {type(error).__name__}: {error}.{logged}{self._rescue_work()}"
        self.noticed.emit(Notice(text, "error", details=details))

    def _tell_silence(self, error: BusError) -> None:
        session = self.session
        opened = session.open_chip
        text = f"What you asked for at {clock_time(session.clock.now())[:8]} failed, but the chip answers again."
        text += f" The cause then: {error.cause}"
        over = Notice(text, "warning", holds=lambda: session.history.has_reading)

        def successor() -> Notice | None:
            return over if session.open_chip is opened else None

        self.noticed.emit(Notice(str(error), "error", holds=session.until_answered(), successor=successor))

    def _rescue_work(self) -> str:
        if not self.editor.document.is_unsaved:
            return ""
        try:
            path = self.unsaved_work.keep_now()
        except Exception:  # this runs while handling an error, and must not raise another
            return " Your unsaved work is still open."
        return f" Your unsaved work is still open, and a copy is in {path}."

    def tell_unfinished_attempts(self) -> None:
        """The MTP attempts that a kill cut off, and a failure that came as the window was closing."""
        from backlit.mtp import journal

        texts = list(map(journal.describe_unfinished, journal.recover()))
        if self.preferences.unseen_verdict:
            texts.append(f"When Backlit last closed, an MTP attempt did not pass. {self.preferences.unseen_verdict}")
            self.preferences.unseen_verdict = ""
        if texts:
            self.notify("\n".join(texts), "error")

    def undo(self) -> None:
        if self.editor.next_undo:
            self._step(self.editor.undo, "Undone.")

    def redo(self) -> None:
        if self.editor.next_redo:
            self._step(self.editor.redo, "Redone.")

    def _step(self, step: Callable[[set[str]], None], lead: str) -> None:
        """Say what the values are now, since they may be on another page, and what the chip has not been given."""
        editor = self.editor
        settings = editor.settings
        board = editor.board
        step(self.fields_in_sight())
        names = [name for name, code in editor.settings.items() if code != settings[name]]
        keys = [key for key in PARTS if editor.board.get(key) != board.get(key)]
        self._offer_to_write(names, " ".join([lead, *self._present_values([*names, *keys])]), lists_them=False)

    def _present_values(self, names: Sequence[str]) -> list[str]:
        """A sentence for each setting or board key."""
        editor = self.editor
        sentences = []
        for name in names[:_MOST_LISTED]:
            if name in editor.settings:
                where = " in the profile" if name in editor.waiting else ""
                sentences.append(f"{name} is now {editor.chip.fields[name].text(editor.settings[name])}{where}.")
            else:
                value = part_text(PARTS[name], editor.board[name]) if name in editor.board else "not given"
                sentences.append(f"{PARTS[name].label} is now {value}.")
        if len(names) > _MOST_LISTED:
            sentences.append(f"{len(names) - _MOST_LISTED} more changed.")
        return sentences

    def _until_edited(self) -> Callable[[], bool]:
        editor = self.editor
        settings = editor.settings
        board = editor.board
        return lambda: editor.settings == settings and editor.board == board

    def offer(self, fix: Fix) -> None:
        """Stage a remedy, and say so."""
        kept = self.editor.offer(fix)
        self._tell_staged(fix, f" Your staged {', '.join(kept)} was kept." if kept else "")

    def stage(self, choice: Fix) -> None:
        """Stage values that the user has chosen, over any that were staged before."""
        self.editor.stage(choice.codes, choice.title)
        self._tell_staged(choice, "")

    def _tell_staged(self, fix: Fix, remark: str) -> None:
        lead = f"{fix.title}." if self.editor.online else f"{fix.title}: done in the profile."
        self._offer_to_write(fix.codes, lead + remark)

    def _offer_to_write(self, names: Collection[str], text: str, *, lists_them: bool = True) -> None:
        editor = self.editor
        # Pending settings differ from the chip's; waiting ones are those that are not yet being written.
        staged = {name: editor.pending[name] for name in editor.waiting if name in names}
        if not staged:
            self.notify(text, holds=self._until_edited())
            return
        listed = "; ".join(map(str, differences(editor.chip, editor.on_chip, staged)[:_MOST_LISTED]))
        pending = f" Pending: {listed}{' …' if len(staged) > _MOST_LISTED else '.'}" if lists_them else ""
        self.notify(
            f"{text} Nothing was written.{pending}",
            action=Action("Write it", lambda: editor.write_pending(staged), writes=True),
            holds=lambda: staged.items() <= editor.pending.items(),
        )

    def drop(self, names: Sequence[str]) -> None:
        """What is dropped may exist nowhere else, so it can be had back."""
        editor = self.editor
        editor.drop(names)
        edit = editor.next_undo
        self.notify(
            " ".join(["Dropped.", *self._present_values(names)]),
            action=Action("Bring back", editor.undo),
            holds=lambda: editor.next_undo is edit,
        )

    def restore_defaults(self) -> None:
        self.editor.restore_defaults()
        self._offer_to_write(self.editor.chip.defaults, "Every setting in the profile has its default.")

    async def clear_faults(self, names: list[str]) -> None:
        """Clears those of `names` that have been seen set, and drops the records of those that have gone."""
        history = self.session.history
        seen = [name for name in names if name in history.present]
        if self.session.connection and seen:
            await self.session.use(lambda connection: connection.clear_faults(seen))
            await self.session.read_all()
        history.forget([name for name in names if name not in seen])
