"""Every value of the board in a form, with the results."""

from itertools import groupby

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from backlit.figures.power import ladder_view
from devices.description.parts import PARTS
from devices.design.check import Check
from devices.design.results import design_rows
from devices.physics.effective import Setup
from gui.pages.board.findings_card import FindingsCard
from gui.widgets.basic import GAP, card, column, label, row, scrolling
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from gui.widgets.plots import FigureStack
from gui.widgets.tables import Cells, Table


class ValuesView(QWidget):
    def __init__(self, page: Page, findings: FindingsCard) -> None:
        super().__init__()
        self._findings = findings
        chip = page.chip
        self._editors: dict[str, PartEditor] = {}
        form = column(gap=3)
        form.setContentsMargins(0, 0, 4, 0)
        for group, keys in groupby((key for key in PARTS if key in chip.spec.parts), lambda key: PARTS[key].group):
            form.addSpacing(6 if form.count() else 0)
            form.addWidget(label(group, "heading"))
            for key in keys:
                self._editors[key] = PartEditor(page.workspace, key, beside=True)
                findings.watch(self._editors[key])
                form.addWidget(self._editors[key])
        form.addStretch()
        self._form = scrolling(form)
        self._voltage_ladder = FigureStack()
        self._results = Table("Results", {"Result": 0, "Value": 90}, mono=(1,))
        self._results.horizontalHeader().hide()
        self._for_findings = column()
        inputs = card(self._form)
        outputs = column(card(self._voltage_ladder), card(self._results), grow=(5, 3))
        inputs.setFixedWidth(300)
        self.setLayout(row(inputs, self._for_findings, outputs, grow=(0, 1, 1)))
        self.setContentsMargins(0, GAP, 0, 0)
        findings.checked.connect(self._show_results)

    def showEvent(self, event: QShowEvent) -> None:
        self._findings.move_into(self._for_findings)

    def _show_results(self, check: Check) -> None:
        if self.isVisible():
            setup = self._findings.setup
            self._results.set_rows(_result_rows(setup, check))
            self._voltage_ladder.show_figures(ladder_view(setup, check.values).figures)

    def reveal(self, key: str) -> None:
        if key in self._editors:
            self._form.ensureWidgetVisible(self._editors[key])
            self._editors[key].setFocus()


def _result_rows(setup: Setup, check: Check) -> list[Cells]:
    rows: list[Cells] = []
    for group, members in groupby(design_rows(setup, check.values), lambda result: result.group):
        rows.append(((group.upper(), ""), "note"))
        for result in members:
            if group == "Straps":  # what a strap selects is too long for the value column
                rows.append(((f"{result.label} {result.text}", ""), ""))
            else:
                rows.append(((result.label, result.text), ""))
    return rows
