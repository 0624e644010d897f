"""Set a sweep up, and run it."""

import asyncio
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFormLayout, QWidget

from backlit.light.meter import Meter, NoReading, choose_meter, parse_reading
from backlit.light.sweep import USUAL_POINTS, Sweep, parse_points, parse_settling, try_meter, usual_settling
from gui.pages.dimming.takeover import TakeoverDialog
from gui.state.preferences import save_preferences
from gui.state.workspace import Workspace
from gui.widgets.basic import (
    LONGEST_COMMAND,
    STRETCH,
    Combo,
    button,
    column,
    holding,
    label,
    line_edit,
    named,
    retitle,
    row,
    show_text,
    typeset,
    writing,
)
from gui.widgets.dialogs import pick_file, until_closed
from support.errors import BacklitError, InputError
from support.folders import free_path
from support.units import format_quantity

_HEIGHT = 340
"""With room for the progress, and for a problem."""
_EXPLANATION = (
    "The brightness goes from full to off and back to full, and is then put back as it was. Let the panel warm up "
    "first. The command is kept in this computer's settings, and never in a profile."
)


class SweepDialog(TakeoverDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, workspace, "Sweep the light")
        self.finished_sweep: Sweep | None = None
        self._typed: asyncio.Future[float | None] | None = None
        self._reading = line_edit("Reading", "Nits, then Enter. Enter alone skips the point.")
        self._reading.returnPressed.connect(self._take_typed)
        self._problem = named(label("", "problem", wrap=True), "Sweep problem")
        self._start = writing(button("Start", lambda: workspace.tasks.spawn(self._run())))
        self._cancel = button("Cancel", self.reject)
        self._cancel.setAutoDefault(False)  # or Enter after a reading would press it
        self._cancel.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # and Space, between two readings. Escape does the same.
        self._settings = holding(self._form())
        self._explanation = label(_EXPLANATION, "muted", wrap=True)
        parts = (self._settings, self._explanation, self.bar, self.status, self._reading)
        self.setLayout(column(*parts, self._problem, STRETCH, row(STRETCH, self._cancel, self._start), margin=14))
        self._problem.hide()
        self._start.setDefault(True)
        self._follow_meter()
        self._show_running(False)
        self.setMinimumHeight(_HEIGHT)

    def _form(self) -> QFormLayout:
        workspace = self.workspace
        document = workspace.editor.document
        command = workspace.preferences.meter_command
        meters = [("A command", "command"), ("Typed in", "typed")]
        if self.session.is_simulated:
            meters.insert(0, ("The simulated meter", "simulated"))
        self._meter = Combo("Meter", meters).on_pick(lambda _: self._follow_meter())
        if not (command or self.session.is_simulated):
            self._meter.select("typed")
        self._command = line_edit("Meter command", "One that prints the nits")
        self._command.setMaxLength(LONGEST_COMMAND)
        self._command.setText(command)
        self._points = line_edit("Points")
        self._points.setText(str(USUAL_POINTS))
        self._settle = line_edit("Settling time", tip="How long to wait at each point, after the slope")
        self._file = line_edit("Sweep file")
        self._file.setMaxLength(LONGEST_COMMAND)
        folder = document.path.parent if document.path else Path()
        self._file.setText(str(free_path(folder.absolute() / f"{document.chip.id}-light.csv")))
        choose = button("Choose…", lambda: workspace.tasks.spawn(self._choose_file()))
        choose.setAutoDefault(False)
        form = QFormLayout()
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Meter", self._meter)
        form.addRow("Command", self._command)
        form.addRow("Points", self._points)
        form.addRow("Settle for", self._settle)
        form.addRow("Save as", row(self._file, choose))
        return form

    def _follow_meter(self) -> None:
        kind = self._meter.currentData()
        self._command.setEnabled(kind == "command")
        self._settle.setText(format_quantity(usual_settling(kind), "s"))

    async def _choose_file(self) -> None:
        if path := await pick_file(self, "Save the readings", "CSV (*.csv)", self._file.text()):
            self._file.setText(str(path))

    def _show_running(self, is_running: bool) -> None:
        self.is_busy = is_running
        self._settings.setEnabled(not is_running)
        self._explanation.setVisible(not is_running)
        self._start.setEnabled(not is_running)
        retitle(self._cancel, "Stop" if is_running else "Cancel")
        for widget in (self.bar, self.status):
            widget.setVisible(is_running)
        self._reading.setVisible(is_running and self._meter.currentData() == "typed")
        self._reading.setFocus()

    async def ask(self) -> Sweep | None:
        """Gives a sweep that ran to its end."""
        await until_closed(self)
        return self.finished_sweep

    def reject(self) -> None:
        if self._typed and not self._typed.done():
            self._typed.set_result(None)
        super().reject()

    async def _run(self) -> None:
        sweep = None
        self.stop_asked.clear()
        self._problem.hide()
        try:
            meter = self._chosen_meter()
            self._show_running(True)
            sweep = await self._begin()
            async with self.holding(sweep.lamp):
                await self._take_points(sweep, meter)
        except BacklitError as error:
            progress = f" {sweep.progress}" if sweep else ""
            show_text(self._problem, typeset(f"{error.cause} {error.remedy}{progress}"))
            self._show_running(False)
            return
        if sweep.is_done:
            self.finished_sweep = sweep
        else:
            self.workspace.notify(f"The sweep was stopped, and the brightness is as it was. {sweep.progress}")
        self.accept()

    def _chosen_meter(self) -> Meter | None:
        """None for typed readings."""
        kind = self._meter.currentData()
        command = self._command.text().strip()
        connection = self.session.connection
        if kind == "typed" or connection is None:
            return None
        if kind == "simulated":
            return choose_meter(None, connection.simulator)[1]
        if not command:
            raise InputError("The meter's command is missing.", "Give one, or type the readings in.")
        self.workspace.preferences.meter_command = command
        save_preferences(self.workspace.preferences)
        return choose_meter(command, None)[1]

    async def _begin(self) -> Sweep:
        path = Path(self._file.text().strip()).expanduser().absolute()
        if path.suffix.lower() != ".csv":
            raise InputError("The readings go into a CSV file.", "End its name with .csv.")
        count = parse_points(self._points.text())
        settling = parse_settling(self._settle.text())
        kind = self._meter.currentData()
        return await self.session.use(lambda connection: Sweep(connection, path, count, settling, kind))

    async def _take_points(self, sweep: Sweep, meter: Meter | None) -> None:
        self.bar.setRange(0, len(sweep.levels))
        while not (sweep.is_done or self.stop_asked.is_set()):
            self._show_point(sweep)
            await self.session.use(lambda _: sweep.show_next())
            reading = await self._read(sweep, meter) if await self.wait(sweep.wait) else None
            if not self.stop_asked.is_set():
                await self._record(sweep, reading)

    async def _record(self, sweep: Sweep, reading: float | BacklitError | None) -> None:
        await self.session.use(lambda _: sweep.record(reading))

    def _show_point(self, sweep: Sweep) -> None:
        done = len(sweep.points)
        text = f"Point {done + 1} of {len(sweep.levels)}, at {format_quantity(sweep.next_brightness, '%')}."
        if not sweep.lamp.can_set_brightness:
            by_hand = self._meter.currentData() == "typed"
            text += f" {sweep.lamp.pin_request(sweep.next_level)}" if by_hand else " The command must set that."
        if done:
            nits = sweep.points[-1].nits
            text += " The last had no reading." if nits is None else f" The last was {nits:.5g} nits."
        self.status.setText(text)
        self.bar.setValue(done)

    async def _read(self, sweep: Sweep, meter: Meter | None) -> float | BacklitError | None:
        if meter is None:
            return await self._wait_for_typing()
        read = partial(try_meter, meter, sweep.next_brightness)
        if self._meter.currentData() == "simulated":  # that board belongs to the bus's thread
            return await self.session.use(lambda _: read())
        return await self.workspace.tasks.in_background(read)

    async def _wait_for_typing(self) -> float | None:
        self._typed = asyncio.get_running_loop().create_future()
        self.status.setText(f"{self.status.text()} Read the meter now.")
        self._reading.setFocus()
        try:
            return await self._typed
        finally:
            self._typed = None

    def _take_typed(self) -> None:
        if self._typed is None or self._typed.done():
            show_text(self._problem, "The light has not settled yet. Wait, and read the meter again.")
            self._reading.selectAll()
            return
        text = self._reading.text()
        try:
            self._typed.set_result(parse_reading(text) if text.strip() else None)
        except NoReading as error:
            show_text(self._problem, str(error))
            return
        self._problem.hide()
        self._reading.clear()
        self.status.setText("Checking the chip…")
