"""From wishes to parts."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from backlit.editing.editor import Editor
from devices.description.parts import PARTS, parse_as, part_text
from devices.design.figures import option_text
from devices.design.solver import SERIES, WISHES, solve, wishes_for
from gui.theme import mono_font
from gui.widgets.basic import Combo, button, column, label, line_edit, restyle, row, scrolling, show_text
from gui.widgets.tables import Cells, Table
from support.errors import InputError
from support.units import format_quantity


class Wishes(QWidget):
    def __init__(self, editor: Editor) -> None:
        super().__init__()
        self._editor, chip = editor, editor.chip
        self._parts: dict[str, float] = {}
        self._boxes = {wish: line_edit(f"Wanted {WISHES[wish].label}", WISHES[wish].unit) for wish in wishes_for(chip)}
        self._straps = {
            key: Combo(
                f"Wanted {strap.pin}",
                [("as it is", None), *((option_text(editor.setup, strap, o), o.ohms) for o in strap.options)],
            )
            for key, strap in chip.spec.straps.items()
            if strap.options
            and not (strap.field and chip.fields[strap.field].unit)  # frequencies are wished for in hertz
        }
        self._series = Combo("Resistor series", [(name, name) for name in SERIES], "Straps keep their own 1 % values")
        controls = [(WISHES[wish].label, box) for wish, box in self._boxes.items()]
        form = [
            row(label(text), control, grow=(1, 1))
            for text, control in (
                *controls,
                *((chip.spec.straps[k].pin, c) for k, c in self._straps.items()),
                ("Resistor series", self._series),
            )
        ]
        for box in self._boxes.values():
            box.setFont(mono_font())
            box.textEdited.connect(self._solve)
        for combo in (self._series, *self._straps.values()):
            combo.activated.connect(self._solve)
        self._table = Table(
            "Suggested parts", {"Part or result": 0, "Value": 136}, mono=(1,), empty="Type what you want above."
        )
        self._table.setMinimumHeight(140)
        self._problem = label("", "problem", wrap=True)
        self._use = button("Use these parts", self._adopt, "Put them on the board", "primary")
        self.setLayout(column(scrolling(column(*form, self._problem, self._table, self._use, gap=4, margin=2))))
        self._solve()

    def _solve(self) -> None:
        wishes: dict[str, float] = {}
        problems = []
        for wish, box in self._boxes.items():
            try:
                wishes |= (
                    {wish: float(parse_as(WISHES[wish].label, WISHES[wish], box.text()))} if box.text().strip() else {}
                )
                restyle(box, "tone", "")
            except InputError as error:
                restyle(box, "tone", "error")
                problems.append(str(error))
        setup = self._editor.setup
        self._parts = {key: combo.currentData() for key, combo in self._straps.items() if combo.currentData()}
        results: list[Cells] = []
        try:
            solution = solve(replace(setup, board=setup.board.changed(self._parts)), wishes, self._series.currentData())
            self._parts |= solution.parts
            results = [
                (
                    (WISHES[wish].label, f"{format_quantity(value, WISHES[wish].unit)} {solution.errors[wish]:+.1%}"),
                    "note",
                )
                for wish, value in solution.achieved.items()
            ]
        except InputError as error:
            problems.append(str(error))
        self._table.set_rows(
            [((key, part_text(PARTS[key], value)), "") for key, value in self._parts.items()] + results
        )
        self._use.setEnabled(bool(self._parts) and not problems)
        show_text(self._problem, " ".join(problems[:1]))

    def _adopt(self) -> None:
        self._solve()  # the board may have changed since
        self._editor.set_board(self._editor.board.changed(self._parts), title="Use these parts")
