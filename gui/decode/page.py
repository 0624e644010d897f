"""Paste, drop or open a dump or a capture."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QProgressBar, QTabWidget, QWidget

from backlit.bus.identity import parse_address
from backlit.decode.decoder import Decoded, decode_file, decode_text
from backlit.decode.replay.timeline import Access
from backlit.decode.text.source import Progress
from backlit.profiles.compare import dump_side
from backlit.profiles.profile import save_settings
from devices.description.model import Chip, Field
from devices.physics.board import Board
from gui.decode.paste_box import PasteBox
from gui.frame.documents import PROFILES
from gui.state.desk import Desk
from gui.widgets.basic import GAP, button, card, checkbox, column, explanation, holding, label, line_edit, named, row
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.tables import MARKS, Cells, FindingList, Table
from support.errors import InputError
from support.findings import Finding

_HINT = """Paste or drop here:

register lists, such as
  0x04 = 0x0AA3
i2cdump grids, regmap dumps
i2cset, i2cget, i2ctransfer
U-Boot's i2c md
C tables and #define lines
Linux ftrace
Saleae and Kingst exports
sigrok and PulseView text
Aardvark XML"""
_PASTED = "Pasted text"
Source = Callable[[Chip, int | None, Progress, Board], Decoded]


def _summary(decoded: Decoded) -> str:
    count = len(decoded.faults)
    if count:
        faults = "1 fault bit set" if count == 1 else f"{count} fault bits set"
        faults += "" if decoded.faults_known else ", others unknown"
    elif decoded.faults_known:
        faults = "No faults at the end" if decoded.earlier_faults else "No faults"
    else:
        faults = "Faults unknown"
    unread = ""
    if decoded.unread:
        unread = "1 line not read" if len(decoded.unread) == 1 else f"{len(decoded.unread)} lines not read"
    return "  ·  ".join(filter(None, (faults, unread, decoded.state)))


def _field_cells(decoded: Decoded, field: Field) -> Cells:
    """Set faults and settings that differ from their defaults have a mark as well as a colour."""
    chip, code = decoded.chip, decoded.codes.get(field.name)
    address = chip.address_text(field.address)
    if code is None:
        return (address, field.name, "unknown", "", ""), "stale"
    remark, tone = "", ""
    if code and field.name in chip.faults:
        tone = chip.faults[field.name].severity
        remark = f"{MARKS[tone]} {'noted' if tone == 'note' else 'fault'}"
    elif field.is_setting and field.meaning(code) != field.reset:
        remark, tone = f"● default: {field.text(field.reset)}", "accent"
    return (address, field.name, field.text(code), f"0x{code:X}", remark), tone


class _Cancelled(Exception):
    pass


class DecodePage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._source: Source | None = None
        self._name = _PASTED
        self._board = Board()
        self._decoded: Decoded | None = None
        self._cancel = threading.Event()
        self._share = 0.0
        self.setLayout(row(self._input_side(), self._result_side(), margin=GAP))
        self._typing = QTimer(self, singleShot=True, interval=250)
        self._typing.timeout.connect(self._decode_typed)
        self._text.textChanged.connect(self._typing.start)
        self._text.file_dropped.connect(self.decode_path)
        self._text.too_large.connect(
            lambda text: self._decode_unshown(partial(decode_text, text), "The pasted text is too long to show.")
        )
        self._address.editingFinished.connect(self._start)
        self.signals.board_changed.connect(self._follow_board)
        QShortcut(QKeySequence.StandardKey.Paste, self, self._text.replace_with_clipboard)
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(lambda: self._progress.setValue(round(self._share * 100)))
        self._show(None, [])
        self._follow_board()
        if isinstance(desk.decoding, Path):
            self.decode_path(desk.decoding)
        elif desk.decoding:
            self._text.setPlainText(desk.decoding)

    def _input_side(self) -> QWidget:
        self._text = named(PasteBox(), "Dump or capture")
        self._text.setPlaceholderText(_HINT)
        self._form = named(label("", "muted", wrap=True), "Form of the file")
        self._uses_board = checkbox(
            "Use the open profile's board",
            lambda checked: self._follow_board(),
            "Its string count and divider sharpen the diagnosis. Values of the demo or an example are never used.",
        )
        self._uses_board.setChecked(True)
        self._address = line_edit(
            "Address in the file",
            "Address: auto",
            "Needed for a grid with no command line, or a chip at an unusual address",
        )
        self._progress = QProgressBar(textVisible=False)
        self._stop = button("Cancel", lambda: self._cancel.set())
        tools = row(button("Open…", lambda: self.spawn(self._open())), button("Empty", self._empty), self._address)
        side = card(tools, self._text, self._form, self._uses_board, row(self._progress, self._stop))
        side.setFixedWidth(340)
        return side

    def _result_side(self) -> QWidget:
        self._findings, self._summary = (
            FindingList("Decode findings", self.desk),
            named(label("", "heading"), "Decode summary"),
        )
        self._summary.setMinimumWidth(1)
        self._save = button(
            "Save as profile…", lambda: self.spawn(self._save_profile()), "Save the settings that the file gives"
        )
        self._fields = Table(
            "Decoded fields",
            {"Address": 64, "Field": 186, "Value": 0, "Code": 62, "Remark": 146},
            mono=(0, 2, 3),
        )
        columns = {"Line": 64, "Time (s)": 104, "Access": 92, "Meaning": 0}
        self._timeline = Table(
            "Decoded timeline",
            columns,
            mono=(0, 1, 2, 3),
            describe=self._access_cells,
            empty="Only a capture has a timeline.",
        )
        self._tabs = QTabWidget()
        named(self._tabs.tabBar(), "Fields or timeline")
        self._tabs.addTab(self._fields, "Fields")
        self._tabs.addTab(self._timeline, "Timeline")
        self._only_marked = checkbox("Only faults and non-default", lambda checked: self._show_fields())
        self._tabs.setCornerWidget(self._only_marked)
        self._tabs.currentChanged.connect(lambda index: self._only_marked.setEnabled(index == 0))
        return holding(
            column(card(row(self._summary, self._save, grow=(1,)), self._findings), card(self._tabs), grow=(2, 3))
        )

    def _access_cells(self, access: Access) -> Cells:
        kind = f"0x{access.address:02X} {'read' if access.is_read else 'write'}"
        meaning = " ← ".join(filter(None, (access.describe(self.chip), access.remark)))
        return (
            str(access.line),
            "" if access.time is None else f"{access.time:.6f}",
            kind,
            meaning,
        ), "warning" if access.is_mistake else ""

    def dispose(self) -> None:
        self._cancel.set()
        super().dispose()

    async def _open(self) -> None:
        if path := await pick_file(self, "Open a dump or a capture", "All files (*)"):
            self.decode_path(path)

    def decode_path(self, path: Path) -> None:
        self._decode_unshown(partial(decode_file, path), f"Decoding the file {path.name}.", path.name)
        self.desk.decoding = path

    def _decode_unshown(self, source: Source | None, remark: str, name: str = _PASTED) -> None:
        self._text.clear()
        self._typing.stop()
        self._text.setPlaceholderText(f"{remark}\n\n{_HINT}".strip())
        self._source, self._name, self.desk.decoding = source, name, ""
        self._start()

    def _empty(self) -> None:
        self._decode_unshown(None, "")

    def _decode_typed(self) -> None:
        text = self.desk.decoding = self._text.toPlainText()
        self._text.setPlaceholderText(_HINT)
        self._source, self._name = partial(decode_text, text) if text.strip() else None, _PASTED
        self._start()

    def _follow_board(self) -> None:
        described = self.editor.document.board.only("given")
        self._uses_board.setVisible(bool(described))
        board = described if self._uses_board.isChecked() else Board()
        if board != self._board:
            self._board = board
            self._start()

    def _start(self) -> None:
        self._cancel.set()
        self._cancel = threading.Event()
        if self._source:
            self.spawn(self._decode(self._source, self._cancel))
        else:
            self._show(None, [])

    async def _decode(self, source: Source, cancel: threading.Event) -> None:
        def progress(share: float) -> None:  # on the decoding thread
            self._share = share
            if cancel.is_set():
                raise _Cancelled

        self._share = 0.0
        self._set_busy(True)
        decoded = None
        try:
            decoded = await self.desk.tasks.in_background(
                partial(source, self.chip, parse_address(self._address.text()), progress, self._board)
            )
            # A remedy is for the chip in the file, which need not be the one that is connected.
            findings = [replace(finding, fix=None) for finding in decoded.findings]
        except InputError as error:
            findings = [Finding("error", str(error))]
        except _Cancelled:
            findings = [Finding("note", "Cancelled.")]
        if cancel is self._cancel:  # or else a newer run has taken over
            self._show(decoded, findings)

    def _set_busy(self, busy: bool) -> None:
        self._progress.setVisible(busy)
        self._stop.setVisible(busy)
        self._progress.setValue(0)
        (self._ticker.start if busy else self._ticker.stop)()

    def _show(self, decoded: Decoded | None, findings: list[Finding]) -> None:
        self._set_busy(False)
        self._decoded, chip = decoded, self.chip
        self._findings.show_findings(
            findings,
            "" if findings or decoded else f"Text is read as coming from the {chip.name}. Its form is detected.",
            "note",
        )
        self.desk.dump = (self._name, replace(dump_side(decoded), board=self._board)) if decoded else None
        self._summary.setText(_summary(decoded) if decoded else "Findings")
        self._form.setText(f"Read as: {decoded.form}" if decoded else "")
        self._form.setVisible(decoded is not None)
        self._save.setEnabled(bool(decoded and decoded.settings))
        self._text.mark_unread(decoded.unread if decoded and not self._text.document().isEmpty() else ())
        self._show_fields()
        self._timeline.set_rows(decoded.timeline or () if decoded else ())
        self._timeline.setColumnHidden(1, bool(decoded and decoded.timeline and decoded.timeline[0].time is None))
        self._tabs.setCurrentIndex(int(bool(decoded and decoded.timeline)))

    def _show_fields(self) -> None:
        decoded, rows = self._decoded, []
        if decoded:
            rows = [_field_cells(decoded, field) for field in self.chip.fields.values() if field.access != "clear"]
        if self._only_marked.isChecked():
            rows = [(texts, tone) for texts, tone in rows if texts[-1]]
        self._fields.empty_text = (
            "No known field is a fault or off its default." if decoded else "Nothing is decoded yet."
        )
        self._fields.set_rows(rows)

    async def _save_profile(self) -> None:
        decoded = self._decoded
        if decoded and (path := await pick_file(self, "Save as a profile", PROFILES, f"{self.chip.id}-decoded.toml")):
            save_settings(self.chip, decoded.settings, path)
            self.desk.preferences.remember_file(path)
            self.desk.notify(f"Saved {path}.")


def create(desk: Desk) -> QWidget:
    chip = desk.editor.chip
    if chip.spec.bus is None:
        return explanation(
            f"Nothing to decode for the {chip.name}",
            "It has no bus, so it appears in no dump or capture. Choose the chip that yours came from.",
        )
    return DecodePage(desk)
