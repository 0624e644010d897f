"""The most current that the board in view can give at each ambient."""

import asyncio
from functools import partial

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from backlit.figures.power import derating_view
from devices.description.parts import with_part_labels
from devices.physics.effective import Setup
from gui.widgets.basic import GAP, card, column, label, named
from gui.widgets.page import Page
from gui.widgets.plots import FigureStack


class DeratingView(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._work: asyncio.Task[None] | None = None
        self._curve = FigureStack()
        self._remark = named(label("", "muted", wrap=True), "Derating remark")
        self.setLayout(column(card(self._remark, self._curve, grow=(0, 1))))
        self.setContentsMargins(0, GAP, 0, 0)
        page.signals.setup_changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if self._work:
            self._work.cancel()
        if self.isVisible():
            editor = self._page.editor
            self._work = self._page.spawn(self._work_out(Setup(editor.chip, dict(editor.settings), editor.board)))

    async def _work_out(self, setup: Setup) -> None:
        view = await self._page.workspace.tasks.in_background(partial(derating_view, setup))
        self._curve.setVisible(view is not None)
        remark = (
            " ".join(view.notes) if view else "The curve needs a supply, strings and a converter that suit each other."
        )
        self._remark.setText(with_part_labels(remark))
        if view:
            self._curve.show_figures(view.figures)
