"""The parts list of the board in view."""

from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from backlit.export.parts import save_parts_list
from devices.design.parts_list import SCOPE, Item, parts_list
from devices.physics.effective import Setup
from gui.widgets.basic import GAP, button, card, column, label, row
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.tables import Cells, Table

_COLUMNS = {"Ref": 56, "Part": 176, "Value": 104, "Voltage": 80, "Current": 80, "Power": 80, "Remark": 0}


def _describe(item: Item) -> Cells:
    return (item.designator, item.label, item.amount, *item.ratings, item.remark), ""


class PartsView(QWidget):
    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._table = Table(
            "Parts list", _COLUMNS, mono=(0, 2, 3, 4, 5), describe=_describe, empty="The board has no parts yet."
        )
        self._save = button("Save as CSV…", lambda: page.spawn(self._save_as()), "Save the list for a spreadsheet")
        self.setLayout(column(card(self._table, row(label(SCOPE, "muted", wrap=True), self._save, grow=(1, 0)))))
        self.setContentsMargins(0, GAP, 0, 0)
        page.signals.setup_changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _setup(self) -> Setup:
        return Setup(self._page.chip, self._page.editor.settings, self._page.editor.board)

    def _refresh(self) -> None:
        if self.isVisible():
            setup = self._setup()
            self._table.set_rows(parts_list(setup) if setup.board else [])
            self._save.setEnabled(bool(setup.board))

    async def _save_as(self) -> None:
        stem = (self._page.editor.document.path or Path(self._page.chip.id)).stem
        if path := await pick_file(self, "Save the parts list", "CSV (*.csv)", f"{stem}-parts.csv"):
            save_parts_list(self._setup(), path)
            self._page.workspace.notify(f"Saved {path}.")
