"""The board as a schematic. A click on a part offers its values, above the findings."""

from pathlib import Path

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from backlit.export.spice import spice_netlist
from backlit.figures.schematic.sheet import Place
from gui.pages.board.findings_card import FindingsCard
from gui.pages.board.schematic_canvas import SchematicCanvas
from gui.widgets.basic import GAP, STRETCH, button, card, column, holding, label, named, row
from gui.widgets.dialogs import pick_file
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from support.textfiles import write_atomically

_HINT = "Click a part to change it."
_ROOM_FOR_A_REFUSAL = 150


class SchematicView(QWidget):
    def __init__(self, page: Page, findings: FindingsCard) -> None:
        super().__init__()
        self._page = page
        self._findings = findings
        self._canvas = SchematicCanvas()
        self._title = named(label(_HINT, "muted", wrap=True), "Chosen part")
        self._form = column(gap=3)
        self._editors: dict[str, PartEditor] = {}
        self._for_findings = column()
        picture = button("Save picture…", lambda: page.spawn(self._save_picture()), "This schematic, as SVG")
        netlist = button("Save netlist…", lambda: page.spawn(self._save_netlist()), "The power stage, for ngspice")
        self._chosen = card(self._title, self._form, STRETCH)
        side = holding(column(self._chosen, self._for_findings, row(picture, netlist), grow=(0, 1, 0)))
        side.setFixedWidth(300)
        self.setLayout(row(card(self._canvas), side, grow=(1, 0)))
        self.setContentsMargins(0, GAP, 0, 0)
        self._canvas.clicked.connect(self._choose)
        findings.checked.connect(self._draw)

    def showEvent(self, event: QShowEvent) -> None:
        self._findings.move_into(self._for_findings)

    def _draw(self) -> None:
        if self.isVisible():
            from backlit.figures.schematic.layout import sheet_of  # only this view needs its library

            self._canvas.show_sheet(sheet_of(self._findings.setup), self._findings.shown)

    def reveal(self, key: str) -> bool:
        """Whether the value belongs to something that is drawn."""
        place = next((place for place in self._canvas.sheet.places if key in place.keys), None)
        if place:
            self._choose(place, key)
        return bool(place)

    def _choose(self, place: Place | None, focused: str = "") -> None:
        for editor in self._editors.values():
            editor.finish_typing()
            self._findings.forget(editor)
            editor.hide()
            editor.deleteLater()
        keys = [key for key in place.keys if key in self._page.chip.spec.parts] if place else []
        self._editors = {key: PartEditor(self._page.workspace, key, beside=True) for key in keys}
        for editor in self._editors.values():
            self._findings.watch(editor)
            self._form.addWidget(editor)
            editor.show()
        self._chosen.setMinimumHeight(_ROOM_FOR_A_REFUSAL if keys else 0)
        if keys:
            self._editors[focused if focused in keys else keys[0]].setFocus()
        if place:
            self._title.setText(place.title if keys else f"{place.title}. A profile holds no value for it.")
        else:
            self._title.setText(_HINT)
        self._canvas.chosen = place.title if place else ""
        self._canvas.update()

    async def _save(self, content: bytes, title: str, kind: str, suffix: str) -> None:
        stem = (self._page.editor.document.path or Path(self._page.chip.id)).stem
        if path := await pick_file(self, title, f"{kind} (*{suffix})", stem + suffix):
            write_atomically(path, content)
            self._page.workspace.notify(f"Saved {path}.")

    async def _save_picture(self) -> None:
        from backlit.figures.schematic.svg import schematic_svg

        await self._save(schematic_svg(self._findings.setup, self._findings.shown), "Save the schematic", "SVG", ".svg")

    async def _save_netlist(self) -> None:
        await self._save(spice_netlist(self._findings.setup).encode(), "Save the netlist", "SPICE", ".cir")
