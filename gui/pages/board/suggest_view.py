"""From requirements to the chips that fit, and to a whole design for one of them."""

import asyncio
from functools import partial

from PySide6.QtCore import QModelIndex, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QWidget

from backlit.profiles.profile import Profile, save_profile
from devices.description.catalog import all_chips
from devices.description.parts import with_part_labels
from devices.design.parts_list import parts_list
from devices.design.suggest.outcome import Design, Refusal
from devices.design.suggest.relax import relaxations
from devices.design.suggest.requirements import Requirements
from devices.design.suggest.search import suggest
from gui.pages.board.requirements_form import RequirementsForm
from gui.state.workspace import Workspace
from gui.widgets.basic import GAP, button, card, column, label, row
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.rich_text import MARKS, FindingList
from gui.widgets.tables import Cells, Table
from support.findings import Finding

_CHIP_ROWS_HEIGHT = 8 * 22 + 4


def _describe(outcome: Design | Refusal) -> Cells:
    if isinstance(outcome, Design):
        return (f"{MARKS['good']} {outcome.chip.name}", outcome.summary), ""
    return (f"{MARKS['error']} {outcome.chip.name}", with_part_labels(outcome.reason)), "note"


def _design_rows(design: Design) -> list[Cells]:
    # The first item is the chip itself.
    rows = [(item.label, item.amount or "your choice") for item in parts_list(design.setup)[1:]]
    rows += [(name, design.chip.fields[name].text(code)) for name, code in design.fields.items()]
    return [(texts, "") for texts in rows]


class SuggestView(QWidget):
    used = Signal()
    """A design for the present chip was adopted."""

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._page = page
        self._form = RequirementsForm(page)
        self._outcomes: list[Design | Refusal] = []
        self._wanted: Requirements | None = None
        self._chosen = 0
        self._work: dict[str, asyncio.Task[None]] = {}
        """The task in hand for each of the two jobs: trying every chip, and advising on one."""
        self._chips = Table("Chips that fit", {"Chip": 104, "Verdict": 0}, describe=_describe)
        self._chips.horizontalHeader().hide()
        self._chips.setFixedHeight(_CHIP_ROWS_HEIGHT)
        self._chips.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._chips.selectionModel().currentRowChanged.connect(self._choose)
        self._parts = Table("Suggested parts", {"Part": 0, "Value": 112}, mono=(1,))
        self._notes = FindingList("Suggestion", page.workspace)
        self._parts.horizontalHeader().hide()
        self._parts.setFixedWidth(320)
        self._use = button("Use this design", self._adopt, "Replace the board, and stage its settings", "primary")
        self._save = button("Save as profile…", lambda: page.spawn(self._save_as()), "Leave the open profile as it is")
        self._caution = label("", "muted", wrap=True)
        inputs = card(self._form)
        inputs.setFixedWidth(300)
        actions = row(self._caution, self._save, self._use, grow=(1, 0, 0))
        design = card(row(self._parts, self._notes, gap=12), actions)
        self.setLayout(row(inputs, column(card(self._chips), design, grow=(0, 1))))
        self.setContentsMargins(0, GAP, 0, 0)
        self._form.changed.connect(self._restart)
        page.signals.board_changed.connect(self._follow_board)

    def showEvent(self, event: QShowEvent) -> None:
        self._follow_board()

    def _follow_board(self) -> None:
        if self.isVisible():
            self._form.follow_board()
            self._restart()

    def _restart(self) -> None:
        wanted = self._form.requirements()  # or a message that says what is missing
        if wanted != self._wanted:
            for task in self._work.values():
                task.cancel()
            self._outcomes = []
            self._chosen = 0
            self._wanted = None
            self._chips.set_rows([])
            if isinstance(wanted, Requirements):
                self._wanted = wanted
                self._work["chips"] = self._page.spawn(self._try_chips(wanted))
        self._chips.empty_text = wanted if isinstance(wanted, str) else "Working…"
        self._show_chosen()

    async def _try_chips(self, wanted: Requirements) -> None:
        """The open chip comes first."""
        in_background = self._page.workspace.tasks.in_background
        own = self._page.chip
        known, _ = await in_background(all_chips)
        for chip in [own, *(chip for chip in known if chip.id != own.id)]:
            self._outcomes.append(await in_background(partial(suggest, chip, wanted)))
            self._chips.set_rows(list(self._outcomes))
            self._chips.selectRow(self._chosen)
            if chip is own:
                self._show_chosen()
        fitting = [index for index, outcome in enumerate(self._outcomes) if isinstance(outcome, Design)]
        is_tied_to_chip = self._page.editor.online or self._page.editor.board
        if fitting and self._chosen == 0 and not is_tied_to_chip:
            self._chips.selectRow(fitting[0])

    def _choose(self, index: QModelIndex) -> None:
        if index.isValid() and index.row() != self._chosen:
            self._chosen = index.row()
            self._show_chosen()

    @property
    def _outcome(self) -> Design | Refusal | None:
        return self._outcomes[self._chosen] if self._outcomes else None

    def _show_chosen(self) -> None:
        outcome = self._outcome
        page = self._page
        if advising := self._work.pop("advice", None):
            advising.cancel()
        is_real = page.editor.is_on_a_real_bus
        is_design = isinstance(outcome, Design)
        self._save.setEnabled(is_design)
        self._use.setEnabled(is_design and not is_real)
        caution = "The connected board does not have these parts. Disconnect to use them."
        self._caution.setText(caution if is_design and is_real else "")
        self._parts.setVisible(not isinstance(outcome, Refusal))
        self._parts.set_rows(_design_rows(outcome) if isinstance(outcome, Design) else [])
        if isinstance(outcome, Design):
            self._notes.show_findings(outcome.notes, f"{outcome.chip.name}. {outcome.summary}")
        elif outcome and self._wanted:
            self._show_refusal(outcome, "Looking for what to relax…")
            self._work["advice"] = page.spawn(self._advise(outcome, self._wanted))
        else:
            self._notes.show_findings([])

    async def _advise(self, refusal: Refusal, wanted: Requirements) -> None:
        advice = await self._page.workspace.tasks.in_background(partial(relaxations, refusal, wanted))
        self._show_refusal(refusal, advice)

    def _show_refusal(self, refusal: Refusal, advice: str) -> None:
        text = f"The {refusal.chip.name} cannot do this. {refusal.reason}"
        self._notes.show_findings([Finding("error", text), Finding("warning", advice)])

    async def _save_as(self) -> None:
        design = self._outcome
        if not isinstance(design, Design):
            return
        if path := await pick_file(self, "Save the design", "Profiles (*.toml)", f"{design.chip.id}.toml"):
            save_profile(Profile(design.chip, design.fields, design.board), path, heading=design.heading)
            self._page.workspace.notify(f"Saved {path}.")

    def _adopt(self) -> None:
        if isinstance(design := self._outcome, Design):
            workspace = self._page.workspace
            if design.chip is self._page.chip:
                self.used.emit()
            workspace.tasks.spawn(_use(workspace, design))  # it outlives this page, which goes if the chip changes


async def _use(workspace: Workspace, design: Design) -> None:
    editor = workspace.editor
    if design.chip is not editor.chip:
        await workspace.choose_chip(design.chip)
        if design.chip.id != editor.chip.id:  # the user would not give up unsaved work
            return
    editor.adopt(design.board, design.fields, "The suggested design")
    if editor.online:
        staged = " Its settings are staged, not written." if editor.pending else ""
        workspace.notify(f"The simulated board has the new parts; it reads its straps at the next power-on.{staged}")
