"""The Board page: a design from requirements, the check of a board, and its parts list."""

from PySide6.QtWidgets import QTabWidget, QWidget

from gui.pages.board.check_view import CheckView
from gui.pages.board.parts_view import PartsView
from gui.pages.board.suggest_view import SuggestView
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, column, explanation, named
from gui.widgets.page import Page


class BoardPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tabs = QTabWidget()
        self._check = CheckView(self)
        suggestions = SuggestView(self)
        named(self._tabs.tabBar(), "Board views")
        self._tabs.addTab(suggestions, "From requirements")
        self._tabs.addTab(self._check, "Check")
        self._tabs.addTab(PartsView(self), "Parts list")
        self.setLayout(column(self._tabs))
        self.setContentsMargins(GAP, 0, GAP, GAP)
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

    def _show_check(self) -> None:
        self._tabs.setCurrentWidget(self._check)


def create(workspace: Workspace) -> QWidget:
    chip = workspace.editor.chip
    if chip.spec.family is None:
        return explanation(
            f"No board check for the {chip.name}",
            "Its descriptor names no family, so there are no equations to check with.",
        )
    return BoardPage(workspace)
