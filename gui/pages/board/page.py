"""The Board page: a design from requirements, and a board's schematic, values, parts list and derating."""

from PySide6.QtWidgets import QTabWidget

from gui.pages.board.derating_view import DeratingView
from gui.pages.board.findings_card import FindingsCard
from gui.pages.board.parts_view import PartsView
from gui.pages.board.schematic_view import SchematicView
from gui.pages.board.suggest_view import SuggestView
from gui.pages.board.values_view import ValuesView
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, button, column, named
from gui.widgets.page import Page


class BoardPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._tabs = QTabWidget()
        findings = FindingsCard(self)
        self._schematic = SchematicView(self, findings)
        self._values = ValuesView(self, findings)
        findings.part_chosen.connect(self._follow_link)
        self._suggestions = suggestions = SuggestView(self)
        named(self._tabs.tabBar(), "Board views")
        self._tabs.addTab(suggestions, "From requirements")
        self._tabs.addTab(self._schematic, "Schematic")
        self._tabs.addTab(self._values, "Values")
        self._tabs.addTab(PartsView(self), "Parts list")
        self._tabs.addTab(DeratingView(self), "Derating")
        report = button(
            "Report…", lambda: workspace.export_requested.emit("html"), "One HTML file, to hand on or print"
        )
        self._tabs.setCornerWidget(report)
        self.setLayout(column(self._tabs))
        self.setContentsMargins(GAP, 4, GAP, GAP)
        suggestions.used.connect(self._show_schematic)
        for signal in (self.signals.loaded, self.signals.board_changed):
            signal.connect(self._follow_board)
        self._had_board = False
        self._follow_board()

    def _follow_board(self) -> None:
        """With a board described or connected, there is something to check; without, requirements come first."""
        has_board = bool(self.editor.board) or self.editor.online
        if has_board and not self._had_board and self._tabs.currentWidget() is self._suggestions:
            self._show_schematic()
        self._had_board = has_board

    def reveal(self, key: str) -> None:
        self._tabs.setCurrentWidget(self._values)
        self._values.reveal(key)

    def _follow_link(self, key: str) -> None:
        if not (self._tabs.currentWidget() is self._schematic and self._schematic.reveal(key)):
            self.reveal(key)

    def show_requirements(self) -> None:
        self._tabs.setCurrentWidget(self._suggestions)

    def _show_schematic(self) -> None:
        self._tabs.setCurrentWidget(self._schematic)
