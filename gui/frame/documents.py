"""Opening, saving and exporting the profile."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QLineEdit, QWidget

import resources
from backlit.bus.changes import Change
from backlit.bus.judgement import Refused
from backlit.editing.open_profile import ChangedOnDisk
from backlit.export.formats import FORMATS
from backlit.export.table import Export
from backlit.profiles.profile import Profile, named_chip, read_profile
from backlit.profiles.sources import is_profile
from devices.description.model import Chip
from gui.state.notice import Action
from gui.state.workspace import Workspace
from gui.widgets.basic import typeset
from gui.widgets.dialogs import ask, pick_file, pick_folder
from support.errors import InputError
from support.textfiles import write_atomically

PROFILES = "Profiles (*.toml)"
_TEXT_FILES = "(*.toml *.txt *.csv *.dump *.log);;All files (*)"
PROFILES_AND_DUMPS = f"Profiles and dumps {_TEXT_FILES}"
_WHATEVER_OPENS = f"Profiles, dumps and recordings {_TEXT_FILES}"


class Documents(QObject):
    opened = Signal()
    decode_requested = Signal(object)
    review_requested = Signal()

    def __init__(self, workspace: Workspace, window: QWidget) -> None:
        super().__init__(window)
        self._workspace = workspace
        self._editor = workspace.editor
        self._session = workspace.session
        self._window = window
        workspace.recorder.open_requested.connect(lambda path: workspace.tasks.spawn(self.open(path)))
        workspace.export_requested.connect(lambda name: workspace.tasks.spawn(self.export(name)))
        self._chosen: dict[Change, int] = {}
        """The last answer to "Which values?", which need not be given again once it is saved."""

    def _finish_typing(self) -> list[str]:
        """A shortcut leaves the focus in its box, with a value in view that the profile lacks. Returns the refused."""
        from gui.widgets.editors import PartEditor

        focused = self._window.focusWidget()
        if isinstance(focused, QLineEdit) and hasattr(focused.parent(), "finish_typing"):
            focused.editingFinished.emit()
        boxes = self._window.findChildren(PartEditor)
        for box in boxes:
            box.finish_typing()
        return [f"“{box.title}”" for box in boxes if box.is_refused]

    async def may_discard(self) -> bool:
        self._finish_typing()
        if not self._editor.document.is_unsaved:
            return True
        answer = await ask(
            self._window, "Unsaved changes", "The profile has changes that are not saved.", ["Save", "Don't save"]
        )
        return await self.save() if answer == "Save" else answer is not None

    async def start_over(self, chip: Chip | None = None) -> bool:
        return await self.use(Profile(chip or self._editor.chip), None)

    async def use(self, profile: Profile, path: Path | None, example: Path | None = None) -> bool:
        if not await self.may_discard():
            return False
        if profile.chip is not self._editor.chip:
            await self._session.close()
        self._editor.load(profile, path, example=example)
        self._workspace.noticed.emit(None)
        self.offer_differences()
        return True

    async def recover(self, path: Path) -> None:
        """Carry on with the copy that was kept of unsaved work. It is unsaved still."""
        profile = read_profile(path)
        if await self.start_over(profile.chip):
            self._editor.resume(profile)
            self._workspace.unsaved_work.keep_now()
            path.unlink(missing_ok=True)
            self.opened.emit()
            changed = [name for name, code in profile.fields.items() if code != profile.chip.defaults[name]]
            if changed:
                self._workspace.reveal_requested.emit(changed[0])
            elif profile.chip.spec.family:
                self._workspace.page_requested.emit("Board")
            self._workspace.notify("This is the work that was not saved. File, Save gives it a name.")

    def offer_differences(self) -> None:
        """Say where the profile and the chip that was just connected, or the one just opened, do not agree."""
        editor = self._editor
        staged = dict(editor.pending)
        if staged:
            count = "1 setting. It is" if len(staged) == 1 else f"{len(staged)} settings. They are"
            self._workspace.notify(
                f"The profile differs from the chip in {count} pending; nothing has been written.",
                action=Action("Review", self.review_requested.emit),
                holds=lambda: staged.items() <= editor.pending.items(),
            )
        elif self._can_confirm_board():
            source = "are only a design" if editor.board.only("designed") else "come from the demo or an example"
            self._workspace.notify(
                f"The marked board values {source}, so they are not used for this board's diagnosis.",
                "warning",
                Action("They are this board's", editor.confirm_board),
                self._can_confirm_board,
            )

    def _can_confirm_board(self) -> bool:
        return self._editor.is_on_a_real_bus and bool(self._editor.board.only("designed", "example"))

    async def open(self, path: Path | None = None) -> None:
        path = path or await pick_file(self._window, "Open", _WHATEVER_OPENS)
        if path is None:
            return
        from backlit.health.timeline.playback import is_recording

        if is_recording(path):
            await self._open_recording(path)
            return
        if not is_profile(path):
            if self._editor.chip.spec.bus is None:
                raise InputError(
                    f"{path.name} is no profile, and the {self._editor.chip.name} has no bus, so it has no dumps.",
                    "Choose the chip that the file came from, and open it again.",
                )
            self.decode_requested.emit(path)
            return
        # A real chip is never swapped for another: its profile is refused by name.
        current = self._editor.chip
        # Plain "sim" is the demo, which may change chips; "sim:FILE" may not.
        in_demo = self._session.is_simulated and self._session.bus == "sim"
        keeps_chip = (self._session.open_chip is not None and not in_demo) or named_chip(path) in ("", current.id)
        profile = read_profile(path, current if keeps_chip else None)
        is_example = resources.FOLDER.resolve() in path.resolve().parents
        if await self.use(profile, None if is_example else path, path if is_example else None):
            self._workspace.preferences.remember_file(path)
            self.opened.emit()
            if in_demo and not keeps_chip:
                await self._session.open("sim", None)
                self.offer_differences()

    async def _open_recording(self, path: Path) -> None:
        from backlit.health.timeline.playback import read_recording

        workspace = self._workspace
        session = self._session
        workspace.notify(f"Reading {path.name}…")
        playback = await workspace.tasks.in_background(partial(read_recording, path, self._editor.chip))
        chip = playback.trace.chip
        if chip is not self._editor.chip:
            if session.open_chip and session.bus != "sim":
                raise InputError(f"{path.name} is a recording of the {chip.name}.", "Disconnect, and open it again.")
            if not await self.start_over(chip):
                return
        workspace.noticed.emit(None)
        workspace.preferences.remember_file(path)
        workspace.recorder.play(playback)

    async def save(self, *, choose: bool = False) -> bool:
        editor = self._editor
        refused = self._finish_typing()
        path = editor.document.path
        if choose or path is None:
            path = await pick_file(self._window, "Save the profile", PROFILES, str(path or f"{editor.chip.id}.toml"))
        if path is None:
            return False
        if await self._profile_to_store() is None:
            return False
        try:
            editor.save(path)
        except ChangedOnDisk as error:
            answer = await ask(self._window, "The file has changed", error.cause, ["Save as…", "Overwrite"])
            if answer != "Overwrite":
                return answer is not None and await self.save(choose=True)
            editor.save(path, overwrite=True)
        self._workspace.preferences.remember_file(path)
        remarks = [f"Saved {path}."]
        if not (editor.document.fields or editor.document.board or editor.document.light):
            remarks.append("It holds no setting and no board. A suggested design goes in with Use this design.")
        if editor.stale:
            remarks.append("The chip's values in it are stale.")
        if editor.unconfirmed_parts:
            remarks.append("Board values that are not confirmed for this board are marked so in it.")
        if refused:
            remarks.append(f"What you typed for {', '.join(refused)} was refused, and is not in it.")
        self._workspace.notify(" ".join(remarks), "warning" if len(remarks) > 1 else "note")
        return True

    async def _profile_to_store(self) -> Profile | None:
        """What is in view. If the chip has changed settings by itself, the user first chooses which to have there."""
        editor = self._editor
        displaced = self._session.history.displaced if editor.online else []
        changes = list(filter(self._is_undecided, displaced))
        if not changes:
            return editor.profile()
        listed = "\n".join(typeset(str(change)) for change in changes[:12])
        text = f"These changed on the chip with no write from here:\n\n{listed}"
        answer = await ask(self._window, "Which values?", text, ["Keep the earlier values", "Use the chip's"])
        if answer is None:
            return None
        chosen = {change: change.new if answer == "Use the chip's" else change.old for change in changes}
        self._chosen = {change: code for change, code in chosen.items() if code is not None}
        editor.stage({change.field.name: code for change, code in self._chosen.items()}, answer)
        return editor.profile()

    def _is_undecided(self, change: Change) -> bool:
        """Unless the user has since typed a third value, or has chosen one of the two and saved that."""
        name = change.field.name
        is_saved = change in self._chosen and self._editor.document.on_disk.fields.get(name) == self._chosen[change]
        return self._editor.settings[name] in (change.old, change.new) and not is_saved

    async def export(self, name: str) -> None:
        self._finish_typing()
        editor = self._editor
        source = editor.document.path or Path(editor.chip.id)
        connection = self._session.connection
        # Only the HTML report also tells of this connection's faults and MTP results.
        profile = editor.profile() if name == "html" else await self._profile_to_store()
        if profile is None:
            return
        export = Export(profile, source.name, connection.link.address if connection else None)
        try:
            await self._save_export(name, export)
        except Refused as harm:
            if await ask(self._window, "Export", harm.cause, ["Export anyway"]):
                await self._save_export(name, replace(export, allows_risk=True))

    async def _save_export(self, name: str, export: Export) -> None:
        if name == "driver":
            await self._save_driver(export)
            return
        form = FORMATS[name]
        text = self._report(export) if name == "html" else form.render(export)
        kinds = f"{form.title} (*{form.suffix})"
        suggested = Path(export.source).stem + form.suffix
        if path := await pick_file(self._window, f"Export a {form.title}", kinds, suggested):
            write_atomically(path, text.encode(errors="replace"))
            self._workspace.notify(" ".join([f"Exported {path}.", *export.remarks()]))

    async def _save_driver(self, export: Export) -> None:
        from backlit.export.driver import make_driver  # its table brings in NumPy

        driver = make_driver(export)
        names = " and ".join(driver.files)
        folder = await pick_folder(self._window, f"Choose a folder for {names}")
        if folder is None:
            return
        driver.save(folder)
        tone = "note" if all(finding.severity == "note" for finding in driver.findings) else "warning"
        remarks = [*export.remarks(), *(finding.text for finding in driver.findings)]
        self._workspace.notify(" ".join([f"Exported {names} to {folder}.", *remarks]), tone)

    def _report(self, export: Export) -> str:
        from gui.frame.session_report import session_report  # its plots bring in NumPy

        return session_report(export, self._workspace)
