"""Thousands of seeded actions, with no exception, no leaked thread and no write that was not asked for."""

import asyncio
import random
import re
import shutil
import threading
from pathlib import Path

import pytest
from PySide6.QtCore import QPoint, Qt, QUrl
from PySide6.QtGui import QAction
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QFileDialog,
    QGraphicsView,
    QLineEdit,
    QPlainTextEdit,
    QSlider,
    QTabBar,
    QWidget,
)

from gui.pages.dashboard.timeline.pointer import TimeArea
from gui.widgets.rich_text import FindingList
from tests.rig.bench import ALL_CHIPS, DATA, MTP_COMMAND, write_profile
from tests.rig.driver import LEFT

WALKS = [
    pytest.param("rtq4554", 100, marks=pytest.mark.slow),
    *(pytest.param(chip, 700, marks=pytest.mark.sweep) for chip in ALL_CHIPS),
]
TEXTS = [
    "",
    "0",
    "5",
    "50 %",
    "20k8",
    "-1",
    "1e99",
    "3.1 V",
    "22u",
    "400 kHz",
    "<b>x",
    "0x2C",
    "slope",
    "open",
    "04 0AA3",
]
KEYS = [
    Qt.Key.Key_Down,
    Qt.Key.Key_Up,
    Qt.Key.Key_PageDown,
    Qt.Key.Key_Home,
    Qt.Key.Key_End,
    Qt.Key.Key_Return,
    Qt.Key.Key_Escape,
]
MODIFIERS = [Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ShiftModifier]
# The controls whose purpose is to write, besides the editors that bear a field's name.
WRITERS = {
    "Brightness",
    "Use register",
    "Write",
    "Write anyway",
    "Write it",
    "Write all",
    "Write all pending edits",
    "Faults",
    "Let faults pull INT",
    "Let faults pull FT",
    "Search",
    "Results",
    "Undo",
    "Redo",
    "Restore defaults",
    "Clear",
    "Clear all",
    "Clear all faults",
    "Clear this fault",
    "Run on chip",
    "Play on chip",
    "Start",
    "Program",
    "Scanner",
    "The label is right",
}
MTP_READERS = {
    "Compare again",
    "Read and plan",
    "Verify only",
    "Program…",
    "Target",
    "Compare A",
    "Compare B",
    "a file dialog",
}
KINDS = (
    QAbstractButton,
    QComboBox,
    QLineEdit,
    QSlider,
    QTabBar,
    QAbstractItemView,
    QPlainTextEdit,
    QGraphicsView,
    TimeArea,
    FindingList,
)


