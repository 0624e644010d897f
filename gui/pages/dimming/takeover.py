"""A dialog that has the chip's brightness for a while. Nothing else can be edited or saved meanwhile."""

import asyncio
import contextlib
from collections.abc import AsyncIterator

from PySide6.QtWidgets import QDialog, QProgressBar, QWidget

from backlit.health.monitor import Sample
from backlit.light.lamp import Lamp
from backlit.light.table import Table, light_text
from gui.state.workspace import Workspace
from gui.widgets.basic import STRETCH, button, column, label, named, row
from support.errors import InputError

_MOST_PLAYED = 256
_PLAYING_TIME = 6.0
_STEPS_BETWEEN_CHECKS = 16


class TakeoverDialog(QDialog):
    def __init__(self, parent: QWidget, workspace: Workspace, title: str) -> None:
        super().__init__(parent.window())
        self.setWindowTitle(title)
        self.setMinimumWidth(520)
        self.workspace = workspace
        self.session = workspace.session
        self.stop_asked = asyncio.Event()
        self.status = named(label("", wrap=True), "Progress")
        self.bar = named(QProgressBar(), "Progress bar")
        self.bar.setTextVisible(False)
        self.is_busy = False

    def reject(self) -> None:
        """It stays until the settings are back."""
        self.stop_asked.set()
        if not self.is_busy:
            super().reject()

    async def wait(self, seconds: float) -> bool:
        """False if the user has asked to stop."""
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(self.stop_asked.wait(), seconds)
        return not self.stop_asked.is_set()

    @contextlib.asynccontextmanager
    async def holding(self, lamp: Lamp) -> AsyncIterator[None]:
        """Polling goes on meanwhile, and what its reads clear must stop the work too."""
        session = self.session

        def pass_on(sample: Sample) -> None:
            lamp.notice_faults(sample.consumed)

        session.sampled.connect(pass_on)
        session.give_back = lamp.give_back
        try:
            yield
        finally:
            session.sampled.disconnect(pass_on)
            try:
                if session.connection is lamp.connection:
                    await session.use(lambda _: lamp.give_back())
            finally:
                session.give_back = None


class PlayDialog(TakeoverDialog):
    def __init__(self, parent: QWidget, workspace: Workspace) -> None:
        super().__init__(parent, workspace, "Play the table")
        self.setLayout(column(self.status, self.bar, row(STRETCH, button("Stop", self.reject)), margin=14))

    async def play(self, table: Table) -> None:
        lamp = await self.session.use(lambda connection: Lamp(connection, "run of the table", without_slope=True))
        if not lamp.can_set_brightness:
            raise InputError(f"Backlit cannot drive the {lamp.control.name}.", "Export the table to your firmware.")
        self.is_busy = True
        self.open()
        try:
            async with self.holding(lamp):
                await self._step_through(lamp, table)
        finally:
            self.hide()
            self.deleteLater()

    async def _step_through(self, lamp: Lamp, table: Table) -> None:
        last = len(table.levels) - 1
        count = min(last, _MOST_PLAYED)
        self.bar.setRange(0, count)
        for number in range(count + 1):
            step = number * last // count
            level = round(int(table.levels[step]) * lamp.control.top / table.response.control.top)
            await self._set_level(lamp, level)
            self.status.setText(f"Step {step} of {last}: {light_text(table.response, table.light[step])} predicted.")
            self.bar.setValue(number)
            if number % _STEPS_BETWEEN_CHECKS == 0 or number == count:
                await self.session.use(lambda _: lamp.check())
            if not await self.wait(_PLAYING_TIME / count):
                return

    async def _set_level(self, lamp: Lamp, level: int) -> None:
        await self.session.use(lambda _: lamp.set_level(level))
