"""The check of the board in view. The card moves to whichever of the page's views is shown."""

import asyncio
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QLayout, QWidget

from devices.design.changes import DesignChange
from devices.design.check import Check, check_design
from devices.design.comparison import compare_with_chip
from devices.physics.effective import Setup
from gui.pages.board.findings import BoardFindings
from gui.widgets.basic import card, column, label, named, restyle
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from support.findings import Finding, has_error, worst_first


class FindingsCard(QWidget):
    checked = Signal(object)
    part_chosen = Signal(str)

    def __init__(self, page: Page) -> None:
        super().__init__(page)  # so that it goes with the page, even if no view ever took it
        self.hide()
        self._page = page
        self._editor = page.editor
        self._editors: list[PartEditor] = []
        self._checked: tuple[object, Check] | None = None
        """The board and codes that were last checked, and the result."""
        self._advising: asyncio.Task[None] | None = None
        self.shown: list[Finding] = []
        self._findings = BoardFindings("Board findings")
        self._summary = named(label(wrap=True), "Rule counts")
        self._summary.setProperty("tone", "note")
        self._findings.part_chosen.connect(self.part_chosen)
        self._findings.remedy_chosen.connect(self._apply)
        self.setLayout(column(card(self._summary, self._findings)))
        page.signals.setup_changed.connect(self._refresh)
        page.session.changed.connect(self._refresh)

    @property
    def setup(self) -> Setup:
        """The board is judged as described; what the chip reports is set against it separately."""
        return Setup(self._page.chip, dict(self._editor.settings), self._editor.board)

    def watch(self, editor: PartEditor) -> None:
        """A value that it refuses is a finding."""
        self._editors.append(editor)
        editor.refusal_changed.connect(self._refresh)

    def forget(self, editor: PartEditor) -> None:
        self._editors.remove(editor)
        if editor.is_refused:
            self._refresh()

    def move_into(self, layout: QLayout) -> None:
        layout.addWidget(self)
        self.show()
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
        setup = self.setup
        check = self._check(setup)
        refused = [
            Finding("error", f"A value was refused, and these results do not use it. {one.problem}")
            for one in self._editors
            if one.is_refused
        ]
        findings = worst_first([*refused, *self._compared(), *check.findings])
        if setup.board or refused:
            self._findings.show_findings(findings, check.unchecked, self._remedies(check))
        else:
            start = "Give the board's values, or design one under From requirements."
            self._findings.show_findings([*findings, Finding("note", start)])
        is_blank = not (setup.board or check.failures)  # what passes then is about the settings alone
        self._summary.setText("No board to check yet" if is_blank else check.summary.rstrip("."))
        restyle(self._summary, "tone", _tone(findings))
        self.shown = findings
        self.checked.emit(check)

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

    def _apply(self, change: DesignChange) -> None:
        self._editor.adopt(self._editor.board.changed(change.parts), change.codes, "A remedy")


def _tone(findings: list[Finding]) -> str:
    """Never green, since no board is checked in full."""
    if has_error(findings):
        return "error"
    if any(finding.severity == "warning" for finding in findings):
        return "warning"
    return "note"
