"""The dimming preview."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QGridLayout, QLabel, QMenu, QTabBar, QVBoxLayout, QWidget

from backlit.editing.step_response import run_step, why_no_step
from backlit.export.light_table import TABLE_FORMATS
from backlit.figures.curve import SCALES
from backlit.figures.model import Figure, Series, View
from backlit.figures.preview import VIEWS, ViewOptions, make_view
from backlit.figures.render import save_view
from devices.description.parts import with_part_labels
from devices.physics.dimming import Dimming
from devices.physics.dimming_settings import dimming_of
from devices.physics.effective import Setup
from gui.pages.dimming.controls import Percentage, setting_editors
from gui.pages.dimming.light_panel import LightPanel
from gui.pages.dimming.swatch import Swatch
from gui.state.workspace import Workspace
from gui.theme import small_font
from gui.widgets.basic import (
    GAP,
    STRETCH,
    Combo,
    as_tooltip,
    button,
    card,
    column,
    holding,
    label,
    named,
    row,
    scrolling,
    show_text,
    writing,
)
from gui.widgets.dialogs import pick_file
from gui.widgets.page import Page
from gui.widgets.plots import PINNED_COLOUR, FigureStack
from support.errors import InputError

_NAMES = (*VIEWS, "light")
_TITLES = ("Waveforms", "Curve", "Slope", "Dither", "Flicker", "Spread spectrum", "Light")
_FINDINGS_HEIGHT = 96
_MOST_FACTS = 7
_STEP_TIP = "Make this step through the brightness register, read the outputs back, then restore the brightness"
_SECONDS = {"ms": 1e-3, "µs": 1e-6, "ns": 1e-9}


def _pinned_series(pinned: Figure, now: Figure) -> list[Series]:
    """The pinned figure's traces in the present figure's units; none if the two cannot be compared."""
    x_factor = _conversion(pinned.x.unit, now.x.unit)
    y_factor = _conversion(pinned.y.unit, now.y.unit)
    if x_factor is None or y_factor is None:
        return []
    lanes = {series.name: series.offset for series in now.series}
    converted = []
    for old in pinned.series:
        # Named ticks mean that traces are stacked in lanes, each lifted by its `offset`.
        has_lost_its_lane = pinned.y.ticks and old.name not in lanes and old.style != "area"
        if not has_lost_its_lane:
            x = old.x * x_factor
            y = old.y * y_factor
            offset = lanes.get(old.name, old.offset)
            converted.append(Series(f"Pinned {old.name}", x, y, PINNED_COLOUR, old.style, offset, in_legend=False))
    return converted


def _conversion(old_unit: str, new_unit: str) -> float | None:
    if old_unit in _SECONDS and new_unit in _SECONDS:
        return _SECONDS[old_unit] / _SECONDS[new_unit]
    return 1.0 if old_unit == new_unit else None


class DimmingPage(Page):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._pinned: dict[str, View] = {}
        self._measured: tuple[tuple[float, float], ...] = ()
        """The step as it was read back from the chip. It is drawn only while `_step_key` equals `_measured_for`."""
        self._measured_for: object = None
        self._is_stepping = False
        side = card(scrolling(self._controls()))
        side.setFixedWidth(250)
        self.setLayout(row(side, self._display(), margin=GAP))
        self._tabs.currentChanged.connect(self._switch_view)
        for control in (self._brightness, self._from, self._to):
            control.changed.connect(self._redraw)
        self.signals.setup_changed.connect(self._redraw)
        self.session.changed.connect(self._redraw)
        self._switch_view()

    def _controls(self) -> QVBoxLayout:
        self._brightness = Percentage("Preview at", 0.3, curve=3)
        self._brightness.setToolTip("Only the preview follows this; nothing is written.")
        self._scale = Combo("Scale", zip(("Linear", "Logarithmic", "Perceived (CIE L*)"), SCALES, strict=True))
        self._scale.on_pick(lambda _: self._redraw())
        self._from = Percentage("From", 0.1)
        self._to = Percentage("To", 0.9)
        self._swatch = Swatch()
        self._swatch.show_brightness(self._from.value)
        self._run = writing(button("Run on chip", lambda: self.spawn(self._run_on_chip())))
        play = button("Play", self._play, "Play the step in the swatch")
        step = holding(column(self._from, self._to, self._swatch, row(play, self._run)))
        self._light = LightPanel(self)
        self._shown_in = {
            self._brightness: ["waveforms", "curve", "dither", "flicker"],
            self._scale: ["curve"],
            step: ["slope"],
            self._light: ["light"],
        }
        self._effect = named(label("", "muted", wrap=True), "Effect of the settings")
        self._effect.setFont(small_font())
        editors = setting_editors(self.workspace)
        self._shown_in[self._effect] = [view for views in editors.values() for view in views]
        self._shown_in |= editors
        layout = column(*self._shown_in, STRETCH, gap=9)
        layout.setContentsMargins(0, 0, 4, 0)
        return layout

    def _display(self) -> QWidget:
        self._tabs = named(QTabBar(), "Dimming views")
        self._tabs.setExpanding(False)
        for title in _TITLES:
            self._tabs.addTab(title)
        self._pin = button("Pin", self._toggle_pin, "Keep these curves, to compare other settings with")
        self._pin.setCheckable(True)
        export = button("Export", lambda: None, "Save this view")
        menu = QMenu(self)
        for suffix in ("png", "svg", "csv"):
            menu.addAction(f"{suffix.upper()}…", partial(self._start_export, suffix))
        self._table_exports = [menu.addSeparator()]
        for name, form in TABLE_FORMATS.items():
            self._table_exports.append(menu.addAction(f"Table: {form.title}…", partial(self._export_table, name)))
        export_driver = partial(self.workspace.export_requested.emit, "driver")
        if self.chip.spec.bus:
            self._table_exports.append(menu.addAction("The driver, with this table…", export_driver))
        export.setMenu(menu)
        self._light.findings.setFixedHeight(_FINDINGS_HEIGHT)
        self._figures = FigureStack()
        self._cursor = named(label("", "muted", mono=True), "Cursor")
        self._notes = named(label("", "assumed", wrap=True), "Assumptions")
        self._cursor.setMinimumWidth(1)
        self._figures.pointed.connect(self._cursor.setText)
        self._facts: list[tuple[QLabel, QLabel]] = [(label("", "muted"), label(mono=True)) for _ in range(_MOST_FACTS)]
        self._fact_grid = QGridLayout()
        self._fact_grid.setVerticalSpacing(0)
        self._fact_grid.setHorizontalSpacing(18)
        self._fact_grid.setContentsMargins(0, 4, 0, 8)
        for index, (caption, value) in enumerate(self._facts):
            caption.setFont(small_font())
            value.setAlignment(Qt.AlignmentFlag.AlignTop)
            self._fact_grid.addWidget(caption, 0, index)
            self._fact_grid.addWidget(value, 1, index)
        return card(
            row(self._tabs, STRETCH, self._pin, export),
            self._fact_grid,
            self._figures,
            self._cursor,
            self._notes,
            self._light.findings,
            grow=(0, 0, 1),
        )

    @property
    def _name(self) -> str:
        return _NAMES[self._tabs.currentIndex()]

    def _setup(self) -> tuple[Setup, list[str]]:
        """The board's straps win over those that the chip reports, so that another strap can be tried here."""
        setup = self.editor.setup
        on_board = [strap.field for key, strap in self.chip.spec.straps.items() if key in setup.board]
        overruled = [name for name in on_board if name and not self.chip.fields[name].is_setting]
        preview = replace(setup, codes={name: code for name, code in setup.codes.items() if name not in overruled})
        differing = [name for role, name in self.chip.spec.roles.items() if preview.code(role) != setup.code(role)]
        if not differing:
            return preview, []
        return preview, [f"Drawn for the board's straps; the chip reports another {', '.join(differing)}."]

    def _step_key(self, dimming: Dimming) -> object:
        return dimming, self._from.value, self._to.value

    def show_light(self) -> None:
        self._tabs.setCurrentIndex(_NAMES.index("light"))

    def _view(self) -> View:
        if self._name == "light":
            return self._light.view()
        setup, remarks = self._setup()
        is_measured = self._name == "slope" and self._measured_for == self._step_key(dimming_of(setup))
        measured = self._measured if is_measured else ()
        options = ViewOptions(
            self._brightness.value,
            self._scale.currentData(),
            (self._from.value, self._to.value),
            measured,
            self._pinned.get(self._name),
        )
        view = make_view(self._name, setup, options)
        return replace(view, notes=[*remarks, *view.notes])

    def _pinned_over(self, view: View) -> list[Sequence[Series]]:
        pinned = self._pinned.get(self._name)
        return list(map(_pinned_series, pinned.figures, view.figures)) if pinned else []

    def _switch_view(self) -> None:
        for widget, views in self._shown_in.items():
            widget.setVisible(self._name in views)
        self._light.findings.setVisible(self._name == "light")
        for action in self._table_exports:
            action.setVisible(self._name == "light")
        self._pin.setChecked(self._name in self._pinned)
        self._redraw()

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw()

    def _redraw(self) -> None:
        if not self.isVisible() or self._is_stepping:
            return
        view = self._view()
        self._figures.show_figures(view.figures, self._pinned_over(view))
        for index, (caption, value) in enumerate(self._facts):
            texts = view.facts[index] if index < len(view.facts) else ("", "")
            value.setWordWrap(len(texts[1]) > 20)
            self._fact_grid.setColumnStretch(index, int(index < len(view.facts)))
            show_text(caption, texts[0])
            show_text(value, texts[1])
        show_text(self._notes, with_part_labels(" ".join(view.notes)))
        written = "are staged for the chip" if self.editor.is_staging else "are written to the chip at once"
        self._effect.setText(
            f"Register fields below {written}." if self.editor.online else "The values below go to the profile."
        )
        if self._name == "slope":
            reason = why_no_step(self.editor.chip_setup) or ("" if self.editor.online else "Connect to a chip first.")
            self._run.setEnabled(not reason)
            self._run.setToolTip(as_tooltip(reason or _STEP_TIP))

    def _toggle_pin(self) -> None:
        if self._pinned.pop(self._name, None) is None:
            self._pinned[self._name] = self._view()
        self._redraw()

    def _play(self) -> None:
        dimming = dimming_of(self._setup()[0])
        self._swatch.play(partial(dimming.slope, self._from.value, self._to.value), dimming.slope_duration)

    async def _run_on_chip(self) -> None:
        key = self._step_key(dimming_of(self._setup()[0]))
        step = partial(run_step, start=self._from.value, end=self._to.value)
        self._is_stepping = True
        self._run.setEnabled(False)
        try:
            self._measured = tuple(await self.session.use(step))
            self._measured_for = key
        finally:
            self._is_stepping = False
            if not self.is_disposed:
                self._redraw()

    def _export_table(self, name: str) -> None:
        self.spawn(self._light.export(name))

    def _start_export(self, suffix: str) -> None:
        self.spawn(self._export(suffix))

    async def _export(self, suffix: str) -> None:
        view = self._view()
        if not view.figures:
            raise InputError("There is nothing to export.", "Mend what the findings say first.")
        pinned = self._pinned_over(view) or [()] * len(view.figures)
        figures = [
            replace(figure, series=[*extra, *figure.series]) for figure, extra in zip(view.figures, pinned, strict=True)
        ]
        if path := await pick_file(
            self, "Export the view", f"{suffix.upper()} (*.{suffix})", f"{self.chip.id}-{self._name}.{suffix}"
        ):
            save_view(replace(view, figures=figures), path)
            self.workspace.notify(f"Exported {path}.")
