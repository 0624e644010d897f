"""The pages, each built when it is first shown, and again after the chip changes."""

from importlib import import_module
from typing import cast

import shiboken6
from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QComboBox, QSlider, QStackedWidget, QTabBar, QWidget

from gui.frame.banner import Banner
from gui.frame.welcome import Welcome
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, STRETCH, button, column, holding, named, row
from gui.widgets.page import Page

PAGES = ("Dashboard", "Registers", "Dimming", "Board", "MTP", "Decode", "Compare")


class Pages(QWidget):
    welcome_shown = Signal()

    def __init__(self, workspace: Workspace, tools: list[QWidget]) -> None:
        super().__init__()
        self._workspace = workspace
        self._built: dict[str, QWidget] = {}
        self.welcome = Welcome()
        self.banner = Banner(self)
        self._tabs = named(QTabBar(), "Pages")
        self._stack = QStackedWidget()
        self._tabs.setObjectName("pages")
        self._tabs.setExpanding(False)
        for number, name in enumerate(PAGES, 1):
            self._tabs.setTabToolTip(self._tabs.addTab(name), f"Ctrl+{number}")
        self._stack.addWidget(self.welcome)
        snapshot = button(
            "Snapshot", self.keep_snapshot, "Keep the chip, or on Decode the dump, to compare later (Ctrl+T)"
        )
        self._navigation = holding(row(self._tabs, STRETCH, snapshot, *tools))
        self._navigation.setContentsMargins(GAP, 2, GAP, 0)
        self.setLayout(column(self._navigation, self._stack, gap=0, grow=(0, 1)))
        self._tabs.currentChanged.connect(lambda index: self.open(PAGES[index]))
        workspace.page_requested.connect(self.open)
        workspace.reveal_requested.connect(self.reveal)
        workspace.recorder.playback_changed.connect(self._show_playback)
        workspace.noticed.connect(self.banner.show_notice)
        workspace.signals.values_changed.connect(self.banner.drop_if_outdated)
        workspace.signals.chip_leaving.connect(self.dispose)
        workspace.signals.chip_changed.connect(self._rebuild)
        cast(QApplication, QApplication.instance()).focusChanged.connect(self._catch_focus)

    def _catch_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """Qt passes the focus of a control that goes away to the next, where an arrow key could write to the chip."""
        is_passed_on = old and new and old.window() is new.window() and not (old.isEnabled() and old.isVisible())
        if is_passed_on and isinstance(new, QComboBox | QSlider) and new.window() is self.window():
            self._stack.setFocus()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.banner.place()

    def keep_snapshot(self) -> None:
        from gui.state.snapshots import keep_chip, keep_dump

        workspace = self._workspace
        if workspace.dump and (workspace.preferences.page == "Decode" or not workspace.editor.online):
            keep_dump(workspace)
        elif workspace.editor.online and workspace.preferences.page != "Decode":
            workspace.tasks.spawn(keep_chip(workspace))
        else:
            workspace.notify("A snapshot needs a connected chip, or on the Decode page a dump.")

    def reveal(self, name: str) -> None:
        """Go to the editor of a field or of a board key."""
        page = self.open("Registers" if name in self._workspace.editor.chip.fields else "Board")
        if reveal := getattr(page, "reveal", None):
            reveal(name)

    @property
    def is_on_welcome(self) -> bool:
        return self._stack.currentWidget() is self.welcome

    def show_welcome(self) -> None:
        self._navigation.hide()
        self._stack.setCurrentWidget(self.welcome)
        self.welcome_shown.emit()

    def leave_welcome(self) -> None:
        if self.is_on_welcome:
            self.open(self._workspace.preferences.page if self._workspace.preferences.page in PAGES else PAGES[0])

    def open(self, name: str) -> QWidget:
        if name not in self._built:
            # Imported here, since the plotting pages would double the time to the first window.
            self._built[name] = import_module(f"gui.pages.{name.lower()}.page").create(self._workspace)
            self._stack.addWidget(self._built[name])
        self._workspace.preferences.page = name
        self._navigation.show()
        self._tabs.setCurrentIndex(PAGES.index(name))
        self._stack.setCurrentWidget(self._built[name])
        return self._built[name]

    def _show_playback(self) -> None:
        if self._workspace.recorder.playback:
            self.open("Dashboard")

    def dispose(self) -> None:
        self._stack.setCurrentWidget(self.welcome)  # or each page would be shown as the one before it goes
        for page in self._built.values():
            if isinstance(page, Page):
                page.dispose()
            shiboken6.delete(page)  # at once: a later signal would reach it with another chip's data
        self._built.clear()

    def _rebuild(self) -> None:
        # `dispose` always shows the welcome, so only the tabs tell whether a page was open.
        if self._navigation.isVisibleTo(self):
            self.leave_welcome()
