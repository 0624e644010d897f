"""Recording, the trigger, and the stretch of time that is in view. They last whichever page is open."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, Signal

from backlit.bus.buslog import clock_time
from backlit.editing.editor import Editor
from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.timeline.recording import Recording, save_trace
from backlit.health.timeline.trigger import MOST_CAPTURES, Trigger
from devices.physics.effective import Setup
from gui.state.notice import Action, Notice
from gui.state.session import Session
from gui.state.tasks import Tasks
from gui.state.time_view import TimeView
from support.errors import BacklitError, InputError
from support.folders import data_folder

if TYPE_CHECKING:
    from backlit.health.timeline.playback import Playback


class Recorder(QObject):
    playback_changed = Signal()
    changed = Signal()
    """A recording or the trigger has started or stopped."""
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
        self.view = TimeView(session.trace)
        self._last_trigger_text = ""
        session.sampled.connect(self._take)
        session.changed.connect(self._follow_session)
        for signal in (self.changed, session.changed):
            signal.connect(self._ask_for_evidence)

    def _ask_for_evidence(self) -> None:
        if self._session.open_chip:
            self._session.open_chip.reads_all_after_a_change = self.trigger is not None

    @property
    def bus(self) -> str:
        """The bus that the trace in view was taken on."""
        return self.playback.bus if self.playback else self._session.bus

    @property
    def setup(self) -> Setup:
        """After disconnecting, the trace in view keeps the board that it was taken on."""
        if self.playback:
            return Setup(self.playback.trace.chip, {}, self.playback.board)
        if self._session.open_chip or not self._session.trace.times:
            return self._editor.chip_setup
        return self._session.last_setup

    @property
    def moment(self) -> float | None:
        """The time that is being looked at, unless it is now."""
        return self.view.cursors[0] or (self.view.trace.span[1] if self.playback else None)

    def _follow_session(self) -> None:
        if self._session.open_chip is None:
            self.stop_recording()
            self._end_capture()
            return
        if self.trigger:
            self.trigger.carry_on(self._editor.chip_setup, self._session.bus)
        self.playback = None
        self._show_source()

    def forget_chip(self) -> None:
        self.disarm()
        self.playback = None
        self._show_source()

    def _show_source(self) -> None:
        self.view.show_trace(self.playback.trace if self.playback else self._session.trace)
        if self.playback:
            self.view.show_all()
            self.view.put_cursor(0, self.playback.trace.moment_of_interest())
        self.playback_changed.emit()

    def record(self, path: Path) -> None:
        if self._session.open_chip:
            self.recording = Recording(path, self._editor.chip_setup, self._session.bus)
            self.changed.emit()

    def stop_recording(self) -> None:
        recording = self.recording
        self.recording = None
        if recording:
            self.changed.emit()
            recording.close()
            self._offer(f"The recording is in {recording.path}.", "note", recording.path)

    def arm(self, conditions: Sequence[str], before: float, after: float) -> None:
        if self._session.open_chip:
            setup = self._editor.chip_setup
            folder = data_folder() / "captures"
            self.trigger = Trigger(setup, self._session.bus, conditions, before, after, folder)
            self.changed.emit()

    def disarm(self) -> None:
        try:
            self._end_capture()
        finally:
            self.trigger = None
            self.changed.emit()

    def _end_capture(self) -> None:
        if self.trigger and self.trigger.is_capturing:
            self.trigger.close()
            self._offer_capture(self.trigger)

    def play(self, playback: "Playback") -> None:
        self.playback = playback
        self._show_source()

    def close_playback(self) -> None:
        if self.playback:
            self.playback = None
            self._show_source()

    async def save(self, path: Path, start: float, end: float) -> None:
        """Keep a stretch of the trace in view as a recording."""
        part = self.view.trace.part(start, end)
        await self._tasks.in_background(partial(save_trace, part, path, self.setup, self.bus))
        self._offer(f"Saved {path}.", "note", path)

    def _take(self, sample: Sample, events: list[Event]) -> None:
        try:
            if self.recording:
                self.recording.add(sample, events)
        except InputError as error:
            self.recording = None
            self.changed.emit()
            self._tell(Notice(f"The recording has stopped. {error}", "error"))
        try:
            if self.trigger:
                self._feed(self.trigger, sample, events)
        except InputError as error:
            self.trigger = None
            self.changed.emit()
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
                self.disarm()

    async def _read_every_register(self) -> None:
        with contextlib.suppress(BacklitError):  # the capture itself shows that contact was lost
            await self._session.read_all()

    def _offer_capture(self, trigger: Trigger) -> None:
        count = f"That is capture {len(trigger.captures)} of at most {MOST_CAPTURES}"
        self._offer(f"{self._last_trigger_text} {count}, in {trigger.folder}.", "warning", trigger.captures[-1])

    def _offer(self, text: str, tone: str, path: Path) -> None:
        self._tell(Notice(text, tone, Action("Open it", lambda: self.open_requested.emit(path))))
