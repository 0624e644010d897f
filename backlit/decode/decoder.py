"""Detect a file's form, and turn it into registers, faults and findings."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from backlit.bus.identity import check_address
from backlit.decode import saleae, sigrok
from backlit.decode.dumps import DumpReader
from backlit.decode.replay import Access, Replay
from backlit.decode.source import Progress, read_lines
from backlit.decode.traffic import Traffic
from backlit.decode.wire import Lines, Problems
from backlit.health.diagnosis import diagnose
from devices.description.model import Chip, Codes, Words
from devices.physics.board import Board
from support.errors import InputError
from support.findings import Finding
from support.textfiles import file_error

_LINES_TO_DETECT = 200


@dataclass(frozen=True)
class Decoded:
    chip: Chip
    form: str
    words: Words
    """The registers that are known in full."""
    codes: Codes
    faults: tuple[str, ...]
    findings: tuple[Finding, ...]
    problems: tuple[str, ...]
    """What could not be read, or not with certainty. These are among the findings too."""
    timeline: Sequence[Access] | None
    other_traffic: dict[int, int]

    @property
    def state(self) -> str | None:
        return self.chip.state_in(self.words)

    @property
    def settings(self) -> dict[str, int]:
        return {f.name: f.meaning(self.codes[f.name]) for f in self.chip.settings if f.name in self.codes}


def _no_progress(share: float) -> None:
    """For callers that show none."""


def decode_file(path: Path, chip: Chip, address: int | None = None, progress: Progress = _no_progress) -> Decoded:
    try:
        with path.open("rb") as stream:
            return decode_stream(stream, str(path), chip, address, progress)
    except OSError as error:
        raise file_error("read", path, error) from None


def decode_text(text: str, chip: Chip, address: int | None = None, progress: Progress = _no_progress) -> Decoded:
    return decode_stream(io.BytesIO(text.encode(errors="replace")), "The text", chip, address, progress)


def decode_stream(
    stream: BinaryIO, name: str, chip: Chip, address: int | None = None, progress: Progress = _no_progress
) -> Decoded:
    problems, traffic = Problems(), Traffic(chip, address)
    if address is not None:
        check_address(chip, address)
    dump = DumpReader(chip, address, traffic, problems)
    capture_form = _read(enumerate(read_lines(stream, name, progress), 1), dump, traffic, problems)
    shift = traffic.shift(may_be_8_bit=bool(capture_form))
    replay = traffic.chosen(shift)
    others = traffic.others(shift, replay)
    if not dump.words and replay is None:
        raise _nothing_found(name, chip, dump, [*others, *dump.foreign_grids], problems)
    words, codes = _merge(chip, dump.words, replay, problems)
    seen = chip.faults_in(replay.fault_bits_seen) if replay else []
    set_now = [field.name for field in chip.fault_fields if codes.get(field.name)]
    consumed = [name for name in seen if name not in set_now and chip.fields[name].access == "read-clear"]
    doubts = (*_identity(chip, words), *problems.texts())
    findings = [
        *(Finding("warning", doubt) for doubt in doubts),
        *(replay.findings() if replay else ()),
        *diagnose(chip, words, Board()),
        *(
            Finding("warning", f"Earlier: {chip.faults[n].title} ({n}) was read as set, and later cleared.")
            for n in seen
            if n not in set_now
        ),
        *(Finding("note", note) for note in _notes(chip, dump, words, others, shift)),
    ]
    form = capture_form or " and ".join(dump.forms)
    timeline = replay.timeline if replay else None
    return Decoded(chip, form, words, codes, (*set_now, *consumed), tuple(findings), doubts, timeline, others)


def _read(lines: Lines, dump: DumpReader, traffic: Traffic, problems: Problems) -> str:
    """Hand the lines to the right reader. Returns the capture's form, or nothing for pasted text."""
    head = list(islice(lines, _LINES_TO_DETECT))
    opening = "".join(line[:2000] for _, line in head[:20])
    if re.match(r'\s*\{\s*"', opening) and re.search(r'":\s*\d+\s*[,}]', opening):
        raise InputError(
            "This is JSON, whose decimal numbers would be taken for hex.",
            "Give the text of `backlit dump`, without --json.",
        )
    for index, (_, line) in enumerate(head):
        if header := saleae.parse_header(line[:2000]):
            reader = saleae.read_table if header.is_table else saleae.read_analyzer
            form, messages = header.form, reader(header, chain(head[index + 1 :], lines), problems)
        elif sigrok.is_sigrok(line[:2000]):
            form, messages = "sigrok annotations", sigrok.read_sigrok(chain(head, lines), problems)
        else:
            continue
        dump.read(entry for entry in head[:index] if not sigrok.is_annotation(entry[1]))  # a dump pasted above it
        for message in messages:
            traffic.feed(message)
        return form
    dump.read(chain(head, lines))
    return ""


