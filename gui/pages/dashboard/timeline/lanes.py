"""The states, the faults and the writes of a trace as numbers, so that they reduce to pixels as the read-outs do."""

from array import array

from backlit.health.history import is_over
from backlit.health.monitor import Sample
from backlit.health.timeline.trace import Trace
from gui.widgets.tones import state_tone

Look = tuple[str, str]
"""A bar's text and tone."""
TONES = ("", "good", "note", "warning", "past", "error")
_RANK = 100_000  # the worse tone is the greater number, and so wins a pixel that several share


class Lanes:
    """The three rows above the plots: states, faults and writes."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.states = array("d")
        self.faults = array("d")
        """These two hold a number for each of the trace's changes, which `looks` turns into a bar."""
        self.write_times = array("d")
        self.trigger_times = array("d")
        self.write_texts: list[str] = []
        self.looks: dict[int, Look] = {}
        self._numbers: dict[Look, int] = {}
        self._known: dict[object, tuple[int, int]] = {}
        self._dropped = self._events_seen = 0

    def catch_up(self) -> None:
        trace = self.trace
        # A change is a poll in which more than the read-outs changed. When the trace drops old ones, their indices
        # shift.
        if trace.dropped_changes != self._dropped:
            self._dropped = trace.dropped_changes
            self._events_seen = 0
            del self.states[:], self.faults[:], self.write_times[:], self.trigger_times[:], self.write_texts[:]
        for sample in trace.changes[len(self.states) :]:
            key = sample.state, sample.faults, sample.consumed, sample.error is None, bool(sample.words)
            if key not in self._known:
                self._known[key] = self._number(self._state_look(sample)), self._number(self._fault_look(sample))
            state, fault = self._known[key]
            self.states.append(state)
            self.faults.append(fault)
        for event in trace.events[self._events_seen :]:
            if event.kind == "write":
                self.write_times.append(event.time)
                self.write_texts.append(event.text.removeprefix("Wrote "))
            elif event.kind == "trigger":
                self.trigger_times.append(event.time)
        self._events_seen = len(trace.events)

    def _number(self, look: Look) -> int:
        number = self._numbers.setdefault(look, TONES.index(look[1]) * _RANK + len(self._numbers))
        self.looks[number] = look
        return number

    def _state_look(self, sample: Sample) -> Look:
        if sample.error:
            return "NO CONTACT", "error"
        if sample.state:
            return sample.state, state_tone(self.trace.chip, sample.state)
        return ("answers", "note") if sample.words else ("", "")  # which is the start of a gap

    def _fault_look(self, sample: Sample) -> Look:
        if sample.error:
            return "unknown", "warning"
        chip = self.trace.chip
        # Consumed faults are those that a read has already cleared.
        names = list(dict.fromkeys(sample.consumed + sample.faults))
        if not names:
            return "", ""
        current = [name for name in names if not is_over(chip, name, sample.state)]
        faults = [chip.faults[name] for name in current or names]
        text = ", ".join(fault.title for fault in faults if fault.cause != "led-any") or faults[0].title
        if all(fault.severity == "note" for fault in faults):
            return text, "note"
        return (text, "error") if current else (f"{text}, latched", "past")
