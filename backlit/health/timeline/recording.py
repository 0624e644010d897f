"""A recording of polls as CSV. Each row reaches the file whole, so an interrupt leaves a valid file."""

import contextlib
import csv
import tempfile
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.readouts import readout_fields, readouts
from backlit.health.timeline.trace import Trace, steady_words
from devices.description.model import Words
from devices.physics.effective import Setup
from support.errors import InputError
from support.spreadsheet import Cell, safe_cell
from support.textfiles import file_error, write_atomically

FORMAT = 3
SUFFIXES = {"V": "volts", "A": "amperes", "%": "fraction"}


def _event_kinds_word(event: Event) -> str:
    """What a reader needs beside the text: what it is, and how many of the `events` cell's pieces are its own."""
    return f"{event.kind}:{event.severity}:{event.text.count('; ') + 1}:{event.subject}"


class Recording:
    def __init__(self, path: Path, setup: Setup, bus: str) -> None:
        self.path = path
        self._chip = setup.chip
        self._fields = readout_fields(setup.chip)
        self._start = 0.0
        self._scaled = [readout for readout in readouts(setup) if readout.unit]
        self._registers: dict[int, int] = {}
        board = "; ".join(f"{key}={value}" for key, value in setup.board.stored().items())
        self._heading: list[Cell] = [setup.chip.id, safe_cell(bus), board]
        """For the first row alone."""
        self._zone = datetime.now().astimezone().tzinfo
        try:
            self._file = path.open("w", encoding="utf-8", newline="", buffering=1)
        except OSError as error:
            raise file_error("write", path, error) from None
        self._writer = csv.writer(self._file, lineterminator="\n")
        codes = [field.name for field in self._fields]
        scaled = [f"{readout.field.name}_{SUFFIXES[readout.unit]}" for readout in self._scaled]
        first = ["time", "elapsed", "status", "state", "faults", "interrupt", *codes, *scaled, "events", "format"]
        self._write([*first, "chip", "bus", "board", "registers", "written", "event_kinds"])

    def add(self, sample: Sample, events: Sequence[Event]) -> None:
        """A failed poll leaves its value cells empty: stale is not zero."""
        self._start = self._start or sample.time
        words = sample.words
        self._write(
            [
                datetime.fromtimestamp(sample.time, self._zone).isoformat(timespec="milliseconds"),
                f"{sample.time - self._start:.4f}",
                "stale" if sample.error else "ok",
                safe_cell(sample.state),
                # Consumed faults are those that a read has already cleared.
                " ".join(dict.fromkeys(sample.consumed + sample.faults)),
                None if sample.interrupt is None else int(sample.interrupt),
                *[field.extract(words[field.address]) if words else None for field in self._fields],
                *[f"{readout.value(words):.6g}" if words else None for readout in self._scaled],
                safe_cell("; ".join(event.text for event in events)) if events else None,
                FORMAT,
                *self._heading,
                self._changed_registers(words),
                # Only the names of the settings that this or another Backlit wrote.
                " ".join({**sample.written, **sample.written_elsewhere}),
                " ".join(map(_event_kinds_word, events)),
            ]
        )
        self._heading = [None] * len(self._heading)

    def _changed_registers(self, words: Words) -> str:
        """With the read-outs' own columns, this gives every register at every poll."""
        steady = steady_words(self._chip, words)
        if not words or steady == self._registers:
            return ""
        changed = [f"0x{at:03X}=0x{word:X}" for at, word in sorted(steady.items()) if self._registers.get(at) != word]
        self._registers = steady
        return " ".join(changed)

    def _write(self, row: Sequence[Cell]) -> None:
        try:
            self._writer.writerow(row)
        except OSError as error:
            raise file_error("write", self.path, error) from None

    def close(self) -> None:
        try:
            self._file.close()
        except OSError as error:
            raise file_error("write", self.path, error) from None


def save_trace(trace: Trace, path: Path, setup: Setup, bus: str) -> None:
    """Make a recording after the fact. The file is replaced whole, or not at all."""
    if 1 not in trace.polled:
        raise InputError("There was no poll in that stretch.", "Move the cursors.")
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "recording.csv")
        with contextlib.closing(Recording(draft, setup, bus)) as recording:
            for sample, events in trace.polls():
                recording.add(sample, events)
        write_atomically(path, draft.read_bytes())
