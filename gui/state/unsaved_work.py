"""A copy of the profile while it is unsaved, so that a crash or a power cut loses only the last moments."""

import contextlib
import threading
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer

from backlit.editing.editor import Editor
from backlit.profiles.profile import Profile, save_profile
from gui.state.signals import EditorSignals
from gui.state.tasks import Tasks
from support.errors import InputError
from support.folders import data_folder, free_path, made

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
    for path in _folder().glob("*.toml"):
        lock = _lock_of(path)
        if lock.tryLock(0):
            lock.unlock()
            paths.append(path)
    return sorted(paths, key=lambda path: -path.stat().st_mtime)


class UnsavedWork(QObject):
    def __init__(self, editor: Editor, signals: EditorSignals, tasks: Tasks) -> None:
        super().__init__()
        self._editor = editor
        self._tasks = tasks
        self._copy: tuple[Path, QLockFile] | None = None
        self._one_writer = threading.Lock()
        self._was_unsaved = False
        self._timer = QTimer(self, singleShot=True, interval=_DELAY_MS)
        self._timer.timeout.connect(self._keep_in_background)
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
        with contextlib.suppress(InputError):  # a data folder that cannot be written must not stop the work
            write = partial(self._write, self._editor.profile(), self._claim())
            self._tasks.spawn(self._tasks.in_background(write))

    def keep_now(self) -> Path:
        path = self._claim()
        with self._one_writer:
            save_profile(self._editor.profile(), path)
        return path

    def _claim(self) -> Path:
        if self._copy is None:
            path = free_path(made(_folder()) / f"{self._editor.chip.id}.toml")
            self._copy = path, _lock_of(path)
            self._copy[1].tryLock(0)
        return self._copy[0]

    def _write(self, profile: Profile, path: Path) -> None:
        with self._one_writer, contextlib.suppress(InputError):
            if self._copy and self._copy[0] == path:  # it may have been saved meanwhile
                save_profile(profile, path)

    def release(self) -> None:
        """The work is saved, or the user has let it go."""
        self._timer.stop()
        with self._one_writer:
            if self._copy:
                path, lock = self._copy
                self._copy = None
                with contextlib.suppress(OSError):
                    path.unlink()
                lock.unlock()
