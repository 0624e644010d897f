"""decode."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from backlit.health.diagnosis import is_trouble
from backlit.profiles.profile import save_settings
from cli import options as opt
from cli.output import fields_json, findings_json, print_json, print_registers, print_status, registers_json, table
from cli.parsing import argument, takes
from devices.description.model import Chip

if TYPE_CHECKING:
    from backlit.decode.replay import Access


def _transaction(chip: Chip, access: "Access") -> dict[str, Any]:
    return {
        "line": access.line,
        "time": access.time,
        "address": access.address,
        "kind": "read" if access.is_read else "write",
        "register": access.register,
        "value": access.word,
        "text": access.describe(chip),
        "remark": access.remark,
    }


def _show_progress(share: float) -> None:
    if sys.stderr.isatty() and share:
        print(f"{share:4.0%}\r" if share < 1 else "    \r", end="", file=sys.stderr)


@takes(
    argument("file", metavar="FILE", help="A dump or a capture; - is standard input."),
    argument("--save", metavar="FILE", type=Path, help="Also save its settings as a profile."),
    opt.DEVICE,
    opt.ADDRESS,
    opt.JSON,
)
def decode(file: str, save: Path | None, target: opt.Target, as_json: bool) -> int:
    """Explain a register dump or a bus capture."""
    from backlit.decode.decoder import decode_file, decode_stream

    chip, base = target.chip(), target.base_address()
    if file == "-":
        decoded = decode_stream(sys.stdin.buffer, "Standard input", chip, base, _show_progress)
    else:
        decoded = decode_file(Path(file), chip, base, _show_progress)
    if save:
        save_settings(chip, decoded.settings, save)
    if as_json:
        document = registers_json(chip, decoded.words) | {
            "form": decoded.form,
            "fields": fields_json(chip, decoded.codes),
            "state": decoded.state,
            "faults": list(decoded.faults),
            "findings": findings_json(decoded.findings),
        }
        if decoded.timeline is not None:
            document["transactions"] = [_transaction(chip, access) for access in decoded.timeline]
            document["other_traffic"] = sum(decoded.other_traffic.values())
        print_json(document)
    else:
        print(f"Read as: {decoded.form}")
        for access in decoded.timeline or ():
            when = "" if access.time is None else f"{access.time:12.6f} s  "
            remark = f"  <- {access.remark}" if access.remark else ""
            print(
                f"line {access.line:<7} {when}0x{access.address:02X} {'read ' if access.is_read else 'write'} "
                f"{access.describe(chip)}{remark}"
            )
        print_registers(chip, decoded.words)
        if partial := [chip.fields[name] for name in decoded.codes if chip.fields[name].address not in decoded.words]:
            print("Known in part:", table([(f.name, f.text(decoded.codes[f.name])) for f in partial], "#   "), sep="\n")
        print_status(decoded.state, decoded.faults, decoded.findings)
    return int(is_trouble(chip, decoded.faults, list(decoded.findings)))
