"""Work the real window with the mouse and the keyboard, finding things by their accessible names."""

import asyncio
import os
import sys
import time
from pathlib import Path

import numpy as np
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QAction, QColor, QImage
from PySide6.QtWidgets import (
    QAbstractButton,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QGraphicsView,
    QLineEdit,
    QMessageBox,
    QTabBar,
    QWidget,
)

from devices.description.catalog import load_chip
from gui.app import start_window
from gui.pages.board.schematic_canvas import SchematicCanvas
from gui.pages.dashboard.fault_list import NAME_ROLE, STANDING, TITLE, FaultList
from gui.pages.registers.model import NAME, VALUE
from gui.theme import colours
from support.errors import BacklitError

LEFT = Qt.MouseButton.LeftButton


async def until(condition):
    """qtbot.waitUntil would block the loop that it waits for. The limit only ends a test that is stuck."""
    deadline = time.monotonic() + float(os.environ.get("BACKLIT_TEST_PATIENCE", 30))
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        await asyncio.sleep(0.005)
    return result


class Driver:
    def __init__(self, qtbot):
        self.qtbot = qtbot
        self.window = None
        self.crashes = []

    async def start(self, chip=None, bus=None, demo=False, page=None):
        self.window = await start_window(load_chip(chip) if chip else None, bus, None, demo=demo)
        self.workspace, self.session = self.window.workspace, self.window.workspace.session
        self.workspace.noticed.connect(lambda notice: notice and notice.details and self.crashes.append(notice.details))
        self._show_refusals()
        self.session.poll_interval = 0.01
        self.window.resize(1366, 700)
        self.window.activateWindow()
        if self.session.open_chip:
            await self.polls()
        if page:
            await self.tab(page)

    def _show_refusals(self):
        """The program shows a refusal that a click raises. Anything else is left for pytest-qt to fail on."""
        fail = sys.excepthook

        def hook(kind, error, trace):
            if isinstance(error, BacklitError) and self.window:
                self.workspace.report(error)
            else:
                fail(kind, error, trace)

        sys.excepthook = hook  # pytest-qt puts the first one back after each test

    async def stop(self):
        if self.window:
            if not self.window.closed.is_set():
                await self.window.shut_down()
            self.window.deleteLater()
            self.window = None

    async def polls(self, count=3):
        """Those that begin from now on, with no action or write waiting."""
        start = self.session.clock.now()
        seen = []

        def tally(sample, events):
            if self.session._actions or self.workspace.editor.has_writes:
                seen.clear()
            elif sample.time >= start:
                seen.append(sample)

        self.session.sampled.connect(tally)
        await until(lambda: len(seen) >= count)
        self.session.sampled.disconnect(tally)

    async def bench(self, **inputs):
        await self.session.use_bench(lambda board: board.set(inputs))

    def find(self, name, kind=QWidget):
        return next((w for w in self.window.findChildren(kind) if w.accessibleName() == name and w.isVisible()), None)

    def text(self, name):
        widget = self.find(name)
        return "" if widget is None else widget.toPlainText() if hasattr(widget, "toPlainText") else widget.text()

    async def reads(self, name, words):
        try:
            await until(lambda: words in self.text(name))
        except AssertionError:
            raise AssertionError(f"{name} says {self.text(name)!r}, not {words!r}") from None

    async def click(self, name):
        button = await until(lambda: (found := self.find(name, QAbstractButton)) and found.isEnabled() and found)
        self.qtbot.mouseClick(
            button,
            LEFT,
            pos=QPoint(6, button.height() // 2) if isinstance(button, QCheckBox) else button.rect().center(),
        )
        await asyncio.sleep(0)

    async def type(self, name, text, enter=True):
        box = await until(lambda: self.find(name))
        self.replace_text(box.lineEdit() if isinstance(box, QComboBox) else box, text, enter)
        await asyncio.sleep(0)

    def replace_text(self, box, text, enter=True):
        box.setFocus()
        box.selectAll()
        self.qtbot.keyClick(box, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(box, text)
        if enter:
            self.qtbot.keyClick(box, Qt.Key.Key_Return)

    async def choose(self, name, text):
        combo = await until(lambda: (found := self.find(name, QComboBox)) and found.isEnabled() and found)
        row = combo.findText(text, Qt.MatchFlag.MatchStartsWith)
        assert row >= 0, text
        await asyncio.sleep(0.01)
        combo.showPopup()
        combo.view().setCurrentIndex(combo.model().index(row, 0))
        self.qtbot.keyClick(combo.view(), Qt.Key.Key_Return)
        await asyncio.sleep(0.01)

    async def type_into_list(self, name, text):
        combo = await until(lambda: self.find(name, QComboBox))
        await until(combo.view().isVisible)
        self.qtbot.keyClicks(combo.view(), text)
        self.qtbot.keyClick(combo.view(), Qt.Key.Key_Return)
        await self.polls()

    async def press(self, key, modifiers):
        """A shortcut of the window."""
        self.window.activateWindow()
        await until(self.window.isActiveWindow)
        self.find("Pages").setFocus()
        self.qtbot.keyClick(self.find("Pages"), key, modifiers)
        await self.polls()

    async def click_row(self, name, words):
        table = await until(lambda: self.find(name))
        (row, *_) = await until(lambda: [n for n, cells in enumerate(table.texts()) if words in " ".join(cells)])
        index = table.model().index(row, 1)
        table.scrollTo(index)
        self.qtbot.mouseClick(table.viewport(), LEFT, pos=table.visualRect(index).center())
        await asyncio.sleep(0)

    async def follow_link(self, name, words):
        await self.reads(name, words)
        box = self.find(name)
        cursor = box.document().find(words)
        cursor.setPosition(cursor.selectionEnd() - 2)
        box.setTextCursor(cursor)
        self.qtbot.mouseClick(box.viewport(), LEFT, pos=box.cursorRect(cursor).center())
        await asyncio.sleep(0)

    async def click_part(self, title):
        canvas = self.find("Schematic", SchematicCanvas)
        [box] = [place.box for place in canvas.sheet.places if title in place.title]
        middle = canvas.to_widget().map(QPointF(box.left + box.right, box.top + box.bottom) / 2)
        self.qtbot.mouseClick(canvas, Qt.MouseButton.LeftButton, pos=middle.toPoint())
        await self.reads("Chosen part", title)

    async def tab(self, title):
        bar, index = next(
            (b, n)
            for b in self.window.findChildren(QTabBar)
            for n in range(b.count())
            if b.isVisible() and b.tabText(n) == title
        )
        self.qtbot.mouseClick(bar, LEFT, pos=bar.tabRect(index).center())
        await asyncio.sleep(0.01)

    async def menu(self, text):
        action = next(action for action in self.window.findChildren(QAction) if action.text().replace("&", "") == text)
        assert action.isEnabled(), text
        action.trigger()
        await asyncio.sleep(0)

    def dialog(self, kind=QDialog):
        return next((found for found in self.window.findChildren(kind) if found.isVisible()), None)

    async def answer(self, choice):
        """Press a button of the message box, and return its text."""
        box = await until(lambda: self.dialog(QMessageBox))
        text = box.text()
        self.qtbot.mouseClick(
            next(button for button in box.buttons() if button.text().replace("&", "") == choice), LEFT
        )
        await asyncio.sleep(0.01)
        return text

    async def pick(self, path):
        dialog = await until(lambda: self.dialog(QFileDialog))
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(Path(path).resolve()))
        dialog.accept()
        await asyncio.sleep(0.01)

    # The Dashboard's faults

    def fault(self, name):
        faults = self.window.findChild(FaultList)
        items = map(faults.topLevelItem, range(faults.topLevelItemCount()))
        return next(item for item in items if item.data(TITLE, NAME_ROLE) == name)

    async def fault_stands(self, name, standing):
        await until(lambda: self.fault(name).text(STANDING).startswith(standing))

    async def click_fault(self, name, column=TITLE):
        faults = await until(lambda: not self.fault(name).isHidden() and self.find("Faults"))
        index = faults.indexFromItem(self.fault(name), column)
        faults.scrollTo(index)
        place = faults.visualRect(index)
        self.qtbot.mouseClick(faults.viewport(), LEFT, pos=QPoint(place.left() + 9, place.center().y()))
        await asyncio.sleep(0)

    async def pending(self, choice):
        """Press a button of the header's list of pending edits."""
        await self.click("Pending")
        await self.click(choice)

    # The register tree

    def rows(self):
        model = self.find("Registers").model()
        registers = [model.index(row, NAME) for row in range(model.rowCount())]
        return registers + [
            model.index(row, NAME, parent) for parent in registers for row in range(model.rowCount(parent))
        ]

    def fields(self):
        return [index.data() for index in self.rows() if index.parent().isValid()]

    def cell(self, name, column=VALUE):
        return next(index for index in self.rows() if index.data() == name).siblingAtColumn(column)

    async def click_cell(self, name, column=VALUE):
        tree = self.find("Registers")
        index = self.cell(name, column)
        tree.scrollTo(index)
        self.qtbot.mouseClick(tree.viewport(), LEFT, pos=tree.visualRect(index).center())
        await asyncio.sleep(0.01)

    async def edit(self, name, text, column=VALUE):
        await self.click_cell(name, column)
        await (self.choose if self.find(name, QComboBox) else self.type)(name, text)
        await asyncio.sleep(0.01)


def coloured_pixels(widget):
    """Counts what is neither background nor axis, both of which are grey."""
    image = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBX8888)
    pixels = np.frombuffer(image.constBits(), np.uint8).reshape(-1, 4)[:, :3]
    is_muted = (pixels == QColor(colours().muted).getRgb()[:3]).all(axis=1)
    return int(((np.ptp(pixels, axis=1) > 45) & ~is_muted).sum()) // 2


def plots(app):
    return [view for view in app.window.findChildren(QGraphicsView) if view.isVisible()]
