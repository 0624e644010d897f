"""The boxes that edit the profile's brightness table."""

import math
from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from backlit.light.spec import Level, LightSpec
from gui.state.workspace import Workspace
from gui.theme import mono_font
from gui.widgets.basic import STRETCH, Combo, Slider, column, label, line_edit, restyle, row
from gui.widgets.problem import ProblemTip
from support.errors import InputError

_CURVES = {"lstar": "CIE L*", "gamma2.2": "Gamma", "log": "Logarithmic", "linear": "Linear"}
_POSITIONS = 1000
_DECADES = {"lowest": (-5, -1), "highest": (-1, 0)}
"""The powers of ten, of full scale, that each slider runs between."""
_BOX_WIDTH = 112


def spec_in_view(workspace: Workspace) -> LightSpec:
    return workspace.editor.document.light or LightSpec()


class SpecBox(QWidget):
    """One key, typed as in a profile. A value that is refused stays in the box, with the reason beside it."""

    def __init__(self, workspace: Workspace, key: str, title: str, show: Callable[[LightSpec], str], tip: str) -> None:
        super().__init__()
        self._workspace = workspace
        self._key = key
        self._show = show
        self.prefix = ""
        """What goes before the typed text."""
        self._tip = ProblemTip(self)
        self._box = line_edit(title, tip=tip)
        self._box.setFont(mono_font())
        self._box.setFixedWidth(_BOX_WIDTH)
        self._box.setAlignment(Qt.AlignmentFlag.AlignRight)
        self._box.editingFinished.connect(self.finish_typing)
        self.setLayout(row(label(title), STRETCH, self._box))
        self.setFocusProxy(self._box)
        self._shown = ""
        workspace.signals.setup_changed.connect(self.refresh)

    def refresh(self) -> None:
        text = self._show(spec_in_view(self._workspace))
        if text != self._shown:
            self._shown = text
            self._box.setText(text)
            self._mark("")

    def _mark(self, problem: str) -> None:
        self._tip.say(problem)
        restyle(self._box, "tone", "error" if problem else "")

    def finish_typing(self) -> None:
        if not self._box.isModified():
            return
        self._box.setModified(False)
        editor = self._workspace.editor
        try:
            changed = spec_in_view(self._workspace).changed(editor.chip, {self._key: self.prefix + self._box.text()})
        except InputError as error:
            self._mark(str(error))
            return
        self._shown = ""
        editor.set_light(changed)
        self.refresh()


class LightControls(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._full_nits: float | None = None
        self._curve = Combo("Curve", [(title, name) for name, title in _CURVES.items()]).on_pick(self._pick_curve)
        self._curve.setFixedWidth(_BOX_WIDTH)
        steps = SpecBox(workspace, "steps", "Steps", lambda spec: str(spec.steps), "With step 0, which is off")
        self._gamma = SpecBox(workspace, "curve", "Exponent", lambda spec: spec.curve.removeprefix("gamma"), "")
        self._gamma.prefix = "gamma"
        tip = "In percent of full scale; or in nits, once the panel is measured"
        lowest = SpecBox(workspace, "lowest", "Lowest", lambda spec: str(spec.lowest), tip)
        highest = SpecBox(workspace, "highest", "Highest", lambda spec: str(spec.highest), tip)
        tip = "The count at which the host's PWM is always high"
        self._counts = SpecBox(workspace, "counts", "PWM counts", lambda spec: str(spec.counts), tip)
        self._sliders = {key: self._slider(key) for key in _DECADES}
        curve = row(label("Curve"), STRETCH, self._curve)
        ends = (lowest, self._sliders["lowest"], highest, self._sliders["highest"])
        self.setLayout(column(steps, curve, self._gamma, *ends, self._counts, gap=4))
        for box in (steps, self._gamma, lowest, highest, self._counts):
            box.refresh()

    def _slider(self, key: str) -> Slider:
        return Slider(f"{key.title()} light", _POSITIONS, lambda position: self._slide(key, position))

    def _pick_curve(self, name: str) -> None:
        self._workspace.editor.set_light(replace(spec_in_view(self._workspace), curve=name))

    def _slide(self, key: str, position: int) -> None:
        """The light keeps its unit."""
        spec = spec_in_view(self._workspace)
        low, high = _DECADES[key]
        share = 10 ** (low + (high - low) * position / _POSITIONS)
        level = Level(float(f"{share:.3g}"), "%")
        if getattr(spec, key).unit == "nits" and self._full_nits:
            level = Level(float(f"{share * self._full_nits:.3g}"), "nits")
        changed = replace(spec, lowest=level) if key == "lowest" else replace(spec, highest=level)
        self._workspace.editor.set_light(changed, merge=self._sliders[key].continues_drag)

    def follow(self, full_nits: float | None, is_by_pin: bool) -> None:
        spec = spec_in_view(self._workspace)
        self._full_nits = full_nits
        is_gamma = spec.curve.startswith("gamma")
        self._curve.select("gamma2.2" if is_gamma else spec.curve)
        self._gamma.setVisible(is_gamma)
        self._counts.setVisible(is_by_pin)
        for key, (low, high) in _DECADES.items():
            level = getattr(spec, key)
            share = level.value / (full_nits or level.value) if level.unit == "nits" else level.value
            self._sliders[key].show_value(round((math.log10(share) - low) / (high - low) * _POSITIONS))
