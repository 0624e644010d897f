"""Turn a dump or a capture into registers, faults and findings."""

import io
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from backlit.bus.identity import check_address
from backlit.decode.events import Event, Stream, Value
from backlit.decode.memo import Memo
from backlit.decode.reading import Reading
from backlit.decode.replay.byte_order import identity_doubt, proof_of_swap
from backlit.decode.replay.player import Replay
from backlit.decode.replay.timeline import Timeline
from backlit.decode.replay.traffic import Traffic
from backlit.decode.text import refusals
from backlit.decode.text.noise import Noise
from backlit.decode.text.source import Progress, read_lines
from backlit.health.diagnosis import diagnose, is_trouble
from devices.description.model import Chip, Codes, Words
from devices.physics.board import Board
from support.errors import quoted
from support.findings import Finding
from support.textfiles import file_error

_OPENING_LINES = 40


@dataclass(frozen=True)
class Decoded:
    chip: Chip
    form: str
    words: Words
    """The registers that are known in full."""
    codes: Codes
    faults: tuple[str, ...]
    """Those that are set at the end, and those that a read has cleared."""
    earlier_faults: tuple[str, ...]
    """Those that were read as set, and are not at the end."""
    faults_known: bool
    """Whether every fault register was read, and nothing in the file casts doubt on that."""
    unread: tuple[int, ...]
    """The lines that may hold data and were not read."""
    findings: tuple[Finding, ...]
    problems: tuple[str, ...]
    """What could not be read, or not with certainty. These are among the findings too."""
    timeline: Timeline | None
    other_traffic: dict[int, int]

    @property
    def state(self) -> str | None:
        field = self.chip.role("state")
        return field.text(self.codes[field.name]) if field and field.name in self.codes else None

    @property
    def settings(self) -> dict[str, int]:
        return {f.name: f.meaning(self.codes[f.name]) for f in self.chip.settings if f.name in self.codes}

    @property
    def is_trouble(self) -> bool:
        return bool(self.unread) or is_trouble(self.chip, self.faults, list(self.findings))

    @property
    def fault_summary(self) -> str:
        """The faults in words. It says that none is set only where the file shows that."""
        parts = []
        if now := [name for name in self.faults if name not in self.earlier_faults]:
            parts.append(", ".join(now))
        if not self.faults_known:
            parts.append("others unknown" if now else "unknown")
        elif not now:
            parts.append("none set at the end" if self.earlier_faults else "none set")
        if self.earlier_faults:
            parts.append(f"earlier: {', '.join(self.earlier_faults)}")
        return "; ".join(parts)

    @property
    def unread_summary(self) -> str:
        if not self.unread:
            return ""
        return f"line {self.unread[0]}" if len(self.unread) == 1 else f"lines {_listed(self.unread)}"


def _no_progress(share: float) -> None:
    """For callers that show none."""


def decode_file(
    path: Path, chip: Chip, address: int | None = None, progress: Progress = _no_progress, board: Board | None = None
) -> Decoded:
    try:
        with path.open("rb") as stream:
            return decode_stream(stream, str(path), chip, address, progress, board)
    except OSError as error:
        raise file_error("read", path, error) from None


def decode_text(
    text: str, chip: Chip, address: int | None = None, progress: Progress = _no_progress, board: Board | None = None
) -> Decoded:
    return decode_stream(io.BytesIO(text.encode(errors="replace")), "The text", chip, address, progress, board)


def decode_stream(
    source: BinaryIO,
    name: str,
    chip: Chip,
    address: int | None = None,
    progress: Progress = _no_progress,
    board: Board | None = None,
) -> Decoded:
    if address is not None:
        check_address(chip, address)
    reading, lines = Reading(chip, address), read_lines(source, name, progress)
    head = list(islice(lines, _OPENING_LINES))
    opening = "\n".join(line[:300] for line in head)
    refusals.refuse_by_opening(name, opening)
    reading.read(chain(head, lines))
    stream, form, noise = reading.stream, reading.form, reading.noise
    del reading  # and with it the readers' caches
    counts = Counter(stream.events)
    _refuse_bytes_as_words(stream, counts)
    traffic = Traffic(chip, address, counts)
    listed = (event for event in counts if isinstance(event, Value) and event.kind == "listed")
    has_only_bytes = all(value.is_byte or value.word is None for value in listed)
    del counts, listed
    replay, swap_note = _play(chip, stream, traffic, has_only_bytes, progress)
    _report_unplaced(chip, stream, replay)
    _report_comments(stream, replay, noise)
    has_traffic = any(step.action != "probe" for step in replay.timeline.steps)
    if not has_traffic and not any(held.line for held in replay.held.values()):
        if others := sorted({*traffic.others(), *traffic.other_dumps()}):
            raise refusals.only_other_devices(name, chip, others)
        reasons = stream.problems.texts() + stream.left_out.texts()
        if any(held.has_failed for held in replay.held.values()):
            reasons.append("Every read in it failed.")
        if replay.timeline:
            reasons.append("The chip acknowledges its address, but no transfer has any data.")
        raise refusals.nothing_found(name, chip, opening, form, reasons)
    return _Result(stream, traffic, replay, swap_note).decoded(form, board or Board())


