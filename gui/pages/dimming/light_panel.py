"""The Light view: the profile's brightness table, its measured curve, and what can be done with them."""

from dataclasses import replace
from pathlib import Path

from PySide6.QtWidgets import QWidget

from backlit.export.light_table import TABLE_FORMATS
from backlit.figures.light import light_view
from backlit.figures.model import View
from backlit.light.control import SHAPING_ROLES
from backlit.light.measured import Measured
from backlit.light.spec import LightSpec
from backlit.light.table import Table, load_measured, make_table, with_its_current
from devices.physics.effective import Setup
from gui.pages.dimming.light_controls import LightControls, spec_in_view
from gui.pages.dimming.sweep_dialog import SweepDialog
from gui.pages.dimming.takeover import PlayDialog
from gui.widgets.basic import Line, button, column, named, row, writing
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.rich_text import FindingList
from support.errors import InputError
from support.findings import Finding, has_error
from support.textfiles import write_atomically

_NOTHING = View("Brightness table", [])


class LightPanel(QWidget):
    """It stands beside the plots. The page puts `findings` under them."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._workspace = workspace = page.workspace
        self._editor = page.editor
        self._read: tuple[object, Measured | None] | None = None
        self.findings = FindingList("Table findings", workspace)
        self._controls = LightControls(workspace)
        self._file = named(Line("muted"), "Measured curve")
        self._forget = button("Forget", lambda: self._use_measured(None), "Go back to the strings' current", "quiet")
        self._sweep = writing(button("Sweep…", lambda: page.spawn(self._run_sweep()), "Measure the panel's light"))
        choose = button("Open curve…", lambda: page.spawn(self._choose_measured()), "Use a CSV file of measured light")
        self._play = writing(button("Play on chip", lambda: page.spawn(self._play_on_chip()), "Go through every step"))
        self._keep = button("Keep in the profile", lambda: self._editor.set_light(LightSpec()), "Any edit does too")
        measuring = (row(self._file, self._forget, grow=(1,)), row(self._sweep, choose, gap=4))
        self.setLayout(column(*measuring, self._play, self._controls, self._keep, gap=5))

    def _setup(self) -> Setup:
        """The profile's alone, so that this is the very table that `backlit table` and the driver get."""
        return Setup(self._editor.chip, self._editor.settings, self._editor.board)

    def _table(self) -> Table:
        spec = spec_in_view(self._workspace)
        setup = self._setup()
        key = spec.measured, _stamp(spec.measured), spec.counts, setup.means("brightness_source")
        if self._read is None or self._read[0] != key:  # not at each move of a slider
            self._read = key, load_measured(setup, spec)
        return make_table(setup, spec, self._read[1])

    def view(self) -> View:
        """Also brings the controls and the findings up to date."""
        spec = spec_in_view(self._workspace)
        self._file.set_text(spec.measured.name if spec.measured else "The panel is not measured.")
        self._forget.setVisible(spec.measured is not None)
        self._keep.setVisible(self._editor.document.light is None)
        for control in (self._sweep, self._play):
            control.setEnabled(self._editor.online)
        try:
            table = self._table()
        except InputError as error:
            self._controls.follow(None, is_by_pin=False)
            self.findings.show_findings([Finding("error", str(error))])
            return _NOTHING
        response = table.response
        self._controls.follow(response.full if table.measured else None, is_by_pin=not response.control.field)
        self.findings.show_findings([*self._other_straps(response.setup), *table.findings])
        return light_view(table)

    def _other_straps(self, used: Setup) -> list[Finding]:
        editor = self._editor
        findings = []
        for role in SHAPING_ROLES if editor.online else ():
            field = editor.chip.role(role)
            strap = used.strap_for(field) if field and not field.is_setting else None
            code = editor.chip_setup.code(role)
            if field and strap and code is not None and code != used.code(role):
                text = (
                    f"The table is not for this chip's {field.name}, which reads {field.text(code)}. Give {strap.key}."
                )
                findings.append(Finding("warning", text, (strap.key,)))
        return findings

    def _use_measured(self, path: Path | None) -> None:
        spec = replace(spec_in_view(self._workspace), measured=path and path.absolute(), measured_at=None)
        self._editor.set_light(with_its_current(spec, self._setup()))
        self._workspace.signals.setup_changed.emit()  # even if only the file's contents are new

    async def _choose_measured(self) -> None:
        if path := await pick_file(self, "Open a measured curve", "Tables (*.csv *.txt *.tsv);;All files (*)"):
            self._use_measured(path)

    def _check_chip_has_the_settings(self) -> None:
        roles = self._editor.chip.spec.roles
        waiting = [roles[role] for role in ("current", *SHAPING_ROLES) if roles.get(role) in self._editor.waiting]
        if waiting:
            raise InputError(
                f"The chip does not have the profile's {', '.join(waiting)} yet.", "Write or drop that first."
            )

    async def _run_sweep(self) -> None:
        self._check_chip_has_the_settings()
        sweep = await SweepDialog(self, self._workspace).ask()
        if sweep is None:
            return
        findings = sweep.result().findings
        tone = "note" if all(finding.severity == "note" for finding in findings) else "warning"
        text = " ".join([f"The sweep is in {sweep.path}.", *(finding.text for finding in findings)])
        self._workspace.notify(text, "error" if has_error(findings) else tone)
        self._use_measured(sweep.path)

    async def _play_on_chip(self) -> None:
        self._check_chip_has_the_settings()
        await PlayDialog(self, self._workspace).play(self._table())

    async def export(self, name: str) -> None:
        form = TABLE_FORMATS[name]
        table = self._table()
        source = self._editor.document.path or Path(self._editor.chip.id)
        text = form.render(table, source.name)
        suffix = form.suffixes[0]
        path = await pick_file(self, "Export the table", f"{form.title} (*{suffix})", f"{source.stem}-table{suffix}")
        if path is None:
            return
        if path.absolute() == table.spec.measured:
            raise InputError("That would overwrite the measured curve.", "Name another file.")
        write_atomically(path, text.encode())
        remarks = form.remarks(table)
        self._workspace.notify(" ".join([f"Exported {path}.", *remarks]), "warning" if remarks else "note")


def _stamp(path: Path | None) -> object:
    try:
        return path.stat().st_mtime_ns if path else None
    except OSError:
        return None
