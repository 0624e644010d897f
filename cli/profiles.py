"""save, apply, diff and export."""

import contextlib
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from backlit.bus.changes import Request
from backlit.bus.identity import check_address, parse_address
from backlit.export.formats import FORMATS
from backlit.export.table import Export
from backlit.profiles.compare import (
    KEYWORDS,
    NEED_A_CHIP,
    Difference,
    Side,
    compare,
    file_side,
    keyword_side,
    not_compared,
)
from backlit.profiles.profile import save_settings
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import print_json, table, warn
from support.errors import InputError, quoted
from support.textfiles import write_atomically

_SIDE = "chip, mtp, defaults, or a profile or dump."


def save(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An existing profile keeps its board and its comments.")],
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Save the chip's settings as a profile."""
    with opt.connected(opt.required_chip(device), bus, address, force) as connection:
        settings = connection.read_settings()
        save_settings(connection.chip, settings, file)
        if as_json:
            print_json({"chip": connection.chip.id, "file": str(file)} | opt.consumed_json(connection))
        else:
            print(f"Saved {len(settings)} settings to {file}.")


def apply(
    file: opt.ProfileFile,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the writes without making them.")] = False,
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Write what differs from a profile, in a safe order, and verify it."""
    profile = open_settings(file, opt.optional_chip(device), parse_address(address))
    with opt.connected(profile.chip, bus, address, force) as connection:
        writes = connection.plan(Request(dict(profile.fields)), only_changes=True)
        changes = [change for write in writes for change in write.changes]
        wire = [connection.link.encode(write.register, write.word) for write in writes]
        for write, (target, data) in zip(writes if not as_json else (), wire, strict=False):
            print("\n".join(map(str, write.changes)), flush=True)
            if dry_run:
                print(
                    f"    write {write.register.name} = {write.register.hex(write.word)}  (to 0x{target:02X}: "
                    f"{data.hex(' ').upper()})"
                )
        if not dry_run:
            connection.execute(writes)
        if as_json:
            listed = [{"address": target, "data": list(data)} for target, data in wire]
            document = {
                "changes": [asdict(Difference.of(change)) for change in changes],
                "writes": listed,
                "written": not dry_run,
            }
            print_json(document | opt.consumed_json(connection))
        else:
            print(
                "The chip already matches."
                if not changes
                else "Nothing was written."
                if dry_run
                else "Written and verified."
            )


def diff(
    first: Annotated[str, typer.Argument(metavar="A", help=_SIDE)],
    second: Annotated[str, typer.Argument(metavar="[B]", help=_SIDE)] = "chip",
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Compare two sets of settings, field by field."""
    chip = opt.optional_chip(device)
    sides: dict[str, Side] = {}
    # A profile goes first: it names the chip for a dump.
    for name in sorted({first, second}, key=lambda name: not name.lower().endswith(".toml")):
        if name.lower() not in KEYWORDS:
            sides[name] = file_side(Path(name), chip, parse_address(address))
            chip = sides[name].chip
    chip = chip or opt.required_chip(device)
    needs_chip = first.lower() in NEED_A_CHIP or second.lower() in NEED_A_CHIP
    with opt.connected(chip, bus, address, force) if needs_chip else contextlib.nullcontext() as connection:
        sides |= {name: keyword_side(name.lower(), chip, connection) for name in (first, second) if name not in sides}
    for name, side in sides.items():
        for problem in side.problems:
            warn(f"warning: {name}: {problem}")
    if skipped := not_compared(sides[first], sides[second]):
        warn(f"note: {skipped} settings are unknown on one side, and were not compared.")
    found = compare(sides[first], sides[second])
    if as_json:
        print_json({"differences": [asdict(difference) for difference in found]})
    else:
        print(table([("", first, second), *((d.name, d.old, d.new) for d in found)]) if found else "No differences.")
    raise typer.Exit(int(bool(found)))


def export(
    file: opt.ProfileFile,
    form: Annotated[str, typer.Option("--format", metavar="FORMAT", help=", ".join(FORMATS))],
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="By default, standard output.")
    ] = None,
    device: opt.Device = None,
    address: opt.Address = None,
) -> None:
    """Turn a profile into a C header, a shell script, a table or a report."""
    if form.lower() not in FORMATS:
        raise InputError(f"There is no format {quoted(form)}.", f"Use {', '.join(FORMATS)}.")
    base = parse_address(address)
    profile = open_settings(file, opt.optional_chip(device), base)
    if base is not None:
        check_address(profile.chip, base)
    if output and output.resolve() == file.resolve():
        raise InputError(f"Exporting would overwrite {file} itself.", "Name another file.")
    data = FORMATS[form.lower()].render(Export(profile, file.name, base)).encode(errors="replace")
    if output:
        write_atomically(output, data)
    else:
        sys.stdout.buffer.write(data)  # as bytes, so that Windows does not give the script CRLF
