"""What stands beside the dimming plots: a percentage, and each view's settings.

A role, such as "current", names a field by its job, whatever the chip calls it. A board key names a value of the board.
"""

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QWidget

from devices.description.parts import Part, parse_as
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import STRETCH, Slider, as_tooltip, column, label, line_edit, restyle, row
from gui.widgets.editors import FieldEditor, PartEditor
from support.errors import InputError
from support.units import format_quantity

# Roles, and board keys, by the view that they bear on.
_LIGHT = ("dimming_mode", "dimming_input", "mix_threshold", "pwm_frequency", "c_fset")
_RELEVANT = {
    "waveforms": (*_LIGHT, "strings", "phase_shift", "current", "r_iset"),
    "curve": (*_LIGHT, "dither", "pulse_skipping", "current"),
    "slope": ("slope_time", "slope_shape"),
    "dither": ("dither", "pulse_skipping", "dimming_mode", "pwm_frequency"),
    "flicker": (*_LIGHT, "strings", "phase_shift", "dither", "pulse_skipping"),
    "light": ("brightness_source", *_LIGHT, "dither", "pulse_skipping", "current"),
    "spread": ("boost_frequency", "osc_pin", "sync_pin", "spread_gate", "spread_enable", "spread_range", "spread_rate"),
}
_STEPS = 1000
_PERCENTAGE = Part(label="", group="", unit="%", low=0, high=1)


def setting_editors(workspace: Workspace) -> dict[QWidget, list[str]]:
    """Each editor, with the views that show it."""
    editor = workspace.editor
    chip = workspace.editor.chip
    editors: dict[QWidget, list[str]] = {}
    for name in dict.fromkeys(name for names in _RELEVANT.values() for name in names):
        field = chip.role(name)
        strap = editor.setup.strap_for(field) if field else None
        made: list[QWidget] = [FieldEditor(workspace, field)] if field and field.is_setting else []
        if strap:
            made.append(PartEditor(workspace, strap.key, strap_choices=True))
        # As a board key this is the input's frequency, so it is shown beside the field.
        if name in chip.spec.parts and (not field or name == "pwm_frequency"):
            made.append(PartEditor(workspace, name))
        editors |= {editor: [view for view, names in _RELEVANT.items() if name in names] for editor in made}
    return editors


class Percentage(QWidget):
    """A slider with a box for exact values. A `curve` above 1 gives the low end, where dimming is hard, more room.

    Its value is a fraction from 0 to 1.
    """

    changed = Signal()

    def __init__(self, name: str, value: float, curve: float = 1.0) -> None:
        super().__init__()
        self._name = name
        self._curve = curve
        self.value = value
        self._slider = Slider(name, _STEPS, self._slide)
        self._box = line_edit(f"{name} in percent")
        self._box.setFont(mono_font())
        self._box.setFixedWidth(82)
        self._box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._box.editingFinished.connect(self._finish_typing)
        self.setLayout(column(row(label(name), STRETCH, self._box), self._slider, gap=3))
        self._show(value)

    def _show(self, value: float) -> None:
        self.value = value
        self._slider.show_value(round(value ** (1 / self._curve) * _STEPS))
        self._box.setText(format_quantity(value, "%"))
        restyle(self._box, "tone", "")
        self._box.setToolTip("")
        self.changed.emit()

    def _slide(self, position: int) -> None:
        self._show(float(f"{(position / _STEPS) ** self._curve:.4g}"))

    def _finish_typing(self) -> None:
        if not self._box.isModified():
            return
        try:
            self._show(float(parse_as(self._name, _PERCENTAGE, self._box.text())))
        except InputError as error:
            restyle(self._box, "tone", "error")
            self._box.setToolTip(as_tooltip(str(error)))
