"""The menu bar and its shortcuts."""

from collections.abc import Callable, Coroutine, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu

import resources
from backlit.export.formats import FORMATS
from backlit.version import VERSION
from gui.frame.connection_bar import ConnectionBar
from gui.frame.documents import Documents
from gui.frame.pages import PAGES, Pages
from gui.state.workspace import Workspace
from gui.theme import CHOICES, apply_theme
from gui.widgets.dialogs import pick_file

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
    ) -> None:
        super().__init__(window)
        self._window = window
        self._workspace = workspace
        self._documents = documents
        self._bar = bar
        editor = workspace.editor
        menu_bar = window.menuBar()
        self._conditions: list[tuple[QAction, Callable[[], object]]] = []
        self._file_menu(menu_bar.addMenu("&File"))

        edit = menu_bar.addMenu("&Edit")
        self._undo = self._add(edit, "&Undo", workspace.undo, "Ctrl+Z", lambda: editor.next_undo)
        self._redo = self._add(edit, "&Redo", workspace.redo, "Ctrl+Shift+Z", lambda: editor.next_redo)

        chip = menu_bar.addMenu("&Chip")
        self._add(chip, "&Connect or disconnect", bar.toggle, "Ctrl+K")
        self._add(chip, "Connect through a &board's shell…", bar.choose_board, "Ctrl+Shift+K")
        self._add(chip, "&Read all", workspace.session.read_all, "F5", lambda: editor.online)
        self._add(chip, "&Write pending changes", editor.write_pending, "Ctrl+Return", lambda: editor.pending)
        self._add(
            chip,
            "Clear all &faults",
            lambda: workspace.clear_faults(list(editor.chip.faults)),
            "",
            lambda: editor.online,
        )
        self._add(chip, "Keep a &snapshot", pages.keep_snapshot, "Ctrl+T")
        chip.addSeparator()
        self._add(chip, "Load a &descriptor…", self._load_descriptor)

        view = menu_bar.addMenu("&View")
        for number, name in enumerate(PAGES, 1):
            self._add(view, name, partial(pages.open, name), f"Ctrl+{number}")
        view.addSeparator()
        view.addActions(toggles)
        themes = view.addMenu("&Theme")
        group = QActionGroup(self)
        for choice in CHOICES:
            action = group.addAction(self._add(themes, choice.title(), partial(self._set_theme, choice)))
            action.setCheckable(True)
            action.setChecked(choice == workspace.preferences.theme)

        help_menu = menu_bar.addMenu("&Help")
        self._add(help_menu, "&Start page", pages.show_welcome)
        self._add(help_menu, "&Doctor", bar.open_doctor, "F1")
        self._add(help_menu, "Check the &link", partial(bar.open_doctor, on_link=True), "Shift+F1")
        self._add(help_menu, "&About", partial(workspace.notify, _ABOUT))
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
        for name, form in FORMATS.items():
            self._add(
                export,
                f"{form.title}…",
                partial(documents.export, name),
                "",
                None if name == "html" else lambda: editor.chip.settings,
            )
        self._add(
            menu,
            "&Compare",
            partial(self._workspace.page_requested.emit, "Compare"),
            "Ctrl+D",
            lambda: editor.chip.settings,
        )
        menu.addSeparator()
        self._add(menu, "&Quit", self._window.close, "Ctrl+Q")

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

    def _list_recent(self) -> None:
        self._recent.clear()
        for name in self._workspace.preferences.recent:
            self._add(self._recent, name.replace("&", "&&"), partial(self._documents.open, Path(name)))
        if not self._workspace.preferences.recent:
            self._recent.addAction("No recent files").setEnabled(False)

    def _set_theme(self, choice: str) -> None:
        self._workspace.preferences.theme = choice
        apply_theme(choice)

    async def _load_descriptor(self) -> None:
        if path := await pick_file(self._window, "Load a descriptor", "Descriptors (*.toml)"):
            await self._bar.choose_chip(str(path))