class Walker:
    def __init__(self, app, rng):
        self.app = app
        self.rng = rng
        self.qtbot = app.qtbot

    def step(self):
        """Do one thing, and return the name of what it was done to."""
        if popup := QApplication.activePopupWidget():
            combo = popup.parent()
            view = combo.view() if isinstance(combo, QComboBox) else popup
            name = combo.accessibleName()
            for key in (self.rng.choice(KEYS[:5]), Qt.Key.Key_Return):
                self.qtbot.keyClick(view, key)
            if QApplication.activePopupWidget() is popup:
                popup.close()
            return name
        dialogs = [dialog for dialog in self.app.window.findChildren(QDialog) if dialog.isVisible()]
        if dialogs and isinstance(dialogs[-1], QFileDialog):
            return self.pick_file(dialogs[-1])
        if not dialogs and self.rng.random() < 0.08:
            actions = [
                a
                for a in self.app.window.menuBar().findChildren(QAction)
                if a.text() and a.isEnabled() and not a.menu() and "Quit" not in a.text()
            ]
            action = self.rng.choice(actions)
            name = re.sub("(Undo|Redo) .*", r"\1", action.text().replace("&", ""))
            action.trigger()
            return name
        scope = (
            dialogs[-1] if dialogs else self.rng.choice([self.app.window, self.app.window.pages, self.app.window.pages])
        )
        widgets = [
            w
            for w in scope.findChildren(QWidget)
            if isinstance(w, KINDS) and w.isVisible() and w.isEnabled() and not isinstance(w.parent(), QComboBox)
        ]
        return self.use(self.rng.choice(widgets)) if widgets else ""

    def pick_file(self, dialog):
        saving = dialog.acceptMode() == QFileDialog.AcceptMode.AcceptSave
        name = (
            f"out{self.rng.getrandbits(40)}"
            if saving
            else self.rng.choice(sorted(path.name for path in Path().glob("*.*")))
        )
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(Path(name).resolve()))
        self.rng.choice([dialog.accept, dialog.reject])()
        return "a file dialog"

    def use(self, widget):
        rng = self.rng
        name = widget.accessibleName() or getattr(widget, "text", str)().replace("&", "")
        surface = widget.viewport() if hasattr(widget, "viewport") else widget
        spot = QPoint(rng.randrange(max(1, surface.width())), rng.randrange(max(1, surface.height())))
        if isinstance(widget, QAbstractButton):
            widget.menu().popup(QPoint()) if getattr(widget, "menu", bool)() else widget.click()
        elif isinstance(widget, QComboBox):
            widget.showPopup()
        elif isinstance(widget, QLineEdit | QPlainTextEdit):
            self.app.replace_text(widget, rng.choice(TEXTS))
        elif isinstance(widget, QSlider):
            self.qtbot.keyClick(widget, rng.choice(KEYS[:5]))
        elif isinstance(widget, TimeArea):
            self.qtbot.mouseClick(widget, LEFT, rng.choice(MODIFIERS), spot)
            self.qtbot.keyClick(widget, rng.choice([*KEYS, Qt.Key.Key_Left, Qt.Key.Key_Right]), rng.choice(MODIFIERS))
        elif isinstance(widget, FindingList):
            links = re.findall(r'href="([^"]+)"', widget.toHtml())
            if links:
                widget.anchorClicked.emit(QUrl(rng.choice(links)))
        else:
            self.qtbot.mouseClick(surface, LEFT, pos=spot)
        return name


@pytest.mark.parametrize(("chip", "actions"), WALKS)
async def test_a_random_walk(app, wire, monkeypatch, chip, actions):
    monkeypatch.setattr("backlit.light.meter.run_user_command", lambda command, *rest: command)
    write_profile("profile.toml", chip)
    Path("dump.txt").write_text("02 0001\n00 0002\n")
    for version in (1, 2):
        shutil.copy(DATA / f"recording-v{version}.csv", ".")
    threads = set(threading.enumerate())
    await app.start(chip, demo=True)
    walker = Walker(app, random.Random(chip))
    total = 0
    for _ in range(actions):
        is_sweeping = bool(app.session.give_back)  # which goes on writing until its dialog closes
        name = walker.step()
        for _ in range(3):  # whatever the action set off on the bus runs to its end
            await asyncio.sleep(0.001)
            while app.session.is_switching or app.session._actions:
                await asyncio.sleep(0.001)
        asked = (
            name in WRITERS
            or is_sweeping
            or app.session.give_back
            or name.startswith("Bit ")
            or name in app.workspace.editor.chip.fields
            or name in app.workspace.editor.chip.spec.registers
        )
        allowed = set(wire.writes) if asked else {"2C FE 00 01", "2C FE 00 00"} if name in MTP_READERS else set()
        assert set(wire.writes) <= allowed and (MTP_COMMAND not in wire.writes or name in ("Program", "Scanner")), name
        assert not app.crashes, app.crashes[0]
        total += len(wire.transfers)
        wire.transfers.clear()
        if not app.session.open_chip and not app.dialog() and walker.rng.random() < 0.1:
            await app.window.start_demo()
    await app.stop()
    assert set(threading.enumerate()) <= threads
    assert total or chip == "mpq3386"
