"""Copies of the unsaved profile and of pasted text, so that a crash or a power cut loses only the last moments."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from backlit.editing.editor import Editor
from backlit.profiles.profile import save_profile
from gui.state.signals import EditorSignals
from gui.state.tasks import Tasks
from support.errors import InputError
from support.folders import data_folder, free_path, made
from support.textfiles import write_atomically

PASTED_SUFFIX = ".txt"
_DELAY_MS = 2000


def _folder() -> Path:
    return data_folder() / "recovered"


def _lock_of(path: Path) -> QLockFile:
    lock = QLockFile(f"{path}.lock")
    lock.setStaleLockTime(0)  # it is stale only once its process has gone
    return lock


def left_over() -> list[Path]:
    """The copies whose windows never closed in order, the latest first."""
    paths = []
    for path in [*_folder().glob("*.toml"), *_folder().glob(f"*{PASTED_SUFFIX}")]:
        lock = _lock_of(path)
        if lock.tryLock(0):
            lock.unlock()
            paths.append(path)
    return sorted(paths, key=lambda path: -path.stat().st_mtime)


class _Copy:
    """One file, which is locked for as long as this window has it."""

    def __init__(self, editor: Editor, tasks: Tasks, suffix: str) -> None:
        self._editor = editor
        self._tasks = tasks
        self._suffix = suffix
        self._held: tuple[Path, QLockFile] | None = None
        self._one_writer = threading.Lock()

    def write_now(self, save: Callable[[Path], object]) -> Path:
        path = self._claim()
        with self._one_writer:
            save(path)
        return path

    def write_in_background(self, save: Callable[[Path], object]) -> None:
        with contextlib.suppress(InputError):  # a data folder that cannot be written must not stop the work
            self._tasks.spawn(self._tasks.in_background(partial(self._write, save, self._claim())))

    def _claim(self) -> Path:
        if self._held is None:
            path = free_path(made(_folder()) / f"{self._editor.chip.id}{self._suffix}")
            self._held = path, _lock_of(path)
            self._held[1].tryLock(0)
        return self._held[0]

    def _write(self, save: Callable[[Path], object], path: Path) -> None:
        with self._one_writer, contextlib.suppress(InputError):
            if self._held and self._held[0] == path:  # it may have been released meanwhile
                save(path)

    def release(self) -> None:
        with self._one_writer:
            if self._held:
                path, lock = self._held
                self._held = None
                with contextlib.suppress(OSError):
                    path.unlink()
                lock.unlock()


class UnsavedWork(QObject):
    def __init__(self, editor: Editor, signals: EditorSignals, tasks: Tasks) -> None:
        super().__init__()
        self._editor = editor
        self._profile = _Copy(editor, tasks, ".toml")
        self._pasted = _Copy(editor, tasks, PASTED_SUFFIX)
        self._was_unsaved = False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._keep_in_background)
        signals.chip_changed.connect(self._pasted.release)  # the copy is named for the chip
        signals.loaded.connect(self.release)
        signals.setup_changed.connect(self._keep_soon)
        signals.values_changed.connect(self._follow_saving)

    def _follow_saving(self) -> None:
        is_unsaved = self._editor.document.is_unsaved
        if is_unsaved and not self._was_unsaved:
            self._keep_soon()
        elif self._was_unsaved and not is_unsaved:
            self.release()
        self._was_unsaved = is_unsaved

    def _keep_soon(self) -> None:
        if self._editor.document.is_unsaved and not self._timer.isActive():
            self._timer.start()

    def _keep_in_background(self) -> None:
        self._profile.write_in_background(partial(save_profile, self._editor.profile()))

    def keep_now(self) -> Path:
        return self._profile.write_now(partial(save_profile, self._editor.profile()))

    def release(self) -> None:
        """The profile is saved, or the user has let it go."""
        self._timer.stop()
        self._profile.release()

    def keep_pasted(self, text: str) -> None:
        """The Decode page's text. Without any, the copy goes."""
        if text.strip():
            self._pasted.write_in_background(lambda path: write_atomically(path, text.encode(errors="replace")))
        else:
            self._pasted.release()
