"""The controls of the simulated board."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QLayout, QWidget

from devices.description.parts import part_text
from gui.docks.strings_picture import StringsPicture
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import (
    GAP,
    STRETCH,
    Combo,
    Slider,
    button,
    checkbox,
    column,
    holding,
    label,
    line_edit,
    row,
    scrolling,
)
from gui.widgets.editors import PartEditor
from gui.widgets.page import Page
from support.units import format_quantity
from transports.simulator.board import SimulatedBoard
from transports.simulator.controls import INJECTED_CAUSES, SCENARIOS, SWITCH, controls

_STEPS = {"V": 0.05, "%": 0.01, "°C": 1.0}


class BenchPanel(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._controls = controls(self.chip)
        self._followers: dict[str, Callable[[float | str], object]] = {}
        """For each input, what shows its value in its control."""
        self._string_rows: list[QWidget] = []
        self._shown: dict[str, float | str] = {}
        self._changes_in_flight = 0
        self._picture_is_up = False
        self._picture = StringsPicture(self.chip.spec.outputs)
        self._area = QWidget()
        self.setLayout(column(self._picture, self._area, margin=GAP, grow=(0, 1)))
        self._picture.setVisible(bool(self.chip.spec.family))
        self.session.sampled.connect(self._refresh)

    def _add_controls(self) -> None:
        """Left until the bench is in view with values to show, which lets the window appear sooner."""
        sections: list[QWidget | QLayout] = [
            self._actions(),
            label("Inputs", "heading"),
            *self._group("Inputs"),
            *self._group("Bus"),
        ]
        if self.chip.spec.family:
            sections += [
                PartEditor(self.workspace, "pwm_frequency", beside=True),
                label("Strings: condition, LEDs, Vf", "heading"),
                self._strings(),
            ]
            sections += [label("Defects", "heading"), *self._group("Defects"), *self._injection()]
            sections.append(
                label("Resistors and straps come from the Board page. Straps are read at power-on.", "muted", wrap=True)
            )
        body = column(*sections, STRETCH, gap=6)
        body.setContentsMargins(0, 0, 4, 0)
        self._area.setLayout(column(scrolling(body)))

    def _actions(self) -> QLayout:
        buttons = []
        for name, scenario in SCENARIOS.items() if self.chip.spec.family else ():
            play = partial(SimulatedBoard.play, scenario=name)
            buttons.append(self._action_button(scenario.title, play, scenario.description))
        buttons.append(self._action_button("Power-cycle", SimulatedBoard.power_cycle, "Switch the board off and on"))
        grid = QGridLayout()
        grid.setSpacing(4)
        for index, made in enumerate(buttons):
            grid.addWidget(made, index // 2, index % 2)
        for title, action, tip in (
            ("Repair everything", SimulatedBoard.repair, "Put every input back, and power-cycle"),
            ("Fit a new board", SimulatedBoard.fit_new_board, "Swap in a sound board, as delivered"),
        ):
            grid.addWidget(self._action_button(title, action, tip), grid.rowCount(), 0, 1, 2)
        return grid

    def _action_button(self, title: str, action: Callable[[SimulatedBoard], object], tip: str) -> QWidget:
        return button(title, partial(self._act, action), tip)

    def _group(self, group: str) -> list[QWidget | QLayout]:
        return [self._control(name) for name, part in self._controls.items() if part.group == group]

    def _control(self, name: str) -> QWidget | QLayout:
        part = self._controls[name]
        if part.choices == SWITCH:
            box = checkbox(part.label, partial(self._set, name))
            self._followers[name] = lambda value: box.setChecked(value == "on")
            return box
        if part.choices:
            return row(label(part.label), self._combo(name), grow=(0, 1))
        step = _STEPS[part.unit]
        caption = label(part.label)
        value = label(mono=True)
        slider = Slider(
            part.label,
            round((part.high - part.low) / step),
            lambda at: self._set(name, format_quantity(part.low + at * step, part.unit)),
        )
        sliders = (other for other in self._controls.values() if other.group == part.group and not other.choices)
        caption.setMinimumWidth(max(caption.fontMetrics().horizontalAdvance(other.label) for other in sliders) + 2)
        value.setFixedWidth(54)
        value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

        def follow(shown: float | str) -> None:
            slider.show_value(round((float(shown) - part.low) / step))
            value.setText(part_text(part, shown, 4))

        self._followers[name] = follow
        return row(caption, slider, value, gap=4, grow=(0, 1))

    def _combo(self, name: str) -> Combo:
        part = self._controls[name]
        items = [(choice.upper() if choice.upper() in self.chip.fields else choice, choice) for choice in part.choices]
        combo = Combo(part.label, items, width=4).on_pick(partial(self._set, name))
        self._followers[name] = combo.select
        return combo

    def _box(self, name: str, accessible_name: str, width: int) -> QWidget:
        box = line_edit(accessible_name, tip=accessible_name)
        box.setFont(mono_font())
        box.setFixedWidth(width)

        def commit() -> None:
            if box.isModified():
                box.setModified(False)
                self._set(name, box.text())

        def follow(value: float | str) -> None:
            if not box.isModified():
                box.setText(part_text(self._controls[name], value))

        box.editingFinished.connect(commit)
        self._followers[name] = follow
        return box

    def _strings(self) -> QLayout:
        for number in range(1, self.chip.spec.outputs + 1):
            pin = self.chip.output_name(number)
            leds = self._box(f"string{number}_leds", f"LEDs on {pin}", 38)
            forward = self._box(f"string{number}_vf", f"Forward voltage on {pin}", 62)
            condition = self._combo(f"string{number}")
            line = row(label(pin, "muted", mono=True), condition, leds, forward, gap=4, grow=(0, 1))
            self._string_rows.append(holding(line))
        return column(*self._string_rows, gap=3)

    def _injection(self) -> list[QWidget]:
        items = [(fault.title, name) for name, fault in self.chip.faults.items() if fault.cause in INJECTED_CAUSES]
        combo = Combo("Inject a fault", items, "Faults that nothing on the bench can cause")
        combo.setPlaceholderText("Inject a fault…")
        combo.setCurrentIndex(-1)

        async def inject(name: str) -> None:
            combo.setCurrentIndex(-1)
            if not await self.session.use_bench(lambda board: board.inject(name)):
                self.workspace.notify(f"The chip's settings bypass {name}, so nothing happened.")

        return [combo.on_pick(lambda name: self.spawn(inject(name)))] if items else []

    def _set(self, name: str, value: object) -> None:
        # The next sample then resets the control, even if the change was refused.
        self._shown.pop(name, None)
        self._act(lambda board: board.set({name: value}))

    def _act(self, action: Callable[[SimulatedBoard], object]) -> None:
        async def run() -> None:
            try:
                await self.session.use_bench(action)
            finally:
                self._changes_in_flight -= 1

        self._changes_in_flight += 1
        self.spawn(run())

    def _refresh(self) -> None:
        seen = self.session.observation
        # A sample from before a change would make its control jump back.
        if seen is None or self._changes_in_flight or not self.isVisible():
            return
        self._picture.show_observation(seen)
        # The controls wait for the second sample, so that the picture shows first.
        if not self._followers and self._picture_is_up:
            self._add_controls()
        self._picture_is_up = True
        for index, string_row in enumerate(self._string_rows):
            string_row.setEnabled(index < len(seen.string_currents))
        for name, value in seen.inputs.items():
            if name in self._followers and self._shown.get(name) != value:
                self._shown[name] = value
                self._followers[name](value)
