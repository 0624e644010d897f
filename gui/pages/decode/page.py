"""Paste, drop or open a dump or a capture."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QTimer
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QProgressBar, QWidget

from backlit.bus.addresses import parse_address
from backlit.decode.decoded import Decoded
from backlit.decode.decoder import DecodeOptions, decode_file, decode_text
from backlit.profiles.compare import dump_side
from backlit.profiles.profile import save_settings
from devices.description.model import Chip
from devices.physics.board import Board
from gui.frame.documents import PROFILES
from gui.pages.decode.paste_box import PasteBox
from gui.pages.decode.result_view import ResultView
from gui.state.workspace import Workspace
from gui.widgets.basic import (
    GAP,
    Combo,
    button,
    card,
    checkbox,
    label,
    line_edit,
    named,
    row,
    show_text,
)
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from support.errors import InputError
from support.findings import Finding

_HINT = """Paste or drop here:

register lists and logs, such as
  0x04 = 0x0AA3
i2cdump grids, regmap dumps
i2c commands of Linux, U-Boot,
  Zephyr and ESP-IDF
C and Python: tables and calls
Linux ftrace
analysers' exports: Saleae,
  Kingst, sigrok, Aardvark"""
_INTENTS = (("Detect dump or writes", None), ("A list is a dump", "dump"), ("A list is writes", "writes"))
"""A bare list of addresses and values does not say whether they were read or written."""
_PASTED = "Pasted text"
Source = Callable[[Chip, DecodeOptions], Decoded]


class _Cancelled(Exception):
    pass


class DecodePage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._source: Source | None = None
        self._name = _PASTED
        self._board = Board()
        self._cancel = threading.Event()
        self._fraction_done = 0.0
        self.result = ResultView(workspace, lambda: self.spawn(self._save_profile()), self._offer_to_compare)
        self.setLayout(row(self._input_side(), self.result, margin=GAP))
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
        self._ticker.timeout.connect(lambda: self._progress.setValue(round(self._fraction_done * 100)))
        self._show(None, [])
        self._follow_board()
        if isinstance(workspace.decoding, Path):
            self.decode_path(workspace.decoding)
        elif workspace.decoding:
            self._text.setPlainText(workspace.decoding)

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
        self._intent = Combo("Dump or writes", _INTENTS, "What values are that do not say if they were read or written")
        self._intent.on_pick(lambda intent: self._start())
        self._progress = QProgressBar(textVisible=False)
        self._stop = button("Cancel", lambda: self._cancel.set())
        tools = row(button("Open…", lambda: self.spawn(self._open())), button("Empty", self._empty), self._address)
        side = card(tools, self._text, self._form, self._intent, self._uses_board, row(self._progress, self._stop))
        side.setFixedWidth(340)
        return side

    def dispose(self) -> None:
        self._cancel.set()
        super().dispose()

    async def _open(self) -> None:
        if path := await pick_file(self, "Open a dump or a capture", "All files (*)"):
            self.decode_path(path)

    def await_text(self) -> None:
        self._text.setFocus()

    def paste(self, text: str) -> None:
        self._text.setPlainText(text)
        self._typing.stop()
        self._decode_typed()

    def decode_path(self, path: Path) -> None:
        self._decode_unshown(partial(decode_file, path), f"Decoding the file {path.name}.", path.name)
        self.workspace.decoding = path

    def _decode_unshown(self, source: Source | None, remark: str, name: str = _PASTED) -> None:
        self._text.clear()
        self._typing.stop()
        self._text.setPlaceholderText(f"{remark}\n\n{_HINT}".strip())
        self._source = source
        self._name = name
        self.workspace.decoding = ""
        self.workspace.unsaved_work.keep_pasted("")
        self._start()

    def _empty(self) -> None:
        self._decode_unshown(None, "")

    def _decode_typed(self) -> None:
        text = self.workspace.decoding = self._text.toPlainText()
        self.workspace.unsaved_work.keep_pasted(text)
        self._text.setPlaceholderText(_HINT)
        self._source = partial(decode_text, text) if text.strip() else None
        self._name = _PASTED
        self._start()

    def _follow_board(self) -> None:
        # Only values that the user gave for a real board count, not designed, assumed or example ones.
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
            self._fraction_done = share
            if cancel.is_set():
                raise _Cancelled

        self._fraction_done = 0.0
        self._set_busy(True)
        decoded = None
        try:
            options = DecodeOptions(
                parse_address(self._address.text()), self._intent.currentData(), self._board, progress
            )
            decoded = await self.workspace.tasks.in_background(partial(source, self.chip, options))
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
        if busy:
            self._ticker.start()
        else:
            self._ticker.stop()

    def _show(self, decoded: Decoded | None, findings: list[Finding]) -> None:
        self._set_busy(False)
        self.result.show_result(decoded, findings, self._board)
        show_text(self._form, f"Read as: {decoded.form_summary}" if decoded else "")
        self._text.mark_unread(decoded.unread if decoded and not self._text.document().isEmpty() else ())
        self._offer_to_compare()

    def _offer_to_compare(self) -> None:
        decoded = self.result.chosen
        name = self.result.dump_title or self._name
        self.workspace.dump = (name, replace(dump_side(decoded), board=self._board)) if decoded else None

    async def _save_profile(self) -> None:
        decoded = self.result.chosen
        if decoded and (path := await pick_file(self, "Save as a profile", PROFILES, f"{self.chip.id}-decoded.toml")):
            save_settings(self.chip, decoded.settings, path)
            self.workspace.preferences.remember_file(path)
            self.workspace.notify(f"Saved {path}.")
