"""Any two of: a snapshot, a moment, the profile, a dump, the chip, its MTP and the defaults, side by side.

A side is one of the two things compared. Its kind is "whole" if it has every setting, or else "profile" or "dump". A
snapshot counts as a dump.
"""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QItemSelectionModel
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QLayout

from backlit.bus.buslog import clock_time
from backlit.health.history import is_running
from backlit.mtp.stored import read_stored
from backlit.profiles.compare import Row, Side, compare, file_side, whole_side
from backlit.profiles.snapshots import Snapshot, forget, kept_snapshots, rename
from devices.description.parts import PARTS
from gui.frame.documents import PROFILES_AND_DUMPS
from gui.state.snapshots import read_chip, read_moment
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, Combo, button, card, checkbox, column, label, line_edit, named, row, typeset
from gui.widgets.dialogs import ask, pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table
from support.errors import BacklitError, InputError
from support.findings import Fix

_MARKS = {"differs": "≠", "same": "=", "not compared": "?"}
_TONES = {"differs": "accent", "same": "", "not compared": "note"}
_PICK_A_FILE = "pick"
_CURSORS = ("cursor A", "cursor B")
_WHOLE_ROW = QItemSelectionModel.SelectionFlag.Select | QItemSelectionModel.SelectionFlag.Rows


def _cells(entry: Row) -> Cells:
    name = PARTS[entry.name].label if entry.group == "Board" else entry.name
    first, second = (text or "–" for text in entry.texts)
    return (entry.group, name, first, _MARKS[entry.verdict], second), _TONES[entry.verdict]


