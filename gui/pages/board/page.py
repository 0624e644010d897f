"""The Board page: a design from requirements, the check of a board, and its parts list."""

from PySide6.QtWidgets import QTabWidget

from gui.pages.board.check_view import CheckView
from gui.pages.board.parts_view import PartsView
from gui.pages.board.suggest_view import SuggestView
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, button, column, named
from gui.widgets.page import Page


class BoardPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tabs = QTabWidget()
        self._check = CheckView(self)
        self._suggestions = suggestions = SuggestView(self)
        named(self._tabs.tabBar(), "Board views")
        self._tabs.addTab(suggestions, "From requirements")
        self._tabs.addTab(self._check, "Check")
        self._tabs.addTab(PartsView(self), "Parts list")
        report = button(
            "Report…", lambda: workspace.export_requested.emit("html"), "One HTML file, to hand on or print"
        )
        self._tabs.setCornerWidget(report)
        self.setLayout(column(self._tabs))
        self.setContentsMargins(GAP, 4, GAP, GAP)
        suggestions.used.connect(self._show_check)
        for signal in (self.signals.loaded, self.signals.board_changed):
            signal.connect(self._follow_board)
        self._had_board = False
        self._follow_board()

    def _follow_board(self) -> None:
        """With a board described or connected, there is something to check; without, requirements come first."""
        has_board = bool(self.editor.board) or self.editor.online
        if has_board and not self._had_board:
            self._show_check()
        self._had_board = has_board

    def reveal(self, key: str) -> None:
        self._show_check()
        self._check.reveal(key)

    def show_requirements(self) -> None:
        self._tabs.setCurrentWidget(self._suggestions)

    def _show_check(self) -> None:
        self._tabs.setCurrentWidget(self._check)
