"""Read a recording of any version back into a trace. It may have been through a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import chain
from math import inf
from pathlib import Path
from typing import Any

from backlit.health.history import Event
from backlit.health.monitor import Sample
from backlit.health.readouts import Readout, readouts
from backlit.health.timeline.recorded_cells import Scales, codes_in, number_in, whole_number_in
from backlit.health.timeline.recorded_events import read_events
from backlit.health.timeline.recording import FORMAT
from backlit.health.timeline.trace import Trace
from devices.description.catalog import all_chips, load_chip
from devices.description.model import Chip
from devices.physics.board import Board
from devices.physics.effective import Setup
from support.encodings import detect_encoding
from support.errors import BusError, InputError, quoted
from support.textfiles import MEGABYTE, check_format, file_error

LIMIT = 1000 * MEGABYTE
_HEAD = 1 << 16
_ALWAYS = ("time", "elapsed", "status", "state", "faults", "interrupt", "events", "format")
_LATER = ("chip", "bus", "board", "registers", "written", "event_kinds")
"""The columns that version 1 lacks."""
_STEADY = ("status", "state", "faults", "interrupt", "registers")
"""The columns that seldom change. A row is read in full only if one of them does, or if it has events."""
_END_OF_TIME = 4e9
"""In seconds since 1970. A later time is taken for a damaged cell."""
_MOST_LINES_BEFORE_HEADER = 20
_NO_CONTACT = BusError("The recording has no reading here.")


@dataclass(frozen=True)
class Playback:
    path: Path
    trace: Trace
    readouts: Sequence[Readout]
    board: Board
    bus: str
    notes: Sequence[str]
    """What the user should know of this file."""


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(_HEAD)
    except OSError as error:
        raise file_error("read", path, error) from None


def _header_of(line: str) -> tuple[str, list[str]] | None:
    """The separator and the columns' names, if this line heads a recording."""
    for separator in ",;\t":
        names = [name.strip('\ufeff" \r\n').lower() for name in line.split(separator)]
        if {"time", "elapsed", "status", "faults"} <= set(names):
            return separator, names
    return None


def is_recording(path: Path) -> bool:
    head = _head(path) if path.is_file() else b""
    lines = head.decode(detect_encoding(head), errors="replace").splitlines()
    return any(map(_header_of, lines[:_MOST_LINES_BEFORE_HEADER]))


def read_recording(path: Path, chip: Chip) -> Playback:
    """`chip` is taken for a recording that names none, if it fits."""
    encoding = detect_encoding(_head(path))
    if path.stat().st_size > LIMIT:
        raise InputError(
            f"{path} is larger than the limit of {LIMIT // MEGABYTE} MB.", "Cut it, keeping its first rows."
        )
    try:
        with path.open(encoding=encoding, errors="replace", newline="") as stream:
            return _Reader(path, stream, chip).read()
    except OSError as error:
        raise file_error("read", path, error) from None
    except csv.Error as error:
        raise InputError(f"{path} is not a valid table: {error}.", "Check that it is the right file.") from None


