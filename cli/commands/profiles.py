"""save, apply, diff and export."""

import contextlib
import sys
from dataclasses import asdict
from pathlib import Path

from backlit.bus.addresses import check_address
from backlit.bus.changes import Request
from backlit.bus.connection import Connection
from backlit.export.formats import FORMATS
from backlit.export.table import Export
from backlit.mtp.stored import read_stored
from backlit.profiles.compare import (
    NOTHING_COMPARED,
    Difference,
    Side,
    compare_for_diff,
    file_side,
    whole_side,
)
from backlit.profiles.profile import save_settings
from backlit.profiles.sources import open_settings
from cli import options as opt
from cli.output import findings_json, print_json, table, warn, warn_of
from cli.parsing import argument, flag, takes
from devices.description.model import Chip
from support.errors import InputError, quoted
from support.findings import Finding, has_error
from support.textfiles import write_atomically

_SIDE = "chip, mtp, defaults, or a profile or dump."

_FORMAT_NAMES = ("driver", *FORMATS)

NEED_A_CHIP = ("chip", "mtp")
KEYWORDS = (*NEED_A_CHIP, "defaults")


@takes(
    argument("file", metavar="FILE", type=Path, help="An existing profile keeps its board and its comments."),
    *opt.TARGET,
    opt.JSON,
)
def save(file: Path, target: opt.Target, as_json: bool) -> None:
    """Save the chip's settings as a profile."""
    with target.connected(target.chip()) as connection:
        settings = connection.read_settings()
        save_settings(connection.chip, settings, file, connection.found_byte_order)
        if as_json:
            print_json({"chip": connection.chip.id, "file": str(file)} | opt.consumed_json(connection))
        else:
            print(f"Saved {len(settings)} settings to {file}.")


@takes(opt.PROFILE_FILE, flag("--dry-run", help="Show the writes without making them."), *opt.TARGET, opt.JSON)
def apply(file: Path, dry_run: bool, target: opt.Target, as_json: bool) -> None:
    """Write what differs from a profile, in a safe order, and verify it."""
    profile = open_settings(file, target.optional_chip(), target.base_address())
    with target.connected(profile.chip) as connection:
        receipt = connection.write(Request.for_profile(profile.fields, profile.board, is_dry_run=dry_run))
        warn_of(receipt.findings)
        wire = [connection.link.encode(write.register, write.word) for write in receipt.writes]
        if as_json:
            document = {
                "changes": [asdict(Difference.of(change)) for change in receipt.changes],
                "writes": [{"address": address, "data": list(data)} for address, data in wire],
                "written": not dry_run,
                "findings": findings_json(receipt.findings),
            }
            print_json(document | opt.consumed_json(connection))
            return
        for write, (address, data) in zip(receipt.writes, wire, strict=True):
            print("\n".join(map(str, write.changes)))
            if dry_run:
                word = write.register.hex(write.word)
                print(f"    write {write.register.name} = {word}  (to 0x{address:02X}: {data.hex(' ').upper()})")
        if not profile.fields:
            print("The profile gives no setting, so nothing was written or compared.")
        elif not receipt.changes:
            print("The chip already matches.")
        else:
            print("Nothing was written." if dry_run else "Written and verified.")


@takes(
    argument("first", metavar="A", help=_SIDE),
    argument("second", metavar="B", nargs="?", default="chip", help="The same; by default, chip."),
    *opt.TARGET,
    opt.JSON,
)
def diff(first: str, second: str, target: opt.Target, as_json: bool) -> int:
    """Compare two sets of settings, field by field."""
    chip = target.optional_chip()
    sides: dict[str, Side] = {}
    # A profile goes first: it names the chip for a dump.
    for name in sorted({first, second}, key=lambda name: not name.lower().endswith(".toml")):
        if name.lower() not in KEYWORDS:
            sides[name] = file_side(Path(name), chip, target.base_address())
            chip = sides[name].chip
    chip = chip or target.chip()
    needs_chip = first.lower() in NEED_A_CHIP or second.lower() in NEED_A_CHIP
    with target.connected(chip) if needs_chip else contextlib.nullcontext() as connection:
        sides |= {name: _keyword_side(name.lower(), chip, connection) for name in (first, second) if name not in sides}
    for name, side in sides.items():
        for problem in side.problems:
            warn(f"warning: {name}: {problem}")
    comparison = compare_for_diff(sides[first], sides[second])
    found = comparison.differences
    if comparison.left_out:
        warn(f"note: {comparison.left_out}")
    if as_json:
        print_json({"differences": [asdict(difference) for difference in found], "compared": comparison.compared})
    elif found:
        print(table([("", first, second), *((d.name, d.old, d.new) for d in found)]))
    elif not comparison.compared:
        print(NOTHING_COMPARED)
    elif comparison.left_out:
        print(f"No differences in what both sides give: {comparison.compared} of {len(comparison.rows)} values.")
    else:
        print("No differences.")
    return int(bool(found) or not comparison.compared)


@takes(
    opt.PROFILE_FILE,
    argument("--format", dest="form", metavar="FORMAT", required=True, help=", ".join(_FORMAT_NAMES)),
    argument("-o", "--output", metavar="FILE", type=Path, help="By default, standard output. For a driver, a folder."),
    opt.DEVICE,
    opt.ADDRESS,
    argument("--allow", metavar="risk", action="append", help="Export settings that would harm the profile's board."),
    flag("--force", help="The same."),
)
def export(file: Path, form: str, output: Path | None, target: opt.Target) -> int:
    """Turn a profile into a C driver, a C header, a shell script, a table or a report."""
    if form.lower() not in _FORMAT_NAMES:
        raise InputError(f"There is no format {quoted(form)}.", f"Use {', '.join(_FORMAT_NAMES)}.")
    base = target.base_address()
    profile = open_settings(file, target.optional_chip(), base)
    if base is not None:
        check_address(profile.chip, base)
    opt.check_output(output, file)
    exported = Export(profile, file.name, base, target.allowed().risk)
    if form.lower() == "driver":
        return _export_driver(exported, output)
    data = FORMATS[form.lower()].render(exported).encode(errors="replace")
    for concern in exported.concerns:
        warn(f"warning: {concern.warning}")
    if output:
        write_atomically(output, data)
    else:
        sys.stdout.buffer.write(data)  # as bytes, so that Windows does not give the script CRLF
    return 0


def _export_driver(exported: Export, folder: Path | None) -> int:
    from backlit.export.driver import make_driver  # its table brings in NumPy

    if folder is None:
        raise InputError("A driver is two files, so it needs a folder.", "Add -o FOLDER.")
    driver = make_driver(exported)
    driver.save(folder)
    warn_of([*(Finding("warning", concern.warning) for concern in exported.concerns), *driver.findings])
    print(f"Wrote {' and '.join(driver.files)} into {folder}.")
    return int(has_error(driver.findings))


def _keyword_side(keyword: str, chip: Chip, connection: Connection | None) -> Side:
    if keyword == "defaults":
        return whole_side(chip, chip.defaults)
    assert connection, "the caller connects for the keywords in NEED_A_CHIP"
    if keyword == "mtp":
        return whole_side(chip, chip.settings_in(read_stored(connection)))
    return whole_side(chip, connection.read_settings())
