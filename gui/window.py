"""The main window: it puts the parts together, and closes without cutting a transfer short.

An attempt is one programming of the chip's non-volatile memory, its MTP. Closing waits for its verdict.
"""

import asyncio
from pathlib import Path
from typing import TYPE_CHECKING

import shiboken6
from PySide6.QtCore import QByteArray, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QIcon, QKeySequence, QPaintEvent
from PySide6.QtWidgets import QDockWidget, QMainWindow, QPushButton, QToolBar, QWidget

import resources
from gui.connect.login import LoginQuestions
from gui.frame.connection_bar import ConnectionBar, chip_key
from gui.frame.documents import Documents
from gui.frame.menus import Menus
from gui.frame.message_strip import MessageStrip
from gui.frame.navigation import Navigation
from gui.frame.pages import Pages
from gui.frame.start import Start
from gui.state.notice import Action
from gui.state.preferences import save_preferences
from gui.state.workspace import Workspace
from gui.theme import apply_theme
from gui.widgets.basic import button, column, holding, row
from gui.widgets.page import Page
from gui.widgets.tab_order import move_focus

if TYPE_CHECKING:
    from backlit.mtp.result import MtpResult

_FRAME = QSize(16, 48)  # a title bar and borders, whose real size is unknown until the window shows
_COMFORTABLE = QSize(1366, 768)
_LARGEST = QSize(2000, 1200)


