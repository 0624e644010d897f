"""The requirements, the resistor series, and which of the board's values are to stay."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from devices.description.parts import PARTS, Part, parse_typed, part_text, with_part_labels
from devices.design.series import RESISTOR_SERIES
from devices.design.suggest.requirements import (
    CONDITIONS,
    REQUIREMENTS,
    STRING_VOLTAGE,
    SWITCHING,
    Requirements,
    leds_for,
    requirements_met_by,
)
from gui.state.preferences import save_preferences
from gui.theme import mono_font
from gui.widgets.basic import STRETCH, Combo, checkbox, column, holding, label, line_edit, restyle, row, scrolling
from gui.widgets.page import Page
from gui.widgets.problem import ProblemTip
from support.errors import InputError

_OPTIONAL = {
    "string_voltage": STRING_VOLTAGE,
    "vin_crank": PARTS["vin_crank"],
    "vin_load_dump": PARTS["vin_load_dump"],
    "switching": SWITCHING,
}
_TRANSIENTS = ("vin_crank", "vin_load_dump")


class _Box(QWidget):
    """One requirement. It follows the board until the user types into it."""

    changed = Signal()

    def __init__(self, key: str, part: Part) -> None:
        super().__init__()
        self._key = key
        self._part = part
        self.value: float | None = None
        self.title = part.label
        self.is_refused = False
        self._is_typed = False
        self._edit = line_edit(f"Wanted {key}", self._part.prefix + self._part.unit)
        self._edit.setFont(mono_font())
        self._edit.setFixedWidth(96)
        self._edit.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._edit.editingFinished.connect(self._read)
        self._tip = ProblemTip(self)
        self.setLayout(row(label(self._part.label), self._edit, gap=3))

    def follow(self, value: float | None) -> None:
        if not (self._is_typed or self._edit.isModified()):
            self._show(value)

    def _show(self, value: float | None) -> None:
        self.value = value
        self._edit.setText("" if value is None else part_text(self._part, value))

    def _read(self) -> None:
        if not self._edit.isModified():
            return
        self._edit.setModified(False)
        self._is_typed = True
        text = self._edit.text().strip()
        problem = ""
        try:
            self._show(float(parse_typed(self._part.label, self._part, text, self.value)) if text else None)
        except InputError as error:
            self.value = None
            problem = str(error)
        self.is_refused = bool(problem)
        self._tip.say(problem)
        restyle(self._edit, "tone", "error" if problem else "")
        self.changed.emit()


class RequirementsForm(QWidget):
    changed = Signal()

    def __init__(self, page: Page) -> None:
        super().__init__()
        self._editor = page.editor
        self._preferences = page.workspace.preferences
        self._boxes = {key: _Box(key, part) for key, part in {**REQUIREMENTS, **_OPTIONAL}.items()}
        self._series = Combo("Resistor series", [(name, name) for name in RESISTOR_SERIES], "Straps keep their values")
        self._series.setFixedWidth(96)
        self._keeps: dict[str, QCheckBox] = {
            key: checkbox(f"Keep {key}", lambda _: self.changed.emit())
            for key in PARTS
            if key in page.chip.spec.parts and key not in self._boxes
        }
        for key in CONDITIONS & self._keeps.keys():
            self._keeps[key].setChecked(True)
        for box in self._boxes.values():
            box.changed.connect(self._remember)
            box.changed.connect(self.changed)
        self._series.activated.connect(self.changed)
        self._hint = label("", "muted", wrap=True)
        form = column(label("Requirements", "heading"), *(self._boxes[key] for key in REQUIREMENTS), gap=3)
        form.addSpacing(8)
        form.addLayout(column(label("If you have them", "heading"), *(self._boxes[key] for key in _OPTIONAL), gap=3))
        form.addWidget(holding(row(label("Resistor series"), self._series, gap=3)))
        form.addSpacing(8)
        form.addLayout(
            column(label("Keep from the board", "heading"), self._hint, *self._keeps.values(), STRETCH, gap=4)
        )
        form.setContentsMargins(0, 0, 4, 0)
        self.setLayout(column(scrolling(form)))

    def _remember(self) -> None:
        """They are in no profile until a design is used, so nothing else would keep them."""
        self._preferences.requirements = {key: box.value for key, box in self._boxes.items() if box.value is not None}
        save_preferences(self._preferences)

    def follow_board(self) -> None:
        board = self._editor.board
        present = requirements_met_by(self._editor.chip, board) if board else self._preferences.requirements
        for key, box in self._boxes.items():
            box.follow(board.number(key) if board and key in _TRANSIENTS else present.get(key))
        for key, keep in self._keeps.items():
            keep.setVisible(key in board)
            keep.setText(f"{PARTS[key].label}: {part_text(PARTS[key], board[key])}" if key in board else "")
        has_parts = any(key in board for key in self._keeps)
        self._hint.setText("Ticked values stay as they are." if has_parts else "To fix a part, type it under Values.")

    def requirements(self) -> Requirements | str:
        """Or what is still to be done."""
        typed = {key: box.value for key, box in self._boxes.items()}
        if refused := [box.title for box in self._boxes.values() if box.is_refused]:
            return f"Mend the value on the left: {refused[0]}."
        if volts := typed["string_voltage"]:  # it takes the place of the LED's
            typed |= leds_for(str(volts), typed["leds_per_string"])
        if missing := [part.label for key, part in REQUIREMENTS.items() if typed[key] is None]:
            return f"Fill in the requirements on the left: {', '.join(missing).lower().replace('led', 'LED')}."
        board = self._editor.board
        ticked = [key for key, keep in self._keeps.items() if keep.isChecked()]
        kept = board.changed({key: None for key in board if key not in ticked})
        kept = kept.changed({key: typed[key] for key in _TRANSIENTS})
        try:
            return Requirements.parse(typed, kept, self._series.currentData(), typed["switching"])
        except InputError as error:
            return with_part_labels(str(error))
