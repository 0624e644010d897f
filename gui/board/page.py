"""The board check: from parts to results and findings, and from wishes to parts."""

from itertools import groupby

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QTabWidget, QWidget

from backlit.figures.power import ladder_view
from devices.description.parts import PARTS
from devices.design.check import check_design
from devices.design.comparison import compare_with_chip
from devices.design.figures import design_rows
from devices.physics.effective import Setup
from gui.board.wishes import Wishes
from gui.state.desk import Desk
from gui.widgets.basic import GAP, card, column, explanation, label, named, row, scrolling
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from gui.widgets.plots import FigureStack
from gui.widgets.tables import Cells, FindingList, Table
from support.findings import worst_first


class BoardPage(Page):
    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._editors: list[PartEditor] = []
        form = column(gap=3)
        form.setContentsMargins(0, 0, 4, 0)
        for group, keys in groupby((key for key in PARTS if key in self.chip.spec.parts), lambda key: PARTS[key].group):
            form.addSpacing(6 if form.count() else 0)
            form.addWidget(label(group, "heading"))
            for key in keys:
                self._editors.append(editor := PartEditor(self.desk, key, beside=True))
                editor.refusal_changed.connect(self._refresh)
                form.addWidget(editor)
        form.addStretch()
        self._ladder, self._findings = FigureStack(), FindingList("Board findings")
        self._results = Table("Results", {"Result": 0, "Value": 96}, mono=(1,))
        self._results.horizontalHeader().hide()
        tabs = QTabWidget()
        named(tabs.tabBar(), "Results or parts")
        tabs.addTab(self._results, "Results")
        tabs.addTab(Wishes(self.editor), "Find parts")
        inputs, outputs = card(scrolling(form)), card(tabs)
        inputs.setFixedWidth(312)
        outputs.setFixedWidth(332)
        middle = column(card(self._ladder), card(label("Findings", "heading"), self._findings), grow=(1, 1))
        self.setLayout(row(inputs, middle, outputs, margin=GAP))
        self.signals.setup_changed.connect(self._refresh)
        self.session.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        editor, connection = self.editor, self.session.connection
        if not self.isVisible():
            return
        # The board is judged as described; what the chip reports is set against it separately.
        setup = Setup(self.chip, editor.settings, editor.board)
        check = check_design(setup)
        values, findings = check.values, check.findings
        if connection and editor.live and editor.fitted_board and not editor.stale:
            fitted = Setup(self.chip, editor.on_chip, editor.fitted_board)
            findings = worst_first(
                [*compare_with_chip(fitted, self.chip.decode(editor.live), connection.link.address), *findings]
            )
        if any(editor.is_refused for editor in self._editors):
            self._findings.show_findings(
                findings, "A value on the left was refused. These results do not use it.", "error"
            )
        elif not editor.board:
            self._findings.show_findings(
                [], "Type the board's values on the left, or choose File, Open an example.", "note"
            )
        else:
            is_fine = all(finding.severity == "note" for finding in findings)
            self._findings.show_findings(findings, check.summary if is_fine else "")
        rows: list[Cells] = []
        for group, members in groupby(design_rows(setup, values), lambda result: result.group):
            rows.append(((group.upper(), ""), "note"))
            for result in members:  # what a strap selects is too long for the value column
                rows.append(
                    ((f"{result.label} {result.text}", "") if group == "Straps" else (result.label, result.text), "")
                )
        self._results.set_rows(rows)
        self._ladder.show_figures(ladder_view(setup, values).figures)


def create(desk: Desk) -> QWidget:
    chip = desk.editor.chip
    if chip.spec.family is None:
        return explanation(
            f"No board check for the {chip.name}",
            "Its descriptor names no family, so there are no equations to check with.",
        )
    return BoardPage(desk)
