"""A recording of polls as CSV. Each row reaches the file whole, so an interrupt leaves a valid file."""

import csv
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.readouts import Readout
from support.spreadsheet import Cell, safe_cell
from support.textfiles import file_error

FORMAT = 1
_SUFFIXES = {"V": "volts", "A": "amperes", "%": "fraction"}


class Recording:
    def __init__(self, path: Path, readouts: Sequence[Readout]) -> None:
        self.path, self._readouts, self._start = path, readouts, 0.0
        self._scaled = [readout for readout in readouts if readout.unit]
        self._zone = datetime.now().astimezone().tzinfo
        try:
            self._file = path.open("w", encoding="utf-8", newline="", buffering=1)
        except OSError as error:
            raise file_error("write", path, error) from None
        self._writer = csv.writer(self._file, lineterminator="\n")
        codes = [readout.field.name for readout in readouts]
        scaled = [f"{readout.field.name}_{_SUFFIXES[readout.unit]}" for readout in self._scaled]
        self._write(["time", "elapsed", "status", "state", "faults", "interrupt", *codes, *scaled, "events", "format"])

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
                " ".join(dict.fromkeys(sample.consumed + sample.faults)),
                None if sample.interrupt is None else int(sample.interrupt),
                *[r.field.extract(words[r.field.address]) if words else None for r in self._readouts],
                *[f"{r.value(words):.6g}" if words else None for r in self._scaled],
                safe_cell("; ".join(event.text for event in events)) if events else None,
                FORMAT,
            ]
        )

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
