"""Paste, drop or open a dump or a capture."""

import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QTimer, Signal
from PySide6.QtWidgets import QPlainTextEdit, QProgressBar, QTabWidget, QWidget

from backlit.bus.identity import parse_address
from backlit.decode.decoder import Decoded, decode_file, decode_text
from backlit.decode.source import Progress
from backlit.decode.timeline import Access
from backlit.profiles.profile import save_settings
from devices.description.model import Chip
from gui.frame.documents import PROFILES
from gui.state.desk import Desk
from gui.theme import mono_font
from gui.widgets.basic import GAP, button, card, column, explanation, holding, label, line_edit, named, row
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, FindingList, Table
from support.errors import InputError
from support.findings import Finding

_MOST_SHOWN = 200_000
_HINT = """Paste or drop here:

register lists, such as
  0x04 = 0x0AA3
i2cdump grids
i2cset and i2ctransfer lines
regmap dumps
Saleae exports
sigrok and PulseView annotations"""
Source = Callable[[Chip, int | None, Progress], Decoded]


def _fault_count(decoded: Decoded) -> str:
    given, count = [field.name in decoded.codes for field in decoded.chip.fault_fields], len(decoded.faults)
    if not (count or any(given)):
        return "faults unknown"
    return f"{count} fault bit{'s' * (count != 1)} set" + ", others unknown" * (not all(given))


class _Cancelled(Exception):
    pass


class _PasteBox(QPlainTextEdit):
    file_dropped = Signal(object)
    too_large = Signal(str)
    """Text that would make the editor crawl goes to the decoder without being shown."""

    def canInsertFromMimeData(self, source: QMimeData) -> bool:
        return source.hasUrls() or source.hasText()

    def insertFromMimeData(self, source: QMimeData) -> None:
        if files := [url.toLocalFile() for url in source.urls() if url.isLocalFile()]:
            self.file_dropped.emit(Path(files[0]))
        elif len(text := source.text()) > _MOST_SHOWN:
            self.too_large.emit(text)
        else:
            super().insertFromMimeData(source)


class DecodePage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._source: Source | None = None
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
        self._ticker = QTimer(self, interval=100)
        self._ticker.timeout.connect(lambda: self._progress.setValue(round(self._share * 100)))
        self._show(None, [])
        if isinstance(desk.decoding, Path):
            self.decode_path(desk.decoding)
        elif desk.decoding:
            self._text.setPlainText(desk.decoding)

    def _input_side(self) -> QWidget:
        self._text = named(_PasteBox(), "Dump or capture")
        self._text.setFont(mono_font())
        self._text.setPlaceholderText(_HINT)
        self._text.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self._text.setTabChangesFocus(True)
        self._address = line_edit(
            "Address in the file",
            "Address: auto",
            "Needed for a grid with no command line, or a chip at an unusual address",
        )
        self._progress = QProgressBar(textVisible=False)
        self._stop = button("Cancel", lambda: self._cancel.set())
        tools = row(button("Open…", lambda: self.spawn(self._open())), button("Empty", self._empty), self._address)
        side = card(tools, self._text, row(self._progress, self._stop))
        side.setFixedWidth(340)
        return side

    def _result_side(self) -> QWidget:
        self._findings, self._summary = FindingList("Decode findings"), named(label("", "heading"), "Decode summary")
        self._summary.setMinimumWidth(1)
        self._save = button(
            "Save as profile…", lambda: self.spawn(self._save_profile()), "Save the settings that the file gives"
        )
        self._fields = Table(
            "Decoded fields",
            {"Address": 70, "Field": 220, "Value": 0, "Code": 70},
            mono=(0, 2, 3),
            empty="Nothing is decoded yet.",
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
        return holding(
            column(card(row(self._summary, self._save, grow=(1,)), self._findings), card(self._tabs), grow=(2, 3))
        )

    def _access_cells(self, access: Access) -> Cells:
        kind = f"0x{access.address:02X} {'read' if access.is_read else 'write'}"
        is_mistake = access.remark[:1].isupper() or access.remark[:1].isdigit()  # a plain label starts in lower case
        meaning = " ← ".join(filter(None, (access.describe(self.chip), access.remark)))
        return (
            str(access.line),
            "" if access.time is None else f"{access.time:.6f}",
            kind,
            meaning,
        ), "warning" if is_mistake else ""

    def dispose(self) -> None:
        self._cancel.set()
        super().dispose()

    async def _open(self) -> None:
        if path := await pick_file(self, "Open a dump or a capture", "All files (*)"):
            self.decode_path(path)

    def decode_path(self, path: Path) -> None:
        self._decode_unshown(partial(decode_file, path), f"Decoding the file {path.name}.")
        self.desk.decoding = path

    def _decode_unshown(self, source: Source | None, remark: str) -> None:
        self._text.clear()
        self._typing.stop()
        self._text.setPlaceholderText(f"{remark}\n\n{_HINT}".strip())
        self._source, self.desk.decoding = source, ""
        self._start()

    def _empty(self) -> None:
        self._decode_unshown(None, "")

    def _decode_typed(self) -> None:
        text = self.desk.decoding = self._text.toPlainText()
        self._text.setPlaceholderText(_HINT)
        self._source = partial(decode_text, text) if text.strip() else None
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
                partial(source, self.chip, parse_address(self._address.text()), progress)
            )
            findings = list(decoded.findings)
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
        faults = _fault_count(decoded) if decoded else ""
        self._summary.setText(
            "  ·  ".join(filter(None, (decoded.form, decoded.state, faults))) if decoded else "Findings"
        )
        self._save.setEnabled(bool(decoded and decoded.settings))
        rows: list[Cells] = []
        for field in chip.fields.values() if decoded else ():
            code = decoded.codes.get(field.name) if decoded else None
            texts = ("unknown", "") if code is None else (field.text(code), f"0x{code:X}")
            tone = "stale" if code is None else "error" if code and field.name in chip.faults else ""
            rows += [((chip.address_text(field.address), field.name, *texts), tone)] * (field.access != "clear")
        self._fields.set_rows(rows)
        self._timeline.set_rows(decoded.timeline or () if decoded else ())
        self._timeline.setColumnHidden(1, bool(decoded and decoded.timeline and decoded.timeline[0].time is None))
        self._tabs.setCurrentIndex(int(bool(decoded and decoded.timeline)))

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
