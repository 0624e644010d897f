"""The brightness slider, which says which source is really in control.

The bench is the simulated board, whose dimming pin the slider can drive. The editor's `setup` includes unwritten edits,
and its `chip_setup` is what the chip works with.
"""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from backlit.health.brightness_findings import BrightnessSource, brightness_control
from devices.description.model import Field
from devices.physics.dimming_settings import pin_input
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import Slider, button, column, label, named, row, writing
from support.units import format_quantity

_TOP = 1000


class BrightnessControl(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._editor = workspace.editor
        self._session = workspace.session
        self._register: Field | None = None
        self._level: float | None = None
        self._bench_inputs: dict[str, float | str] | None = None
        self._slider = Slider("Brightness", _TOP, self._move)
        self._source = named(label("", "muted"), "Brightness source")
        self._value = label(mono=True)
        self._source.setFont(small_font())
        self._value.setFixedWidth(48)
        self._value.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self._take = button(
            "Use register", self._take_control, "Take the brightness from the register, starting at the present level"
        )
        self._slider.setMinimumWidth(130)
        self.setLayout(row(self._take, column(self._source, row(self._slider, self._value, gap=2), gap=0)))
        for signal in (workspace.signals.values_changed, self._session.changed, workspace.run_changed):
            signal.connect(self._refresh)
        self._session.sampled.connect(self._follow_bench)
        self._refresh()

    def fields_in_sight(self) -> list[str]:
        """The window finds this method by its name. An undo reaches the chip only for fields in sight."""
        source = self._editor.chip.role("brightness_source")
        return [field.name for field in (self._register, source) if field and self._register]

    def _follow_bench(self) -> None:
        seen = self._session.observation
        if seen and seen.inputs != self._bench_inputs:
            self._refresh()

    def _refresh(self) -> None:
        editor = self._editor
        seen = self._session.observation
        self._bench_inputs = dict(seen.inputs) if seen else None
        in_force = editor.chip_setup  # a staged change of source is not in control yet
        control = brightness_control(in_force)
        self._register = control.field if control else None
        pin_level = self._session.pin_level
        is_on_bench = control is not None and control.field is None and pin_level is not None
        if self._register:
            self._level = (editor.code(self._register) or 0) / self._register.maximum
        elif is_on_bench:
            self._level = pin_level
        else:
            self._level = control.level if control else None
        self._source.setText(f"Brightness: {self._describe(control, is_on_bench)}")
        self._slider.setEnabled(is_on_bench or (self._register is not None and not editor.stale))
        writing(self._slider, self._register is not None and editor.writes_at_once)
        writing(self._take, editor.writes_at_once)
        self.setEnabled(self._session.production_run is None)
        self._slider.show_value(round((self._level or 0) * _TOP))
        if editor.stale and not is_on_bench:
            self._value.setText("stale")
        else:
            self._value.setText("–" if self._level is None else f"{self._level * 100:.1f}%")
        can_switch = editor.chip.role("brightness_source") and in_force.means("dimming_mode") != "direct"
        self._take.setVisible(bool(can_switch and in_force.means("brightness_source") != "register"))

    def _describe(self, control: BrightnessSource | None, is_on_bench: bool) -> str:
        if control is None:
            return "source unknown"
        text = f"{control.name} (bench)" if is_on_bench else control.name
        if control.register_ignored:
            text += ", direct PWM"
        if control.field and control.field.name in self._editor.waiting:
            text += ", pending"
        return text

    def _move(self, position: int) -> None:
        if self._register:
            code = round(position / _TOP * self._register.maximum)
            self._editor.edit({self._register.name: code}, merge=self._slider.continues_drag)
        else:
            value, unit = pin_input(self._editor.setup, position / _TOP)
            change = {"dim_voltage" if unit == "V" else "pwm_duty": format_quantity(value, unit)}
            self._workspace.tasks.spawn(self._session.use_bench(lambda board: board.set(change)))

    def _take_control(self) -> None:
        chip = self._editor.chip
        register = chip.role("brightness")
        source = chip.role("brightness_source")
        if register and source:
            level = {} if self._level is None else {register.name: round(self._level * register.maximum)}
            self._editor.edit(level | {source.name: source.code_that_means("register") or 0})