class _Reader:
    def __init__(self, path: Path, stream: io.TextIOBase, chip: Chip) -> None:
        self._path = path
        self._notes: list[str] = []
        self._skipped, self._rows, names = _open_table(path, stream)
        self._columns = {name: index for index, name in enumerate(names)}
        if missing := [name for name in _ALWAYS if name not in self._columns]:
            raise InputError(f"{path} lacks the column {missing[0]}.", "Open the recording as Backlit wrote it.")
        self._width = max(self._columns[name] for name in self._columns if name) + 1
        self._first: list[str] = next((row for row in self._rows if any(cell.strip() for cell in row)), [])
        if len(self._first) < self._width:
            raise InputError(f"{path} holds no polls.", "Record for longer.")
        try:
            check_format(whole_number_in(self._cell(self._first, "format")), FORMAT, path)
        except ValueError as error:
            raise InputError(f"{path} has no version in its first row: {error}.", "Mend or remove that row.") from None
        self._chip = self._find_chip(chip)
        self._readouts = readouts(Setup(self._chip, {}, Board()))
        self._trace = Trace(self._chip, len(self._readouts))
        self._registers: dict[int, int] = {}
        self._samples: dict[tuple[str, ...], Sample] = {}
        self._events: dict[tuple[str, str], list[Event]] = {}
        """These two are by the cells that they were made from, since a restart loop repeats those."""

    def _cell(self, row: list[str], name: str) -> str:
        return row[self._columns[name]].strip().lstrip("'") if name in self._columns else ""

    def _fits(self, chip: Chip) -> bool:
        columns = {name for name in self._columns if name and name not in (*_ALWAYS, *_LATER)}
        own = {readout.field.name.lower() for readout in readouts(Setup(chip, {}, Board()))}
        faults = self._cell(self._first, "faults").upper().split()
        return own <= columns and bool(own) == bool(columns) and all(name in chip.faults for name in faults)

    def _find_chip(self, offered: Chip) -> Chip:
        if named := self._cell(self._first, "chip").lower():
            if not re.fullmatch(r"[\w-]+", named):  # never a path: opening a recording reads no other file
                raise InputError(f"{self._path} names no valid chip.", "Open the recording as Backlit wrote it.")
            chip = offered if named == offered.id else load_chip(named)
        else:
            chip = offered if self._fits(offered) else next(filter(self._fits, all_chips()[0]), offered)
            self._notes.append(f"It names no chip and holds no settings; it is read as the {chip.name}'s.")
        if not self._fits(chip):
            raise InputError(f"{self._path} does not have the {chip.name}'s columns.", "Choose the chip that it is of.")
        return chip

    def read(self) -> Playback:
        scales = Scales(self._readouts, self._columns)
        self._read_rows(scales)
        if not self._trace.times:
            raise InputError(f"{self._path} holds no polls.", "Record for longer.")
        if self._cell(self._first, "bus").lower().startswith("sim"):
            self._notes.append("It is of a simulated board.")
        pairs = (pair.partition("=") for pair in self._cell(self._first, "board").split(";") if pair.strip())
        board = Board.parse({key.strip(): value for key, _, value in pairs})
        return Playback(self._path, self._trace, scales.scaled(), board, self._cell(self._first, "bus"), self._notes)

    def _read_rows(self, scales: Scales) -> None:
        """There may be a million. Most differ from the last only in their read-outs, and give just a row of codes."""
        columns = self._columns
        elapsed_at = columns["elapsed"]
        events_at = columns["events"]
        codes_at = [columns[readout.field.name.lower()] for readout in self._readouts]
        steady_at = [columns[name] for name in _STEADY if name in columns]
        start = self._start()
        last_time = -inf
        last_steady = None
        for row in self._whole_rows():
            try:
                time = start + number_in(row[elapsed_at])
                if not (last_time <= time and abs(time) < _END_OF_TIME):
                    raise ValueError("its time does not follow the last row's")
                codes = codes_in([row[index] for index in codes_at])
                scales.see(codes, row)
                self._trace.add_row(time, codes)
                steady = [row[index] for index in steady_at]
                if steady != last_steady or row[events_at]:
                    self._add_change(time, row)
            except ValueError as error:
                raise self._unreadable(self._line, str(error)) from None
            last_time = time
            last_steady = steady

    def _whole_rows(self) -> Iterator[list[str]]:
        """Only the last row may be cut short, as by a crash."""
        elapsed_at = self._columns["elapsed"]
        short_line = 0
        for row in chain([self._first], self._rows):
            if len(row) >= self._width and row[elapsed_at]:
                if short_line:
                    raise self._unreadable(short_line, "cells are missing")
                yield row
            elif any(cell.strip() for cell in row):
                short_line = self._line
        if short_line:
            self._notes.append(f"Its last row, line {short_line}, is cut short and left out.")

    @property
    def _line(self) -> int:
        return int(self._rows.line_num) + self._skipped

    def _unreadable(self, line: int, cause: str) -> InputError:
        return InputError(f"{self._path}, line {line}, cannot be read: {cause}.", "Mend or remove that row.")

    def _start(self) -> float:
        """The time at which `elapsed` was zero."""
        try:
            first = datetime.fromisoformat(self._cell(self._first, "time")).timestamp()
            return first - number_in(self._cell(self._first, "elapsed"))
        except (ValueError, OverflowError, OSError):
            self._notes.append("Its clock times cannot be read, so they are counted from midnight.")
            return datetime(2001, 1, 1).timestamp()

    def _add_change(self, time: float, row: list[str]) -> None:
        # The cell lists only the registers that changed, as address=word in hex.
        changed = self._cell(row, "registers")
        for address, _, word in (pair.partition("=") for pair in changed.split()):
            if int(address, 16) not in self._chip.registers:
                raise ValueError(f"the {self._chip.name} has no register {quoted(address)}")
            self._registers[int(address, 16)] = int(word, 16)
        if changed:
            self._samples.clear()
        key = tuple(self._cell(row, name).upper() for name in ("status", "state", "faults", "interrupt"))
        if key not in self._samples:
            self._samples[key] = self._sample(*key)
        # Samples that are kept for reuse have the time 0.
        like = self._samples[key]
        cells = (self._cell(row, "events"), self._cell(row, "event_kinds"))
        if cells not in self._events:
            self._events[cells] = read_events(self._chip, *cells)
        settings = self._chip.settings_in(like.words) if changed or self._cell(row, "written") else {}
        written = {name: settings[name] for name in self._cell(row, "written").upper().split() if name in settings}
        sample = Sample(time, like.words, like.state, like.faults, like.consumed, like.interrupt, like.error)
        sample.written = written
        events = [Event(time, event.kind, event.severity, event.text, event.subject) for event in self._events[cells]]
        self._trace.add_change(sample, events, bool(changed or written))

    def _sample(self, status: str, state: str, faults: str, interrupt: str) -> Sample:
        chip = self._chip
        names = {name.upper(): name for name in self._chip.faults}
        if unknown := [name for name in faults.split() if name not in names]:
            raise ValueError(f"the {chip.name} has no fault {quoted(unknown[0])}")
        present = tuple(names[name] for name in faults.split())
        if status == "STALE":
            return Sample(0, consumed=present, error=_NO_CONTACT)
        if status != "OK":
            raise ValueError(f"{quoted(status)} is no status")
        words = dict(self._registers)
        if field := chip.role("state"):
            code = next((code for code in range(field.maximum + 1) if field.text(code).upper() == state), None)
            if code is None:
                raise ValueError(f"the {chip.name} has no state {quoted(state)}")
            words.setdefault(field.address, field.insert(0, code))  # version 1 has the state's name alone
            state = field.text(code)
        return Sample(0, words, state or None, present, interrupt=interrupt.startswith("1") if interrupt else None)


def _open_table(path: Path, stream: io.TextIOBase) -> tuple[int, Any, list[str]]:
    """How many lines lead up to the rows, the rows, and the columns' names."""
    for number in range(1, _MOST_LINES_BEFORE_HEADER + 1):
        if header := _header_of(stream.readline(_HEAD)):
            separator, names = header
            return number, csv.reader(stream, delimiter=separator, skipinitialspace=True), names
    raise InputError(f"{path} is not a recording.", "Open a file from Record…, a trigger or `backlit watch --csv`.")
