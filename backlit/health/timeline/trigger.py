"""Keep the polls before and after a fault or a state as a recording, and then wait for the next."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from backlit.health.history import Event, is_running
from backlit.health.monitor import Sample
from backlit.health.timeline.recording import Recording
from devices.description.model import Chip
from devices.physics.effective import Setup
from support.errors import InputError, quoted, suggestion
from support.folders import free_path, made

ANY_FAULT = "fault"
DROPOUT = "dropout"
"""Contact is lost, the chip stops running, or its settings change with no write."""
LONGEST_SECONDS = 600.0
MOST_CAPTURES = 100
_MOST_POLLS = 60_000


def conditions_of(chip: Chip) -> list[str]:
    state = chip.role("state")
    states = dict.fromkeys(code.label for code in state.codes.values()) if state else {}
    return [ANY_FAULT, DROPOUT, *chip.faults, *states]


def parse_conditions(chip: Chip, text: str) -> list[str]:
    known = {name.lower(): name for name in conditions_of(chip)}
    names = [name.strip().lower() for name in text.split(",")]
    for name in names:
        if name not in known:
            hint = f"{suggestion(name, known.values())} Give fault, dropout, a fault's field or a state."
            raise InputError(f"The {chip.name} cannot trigger on {quoted(name)}.", hint.strip())
    return [known[name] for name in names]


class Trigger:
    """It fires on a change, never on what was already so when it was armed."""

    def __init__(
        self, setup: Setup, bus: str, conditions: Sequence[str], before: float, after: float, folder: Path
    ) -> None:
        if not (0 <= before <= LONGEST_SECONDS and 0 <= after <= LONGEST_SECONDS):
            raise InputError(
                "The trigger cannot keep that long.", f"Give 0 to {LONGEST_SECONDS:g} seconds before and after."
            )
        self.setup = setup
        self.conditions = conditions
        self.folder = made(folder)
        self.captures: list[Path] = []
        self._bus = bus
        self._before = before
        self._after = after
        self._kept: deque[tuple[Sample, Sequence[Event]]] = deque(maxlen=_MOST_POLLS)
        self._recording: Recording | None = None
        self._until = 0.0

    @property
    def is_capturing(self) -> bool:
        return self._recording is not None

    @property
    def is_spent(self) -> bool:
        return len(self.captures) >= MOST_CAPTURES and not self.is_capturing

    def add(self, sample: Sample, events: Sequence[Event]) -> Event | None:
        """Returns the trigger's event if it fired. The caller then reads every register at once."""
        cause = self._cause(self._kept[-1][0], sample, events) if self._kept else ""
        self._kept.append((sample, events))
        if self._recording:
            self._recording.add(sample, events)
            if sample.time >= self._until:
                self.close()
            return None
        while self._kept[0][0].time < sample.time - self._before:
            self._kept.popleft()
        if not cause or self.is_spent:
            return None
        fired = Event(sample.time, "trigger", "warning", f"Trigger: {cause}")
        self._start(fired)
        return fired

    def carry_on(self, setup: Setup, bus: str) -> None:
        """After a reconnection. What is so at its first poll is no change."""
        self.setup = setup
        self._bus = bus
        self._kept.clear()

    def _cause(self, last: Sample, sample: Sample, events: Sequence[Event]) -> str:
        chip = self.setup.chip
        # Only the event of a fault that has just been set has a subject, which is its name.
        for name in (event.subject for event in events if event.subject):
            if name in self.conditions or (ANY_FAULT in self.conditions and chip.faults[name].severity != "note"):
                return name
        if sample.state != last.state and sample.state in self.conditions:
            return str(sample.state)
        if DROPOUT not in self.conditions or last.error:
            return ""
        if sample.error:
            return "contact lost"
        if is_running(chip, last.state) and not is_running(chip, sample.state):
            return str(sample.state)
        return "settings changed" if any(event.kind == "settings" for event in events) else ""

    def _start(self, fired: Event) -> None:
        """What went before is on the disk at once, so that a crash of the bench loses nothing."""
        path = free_path(self.folder / f"{self.setup.chip.id}-{datetime.fromtimestamp(fired.time):%Y%m%d-%H%M%S}.csv")
        self._recording = Recording(path, self.setup, self._bus)
        self._until = fired.time + self._after
        self.captures.append(path)
        *earlier, (sample, events) = self._kept
        for entry in earlier:
            self._recording.add(*entry)
        self._recording.add(sample, [*events, fired])

    def close(self) -> None:
        recording = self._recording
        self._recording = None
        if recording:
            recording.close()
