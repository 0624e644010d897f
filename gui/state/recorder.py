"""Recording, the trigger, and the recording that is being looked at. They keep running whichever page is in view."""

import contextlib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from backlit.bus.buslog import clock_time
from backlit.editing.editor import Editor
from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.timeline.recording import Recording
from backlit.health.timeline.trigger import MOST_CAPTURES, Trigger
from gui.state.notice import Action, Notice
from gui.state.session import Session
from gui.state.tasks import Tasks
from support.errors import BacklitError, InputError
from support.folders import data_folder

if TYPE_CHECKING:
    from backlit.health.timeline.playback import Playback


class Recorder(QObject):
    playback_changed = Signal()
    open_requested = Signal(object)

    def __init__(self, editor: Editor, session: Session, tasks: Tasks, tell: Callable[[Notice], object]) -> None:
        super().__init__()
        self._editor = editor
        self._session = session
        self._tasks = tasks
        self._tell = tell
        self.recording: Recording | None = None
        self.trigger: Trigger | None = None
        self.playback: Playback | None = None
        self._last_trigger_text = ""
        session.sampled.connect(self._take)
        session.changed.connect(self._follow_session)

    def _follow_session(self) -> None:
        if self._session.open_chip is None:
            self.stop_recording()
            self.disarm()
        else:
            self.close_playback()

    def record(self, path: Path) -> None:
        if self._session.open_chip:
            self.recording = Recording(path, self._editor.chip_setup, self._session.bus)

    def stop_recording(self) -> None:
        recording = self.recording
        self.recording = None
        if recording:
            recording.close()
            self._offer(f"The recording is in {recording.path}.", "note", recording.path)

    def arm(self, conditions: Sequence[str], before: float, after: float) -> None:
        if self._session.open_chip:
            setup = self._editor.chip_setup
            folder = data_folder() / "captures"
            self.trigger = Trigger(setup, self._session.bus, conditions, before, after, folder)

    def disarm(self) -> None:
        trigger = self.trigger
        self.trigger = None
        if trigger and trigger.is_capturing:
            trigger.close()
            self._offer_capture(trigger)

    def play(self, playback: "Playback") -> None:
        self.playback = playback
        self.playback_changed.emit()

    def close_playback(self) -> None:
        if self.playback:
            self.playback = None
            self.playback_changed.emit()

    def _take(self, sample: Sample, events: list[Event]) -> None:
        try:
            if self.recording:
                self.recording.add(sample, events)
        except InputError as error:
            self.recording = None
            self._tell(Notice(f"The recording has stopped. {error}", "error"))
        try:
            if self.trigger:
                self._feed(self.trigger, sample, events)
        except InputError as error:
            self.trigger = None
            self._tell(Notice(f"The trigger is disarmed, since it cannot keep what it catches. {error}", "error"))

    def _feed(self, trigger: Trigger, sample: Sample, events: list[Event]) -> None:
        was_capturing = trigger.is_capturing
        if fired := trigger.add(sample, events):
            self._last_trigger_text = f"{fired.text}, at {clock_time(fired.time)}."
            self._session.trace.events.append(fired)
            self._tasks.spawn(self._read_every_register())  # the reading comes back as a sample, into the capture
        elif was_capturing and not trigger.is_capturing:
            self._offer_capture(trigger)
            if trigger.is_spent:
                self.trigger = None

    async def _read_every_register(self) -> None:
        with contextlib.suppress(BacklitError):  # the capture itself shows that contact was lost
            await self._session.read_all()

    def _offer_capture(self, trigger: Trigger) -> None:
        count = f"That is capture {len(trigger.captures)} of at most {MOST_CAPTURES}"
        self._offer(f"{self._last_trigger_text} {count}, in {trigger.folder}.", "warning", trigger.captures[-1])

    def _offer(self, text: str, tone: str, path: Path) -> None:
        self._tell(Notice(text, tone, Action("Open it", lambda: self.open_requested.emit(path))))
