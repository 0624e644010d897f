"""What a dump or a capture comes to: its findings, its fields, its timeline, and how its dumps differ."""

from collections.abc import Callable
from math import isnan

from PySide6.QtWidgets import QTabWidget, QWidget

from backlit.decode.decoded import Decoded
from backlit.decode.replay.timeline import Access
from backlit.profiles.compare import differences_of_dumps
from devices.description.model import Field
from devices.physics.board import Board
from gui.state.workspace import Workspace
from gui.widgets.basic import Combo, Line, button, card, checkbox, column, named, row
from gui.widgets.rich_text import MARKS, FindingList
from gui.widgets.tables import Cells, Table
from support.findings import Finding

_FIELDS_TAB, _TIMELINE_TAB, _DIFFERENCES_TAB = range(3)
_TIME_COLUMN = 1


def _fault_summary(decoded: Decoded) -> str:
    count = len(decoded.faults)
    if count:
        faults = "1 fault bit set" if count == 1 else f"{count} fault bits set"
        return faults if decoded.faults_known else f"{faults}, others unknown"
    if not decoded.faults_known:
        return "Faults unknown"
    return "No faults at the end" if decoded.earlier_faults else "No faults"


def _summary(decoded: Decoded) -> str:
    parts = [f"{title}: {_fault_summary(dump)}" for title, dump in decoded.dumps.items()] or [_fault_summary(decoded)]
    if count := len(decoded.unread):
        parts.append("1 line not read" if count == 1 else f"{count} lines not read")
    if decoded.state:
        parts.append(decoded.state)
    return "  ·  ".join(parts)


def _field_cells(decoded: Decoded, field: Field) -> Cells:
    """Set faults and settings that differ from their defaults have a mark as well as a colour."""
    chip = decoded.chip
    code = decoded.codes.get(field.name)
    address = chip.address_text(field.address)
    if code is None:
        return (address, field.name, "unknown", "", ""), "stale"
    remark = tone = ""
    if code and field.name in chip.faults:
        tone = chip.faults[field.name].severity
        remark = f"{MARKS[tone]} {'noted' if tone == 'note' else 'fault'}"
    elif field.is_setting and field.meaning(code) != field.reset:
        tone = "accent"
        remark = f"● default: {field.text(field.reset)}"
    return (address, field.name, field.text(code), f"0x{code:X}", remark), tone


class ResultView(QWidget):
    def __init__(self, workspace: Workspace, save: Callable[[], object], on_dump_chosen: Callable[[], object]) -> None:
        super().__init__()
        self._chip = workspace.editor.chip
        self._decoded: Decoded | None = None
        self._findings = FindingList("Decode findings", workspace)
        self._summary = named(Line("heading"), "Decode summary")
        self._dump = Combo("Dump", tip="The dump whose fields are shown, saved and offered to Compare", width=12)
        self._dump.on_pick(lambda title: self._show_fields())
        self._dump.on_pick(lambda title: on_dump_chosen())
        self._save = button("Save as profile…", save, "Save the settings that the file gives")
        heading = row(self._summary, self._dump, self._save, grow=(1,))
        self.setLayout(column(card(heading, self._findings), card(self._make_tabs()), grow=(2, 3)))

    def _make_tabs(self) -> QTabWidget:
        columns = {"Address": 64, "Field": 186, "Value": 0, "Code": 62, "Remark": 146}
        self._fields = Table("Decoded fields", columns, mono=(0, 2, 3))
        self._timeline = Table(
            "Decoded timeline",
            {"Line": 64, "Time (s)": 104, "Access": 92, "Meaning": 0},
            mono=(0, 1, 2, 3),
            describe=self._access_cells,
            empty="Only reads and writes have a timeline.",
        )
        self._only_marked = checkbox("Only faults and non-default", lambda checked: self._show_fields())
        self._tabs = tabs = QTabWidget()
        named(tabs.tabBar(), "Fields or timeline")
        tabs.addTab(self._fields, "Fields")
        tabs.addTab(self._timeline, "Timeline")
        tabs.setCornerWidget(self._only_marked)
        tabs.currentChanged.connect(lambda index: self._only_marked.setEnabled(index == _FIELDS_TAB))
        return tabs

    @property
    def dump_title(self) -> str:
        """Of the chosen dump, if the file holds several."""
        return self._dump.currentText()

    @property
    def chosen(self) -> Decoded | None:
        """The file's result, or the chosen one of its dumps."""
        return self._decoded and self._decoded.dumps.get(self.dump_title, self._decoded)

    def show_result(self, decoded: Decoded | None, findings: list[Finding], board: Board) -> None:
        self._decoded = decoded
        lead = (
            "" if findings or decoded else f"Text is read as coming from the {self._chip.name}. Its form is detected."
        )
        self._findings.show_findings(findings, lead, "note")
        self._summary.set_text(_summary(decoded) if decoded else "Findings")
        titles = list(decoded.dumps) if decoded else []
        self._dump.clear()
        self._dump.addItems(titles)
        self._dump.setVisible(bool(titles))
        self._show_fields()
        timeline = decoded.timeline if decoded else ()
        self._timeline.set_rows(timeline)
        self._timeline.setColumnHidden(_TIME_COLUMN, bool(timeline) and isnan(timeline[0].time))
        self._tabs.setCurrentIndex(_TIMELINE_TAB if timeline else _FIELDS_TAB)
        self._show_differences(decoded, board)

    def _show_fields(self) -> None:
        decoded = self.chosen
        fields = [field for field in self._chip.fields.values() if field.access != "clear"]
        rows = [_field_cells(decoded, field) for field in fields] if decoded else []
        if self._only_marked.isChecked():
            rows = [(texts, tone) for texts, tone in rows if texts[-1]]
        self._fields.empty_text = (
            "No known field is a fault or off its default." if decoded else "Nothing is decoded yet."
        )
        self._fields.set_rows(rows)
        self._save.setEnabled(bool(decoded and decoded.settings))

    def _show_differences(self, decoded: Decoded | None, board: Board) -> None:
        """The table is made anew, since it has a column for each dump."""
        if old := self._tabs.widget(_DIFFERENCES_TAB):
            self._tabs.removeTab(_DIFFERENCES_TAB)
            old.deleteLater()
        if not (decoded and decoded.dumps):
            return
        columns = {"Field ": 200} | dict.fromkeys(decoded.dumps, 0)
        table = Table("Differences of the dumps", columns, empty="The dumps differ only in bits of no field.")
        differences = differences_of_dumps(decoded, board).items()
        table.set_rows(
            [((name, *values), "error" if name in self._chip.faults else "") for name, values in differences]
        )
        self._tabs.setCurrentIndex(self._tabs.addTab(table, "Differences"))

    def _access_cells(self, access: Access) -> Cells:
        step = access.step
        time = "" if isnan(access.time) else f"{access.time:.6f}"
        direction = f"0x{step.address:02X} {'read' if step.is_read else 'write'}"
        meaning = " ← ".join(filter(None, (step.describe(self._chip), step.remark)))
        return (str(access.line), time, direction, meaning), "warning" if step.is_mistake else ""
