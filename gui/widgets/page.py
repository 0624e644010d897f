"""The base of every page. A page lives as long as its chip is the chosen one."""

import asyncio
from collections.abc import Coroutine
from typing import Any

from PySide6.QtWidgets import QWidget

from gui.state.workspace import Workspace


class Page(QWidget):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self.workspace = workspace
        self.editor = workspace.editor
        self.session = workspace.session
        self.chip = workspace.editor.chip
        self.signals = workspace.signals
        self.is_disposed = False
        self._tasks: set[asyncio.Task[Any]] = set()

    def spawn(self, work: Coroutine[Any, Any, object]) -> asyncio.Task[Any]:
        task = self.workspace.tasks.spawn(work)
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    def dispose(self) -> None:
        """Called before the page is deleted, so that nothing of it wakes up afterwards."""
        self.is_disposed = True
        for task in self._tasks:
            task.cancel()
