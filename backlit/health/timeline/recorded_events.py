"""The events of one row of a recording."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import cast, get_args

from backlit.health.history import Event, Kind
from devices.description.model import Chip
from support.errors import quoted
from support.findings import Severity

# Versions 1 and 2 kept an event's text alone. These are the sentences that they wrote, whatever is written today.
_OLD_BEGINNINGS: dict[str, tuple[Kind, Severity]] = {
    "Wrote ": ("write", "note"),
    "Trigger: ": ("trigger", "warning"),
    "Changed with no write": ("settings", "warning"),
    "Contact lost": ("bus", "error"),
    "Contact is back": ("bus", "note"),
}


def read_events(chip: Chip, texts: str, kinds: str) -> list[Event]:
    """From the cells `events` and `event_kinds`. Raises ValueError."""
    pieces = texts.split("; ")
    if not kinds:
        return list(_old_events(chip, pieces))
    events = []
    for word in kinds.split():
        # Each word is kind:severity:count:fault. The count is how many of the text's pieces are this event's.
        found = re.fullmatch(r"(\w+):(\w+):(\d{1,6}):(\w*)", word.lower())
        if not (found and found[1] in get_args(Kind) and found[2] in get_args(Severity)):
            raise ValueError(f"{quoted(word)} is no kind of event")
        count = int(found[3])
        text = "; ".join(pieces[:count])
        pieces = pieces[count:]
        subject = next((name for name in chip.faults if name.lower() == found[4]), "")
        # The time is left at 0 for the caller to fill in.
        events.append(Event(0, cast(Kind, found[1]), cast(Severity, found[2]), text, subject))
    return events


def _old_events(chip: Chip, pieces: list[str]) -> Iterator[Event]:
    """A semicolon parts events, but may also stand inside one."""
    last: Event | None = None
    for piece in filter(None, pieces):
        event = _old_event(chip, piece)
        if event is None and last and last.kind in ("bus", "settings", "write"):
            last = replace(last, text=f"{last.text}; {piece}")
            continue
        if last:
            yield last
        last = event or Event(0, "bus", "note", piece)
    if last:
        yield last


def _old_event(chip: Chip, text: str) -> Event | None:
    for beginning, (kind, severity) in _OLD_BEGINNINGS.items():
        if text.startswith(beginning):
            return Event(0, kind, severity, text)
    word = text.partition(" ")[0]
    name = word.removesuffix(":")
    # A colon follows the name only when the fault became set.
    if name in chip.faults and word != name:
        return Event(0, "fault", chip.faults[name].severity, text, name)
    if name in chip.faults:
        return Event(0, "fault", "note", text)
    return Event(0, "state", "note", text) if re.fullmatch(r"[A-Z_ ]+( -> [A-Z_ ]+)?", text) else None
