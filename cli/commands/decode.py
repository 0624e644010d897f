"""decode."""

import gc
import json
import sys
from collections.abc import Iterator
from functools import partial
from json.encoder import encode_basestring_ascii as json_text
from math import isnan
from pathlib import Path

import msgspec

from backlit.decode.decoder import Decoded, decode_file, decode_stream
from backlit.decode.memo import Memo
from backlit.decode.replay.steps import Step
from backlit.decode.replay.timeline import Timeline, describe
from backlit.profiles.profile import read_profile, save_settings
from cli import options as opt
from cli.output import fields_json, findings_json, print_findings, print_json, print_registers, registers_json, table
from cli.parsing import argument, takes
from devices.description.model import Chip

_BATCH = 1000
_LONG = 100_000


def _step_json(chip: Chip, step: Step) -> str:
    """What follows the time in a transaction's object."""
    kind = "read" if step.is_read else "write"
    register = "null" if step.register is None else step.register
    word = "null" if step.word is None else step.word
    return (
        f', "address": {step.address}, "kind": "{kind}", "register": {register}, "value": {word}, '
        f'"text": {json_text(describe(chip, step))}, "remark": {json_text(step.remark)}}}'
    )


def _step_text(chip: Chip, step: Step) -> str:
    remark = f"  <- {step.remark}" if step.remark else ""
    return f"0x{step.address:02X} {'read ' if step.is_read else 'write'} {describe(chip, step)}{remark}"


def _batches(timeline: Timeline, texts: Memo[Step, str]) -> Iterator[tuple[list[int], list[float], list[str]]]:
    """Lines, times and texts, some at a time: a million rows would not fit in memory as one text."""
    for start in range(0, len(timeline), _BATCH):
        part = slice(start, start + _BATCH)
        yield timeline.lines[part], timeline.times[part], list(map(texts.__getitem__, timeline.steps[part]))


def _json_numbers(numbers: list[int] | list[float]) -> list[str]:
    """msgspec writes numbers many times quicker than Python, and NaN as null."""
    return msgspec.json.encode(numbers).decode()[1:-1].split(",")


def _print_transactions(chip: Chip, timeline: Timeline) -> None:
    opening = '{"line": '
    for lines, times, texts in _batches(timeline, Memo(partial(_step_json, chip))):
        pieces = [', {"line": ', "", ', "time": ', "", ""] * len(lines)  # a row's five, filled in by column
        pieces[1::5], pieces[3::5], pieces[4::5] = _json_numbers(lines), _json_numbers(times), texts
        pieces[0], opening = opening, pieces[0]
        sys.stdout.write("".join(pieces))


def _print_as_json(decoded: Decoded) -> None:
    chip = decoded.chip
    document = registers_json(chip, decoded.words) | {
        "form": decoded.form,
        "fields": fields_json(chip, decoded.codes),
        "state": decoded.state,
        "faults": list(decoded.faults),
        "faults_known": decoded.faults_known,
        "unread": list(decoded.unread),
        "findings": findings_json(decoded.findings),
    }
    if decoded.timeline is None:
        print_json(document)
        return
    document["other_traffic"] = sum(decoded.other_traffic.values())
    print(json.dumps(document).removesuffix("}"), end=', "transactions": [')
    _print_transactions(chip, decoded.timeline)
    print("]}")


def _print_timeline(chip: Chip, timeline: Timeline) -> None:
    for batch in _batches(timeline, Memo(partial(_step_text, chip))):
        rows = [
            f"line {line:<7} {text}" if isnan(time) else f"line {line:<7} {time:12.6f} s  {text}"
            for line, time, text in zip(*batch, strict=True)
        ]
        print("\n".join(rows))


def _print_as_text(decoded: Decoded) -> None:
    chip = decoded.chip
    print(f"Read as: {decoded.form}")
    if decoded.timeline:
        _print_timeline(chip, decoded.timeline)
    print_registers(chip, decoded.words)
    if in_part := [chip.fields[name] for name in decoded.codes if chip.fields[name].address not in decoded.words]:
        print("Known in part:", table([(f.name, f.text(decoded.codes[f.name])) for f in in_part], "#   "), sep="\n")
    if decoded.state:
        print(f"State: {decoded.state}")
    print(f"Faults: {decoded.fault_summary}")
    if decoded.unread:
        print(f"Not read: {decoded.unread_summary}")
    print_findings(decoded.findings)


def _show_progress(share: float) -> None:
    if sys.stderr.isatty() and share:
        print(f"{share:4.0%}\r" if share < 1 else "    \r", end="", file=sys.stderr)


@takes(
    argument("file", metavar="FILE", help="A dump or a capture; - is standard input."),
    argument("--save", metavar="FILE", type=Path, help="Also save its settings as a profile."),
    opt.BOARD_FILE,
    opt.DEVICE,
    opt.ADDRESS,
    opt.JSON,
)
def decode(file: str, save: Path | None, profile: Path | None, target: opt.Target, as_json: bool) -> int:
    """Explain a register dump or a bus capture."""
    described = read_profile(profile, target.optional_chip()) if profile else None
    chip, board = (described.chip, described.board) if described else (target.chip(), None)
    collects = gc.isenabled()
    gc.disable()  # it would walk a long file's events over and over
    try:
        if file == "-":
            decoded = decode_stream(
                sys.stdin.buffer, "Standard input", chip, target.base_address(), _show_progress, board
            )
        else:
            decoded = decode_file(Path(file), chip, target.base_address(), _show_progress, board)
        if save:
            save_settings(chip, decoded.settings, save)
        if as_json:
            _print_as_json(decoded)
        else:
            _print_as_text(decoded)
        if decoded.timeline and len(decoded.timeline) > _LONG:
            gc.freeze()  # the command is about to end, so nothing is gained by collecting them now
    finally:
        if collects:
            gc.enable()
    return int(decoded.is_trouble)
