"""From parts to results and findings."""

import asyncio
from functools import partial
from itertools import groupby

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from backlit.figures.power import ladder_view
from devices.description.parts import PARTS
from devices.design.changes import DesignChange
from devices.design.check import Check, check_design
from devices.design.comparison import compare_with_chip
from devices.design.figures import design_rows
from devices.physics.effective import Setup
from gui.pages.board.findings import BoardFindings
from gui.widgets.basic import GAP, card, column, label, named, restyle, row, scrolling
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from gui.widgets.plots import FigureStack
from gui.widgets.tables import Cells, Table
from support.findings import Finding, has_error, worst_first


class CheckView(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._editor = page.editor
        chip = page.chip
        self._editors: dict[str, PartEditor] = {}
        self._checked: tuple[object, Check] | None = None
        """The board and codes that were last checked, and the result."""
        self._advising: asyncio.Task[None] | None = None
        form = column(gap=3)
        form.setContentsMargins(0, 0, 4, 0)
        for group, keys in groupby((key for key in PARTS if key in chip.spec.parts), lambda key: PARTS[key].group):
            form.addSpacing(6 if form.count() else 0)
            form.addWidget(label(group, "heading"))
            for key in keys:
                self._editors[key] = PartEditor(page.workspace, key, beside=True)
                self._editors[key].refusal_changed.connect(self._refresh)
                form.addWidget(self._editors[key])
        form.addStretch()
        self._form = scrolling(form)
        self._voltage_ladder = FigureStack()
        self._findings = BoardFindings("Board findings")
        self._summary = named(label(wrap=True), "Rule counts")
        self._summary.setProperty("tone", "note")
        self._findings.part_chosen.connect(self.reveal)
        self._findings.remedy_chosen.connect(self._apply)
        self._results = Table("Results", {"Result": 0, "Value": 90}, mono=(1,))
        self._results.horizontalHeader().hide()
        inputs = card(self._form)
        outputs = column(card(self._voltage_ladder), card(self._results), grow=(5, 3))
        inputs.setFixedWidth(300)
        self.setLayout(row(inputs, card(self._summary, self._findings), outputs, grow=(0, 1, 1)))
        self.setContentsMargins(0, GAP, 0, 0)
        page.signals.setup_changed.connect(self._refresh)
        page.session.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _check(self, setup: Setup) -> Check:
        """No rule reads the brightness, so dragging its slider need not run them."""
        brightness = setup.chip.spec.roles.get("brightness")
        judged = setup.board, {name: code for name, code in setup.codes.items() if name != brightness}
        if self._checked is None or self._checked[0] != judged:
            self._checked = judged, check_design(setup, with_advice=False)
            if self._advising:
                self._advising.cancel()
            if self._checked[1].failures:
                self._advising = self._page.spawn(self._advise(setup, judged))
        return self._checked[1]

    async def _advise(self, setup: Setup, judged: object) -> None:
        """The verdicts show at once, and the remedies join them when they are found."""
        self._checked = judged, await self._page.workspace.tasks.in_background(partial(check_design, setup))
        self._refresh()

    def _refresh(self) -> None:
        if not self.isVisible():
            return
        # The board is judged as described; what the chip reports is set against it separately.
        setup = Setup(self._page.chip, dict(self._editor.settings), self._editor.board)
        check = self._check(setup)
        refused = [
            Finding("error", f"A value was refused, and these results do not use it. {one.problem}")
            for one in self._editors.values()
            if one.is_refused
        ]
        findings = worst_first([*refused, *self._compared(), *check.findings])
        if setup.board or refused:
            self._findings.show_findings(findings, check.unchecked, self._remedies(check))
        else:
            start = "Type the board's values on the left, or design one under From requirements."
            self._findings.show_findings([*findings, Finding("note", start)])
        is_blank = not (setup.board or check.failures)  # what passes then is about the settings alone
        self._summary.setText("No board to check yet" if is_blank else check.summary.rstrip("."))
        restyle(self._summary, "tone", _tone(findings, check))
        self._results.set_rows(_result_rows(setup, check))
        self._voltage_ladder.show_figures(ladder_view(setup, check.values).figures)

    def _compared(self) -> list[Finding]:
        editor = self._editor
        connection = self._page.session.connection
        if not (connection and editor.live and editor.fitted_board) or editor.stale:
            return []
        # On a real bus, the fitted board has only the values that the user has given for the real board.
        fitted = Setup(editor.chip, editor.on_chip, editor.fitted_board)
        return compare_with_chip(fitted, editor.chip.decode(editor.live), connection.link.address)

    def _remedies(self, check: Check) -> dict[Finding, dict[str, DesignChange]]:
        """A click cannot change the parts of a real board, and settings meant for other parts could harm it."""
        is_real = self._editor.is_on_a_real_bus
        offers = {}
        for failure in check.failures:
            count = len(failure.remedies)
            texts = ["Do that"] if count == 1 else ["Do the first", "Do the second"]
            named_changes = zip(texts, failure.remedies, strict=False)
            offers[failure.finding] = {text: change for text, change in named_changes if not (is_real and change.parts)}
        return offers

    def reveal(self, key: str) -> None:
        if key in self._editors:
            self._form.ensureWidgetVisible(self._editors[key])
            self._editors[key].setFocus()

    def _apply(self, change: DesignChange) -> None:
        self._editor.adopt(self._editor.board.changed(change.parts), change.codes, "A remedy")


def _tone(findings: list[Finding], check: Check) -> str:
    """Green only when every rule was checked."""
    if has_error(findings):
        return "error"
    if any(finding.severity == "warning" for finding in findings):
        return "warning"
    return "note" if check.unchecked else "good"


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