def _merge(chip: Chip, dumped: Words, replay: Replay | None, problems: Problems) -> tuple[Words, Codes]:
    """Where a paste has both, its commands are taken to come after its dump."""
    words, known = dict(dumped), {address: chip.registers[address].all_ones for address in dumped}
    for address, mask in replay.known.items() if replay else ():
        assert replay
        word = words.get(address, 0) & ~mask | replay.words[address] & mask
        if word != words.get(address, word):
            line = next(access.line for access in replay.timeline if access.register == address)
            problems.add(
                line,
                f"{chip.registers[address].name} differs between the dump and the commands; the commands are "
                "taken as later.",
            )
        words[address], known[address] = word, known.get(address, 0) | mask
    codes = {
        name: f.extract(words[f.address])
        for name, f in chip.fields.items()
        if known.get(f.address, 0) & f.mask == f.mask
    }
    return {at: words[at] for at in sorted(words) if known[at] == chip.registers[at].all_ones}, codes


def _nothing_found(name: str, chip: Chip, dump: DumpReader, addresses: list[int], problems: Problems) -> InputError:
    if addresses:
        listed = ", ".join(f"0x{address:02X}" for address in sorted(set(addresses))[:12])
        return InputError(
            f"{name} holds nothing for the {chip.name}, only for {listed}.",
            "Check the choice of chip. If it is at one of these, give the address.",
        )
    reasons = problems.texts()[:5] or ["Every read in it failed."] * bool(dump.failed)
    return InputError(
        f"{name} holds no register of the {chip.name}." + "".join(f"\n  {reason}" for reason in reasons),
        "Check the choice of chip."
        if dump.foreign_lines
        else "Give a list of addresses and values, i2cdump output, i2cset lines, or a Saleae or sigrok export.",
    )


def _identity(chip: Chip, words: Words) -> list[str]:
    checks = [
        (register, check) for name, check in chip.spec.identity.items() if (register := chip.register_named(name))
    ]
    known = [(register, check, words[register.address]) for register, check in checks if register.address in words]
    wrong = [
        f"{register.name} = {register.hex(word)}" for register, check, word in known if word & check.mask != check.value
    ]
    if not wrong:
        return []
    swapped = all((word >> 8 | word << 8) & check.mask == check.value for _, check, word in known)
    reason = "Its bytes look swapped" if swapped else f"It may not come from the {chip.name}"
    return [f"{reason}, so do not trust these values: {', '.join(wrong)}."]


def _notes(chip: Chip, dump: DumpReader, words: Words, others: dict[int, int], shift: int) -> list[str]:
    notes = ["The addresses have 8 bits, and were halved."] if shift else []
    if failed := sorted(dump.failed - words.keys()):
        notes.append(f"The read failed for {', '.join(chip.registers[at].name for at in failed)}: unknown, not zero.")
    if missing := len(chip.registers) - len(words):
        notes.append(f"{missing} of {len(chip.registers)} registers are not given in full, and stay unknown.")
    if lines := dump.foreign_lines:
        listed = ", ".join(map(str, lines[:12])) + ", …" * (len(lines) > 12)
        notes.append(f"Set aside, as the {chip.name} has no such register: line {listed}.")
    if dump.foreign_grids:
        notes.append(
            f"Set aside: the grids of {', '.join(f'0x{address:02X}' for address in sorted(dump.foreign_grids))}."
        )
    if others:
        listed = ", ".join(f"{count} to 0x{address:02X}" for address, count in others.items())
        notes.append(f"Set aside: {sum(others.values())} messages for other devices ({listed}).")
    return notes