def _refuse_bytes_as_words(stream: Stream, counts: Counter[Event]) -> None:
    """A byte at an odd address shows that a list gives 16-bit registers in halves, whose order it does not say."""
    if any(isinstance(event, Value) and event.is_byte and event.register & 1 for event in counts):
        for index, (line, event) in enumerate(zip(stream.lines, stream.events, strict=True)):
            if isinstance(event, Value) and event.is_byte:
                stream.events[index] = None
                stream.unread.add(line)
                stream.problems.add(line, "This gives one byte of a 16-bit register. Give each register as a word.")


def _play(chip: Chip, stream: Stream, traffic: Traffic, has_only_bytes: bool, progress: Progress) -> tuple[Replay, str]:
    """Play the events, and again with their bytes swapped back if the first time proved them swapped."""
    replay = Replay(chip, traffic, has_only_bytes)
    replay.play(stream, progress)
    in_values, on_wire = proof_of_swap(chip, replay.first_values), proof_of_swap(chip, replay.first_on_wire)
    if not (in_values or on_wire):
        return replay, ""
    replay = Replay(chip, traffic, has_only_bytes, bool(in_values), bool(on_wire))
    replay.play(stream, progress)
    names = ", ".join(register.name for register in (in_values or on_wire)[:4])
    cause = (
        "Check the byte order in the driver or tool that read them."
        if in_values
        else "The writes are read the same way."
    )
    return (
        replay,
        f"The bytes of these values were swapped, and have been swapped back: only so do {names} fit. {cause}",
    )


def _report_unplaced(chip: Chip, stream: Stream, replay: Replay) -> None:
    """Values that were understood, but could be given to no register."""
    stream.unread.update(replay.lost, replay.contradicted)
    for line, problem in replay.lost.items():
        stream.problems.add(line, problem)
    paged = {address & 0xFF: address for address in chip.registers if address > 0xFF}
    for line, value in replay.foreign:
        if value.register in paged and value.address is None and not value.in_sweep:
            stream.unread.add(line)
            stream.problems.add(line, f"With its page, the address is {chip.address_text(paged[value.register])}.")
        elif value.register in chip.registers and (value.word or 0) >> chip.bus.register_bits:
            stream.unread.add(line)
            stream.problems.add(line, f"The value does not fit the {chip.name}'s registers.")
        elif value.word and not value.in_sweep:
            stream.leave_out(line, f"The {chip.name} has no register at {chip.address_text(value.register)}.")


def _report_comments(stream: Stream, replay: Replay, noise: Noise) -> None:
    if not stream.comments:
        return
    done = {(step.register, step.word) for step in set(replay.timeline.steps)}
    statements = Memo(noise.statement)
    for line, text in stream.comments:
        if statements[text] not in done:
            stream.leave_out(line, f"{quoted(text.strip())} looks like data in a comment, and is left out.")


def _listed(lines: tuple[int, ...] | list[int]) -> str:
    more = f" and {len(lines) - 12} more" if len(lines) > 12 else ""
    return ", ".join(map(str, lines[:12])) + more


