"""What the samples add up to: events, each fault's record, the path through the states, and lost settings."""

from collections import deque
from dataclasses import dataclass
from typing import Literal

from backlit.bus.changes import Change, differences
from backlit.health.monitor import ENABLED, RUNNING, Sample
from devices.description.model import Chip, Codes, Words
from support.errors import BacklitError
from support.findings import Severity

MOST_EVENTS = 2000
_RESTART_WINDOW_SECONDS = 3.0

Kind = Literal["fault", "state", "bus", "disconnection", "settings", "write", "trigger"]
Standing = Literal["now", "latched", "earlier", "clear"]
"""A fault is "latched" if its bit is set but its cause has gone, and "earlier" if it was seen and is not set now."""


@dataclass(frozen=True, slots=True)
class Event:
    time: float
    kind: Kind
    severity: Severity
    text: str
    subject: str = ""
    """For a fault that has just been set, its name."""


@dataclass
class FaultRecord:
    """`first` and `last` are times in seconds, and `count` is how often the fault became set."""

    first: float
    last: float
    count: int = 0
    may_be_another_boards: bool = False
    """It was read before contact was lost, or by another Backlit."""


def state_meaning(chip: Chip, state: str | None) -> str:
    """What a state's name stands for: "normal", "standby", "start", "recovery" and so on."""
    field = chip.role("state")
    return next((code.means for code in field.codes.values() if code.label == state), "") if field else ""


def is_running(chip: Chip, state: str | None) -> bool:
    return state_meaning(chip, state) == "normal" or state in (ENABLED, RUNNING)


def is_over(chip: Chip, fault: str, state: str | None) -> bool:
    """A fault that stops the chip cannot still be present while the chip runs."""
    return chip.faults[fault].reaction in ("standby", "recovery") and state_meaning(chip, state) == "normal"


