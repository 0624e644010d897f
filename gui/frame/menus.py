"""The menu bar and its shortcuts."""

from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

import resources
from backlit.bus.power import describe_cycle
from backlit.export.formats import FORMATS
from backlit.version import VERSION
from gui.frame.connection_bar import ConnectionBar
from gui.frame.documents import Documents
from gui.frame.pages import PAGES, Pages, pages_of
from gui.state.workspace import Workspace
from gui.theme import CHOICES, apply_theme, write_icon
from gui.widgets.dialogs import ask, pick_file, until_closed
from support.errors import InputError

_ABOUT = (
    f"Backlit {VERSION}. It has been tested on a simulator, an emulated adapter and a real Linux kernel, "
    "but not yet on real chips. It uses Qt and PySide6 under the LGPL."
)


class Menus(QObject):
    def __init__(
        self,
        window: QMainWindow,
        workspace: Workspace,
        documents: Documents,
        bar: ConnectionBar,
        pages: Pages,
        toggles: Sequence[QAction],
        reset_layout: Callable[[], object],
    ) -> None:
        super().__init__(window)
        self._window = window
        self._workspace = workspace
        self._documents = documents
        self._bar = bar
        self._pages = pages
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        """Each action that is enabled only while its function gives something true."""
        menu_bar = window.menuBar()
        self._file_menu(menu_bar.addMenu("&File"))
        self._edit_menu(menu_bar.addMenu("&Edit"))
        self._chip_menu(menu_bar.addMenu("&Chip"))
        self._view_menu(menu_bar.addMenu("&View"), toggles, reset_layout)
        self._help_menu(menu_bar.addMenu("&Help"))
        workspace.signals.values_changed.connect(self._refresh)
        self._refresh()

    def _file_menu(self, menu: QMenu) -> None:
        documents = self._documents
        editor = self._workspace.editor
        self._add(menu, "&New profile", documents.start_over, "Ctrl+N")
        self._add(menu, "&Open…", documents.open, "Ctrl+O")
        self._recent = menu.addMenu("Open &recent")
        self._recent.aboutToShow.connect(self._list_recent)
        examples = menu.addMenu("Open an e&xample")
        for path in sorted((resources.FOLDER / "profiles").glob("*.toml")):
            self._add(examples, path.stem, partial(documents.open, path))
        menu.addSeparator()
        self._add(menu, "&Save", documents.save, "Ctrl+S")
        self._add(menu, "Save &as…", partial(documents.save, choose=True), "Ctrl+Shift+S")
        export = menu.addMenu("&Export")
        self._add(export, "C driver…", partial(documents.export, "driver"), when=lambda: editor.chip.settings)
        for name, form in FORMATS.items():
            when = None if name == "html" else lambda: editor.chip.settings
            self._add(export, f"{form.title}…", partial(documents.export, name), when=when)
        self._add(menu, "&Compare", partial(self._pages.open, "Compare"), "Ctrl+D", lambda: editor.chip.settings)
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

    def _edit_menu(self, menu: QMenu) -> None:
        workspace = self._workspace
        self._undo = self._add(menu, "&Undo", workspace.undo, "Ctrl+Z", lambda: workspace.editor.next_undo)
        self._redo = self._add(menu, "&Redo", workspace.redo, "Ctrl+Shift+Z", lambda: workspace.editor.next_redo)
        menu.addSeparator()
        self._add(menu, "&Search…", self.search, "Ctrl+F")

    def _chip_menu(self, menu: QMenu) -> None:
        workspace = self._workspace
        editor = workspace.editor
        self._add(menu, "&Connect or disconnect", self._bar.toggle, "Ctrl+K")
        self._add(menu, "Connect through a &board's shell…", self._bar.choose_board, "Ctrl+Shift+K")
        self._add(menu, "&Read all", workspace.session.read_all, "F5", lambda: editor.online)
        self._add(menu, "Show pe&nding edits", self._documents.review_requested.emit, when=lambda: editor.pending)
        write = self._add(menu, "&Write all pending edits", editor.write_pending, "Ctrl+Return", lambda: editor.pending)
        clear = self._add(menu, "Clear all &faults", self._clear_all_faults, when=lambda: editor.online)
        for action in (write, clear):
            action.setIcon(write_icon())
        self._add(menu, "Keep a &snapshot", self._pages.keep_snapshot, "Ctrl+T")
        self._add(menu, "Switch &off and on…", self._cycle_power, when=lambda: workspace.session.connection)
        menu.addSeparator()
        self._add(menu, "&Power commands…", self._edit_power_commands)
        self._add(menu, "Load a &descriptor…", self._load_descriptor)

    def _view_menu(self, menu: QMenu, toggles: Sequence[QAction], reset_layout: Callable[[], object]) -> None:
        self._add(menu, "&Start page", self._pages.show_welcome, "Ctrl+0")
        for number, name in enumerate(PAGES, 1):
            self._add(menu, name, partial(self._pages.open, name), f"Ctrl+{number}", partial(self._has_page, name))
        menu.addSeparator()
        menu.addActions(toggles)
        self._add(menu, "&Reset layout", reset_layout)
        themes = menu.addMenu("&Theme")
        group = QActionGroup(self)
        for choice in CHOICES:
            action = group.addAction(self._add(themes, choice.title(), partial(self._set_theme, choice)))
            action.setCheckable(True)
            action.setChecked(choice == self._workspace.preferences.theme)

    def _has_page(self, name: str) -> bool:
        return name in pages_of(self._workspace.editor.chip)

    def _help_menu(self, menu: QMenu) -> None:
        self._add(menu, "&Doctor", self._bar.open_doctor, "F1")
        self._add(menu, "Check the &link", partial(self._bar.open_doctor, checks_link=True), "Shift+F1")
        self._add(menu, "&About", partial(self._workspace.notify, _ABOUT))

    def _add(
        self,
        menu: QMenu,
        text: str,
        run: Callable[[], Any],
        shortcut: str = "",
        when: Callable[[], object] | None = None,
    ) -> QAction:
        def trigger() -> None:
            if isinstance(result := run(), Coroutine):
                self._workspace.tasks.spawn(result)

        action = menu.addAction(text)
        action.setShortcut(QKeySequence(shortcut))
        action.triggered.connect(trigger)
        if when:
            self._conditions.append((action, when))
        return action

    def _refresh(self) -> None:
        for action, when in self._conditions:
            action.setEnabled(bool(when()))
        editor = self._workspace.editor
        for action, verb, edit in ((self._undo, "&Undo", editor.next_undo), (self._redo, "&Redo", editor.next_redo)):
            action.setText(f"{verb} {edit.title.replace('&', '&&')}" if edit else verb)

    async def search(self) -> None:
        from gui.frame.search import SearchDialog, chip_targets, command_targets

        self._list_recent()
        commands = command_targets(self._window.menuBar().actions())
        dialog = SearchDialog(self._window, [*chip_targets(self._workspace.editor.chip, self._pages), *commands])
        if await until_closed(dialog) and dialog.chosen:
            dialog.chosen.go()

    def _list_recent(self) -> None:
        self._recent.clear()
        for name in self._workspace.preferences.recent:
            self._add(self._recent, name.replace("&", "&&"), partial(self._documents.open, Path(name)))
        if not self._workspace.preferences.recent:
            self._recent.addAction("No recent files").setEnabled(False)

    def _set_theme(self, choice: str) -> None:
        self._workspace.preferences.theme = choice
        apply_theme(choice)

    async def _clear_all_faults(self) -> None:
        await self._workspace.clear_faults(list(self._workspace.editor.chip.faults))

    async def _edit_power_commands(self) -> None:
        from gui.connect.power_dialog import PowerDialog

        await until_closed(PowerDialog(self._window, self._workspace))

    async def _cycle_power(self) -> None:
        workspace = self._workspace
        commands = workspace.power_commands
        if not workspace.can_switch_power:
            raise InputError(
                "This bus has no pin on EN, and no power commands are set.",
                "Choose the pin under Adapter…, or set the commands in the Chip menu.",
            )
        text = f"The chip loses its latched faults, and every setting that is not stored.\n\n{describe_cycle(commands)}"
        if await ask(self._window, "Switch off and on", text, ["Switch"]):
            seen = await workspace.session.use(lambda connection: connection.switch_power("cycle", commands))
            workspace.notify(seen.message, "warning" if seen.doubt else "note")

    async def _load_descriptor(self) -> None:
        if path := await pick_file(self._window, "Load a descriptor", "Descriptors (*.toml)"):
            await self._bar.choose_chip(str(path))
