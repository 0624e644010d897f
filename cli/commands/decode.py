"""The decode command."""

import sys
from collections.abc import Iterator
from functools import cache, partial
from math import isnan
from pathlib import Path
from typing import Any

from msgspec import Struct

from backlit.decode.decoded import Decoded
from backlit.decode.decoder import DecodeOptions, decode_file, decode_stream
from backlit.decode.intent import Intent
from backlit.decode.replay.timeline import RegisterAccess
from backlit.profiles.compare import differences_of_dumps
from backlit.profiles.profile import read_profile, save_settings
from cli import options as opt
from cli.output import (
    fields_json,
    findings_json,
    print_findings,
    print_json,
    print_json_with_rows,
    print_registers,
    registers_json,
    table,
)
from cli.parsing import argument, takes
from devices.physics.board import Board
from support.errors import InputError, quoted

_INTENTS: dict[str, Intent] = {"dump": "dump", "writes": "writes"}
"""By the word after --as."""


@takes(
    argument("file", metavar="FILE", help="A dump, a capture, a log or source code; - is standard input."),
    argument("--as", dest="taken_as", metavar="KIND", help="What a bare list is: dump or writes. By default, judged."),
    argument("--save", metavar="FILE", type=Path, help="Also save its settings as a profile."),
    opt.BOARD_FILE,
    opt.DEVICE,
    opt.ADDRESS,
    opt.JSON,
)
def decode(
    file: str, taken_as: str | None, save: Path | None, profile: Path | None, target: opt.Target, as_json: bool
) -> int:
    """Explain a register dump or a bus capture."""
    if taken_as is not None and taken_as.lower() not in _INTENTS:
        raise InputError(f"A list cannot be taken as {quoted(taken_as)}.", "Use --as dump or --as writes.")
    board_profile = read_profile(profile, target.optional_chip()) if profile else None
    chip = board_profile.chip if board_profile else target.chip()
    board = board_profile.board if board_profile else Board()
    intent = _INTENTS[taken_as.lower()] if taken_as else None
    options = DecodeOptions(target.base_address(), intent, board, _show_progress)
    if file == "-":
        decoded = decode_stream(sys.stdin.buffer, "Standard input", chip, options)
    else:
        decoded = decode_file(Path(file), chip, options)
    if save:
        save_settings(chip, decoded.settings, save)
    if as_json:
        _print_as_json(decoded, board)
    else:
        _print_as_text(decoded, board)
    return int(decoded.is_trouble)


def _show_progress(share: float) -> None:
    if share and sys.stderr.isatty():
        blanks = "    "  # they erase the last figure
        print(f"{share:4.0%}" if share < 1 else blanks, end="\r", file=sys.stderr)


class _Transaction(Struct, gc=False):
    line: int
    time: float
    """NaN is written as null."""
    address: int
    kind: str
    register: int | None
    value: int | None
    text: str
    remark: str


def _transactions(decoded: Decoded) -> Iterator[_Transaction]:
    describe = cache(partial(RegisterAccess.describe, chip=decoded.chip))
    for access in decoded.timeline:
        step = access.step
        kind = "read" if step.is_read else "write"
        text = describe(step)
        yield _Transaction(access.line, access.time, step.address, kind, step.register, step.word, text, step.remark)


def _state_json(decoded: Decoded) -> dict[str, Any]:
    return registers_json(decoded.chip, decoded.words) | {
        "fields": fields_json(decoded.chip, decoded.codes),
        "state": decoded.state,
        "faults": list(decoded.faults),
        "faults_known": decoded.faults_known,
    }


def _print_as_json(decoded: Decoded, board: Board) -> None:
    document = _state_json(decoded) | {
        "form": decoded.form,
        "taken_as": list(decoded.taken_as),
        "unread": list(decoded.unread),
        "findings": findings_json(decoded.findings),
    }
    if decoded.dumps:
        differences = differences_of_dumps(decoded, board)
        document["dumps"] = [{"title": title} | _state_json(dump) for title, dump in decoded.dumps.items()]
        document["differences"] = [{"name": name, "values": values} for name, values in differences.items()]
    if decoded.timeline:
        document["other_traffic"] = sum(decoded.other_traffic.values())
        print_json_with_rows(document, "transactions", _transactions(decoded))
    else:
        print_json(document)


def _print_as_text(decoded: Decoded, board: Board) -> None:
    print(f"Read as: {decoded.form_summary}")
    sys.stdout.writelines(map(_timeline_row, _transactions(decoded)))
    if decoded.dumps:
        _print_side_by_side(decoded, board)
    else:
        _print_values(decoded)
    if decoded.state:
        print(f"State: {decoded.state}")
    print(f"Faults: {decoded.fault_summary}")
    if decoded.unread:
        print(f"Not read: {decoded.unread_summary}")
    print_findings(decoded.findings)


def _timeline_row(row: _Transaction) -> str:
    time = "" if isnan(row.time) else f"{row.time:12.6f} s  "
    remark = f"  <- {row.remark}" if row.remark else ""
    return f"line {row.line:<7} {time}0x{row.address:02X} {row.kind:<5} {row.text}{remark}\n"


def _print_values(decoded: Decoded) -> None:
    chip = decoded.chip
    print_registers(chip, decoded.words, only=decoded.codes)
    in_part = {name: code for name, code in decoded.codes.items() if chip.fields[name].address not in decoded.words}
    if in_part:
        print("Known in part:")
        rows = [(name, chip.fields[name].text(code), f"(0x{code:X})") for name, code in in_part.items()]
        print(table(rows, "#   "))  # as comments, like the fields under a register, so that the output reads back


def _print_side_by_side(decoded: Decoded, board: Board) -> None:
    chip = decoded.chip
    dumps = decoded.dumps.values()
    rows = [["Address", "Register", *decoded.dumps]]
    for address in sorted({address for dump in dumps for address in dump.words}):
        register = chip.registers[address]
        words = [register.hex(dump.words[address]) if address in dump.words else "-" for dump in dumps]
        rows.append([chip.address_text(address), register.name, *words])
    print(table(rows))
    if differences := differences_of_dumps(decoded, board):
        print("Differences:")
        print(table([["", *decoded.dumps], *([name, *values] for name, values in differences.items())], "  "))