class History:
    """Its size is bounded, however long it runs."""

    def __init__(self, chip: Chip) -> None:
        self.chip = chip
        self.words: Words = {}
        """The last good reading, kept while `error` marks it as stale."""
        self.error: BacklitError | None = None
        self.state: str | None = None
        self.interrupt: bool | None = None
        self.present: tuple[str, ...] = ()
        self.records: dict[str, FaultRecord] = {}
        self.path: deque[tuple[float, str]] = deque(maxlen=64)
        self.events: deque[Event] = deque(maxlen=MOST_EVENTS)
        self.lost: dict[str, Change] = {}
        """Settings that changed when all of them went back to their power-on values."""
        self.unexplained: dict[str, Change] = {}
        """Other settings that changed with no write from any Backlit."""
        self.first_settings: Codes = {}
        self.may_have_lost_a_fault = False
        self.is_wrong_part = False
        self._expected: dict[str, int] = {}
        """The settings as they were last read or written."""
        self._outlived: set[str] = set()
        """Latched faults that the chip has run again after."""
        self._times: deque[float] = deque(maxlen=50)

    @property
    def has_reading(self) -> bool:
        """Whether the last poll was answered."""
        return not self.error and bool(self.words or self.state)

    @property
    def poll_rate(self) -> float | None:
        """Polls a second, as achieved."""
        span = self._times[-1] - self._times[0] if self._times else 0
        return (len(self._times) - 1) / span if span > 0 else None

    @property
    def restarts(self) -> int:
        """How often the chip has lately dropped into fault recovery."""
        since = self._times[-1] - _RESTART_WINDOW_SECONDS if self._times else 0
        return sum(time >= since and state_meaning(self.chip, state) == "recovery" for time, state in self.path)

    @property
    def read_away(self) -> list[str]:
        """The faults that were seen and not dismissed, of those that a read clears."""
        fields = self.chip.fields
        return [name for name in self.records if name in fields and fields[name].access == "read-clear"]

    def standing(self, fault: str) -> Standing:
        if fault not in self.present:
            return "earlier" if fault in self.records else "clear"
        runs_again = is_over(self.chip, fault, self.state) and self.restarts < 2
        return "latched" if runs_again or self._is_superseded(fault, self.present) else "now"

    def _is_superseded(self, fault: str, present: tuple[str, ...]) -> bool:
        """An old latched bit cannot show whether its cause is back, so a new fault is the likelier reason to stop."""
        return fault in self._outlived and any(
            name not in self._outlived and self.chip.faults[name].reaction in ("standby", "recovery", "latch")
            for name in present
        )

    @property
    def displaced(self) -> list[Change]:
        """Settings that no Backlit changed: those lost or unexplained, and a current lowered by a fault."""
        found = self.chip.settings_in(self.words)
        lowered = {name: found[name] for name in self._lowered_by(self.present) if name in found}
        return [*self.lost.values(), *self.unexplained.values(), *differences(self.chip, self._expected, lowered)]

    def _lowered_by(self, faults: tuple[str, ...]) -> list[str]:
        """With ISET shorted, the chip quarters its current register by itself."""
        current = self.chip.role("current")
        return [current.name] if current and set(self.chip.faults_caused_by("iset-short")) & set(faults) else []

    def forget(self, faults: list[str]) -> None:
        """Drop the records of faults that the user has dismissed, unless they are still set."""
        self.records = {name: r for name, r in self.records.items() if name not in faults or name in self.present}
        if set(faults) >= self.chip.faults.keys():  # dismissing all of them dismisses one that was never seen
            self.may_have_lost_a_fault = False

    def add(self, sample: Sample) -> list[Event]:
        """Take in a sample and return the events that it brings."""
        time = sample.time
        self._times.append(time)
        self.may_have_lost_a_fault |= sample.may_have_lost_a_fault
        events = [Event(when, "write", "note", text) for when, text in sample.writes]
        events += [Event(time, "bus", "note", note) for note in sample.notes]
        events += self._add_bus_state(sample)
        if sample.faults or sample.consumed or sample.cleared or self.present:
            events += self._add_faults(sample)
        events += self._add_writes(sample)
        if not sample.error:
            self.words = sample.words
            self.interrupt = sample.interrupt
            events += self._add_state(sample)
            if sample.has_settings:
                events += self._add_settings(sample)
        self.events.extend(events)
        return events

    def _add_writes(self, sample: Sample) -> list[Event]:
        """What any Backlit has written is expected from now on."""
        by_others = differences(self.chip, self._expected, sample.written_elsewhere)
        for name, code in {**sample.written, **sample.written_elsewhere}.items():
            self._expected[name] = code
            self.lost.pop(name, None)
            self.unexplained.pop(name, None)
        if not by_others:
            return []
        return [Event(sample.time, "write", "note", f"Another Backlit wrote {'; '.join(map(str, by_others))}")]

    def _add_state(self, sample: Sample) -> list[Event]:
        before = self.state
        self.state = sample.state
        if sample.state is None or sample.state == before:
            return []
        self.path.append((sample.time, sample.state))
        return [Event(sample.time, "state", "note", f"{before} -> {sample.state}" if before else sample.state)]

    def _add_bus_state(self, sample: Sample) -> list[Event]:
        """Note whether the chip answered. The events say when that changes."""
        events = []
        if sample.error and not self.error:
            events.append(Event(sample.time, "bus", "error", f"Contact lost. {sample.error}"))
        elif self.error and not sample.error:
            events.append(Event(sample.time, "bus", "note", "Contact is back; the part was identified again."))
        self.error = sample.error
        self.is_wrong_part = sample.is_wrong_part
        if sample.error:
            for record in self.records.values():
                record.may_be_another_boards = True
        return events

    def _add_faults(self, sample: Sample) -> list[Event]:
        time = sample.time
        faults = self.chip.faults
        before = [name for name in self.present if name not in sample.cleared]
        events = [Event(time, "fault", "note", f"{name} cleared") for name in sample.cleared]
        # Consumed faults are those that a read has already cleared.
        for name in dict.fromkeys(sample.consumed + sample.faults):
            record = self.records.setdefault(name, FaultRecord(time, time))
            record.may_be_another_boards = name in sample.doubtful and name not in sample.faults
            if name not in before:
                record.count += 1
                events.append(Event(time, "fault", faults[name].severity, f"{name}: {faults[name].title}", name))
                self._outlived.discard(name)
            is_only_latched = is_over(self.chip, name, sample.state) or self._is_superseded(name, sample.faults)
            if name not in before or not is_only_latched:
                record.last = time
        self.present = tuple(before) if sample.error else sample.faults
        self._outlived |= {name for name in sample.faults if is_over(self.chip, name, sample.state)}
        events += [Event(time, "fault", "note", f"{name} has gone") for name in before if name not in self.present]
        return events

    def _add_settings(self, sample: Sample) -> list[Event]:
        chip = self.chip
        found = self.chip.settings_in(sample.words)
        for name in self._lowered_by(sample.faults):
            found.pop(name, None)
        self.first_settings = self.first_settings or found
        changes = differences(chip, self._expected, found)
        self._expected |= found
        if not changes:
            return []
        since_written = sample.written.keys() | sample.written_elsewhere.keys()
        is_reset = all(code == chip.defaults[name] for name, code in found.items() if name not in since_written)
        for change in changes:
            name = change.field.name
            earlier = self.lost.pop(name, None) or self.unexplained.pop(name, None) or change
            if earlier.old != change.new:
                (self.lost if is_reset else self.unexplained)[name] = Change(change.field, earlier.old, change.new)
        listed = "; ".join(map(str, changes))
        return [Event(sample.time, "settings", "warning", f"Changed with no write from here: {listed}")]
