"""Dialogs that are awaited. `exec()` inside a coroutine would freeze every other task for good."""

import asyncio
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QMessageBox, QWidget

_MOST_TOLD = 3000


async def until_closed(dialog: QDialog) -> int:
    finished: asyncio.Future[int] = asyncio.get_running_loop().create_future()
    dialog.finished.connect(lambda code: None if finished.done() else finished.set_result(code))
    dialog.open()
    try:
        return await finished
    finally:
        dialog.hide()
        dialog.deleteLater()


async def ask(parent: QWidget, title: str, text: str, choices: Sequence[str]) -> str | None:
    """Returns the choice, or None for Cancel, which is the default."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, "", parent=parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    buttons = {choice: box.addButton(choice, QMessageBox.ButtonRole.AcceptRole) for choice in choices}
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    await until_closed(box)
    return next((choice for choice, made in buttons.items() if made is box.clickedButton()), None)


async def tell(parent: QWidget, title: str, text: str) -> None:
    box = QMessageBox(QMessageBox.Icon.NoIcon, title, "", QMessageBox.StandardButton.Close, parent.window())
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    box.setText(text[:_MOST_TOLD])
    await until_closed(box)


async def pick_file(parent: QWidget, title: str, kinds: str, save_as: str = "") -> Path | None:
    """Choose a file to open; or, given a name to suggest, one to save."""
    dialog = QFileDialog(parent.window(), title, "", kinds)
    dialog.setFileMode(QFileDialog.FileMode.AnyFile if save_as else QFileDialog.FileMode.ExistingFile)
    if save_as:
        dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
        dialog.setDefaultSuffix(Path(save_as).suffix.lstrip("."))
        dialog.selectFile(save_as)
    return Path(dialog.selectedFiles()[0]) if await until_closed(dialog) and dialog.selectedFiles() else None


async def pick_folder(parent: QWidget, title: str) -> Path | None:
    dialog = QFileDialog(parent.window(), title)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    return Path(dialog.selectedFiles()[0]) if await until_closed(dialog) and dialog.selectedFiles() else None