class ComparePage(Page):
    """A source is named by a string: a keyword, or the path of a snapshot or of another file."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._snapshots: dict[str, Snapshot] = {}
        self._files: list[str] = []
        self._sides: list[Side] = []
        self._rows: list[Row] = []
        self._shown: list[Row] = []
        self._request = 0
        """Counts the comparisons that were begun, so that only the latest is shown."""
        self._dump_seen: object = None
        self._compared_for: object = None
        self._mtp: Side | None = None
        self._sources = [Combo(f"Compare {letter}", width=16) for letter in "AB"]
        self._names = [line_edit(f"Name of {letter}", tip="The snapshot's name") for letter in "AB"]
        self._deletes = [named(button("Delete…", partial(self._delete, n)), f"Delete {'AB'[n]}") for n in (0, 1)]
        self._stages = [button(f"Stage {letter}'s values", partial(self._stage, n)) for n, letter in enumerate("AB")]
        columns = {"Kind": 84, "Name": 230, "A": 0, "": 26, "B": 0}
        self._table = Table("Differences", columns, mono=(2, 3, 4), describe=_cells)
        self._summary = named(label(wrap=True), "Comparison")
        self._chosen = label("", "muted")
        self._only = checkbox("Only differences", lambda _: self._show_rows())
        self._only.setChecked(True)
        again = button("Compare again", self._compare, "Read the chip or the file afresh")
        self.setLayout(
            column(
                row(card(self._chooser(0)), card(self._chooser(1)), grow=(1, 1)),
                card(row(self._summary, self._only, again, grow=(1,)), self._table),
                row(self._chosen, *self._stages, grow=(1,)),
                margin=GAP,
                grow=(0, 1),
            )
        )
        self._table.selectionModel().selectionChanged.connect(self._show_choice)
        workspace.snapshot_kept.connect(self._take_snapshot)
        for signal in (self.session.changed, self.signals.setup_changed):
            signal.connect(self._follow)
        self.session.sampled.connect(self._follow_chip)
        self._list_sources()
        newest = next(iter(self._snapshots), "defaults")
        self._choose(newest, "chip" if self.editor.online else "profile")

    def _chooser(self, index: int) -> QLayout:
        self._sources[index].on_pick(lambda source: self.spawn(self._pick(index, source)))
        self._names[index].editingFinished.connect(partial(self._rename, index))
        title = label("AB"[index], "heading")
        return row(title, self._sources[index], self._names[index], self._deletes[index], grow=(0, 1, 1))

    def _list_sources(self) -> None:
        snapshots, broken = kept_snapshots(self.chip)
        self._snapshots = {str(snapshot.path): snapshot for snapshot in snapshots}
        self._broken = broken
        items = [("Chip", "chip")]  # with nothing connected too, so that the choice outlasts a change of boards
        if self.chip.spec.mtp:
            items.append(("MTP", "mtp"))
        items += [("The open profile", "profile"), ("Datasheet defaults", "defaults")]
        if self.workspace.dump:
            items.append((f"Dump: {self.workspace.dump[0]}", "dump"))
        for source, time in zip(_CURSORS, self.workspace.recorder.view.cursors, strict=True):
            if time:
                items.append((f"The timeline at {source}, {clock_time(time)}", source))
        items += [(snapshot.name, key) for key, snapshot in self._snapshots.items()]
        items += [*((Path(name).name, name) for name in self._files), ("A file…", _PICK_A_FILE)]
        for combo, fallback in zip(self._sources, ("defaults", "profile"), strict=True):
            chosen = combo.currentData()
            combo.clear()
            for text, source in items:
                combo.addItem(text, source)
            combo.setCurrentIndex(combo.findData(chosen if combo.findData(chosen) >= 0 else fallback))

    def _choose(self, *sources: str) -> None:
        for combo, source in zip(self._sources, sources, strict=False):
            combo.setCurrentIndex(combo.findData(source))

    def compare_cursors(self) -> None:
        """A with B; or, without B, with what is known now."""
        now = "chip" if self.editor.online else "profile"
        self._list_sources()
        self._choose(_CURSORS[0], _CURSORS[1] if self.workspace.recorder.view.cursors[1] else now)
        self._compare()

    def showEvent(self, event: QShowEvent) -> None:
        self._list_sources()
        has_new_dump = self.workspace.dump and self.workspace.dump is not self._dump_seen
        if has_new_dump:  # whoever comes from Decode means that dump
            self._choose("dump")
        self._dump_seen = self.workspace.dump
        self._compare(may_read_mtp=False)

    def _follow(self) -> None:
        if self.session.open_chip is None:
            self._mtp = None
        if self.isVisible() and not self.session.is_switching:
            self._list_sources()
            self._compare(may_read_mtp=False)

    def _chip_facts(self) -> object:
        """What the verdict rests on. Read-outs are left out, since they change at every poll."""
        sources = [combo.currentData() for combo in self._sources]
        history = self.session.history
        is_lost = history.error is not None
        if "chip" in sources:
            running = is_running(self.chip, history.state)
            return is_lost, running, history.present, list(history.records), self.editor.on_chip
        return is_lost and "mtp" in sources

    def _follow_chip(self) -> None:
        if self.session.history.error:  # another board may answer next
            self._mtp = None
        if self.isVisible() and self._chip_facts() != self._compared_for:
            self._compare(may_read_mtp=False)

    def _take_snapshot(self, snapshot: Snapshot) -> None:
        """The last two snapshots are most likely the good board and the bad one."""
        earlier = self._sources[0].currentData()
        self._list_sources()
        self._choose(str(snapshot.path), *([earlier] if earlier in self._snapshots else []))
        self._dump_seen = self.workspace.dump
        self._follow()

    async def _pick(self, index: int, source: str) -> None:
        if source == _PICK_A_FILE:
            path = await pick_file(self, "Compare with", PROFILES_AND_DUMPS)
            self._files = list(dict.fromkeys([*self._files, str(path)])) if path else self._files
            self._list_sources()
            self._sources[index].select(str(path) if path else "defaults")
        self._compare()

    async def _read(self, source: str, may_read_mtp: bool) -> Side:
        chip = self.chip
        editor = self.editor
        if source in self._snapshots:
            return Side(chip, "dump", self._snapshots[source].codes, self._snapshots[source].board)
        if source == "chip":
            return Side(chip, "whole", await read_chip(self.workspace), editor.fitted_board)
        if source in _CURSORS:
            return self._read_cursor(_CURSORS.index(source))
        if source == "mtp":
            return await self._read_mtp(may_read_mtp)
        if source == "profile":
            return Side(chip, "profile", editor.profile().fields, editor.board)
        if source == "dump" and self.workspace.dump:
            return self.workspace.dump[1]
        if source in self._files:
            return await self.workspace.tasks.in_background(partial(file_side, Path(source), chip))
        return whole_side(chip, chip.defaults)

    def _read_cursor(self, index: int) -> Side:
        recorder = self.workspace.recorder
        time = recorder.view.cursors[index]
        if time is None:
            raise InputError("That cursor is no longer set.", "Set it on the Dashboard.")
        return Side(self.chip, "dump", read_moment(self.workspace, time), recorder.setup.board)

    async def _read_mtp(self, may_read_mtp: bool) -> Side:
        """Reading MTP writes a mode bit, so it is never done merely to follow the chip."""
        if may_read_mtp:
            self._mtp = None
            chip = self.chip
            self._mtp = whole_side(chip, chip.settings_in(await self.session.use(read_stored)))
        if self._mtp is None:
            raise InputError("This board's MTP has not been read.", "Press Compare again.")
        return self._mtp

    def _compare(self, *, may_read_mtp: bool = True) -> None:
        sources = [combo.currentData() for combo in self._sources]
        for source, name, delete in zip(sources, self._names, self._deletes, strict=True):
            for control in (name, delete):
                control.setVisible(source in self._snapshots)
            if source in self._snapshots and not name.isModified():
                name.setText(self._snapshots[source].name)
                name.setCursorPosition(0)
        self._request += 1
        self._compared_for = self._chip_facts()
        self.spawn(self._read_both(sources, self._request, may_read_mtp))

    async def _read_both(self, sources: list[str], request: int, may_read_mtp: bool) -> None:
        try:
            if sources[0] == sources[1]:
                raise InputError("A and B are the same thing.", "Choose another for one of them.")
            sides = [await self._read(source, may_read_mtp) for source in sources]
        except BacklitError as error:
            sides = []
            rows = []
            text = f"Nothing was compared. {error}"
        else:
            comparison = compare(*sides)
            rows = list(comparison.rows)
            problems = [problem for side in sides for problem in side.problems]
            remarks = [comparison.summary, *problems[:2], *(error.cause for error in self._broken[:1])]
            if "chip" in sources:
                remarks.append(f"The chip was read at {clock_time(self.session.clock.now())[:8]}.")
            text = " ".join(remarks)
        if request == self._request and not self.is_disposed:
            self._sides = sides
            self._rows = rows
            self._summary.setText(typeset(text))
            self._show_rows()

    def _show_rows(self) -> None:
        selected = {self._shown[index.row()].name for index in self._table.selectionModel().selectedRows()}
        self._shown = [entry for entry in self._rows if entry.verdict == "differs" or not self._only.isChecked()]
        do_any_agree = any(entry.verdict == "same" for entry in self._rows)
        self._table.empty_text = "What could be compared agrees." if do_any_agree else ""
        self._table.set_rows(self._shown)
        for number, entry in enumerate(self._shown):  # with the selection lost, Stage would take every setting
            if entry.name in selected:
                self._table.selectionModel().select(self._table.model().index(number, 0), _WHOLE_ROW)
        self._show_choice()

    def _chosen_settings(self) -> list[str]:
        """The selected settings that differ; with no selection, all that differ."""
        selected = [self._shown[index.row()] for index in self._table.selectionModel().selectedRows()]
        return [
            entry.name for entry in selected or self._rows if entry.group == "Setting" and entry.verdict == "differs"
        ]

    def _show_choice(self) -> None:
        count = len(self._chosen_settings())
        is_selected = self._table.selectionModel().hasSelection()
        scope = "Selected settings that differ" if is_selected else "Select rows, or stage all the settings that differ"
        self._chosen.setText(f"{scope}: {count}" if count else "")
        for control in self._stages:
            control.setEnabled(count > 0)

    def _stage(self, index: int) -> None:
        codes = {name: self._sides[index].codes[name] for name in self._chosen_settings()}
        self.workspace.stage(Fix(f"Take values from {self._sources[index].currentText()}", codes))

    def _rename(self, index: int) -> None:
        box = self._names[index]
        snapshot = self._snapshots.get(self._sources[index].currentData())
        if snapshot and box.isModified() and box.text().strip():
            rename(snapshot, box.text().strip())
            self._list_sources()
        box.setModified(False)

    def _delete(self, index: int) -> None:
        async def delete(snapshot: Snapshot) -> None:
            if await ask(self, "Delete the snapshot", f"“{snapshot.name}” cannot be had back.", ["Delete"]):
                forget(snapshot)
                self._follow()

        self.spawn(delete(self._snapshots[self._sources[index].currentData()]))
