"""The pages, each built when it is first shown, and again after the chip changes."""

from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple, cast

import shiboken6
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QSlider, QStackedWidget, QTabBar, QWidget

from devices.description.model import Chip
from gui.frame.welcome import Welcome
from gui.state.workspace import Workspace
from gui.widgets.basic import named
from gui.widgets.page import Page
from support.errors import InputError


class _Kind(NamedTuple):
    class_name: str
    suits: Callable[[Chip], object]
    lack: str = ""
    """What a chip that it does not suit is without."""


_KINDS = {
    "Dashboard": _Kind("DashboardPage", lambda chip: True),
    "Registers": _Kind("RegistersPage", lambda chip: chip.spec.bus, "no bus"),
    "Dimming": _Kind("DimmingPage", lambda chip: chip.spec.family, "no family in its descriptor"),
    "Board": _Kind("BoardPage", lambda chip: chip.spec.family, "no family in its descriptor"),
    "MTP": _Kind("MtpPage", lambda chip: chip.spec.mtp, "no MTP"),
    "Decode": _Kind("DecodePage", lambda chip: chip.spec.bus, "no bus"),
    "Compare": _Kind("ComparePage", lambda chip: chip.spec.bus, "no bus"),
}
PAGES = tuple(_KINDS)


def pages_of(chip: Chip) -> list[str]:
    return [name for name, kind in _KINDS.items() if kind.suits(chip)]


class Pages(QStackedWidget):
    """Its `tabs` stand in the header."""

    welcome_shown = Signal()
    welcome_toggled = Signal(bool)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._built: dict[str, Page] = {}
        self.is_on_welcome = True
        self.welcome = Welcome()
        self.tabs = named(QTabBar(), "Pages")
        self.tabs.setObjectName("pages")
        self.tabs.setExpanding(False)
        self.tabs.setUsesScrollButtons(False)
        for number, name in enumerate(PAGES, 1):
            self.tabs.setTabToolTip(self.tabs.addTab(name), f"Ctrl+{number}")
        self.addWidget(self.welcome)
        self._show_tabs()
        self.tabs.currentChanged.connect(lambda index: self.open(PAGES[index]))
        workspace.page_requested.connect(self.open)
        workspace.reveal_requested.connect(self.reveal)
        workspace.cursors_comparison_requested.connect(lambda: self.open("Compare").compare_cursors())
        workspace.recorder.playback_changed.connect(self._show_playback)
        workspace.signals.chip_leaving.connect(self.dispose)
        workspace.signals.chip_changed.connect(self._rebuild)
        cast(QApplication, QApplication.instance()).focusChanged.connect(self._catch_focus)

    def _catch_focus(self, old: QWidget | None, new: QWidget | None) -> None:
        """Qt passes the focus of a control that goes away to the next, where a key could write to the chip."""
        is_passed_on = old and new and old.window() is new.window() and not (old.isEnabled() and old.isVisible())
        if is_passed_on and isinstance(new, QComboBox | QSlider | QAbstractButton) and new.window() is self.window():
            self.setFocus()

    def keep_snapshot(self) -> None:
        from gui.state.snapshots import keep_chip, keep_dump, keep_moment

        workspace = self._workspace
        page = workspace.preferences.page
        if page == "Dashboard" and (moment := workspace.recorder.moment):
            keep_moment(workspace, moment)
        elif workspace.dump and (page == "Decode" or not workspace.editor.online):
            keep_dump(workspace)
        elif workspace.editor.online and page != "Decode":
            workspace.tasks.spawn(keep_chip(workspace))
        else:
            workspace.notify("A snapshot needs a connected chip, a cursor on the timeline, or on Decode a dump.")

    def reveal(self, name: str) -> None:
        """Go to the editor of a field or of a board key."""
        self.open("Registers" if name in self._workspace.editor.chip.fields else "Board").reveal(name)

    def show_welcome(self) -> None:
        self._set_on_welcome(True)
        self.setCurrentWidget(self.welcome)
        self.welcome_shown.emit()

    def _set_on_welcome(self, is_on_welcome: bool) -> None:
        self.is_on_welcome = is_on_welcome
        self.welcome_toggled.emit(is_on_welcome)

    def leave_welcome(self) -> None:
        if self.is_on_welcome:
            self._open_last()

    def _open_last(self) -> None:
        last = self._workspace.preferences.page
        self.open(last if last in pages_of(self._workspace.editor.chip) else PAGES[0])

    def open(self, name: str) -> Any:
        """Returns the page, whose class is imported only now: the plotting pages would double the start-up time."""
        chip = self._workspace.editor.chip
        kind = _KINDS[name]
        if not kind.suits(chip):
            raise InputError(f"The {chip.name} has {kind.lack}, and so no {name} page.", "Choose another chip.")
        if name not in self._built:
            module = import_module(f"gui.pages.{name.lower()}.page")
            self._built[name] = getattr(module, kind.class_name)(self._workspace)
            self.addWidget(self._built[name])
        self._workspace.preferences.page = name
        self._set_on_welcome(False)
        self.tabs.setCurrentIndex(PAGES.index(name))
        self.setCurrentWidget(self._built[name])
        return self._built[name]

    def _show_playback(self) -> None:
        if self._workspace.recorder.playback:
            self.open("Dashboard")

    def dispose(self) -> None:
        self.setCurrentWidget(self.welcome)  # or each page would be shown as the one before it goes
        for page in self._built.values():
            page.dispose()
            shiboken6.delete(page)  # at once: a later signal would reach it with another chip's data
        self._built.clear()

    def _show_tabs(self) -> None:
        suited = pages_of(self._workspace.editor.chip)
        with QSignalBlocker(self.tabs):
            for index, name in enumerate(PAGES):
                self.tabs.setTabVisible(index, name in suited)
        # Qt lays the tabs out again only if the last of those calls changed something. This makes it.
        self.tabs.setIconSize(self.tabs.iconSize())

    def _rebuild(self) -> None:
        self._show_tabs()
        if not self.is_on_welcome:
            self._open_last()