class _Result:
    def __init__(self, stream: Stream, traffic: Traffic, replay: Replay, swap_note: str) -> None:
        self.chip, self.stream, self.traffic, self.replay, self.swap_note = (
            replay.chip,
            stream,
            traffic,
            replay,
            swap_note,
        )
        self.held = replay.held
        self.stored = [
            at for at, held in self.held.items() if held.known and held.mtp_period in replay.mtp.read_periods
        ]
        """The registers whose values came from MTP, not from the live chip."""
        self.words = {at: held.word for at, held in self.held.items() if held.known == held.register.all_ones}
        self.codes = {
            name: field.extract(self.held[field.address].word)
            for name, field in self.chip.fields.items()
            if self.held[field.address].known & field.mask == field.mask
            and (field.address not in self.stored or field.access in ("rw", "command"))
        }

    def decoded(self, form: str, board: Board) -> Decoded:
        chip, stream = self.chip, self.stream
        now = [field.name for field in chip.fault_fields if self.codes.get(field.name)]
        ever = chip.faults_in({at: held.ever_set for at, held in self.held.items() if at not in self.stored})
        earlier = [name for name in ever if name not in now]
        consumed = [name for name in earlier if chip.fields[name].access == "read-clear"]
        doubts = list(filter(None, [identity_doubt(chip, self.words)]))
        missing = self._missing_fault_registers()
        faults_known = not (missing or doubts or stream.unread or stream.may_lack_high_bytes)
        line_problems = [Finding("warning", text) for text in stream.problems.texts() + stream.left_out.texts()]
        diagnosis, happenings = self._diagnosis(board), self.replay.tally.findings()
        causes = [finding for finding in diagnosis if finding.severity != "note"]
        findings = [
            *(Finding("warning", doubt) for doubt in doubts),
            *(line_problems + causes if stream.may_lack_high_bytes else causes + line_problems),
            *(finding for finding in happenings if finding.severity != "note"),
            *(Finding("warning", text) for text in filter(None, [self.swap_note])),
            *map(self._earlier, earlier),
            *(finding for finding in happenings + diagnosis if finding.severity == "note"),
            *(Finding("note", note) for note in self._notes(missing)),
        ]
        return Decoded(
            chip=chip,
            form=form,
            words=self.words,
            codes=self.codes,
            faults=(*now, *consumed),
            earlier_faults=tuple(earlier),
            faults_known=faults_known,
            unread=tuple(sorted(stream.unread)),
            findings=tuple(findings),
            problems=(*doubts, *filter(None, [self.swap_note]), *stream.problems.texts()),
            timeline=self.replay.timeline or None,
            other_traffic=self.traffic.others(),
        )

    def _missing_fault_registers(self) -> list[str]:
        """After a clear, only another read shows whether the fault is back."""
        fields = self.chip.fault_fields
        unknown = [f for f in fields if f.name not in self.codes or self.held[f.address].unconfirmed & f.mask]
        return [register.name for register in self.chip.registers_of(unknown)]

    def _diagnosis(self, board: Board) -> list[Finding]:
        chip, mtp = self.chip, self.chip.spec.mtp
        words = {}
        for at, held in self.held.items():
            names = [field.name for field in held.register.fields]
            shows_a_fault = any(self.codes.get(name) for name in names if name in chip.faults)
            if held.known and (all(name in self.codes for name in names) or (shows_a_fault and not held.settings)):
                words[at] = held.word & held.known
        if not (mtp and self.stored):
            return diagnose(chip, words, board)
        mode = chip.fields[mtp.read]
        words.pop(mode.address, None)
        return diagnose(chip, {mode.address: mode.mask}, Board())[:1] + diagnose(chip, words, board)

    def _earlier(self, name: str) -> Finding:
        fault = self.chip.faults[name]
        how = "a later read is clear" if self.chip.fields[name].access == "read-clear" else "later cleared"
        return Finding("warning", f"Earlier: {fault.title} ({name}) was read as set, and {how}.")

    def _notes(self, missing: list[str]) -> Iterator[str]:
        chip, traffic = self.chip, self.traffic
        yield from self.stream.notes.texts()
        if traffic.shift:
            yield "The addresses have 8 bits, and were halved."
        if any(held.listed_at and held.known != held.register.all_ones for held in self.held.values() if held.known):
            yield "Every value has two digits, so only the low bytes are taken as known. Write all four digits."
        if failed := [held.register.name for at, held in self.held.items() if held.has_failed and at not in self.words]:
            yield f"The read failed for {', '.join(failed)}: unknown, not zero."
        if missing:
            yield f"A fault may be missed: there is no full and final reading of {', '.join(missing)}."
        if count := len(chip.registers) - len(self.words):
            yield f"{count} of {len(chip.registers)} registers are not given in full, and stay unknown."
        aside = [line for line, value in self.replay.foreign if line not in self.stream.unread]
        if aside := list(dict.fromkeys(aside)):
            yield f"Set aside, as the {chip.name} has no such register: line {_listed(aside)}."
        if dumps := traffic.other_dumps():
            yield f"Set aside: the dumps of {', '.join(f'0x{address:02X}' for address in dumps)}."
        if others := traffic.others():
            listed = ", ".join(f"{count} to 0x{address:02X}" for address, count in others.items())
            yield f"Set aside: {sum(others.values())} messages for other devices ({listed})."
