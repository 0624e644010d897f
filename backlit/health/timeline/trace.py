"""Polls in order of time: a row of values for each, and the whole sample wherever more than the values changed."""

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf, isnan, nan

from backlit.health.history import Event, FaultRecord, History
from backlit.health.monitor import Sample
from backlit.health.readouts import readout_fields
from devices.description.model import Chip, Words

_MOST_ROWS = 240_000
_MOST_CHANGES = 20_000
"""A live trace holds an hour at 50 polls a second, or less of a chip that changes all the time."""
_REPLAYED = 48
"""How many changes `history_at` plays again, and how many changes of settings before those."""
_SHORTEST_PAUSE_SECONDS = 0.15
_LONGEST_LATENESS_SECONDS = 1.0


class Trace:
    """Codes are stored, so that a change of the board rescales what is already there."""

    def __init__(self, chip: Chip, width: int) -> None:
        """`width` counts the columns: one for each read-out field, in order, or else for each measured value."""
        self.chip = chip
        self.times = array("d")
        self.columns = [array("d") for _ in range(width)]
        """NaN stands where nothing is known: no contact, or no poll."""
        self.polled = array("d")
        """1 for a poll, 0 where the next was late, and NaN where polling paused for longer."""
        self.changes: list[Sample] = []
        self.change_times = array("d")
        self.events: list[Event] = []
        self.dropped_changes = 0
        self._fields = readout_fields(chip)
        self._setting_changes: list[Sample] = []
        self._onsets: dict[str, list[float]] = {}
        """For each fault, the times at which it became set."""
        self._disconnections: list[float] = []
        self._steady: Words = {}
        self._interval = inf

    @property
    def span(self) -> tuple[float, float]:
        return (self.times[0], self.times[-1]) if self.times else (0.0, 0.0)

    def add_live(self, sample: Sample, events: Sequence[Event], measured: Sequence[float] = ()) -> None:
        """`measured` stands in for a chip that has no read-outs."""
        words = sample.words
        codes = [field.extract(words[field.address]) for field in self._fields] if words else []
        self.add_row(sample.time, codes or measured)
        steady = steady_words(self.chip, words)
        last = self.changes[-1] if self.changes else None
        # Consumed faults are those that a read has already cleared.
        is_same = last and (steady, sample.interrupt, sample.consumed) == (self._steady, last.interrupt, last.consumed)
        if events or not is_same:
            settings_changed = bool(words) and self.chip.settings_in(steady) != self._last_settings()
            self.add_change(sample, events, settings_changed or bool(sample.written))
            self._steady = steady
        if len(self.times) > _MOST_ROWS:
            self._forget_before(self.times[_MOST_ROWS // 4])
        elif len(self.changes) > _MOST_CHANGES:
            self._forget_before(self.change_times[_MOST_CHANGES // 4])

    def _last_settings(self) -> dict[str, int]:
        return self.chip.settings_in(self._setting_changes[-1].words) if self._setting_changes else {}

    def add_row(self, time: float, values: Sequence[float]) -> None:
        """No values mean that the poll failed."""
        if self.times:
            interval = time - self.times[-1]
            has_paused = interval > _SHORTEST_PAUSE_SECONDS and interval > 3 * self._interval  # as for MTP or a step
            if has_paused:
                is_only_late = interval <= _LONGEST_LATENESS_SECONDS and self.polled[-1] == 1
                self._append(self.times[-1] + self._interval, (), 0 if is_only_late else nan)
            self._interval = interval
        self._append(time, values, 1)

    def add_pause(self, event: Event) -> None:
        """Nobody is looking from this event on, as after disconnecting."""
        if self.times:
            self._append(max(event.time, self.times[-1] + 0.001), (), nan)
            self.add_change(Sample(self.times[-1]), [event], settings_changed=False)  # no fault is held over the gap

    def _append(self, time: float, values: Sequence[float], polled: float) -> None:
        self.times.append(time)
        self.polled.append(polled)
        for column, value in zip(self.columns, values or [nan] * len(self.columns), strict=True):
            column.append(value)

    def add_change(self, sample: Sample, events: Sequence[Event], settings_changed: bool) -> None:
        before = self.changes[-1].faults if self.changes else ()
        new = [name for name in sample.consumed + sample.faults if name not in before or name in sample.cleared]
        # In a saved stretch, a fault from before its start has only an event.
        for name in (*new, *(event.subject for event in events if event.subject)):
            onsets = self._onsets.setdefault(name, [])
            if not onsets or onsets[-1] != sample.time:
                onsets.append(sample.time)
        # A recording has this event in the first row after the gap.
        if any(event.kind == "disconnection" for event in events) and self.times[0] < sample.time:
            self._disconnections.append(self.times[-2])
        if sample.error:  # so that a fault which outlasts the silence is not counted twice
            sample = replace(sample, faults=before)
        self.changes.append(sample)
        self.change_times.append(sample.time)
        self.events += events
        if settings_changed:
            self._setting_changes.append(sample)

    def _forget_before(self, time: float) -> None:
        rows = bisect_left(self.times, time)
        changes = max(0, bisect_right(self.change_times, time) - 1)
        for column in (self.times, self.polled, *self.columns):
            del column[:rows]
        del self.changes[:changes], self.change_times[:changes]
        self.dropped_changes += changes
        self.events = [event for event in self.events if event.time >= time]
        del self._setting_changes[: max(0, bisect_right(self._setting_changes, time, key=_time_of) - 1)]
        self._onsets = {name: times[bisect_left(times, time) :] for name, times in self._onsets.items()}

    def row_at(self, time: float) -> int:
        """The last row up to this time, or else the first."""
        return max(0, bisect_right(self.times, time) - 1)

    def last_poll(self, time: float) -> float:
        """The time of the poll that tells of this moment, which in a pause is the one before it."""
        row = self.row_at(time)
        while row and self.polled[row] != 1:
            row -= 1
        return self.times[row]

    def pause_at(self, time: float) -> float | None:
        """If there was no poll at this time, the time of the last one before."""
        row = self.row_at(time)
        return self.last_poll(time) if row and self.polled[row] != 1 else None

    def moment_of_interest(self) -> float:
        """The reading of every register after the first trigger, or the last before a lost contact; or else the end."""
        fired = next((event.time for event in self.events if event.kind == "trigger"), None)
        if fired is None:
            return self.span[1]
        row = self.row_at(fired)
        # A trigger asks for every register to be read, so later rows come first.
        best_first = (row + 1, row + 2, row, row - 1, row - 2)
        for time in (self.times[near] for near in best_first if 0 <= near < len(self.times)):
            change = self.change_at(time)
            if change and not change.error and not self.pause_at(time):
                return time
        return fired

    def change_at(self, time: float) -> Sample | None:
        index = bisect_right(self.change_times, time)
        return self.changes[index - 1] if index else None

    def history_at(self, time: float) -> History:
        """What a watcher knew at that time. Only the last changes are played again, however long the trace."""
        history = History(self.chip)
        row = self.row_at(time)
        polled_at = self.last_poll(time) if self.times else time
        end = bisect_right(self.change_times, polled_at)
        # What came before a reconnection may be another board's.
        since = max((at for at in self._disconnections if at < polled_at), default=-inf)
        recent = [sample for sample in self.changes[max(0, end - _REPLAYED) : end] if sample.time > since]
        if not recent:
            return history
        earlier = bisect_left(self._setting_changes, recent[0].time, key=_time_of)
        settings = self._setting_changes[max(0, earlier - _REPLAYED) : earlier]
        for sample in [*(sample for sample in settings if sample.time > since), *recent]:
            history.add(replace(sample, has_settings=bool(sample.words), faults=() if sample.error else sample.faults))
        if not recent[-1].error:
            history.add(self._with_readouts_of(row, recent[-1]))
        for name, onsets in self._onsets.items():
            first = bisect_right(onsets, since)
            after_last = bisect_right(onsets, time)
            if after_last > first:
                last_seen = history.records[name].last if name in history.records else onsets[after_last - 1]
                history.records[name] = FaultRecord(onsets[first], last_seen, after_last - first)
        return history

    def part(self, start: float, end: float) -> "Trace":
        """A copy with the polls of that stretch, which another thread can read while this one grows."""
        first = self.row_at(start)
        rows = slice(first, self.row_at(end) + 1)
        part = Trace(self.chip, 0)
        part.times = self.times[rows]
        part.polled = self.polled[rows]
        part.columns = [column[rows] for column in self.columns]
        part.changes = self.changes[:]
        part.change_times = self.change_times[:]
        part.events = [event for event in self.events if min(start, self.times[first]) <= event.time <= end]
        part.events += self._earlier_faults(self.times[first])
        return part

    def _earlier_faults(self, time: float) -> list[Event]:
        """Events for the faults that had come and gone by this time, so that a stretch does not pass for clean."""
        history = self.history_at(time)
        gone = [name for name, record in history.records.items() if name not in history.present and record.first < time]
        return [Event(time, "fault", "note", f"{name} was seen before this stretch", name) for name in gone]

    def polls(self) -> Iterator[tuple[Sample, list[Event]]]:
        """Each poll, with the events since the one before."""
        events = sorted(self.events, key=lambda event: event.time)
        taken = 0
        for row, time in enumerate(self.times):
            change = self.change_at(time)
            if change is None or self.polled[row] != 1:
                continue
            sample = change if change.time == time else replace(change, written={}, written_elsewhere={})
            if change.error:
                sample = replace(sample, time=time, faults=())
            else:
                sample = replace(sample, time=time, words=self._with_readouts_of(row, change).words)
            due = bisect_right(events, time, key=lambda event: event.time)
            yield sample, events[taken:due]
            taken = due

    def _with_readouts_of(self, row: int, change: Sample) -> Sample:
        """The poll of a row, from the last change before it and the row's own codes."""
        words = dict(change.words)
        for field, column in zip(self._fields, self.columns, strict=False):
            if isnan(column[row]):
                words.pop(field.address, None)
            else:
                words[field.address] = field.insert(words.get(field.address, 0), int(column[row]))
        time = max(self.times[row], change.time)
        return Sample(time, words, change.state, change.faults, interrupt=change.interrupt)


def _time_of(sample: Sample) -> float:
    return sample.time


def steady_words(chip: Chip, words: Words) -> dict[int, int]:
    """Every register with its read-outs left out, since those change at each poll."""
    steady = dict(words)
    for field in readout_fields(chip) if words else ():
        steady[field.address] &= ~field.mask
    return steady
