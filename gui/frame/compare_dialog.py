"""Compare any two of: the chip, its MTP, the datasheet's defaults, what is in view, and a file."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QDialog, QWidget

from backlit.profiles.compare import NEED_A_CHIP, Side, compare, file_side, keyword_side, not_compared
from gui.frame.documents import PROFILES_AND_DUMPS
from gui.state.desk import Desk
from gui.widgets.basic import Combo, button, card, column, label, row, show_text
from gui.widgets.dialogs import pick_file, shown
from gui.widgets.tables import Table
from support.errors import BacklitError


class CompareDialog(QDialog):
    def __init__(self, parent: QWidget, desk: Desk) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare")
        self._desk, self._chip, online = desk, desk.editor.chip, desk.editor.online
        sources = [("Datasheet defaults", "defaults"), ("Settings in view", "view")]
        sources += (
            [("Chip", "chip")] * online
            + [("MTP", "mtp")] * (online and self._chip.spec.mtp is not None)
            + [("A file…", "file")]
        )
        self._sides = [Combo(name, sources) for name in ("Compare A", "Compare B")]
        self._sides[1].select("chip" if online else "view")
        self._table = Table("Differences", {"Field": 220, "A": 0, "B": 0}, mono=(1, 2), empty="No differences.")
        self._remark = label("", "assumed", wrap=True)
        self._is_open = True
        for side in self._sides:
            side.on_pick(partial(self._pick, side))
        choices = row(label("A"), self._sides[0], label("B"), self._sides[1], grow=(0, 1, 0, 1))
        self.setLayout(
            column(choices, card(self._table), self._remark, row(None, button("Close", self.accept)), margin=12)
        )
        self.resize(640, 460)

    async def run(self) -> None:
        self._desk.tasks.spawn(self._compare())
        try:
            await shown(self)
        finally:
            self._is_open = False

    def _pick(self, side: Combo, source: str) -> None:
        self._desk.tasks.spawn(self._choose_file(side) if source == "file" else self._compare())

    async def _choose_file(self, side: Combo) -> None:
        path = await pick_file(self, "Compare with", PROFILES_AND_DUMPS)
        if path:
            side.insertItem(0, path.name, path)
        side.setCurrentIndex(0)
        await self._compare()

    async def _read(self, source: str | Path) -> Side:
        chip, editor = self._chip, self._desk.editor
        if isinstance(source, Path):
            return await self._desk.tasks.in_background(partial(file_side, source, chip))
        if source in NEED_A_CHIP:
            return await self._desk.session.use(partial(keyword_side, source, chip))
        return Side(chip, "whole", editor.settings) if source == "view" else keyword_side("defaults", chip, None)

    async def _compare(self) -> None:
        try:
            first, second = [await self._read(source) for source in [side.currentData() for side in self._sides]]
        except BacklitError as error:
            rows, remarks = None, [str(error)]
        else:
            rows, remarks = compare(first, second), [*first.problems, *second.problems][:3]
            if skipped := not_compared(first, second):
                remarks.append(f"{skipped} settings are unknown on one side, and were not compared.")
        if self._is_open:
            self._table.empty_text = "Nothing was compared." if rows is None else "No differences."
            self._table.set_rows([((d.name, d.old, d.new), "") for d in rows or ()])
            show_text(self._remark, " ".join(remarks))