class MainWindow(QMainWindow):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.closed = asyncio.Event()
        self._is_closing = self._failed_while_closing = False
        self._is_attended = True
        self._bench: Page | None = None
        self.painted = asyncio.Event()
        self._log_dock = self._dock("Bus log", Qt.DockWidgetArea.BottomDockWidgetArea, "Ctrl+L")
        self._bench_dock = self._dock("Simulated bench", Qt.DockWidgetArea.RightDockWidgetArea, "Ctrl+B")
        self._log_dock.visibilityChanged.connect(self._build_log)
        self._bench_dock.setMinimumWidth(278)
        self.setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
        self._bench_button = self._toggle_button(self._bench_dock, "Bench")
        self.login_questions = LoginQuestions(self, workspace.tasks)
        self.documents = Documents(workspace, self)
        self.bar = ConnectionBar(workspace, self.documents)
        self.pages = Pages(workspace)
        self.start = Start(workspace, self.documents, self.bar, self.pages, self.start_demo)
        toggles = [dock.toggleViewAction() for dock in (self._log_dock, self._bench_dock)]
        menus = Menus(self, workspace, self.documents, self.bar, self.pages, toggles, self._reset_layout)
        self._navigation = Navigation(workspace, self.pages, lambda: workspace.tasks.spawn(menus.search()))
        self._header = holding(column(self.bar, self._navigation, gap=0))
        toolbar = QToolBar("Connection", self, movable=False)
        toolbar.setObjectName("connection")
        toolbar.addWidget(self._header)
        self.addToolBar(toolbar)
        self.messages = MessageStrip(workspace)
        log_button = self._toggle_button(self._log_dock, "Bus log")
        self._foot = holding(row(self.messages, log_button, self._bench_button, margin=2, grow=(1,)))
        self.statusBar().addPermanentWidget(self._foot, 1)
        self.statusBar().setSizeGripEnabled(False)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)
        self.setCentralWidget(self.pages)
        self.setAcceptDrops(True)
        self.setWindowIcon(QIcon(str(resources.FOLDER / "icons" / "backlit.svg")))
        self._wire()
        self._restore_layout()
        self._follow_session()
        self._retitle()

    def _dock(self, title: str, area: Qt.DockWidgetArea, shortcut: str) -> QDockWidget:
        dock = QDockWidget(title, self)
        dock.setObjectName(title)
        dock.setFeatures(
            QDockWidget.DockWidgetFeature.DockWidgetClosable | QDockWidget.DockWidgetFeature.DockWidgetMovable
        )
        dock.toggleViewAction().setShortcut(QKeySequence(shortcut))
        self.addDockWidget(area, dock)
        dock.hide()
        return dock

    def _build_log(self, is_visible: bool) -> None:
        if is_visible and self._log_dock.widget() is None:
            from gui.docks.bus_log import BusLog

            self._log_dock.setWidget(BusLog(self.workspace))
            self.resizeDocks([self._log_dock], [min(190, self.height() // 4)], Qt.Orientation.Vertical)

    def _toggle_button(self, dock: QDockWidget, text: str) -> QPushButton:
        action = dock.toggleViewAction()
        made = button(text, action.trigger, action.shortcut().toString())
        made.setCheckable(True)
        action.toggled.connect(made.setChecked)
        return made

    def _wire(self) -> None:
        workspace = self.workspace
        self.pages.welcome_toggled.connect(self._navigation.setHidden)
        self.pages.welcome_toggled.connect(self.bar.brightness.setHidden)
        workspace.choose_chip = lambda chip: self.bar.choose_chip(chip_key(chip))
        workspace.fields_in_sight = self._fields_in_sight
        self.documents.opened.connect(self.pages.leave_welcome)
        self.documents.decode_requested.connect(lambda path: self.pages.open("Decode").decode_path(path))
        self.documents.review_requested.connect(self._navigation.show_pending)
        workspace.session.changed.connect(self._follow_session)
        workspace.session.attempt_failed.connect(self._tell_failure)
        workspace.signals.values_changed.connect(self._retitle)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_system_theme)

    def _restore_layout(self) -> None:
        preferences = self.workspace.preferences
        if not self.restoreGeometry(QByteArray(preferences.geometry)):
            self._take_first_size()
        self.restoreState(QByteArray(preferences.layout))

    def _reset_layout(self) -> None:
        self.workspace.preferences.shows_diagram = None
        self.addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, self._log_dock)
        self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self._bench_dock)
        self._log_dock.hide()
        self._bench_dock.setVisible(self.workspace.session.is_simulated)
        self.resizeDocks([self._bench_dock], [self._bench_dock.minimumWidth()], Qt.Orientation.Horizontal)

    def _take_first_size(self) -> None:
        """Most of a large screen, and all of a small one."""
        room = self.screen().availableSize()
        most = (room * 0.88).boundedTo(_LARGEST)  # Qt centres only a window that leaves a ninth free
        if most.expandedTo(_COMFORTABLE) == most:
            self.resize(most)
        elif QGuiApplication.platformName() == "windows":  # which would let a larger window overhang
            self.resize(most)
            self.setWindowState(Qt.WindowState.WindowMaximized)
        else:
            self.resize(room - _FRAME)

    def _follow_system_theme(self) -> None:
        apply_theme(self.workspace.preferences.theme)

    def lay_out_demo(self) -> None:
        self.bar.set_target("sim", "")
        self.pages.open("Dashboard")
        self._bench_dock.show()

    async def start_demo(self) -> None:
        self.lay_out_demo()
        await self.bar.open(remember=False)

    def _follow_session(self) -> None:
        session = self.workspace.session
        if session.open_chip:
            self.pages.leave_welcome()
        if not session.production_run and self.workspace.run_to_carry_on():
            self.pages.open("MTP")  # which takes the run up
        if self._bench and not session.is_simulated:
            self._bench.dispose()
            self._bench.hide()  # or its widgets would get their last events while half destroyed
            shiboken6.delete(self._bench)
            self._bench = None
        if session.is_simulated and not self._bench:
            from gui.docks.bench import BenchPanel

            self._bench = BenchPanel(self.workspace)
            self._bench_dock.setWidget(self._bench)
            self.resizeDocks([self._bench_dock], [self._bench_dock.minimumWidth()], Qt.Orientation.Horizontal)
        self._bench_dock.setVisible(session.is_simulated or (session.is_switching and self._bench_dock.isVisible()))
        self._bench_dock.toggleViewAction().setEnabled(session.is_simulated)
        self._bench_button.setVisible(session.is_simulated)

    def _retitle(self) -> None:
        document = self.workspace.editor.document
        name = f"{document.path.name} – " if document.path else ""
        self.setWindowTitle(f"{name}{document.chip.name}{' (unsaved)' if document.is_unsaved else ''} – Backlit")

    def _fields_in_sight(self) -> set[str]:
        """A widget that edits settings says which through its `fields_in_sight`."""
        names: set[str] = set()
        for widget in self.findChildren(QWidget):
            if hasattr(widget, "fields_in_sight") and widget.isVisible() and not widget.visibleRegion().isEmpty():
                names.update(widget.fields_in_sight())
        return names

    def focusNextPrevChild(self, is_next: bool) -> bool:
        docked = filter(None, (self._log_dock.widget(), self._bench_dock.widget()))
        parts = [self._header, self.pages, *docked, self._foot]
        return move_focus(parts, is_next) or super().focusNextPrevChild(is_next)

    def paintEvent(self, event: QPaintEvent) -> None:
        self.painted.set()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if files := [url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()]:
            self.workspace.tasks.spawn(self.documents.open(Path(files[0])))

    def closeEvent(self, event: QCloseEvent) -> None:
        """Clean-up has to await the bus, which cannot be done from here or from aboutToQuit."""
        event.setAccepted(self.closed.is_set())
        if not self._is_closing:
            self._is_closing = True
            self.workspace.tasks.spawn(self._close_if_agreed())

    def close_unattended(self) -> None:
        """For a signal, after which nobody may be there to read a verdict."""
        self._is_attended = False
        self.login_questions.close()
        self.close()

    def _tell_failure(self, serial: str, result: "MtpResult") -> None:
        """A failure is never left on a page that is out of sight, or that is about to go."""
        from backlit.mtp.result import headline

        board = f", board {serial}" if serial else ""
        text = f"{headline(result)}{board}: {result.message}"
        if self._is_closing:
            self._failed_while_closing = True
            # It is shown at the next start.
            self.workspace.preferences.unseen_verdict = text
            save_preferences(self.workspace.preferences)
        if self._is_closing or self.workspace.preferences.page != "MTP":
            self.workspace.notify(f"MTP {text}", "error", Action("Show", lambda: self.pages.open("MTP")))

    async def _close_if_agreed(self) -> None:
        preferences = self.workspace.preferences
        try:
            self._failed_while_closing = False
            await self.workspace.session.finish_attempts()
            if self._failed_while_closing and self._is_attended:  # it stays open, so that the verdict is seen
                preferences.unseen_verdict = ""
                self.pages.open("MTP")
            elif await self.documents.may_discard():
                await self.shut_down()
        finally:
            self._is_closing = self.closed.is_set()

    async def shut_down(self) -> None:
        preferences = self.workspace.preferences
        preferences.chip = "" if self.pages.is_on_welcome else chip_key(self.workspace.editor.chip)
        preferences.geometry = bytes(self.saveGeometry().data())
        preferences.layout = bytes(self.saveState().data())
        save_preferences(preferences)
        self.login_questions.close()
        await self.workspace.session.close()
        await self.workspace.tasks.cancel_others()  # while their pages are still there
        self.pages.dispose()
        self.workspace.unsaved_work.release()
        self.workspace.unsaved_work.keep_pasted("")
        await self.workspace.tasks.shut_down()
        self.hide()
        self.closed.set()
