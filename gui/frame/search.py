"""One search for every field, fault, board value and command."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QAction, QKeyEvent
from PySide6.QtWidgets import QAbstractItemView, QApplication, QDialog, QMenu, QWidget

from devices.description.model import Chip
from devices.description.parts import PARTS
from gui.frame.pages import Pages, pages_of
from gui.widgets.basic import GAP, card, column, line_edit
from gui.widgets.tables import Cells, Table

_LIST_KEYS = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
_ON_PAGES = {
    "Dashboard": ("Trigger", "Record", "Save the timeline"),
    "Board": ("Design from requirements", "Schematic", "SPICE netlist", "Parts list", "Derating"),
    "MTP": ("Program MTP", "Production run"),
}
"""What is done with a page's own buttons."""


class Target(NamedTuple):
    names: Sequence[str]
    """The first is the one that is shown."""
    kind: str
    description: str
    go: Callable[[], object]

    @property
    def writes(self) -> bool:
        return self.kind == "writes"


def chip_targets(chip: Chip, pages: Pages) -> Iterator[Target]:
    def show_fault(name: str) -> None:
        pages.open("Dashboard").reveal(name)

    for name, field in chip.fields.items():
        register = chip.register_of(field)
        description = f"{field.help} In {register.name}, at {chip.address_text(register.address)}."
        yield Target((name, *field.aliases), "field", description.strip(), partial(pages.reveal, name))
    for name, fault in chip.faults.items():
        yield Target((fault.title, name), "fault", fault.meaning, partial(show_fault, name))
    for key in chip.spec.parts if "Board" in pages_of(chip) else ():
        yield Target((PARTS[key].label, key), "board value", f"{PARTS[key].group}: {key}", partial(pages.reveal, key))
    if "Dimming" in pages_of(chip):
        names = ("Brightness table", "Light", "Sweep the light", "Nits")
        yield Target(names, "page", "On the Dimming page", lambda: pages.open("Dimming").show_light())
    for page in pages_of(chip):
        for title in _ON_PAGES.get(page, ()):
            yield Target((title,), "page", f"On the {page} page", partial(pages.open, page))


def command_targets(actions: Sequence[QAction], path: str = "") -> Iterator[Target]:
    """What the menus offer at the moment."""
    for action in actions:
        title = action.iconText()
        menu = action.menu()
        if isinstance(menu, QMenu):
            yield from command_targets(menu.actions(), f"{path}, {title}" if path else title)
        elif title and action.isEnabled() and action.isVisible():
            kind = "command" if action.icon().isNull() else "writes"
            yield Target((title.rstrip("…"),), kind, f"{path}  {action.shortcut().toString()}", action.trigger)


def _rank(target: Target, typed: str) -> int | None:
    """An exact name is best, and a mention in the description worst."""
    names = [name.casefold() for name in target.names]
    words = typed.split()
    matches = (
        typed in names,
        any(name.startswith(typed) for name in names),
        all(word in " ".join(names) for word in words),
        all(word in " ".join([*names, target.description.casefold()]) for word in words),
    )
    return matches.index(True) if any(matches) else None


def _cells(target: Target) -> Cells:
    return (target.names[0], target.kind, target.description), "pending" if target.writes else ""


class SearchDialog(QDialog):
    def __init__(self, window: QWidget, targets: Sequence[Target]) -> None:
        super().__init__(window)
        self.setWindowTitle("Search")
        self.chosen: Target | None = None
        self._targets = targets
        self._found: list[Target] = []
        self._box = line_edit("Search", "A field, a fault, a board value or a command")
        self._results = Table("Results", {"Name": 220, "Kind": 90, "Description": 0}, describe=_cells)
        self._results.horizontalHeader().hide()
        self._results.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self._results.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setLayout(column(self._box, card(self._results), margin=GAP))
        self.resize(760, 380)
        self._box.installEventFilter(self)
        self._box.textChanged.connect(self._narrow)
        self._box.returnPressed.connect(self._choose)
        self._results.clicked.connect(self._choose)

    def _narrow(self, text: str) -> None:
        typed = " ".join(text.casefold().split())
        ranks = {index: rank for index, one in enumerate(self._targets) if (rank := _rank(one, typed)) is not None}
        # Only its exact name brings a command that writes before what merely shows something.
        order = sorted(ranks, key=lambda index: (ranks[index] > 0 and self._targets[index].writes, ranks[index]))
        self._found = [self._targets[index] for index in order] if typed else []
        self._results.empty_text = "Nothing matches." if typed else ""
        self._results.set_rows(self._found)
        self._results.scrollToTop()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """No row is selected at first, so that Enter and Down both go to the best."""
        if not (isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() in _LIST_KEYS):
            return False
        if self._results.selectionModel().hasSelection():
            QApplication.sendEvent(self._results, event)
        else:
            self._results.selectRow(0)
        return True

    def _choose(self) -> None:
        if not self._found:
            return
        target = self._found[max(0, self._results.currentIndex().row())]
        if target.writes and not self._results.selectionModel().hasSelection():
            self._results.selectRow(0)  # it takes a second Enter, with the command in view
            return
        self.chosen = target
        self.accept()
