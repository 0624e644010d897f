"""Commands that find things out: chips, buses, scan and doctor."""

from dataclasses import asdict

from backlit.bus import scanning
from backlit.bus.sharing.turns import open_shared
from backlit.system.checks import as_text
from backlit.system.doctor import run_checks, versions
from backlit.system.link_check import check_bus
from cli import options as opt
from cli.output import print_json, table, warn
from cli.parsing import argument, takes
from devices.description.catalog import all_chips, load_chip
from devices.description.model import Chip
from devices.description.unknown_words import passed_over
from devices.description.values import allowed
from transports.base import BusOptions
from transports.registry import list_buses


def _addresses(chip: Chip) -> list[int]:
    return list(chip.spec.bus.addresses) if chip.spec.bus else []


def _chip_json(chip: Chip) -> dict[str, object]:
    spec = chip.spec
    return {
        "id": chip.id,
        "name": chip.name,
        "vendor": spec.vendor,
        "summary": spec.summary,
        "addresses": _addresses(chip),
    }


def _chip_row(chip: Chip) -> tuple[str, ...]:
    addresses = " ".join(f"0x{address:02X}" for address in _addresses(chip))
    return chip.id, chip.spec.vendor, addresses or "no bus", chip.spec.summary


@takes(argument("name", metavar="CHIP", nargs="?", help="List this chip's fields."), opt.JSON)
def chips(name: str | None, as_json: bool) -> None:
    """List the chips, or one chip's fields and their values."""
    if name:
        _list_fields(load_chip(name), as_json)
        return
    found, broken = all_chips()
    if as_json:
        print_json({"chips": [_chip_json(chip) for chip in found], "problems": [str(error) for error in broken]})
    else:
        print(table([_chip_row(chip) for chip in found]))
    for problem in [*broken, *(warning for chip in found for warning in passed_over(chip))]:
        warn(f"warning: {problem}")


def _list_fields(chip: Chip, as_json: bool) -> None:
    header = ("register", "field", "bits", "access", "default", "values")
    rows = []
    for field in chip.fields.values():
        values = allowed(field) if field.is_setting else ""
        address = chip.address_text(field.address)
        rows.append((address, field.name, field.bits, field.access, field.text(field.reset), values))
    if as_json:
        print_json({"chip": chip.id, "fields": [dict(zip(header, row, strict=True)) for row in rows]})
    else:
        print(table([header, *rows]) if rows else f"The {chip.name} has no bus and no registers. {chip.spec.no_bus}")


@takes(
    argument("board", metavar="BOARD", nargs="?", help="List this board's: ssh://HOST, adb://SERIAL or serial:PORT."),
    opt.JSON,
)
def buses(board: str | None, as_json: bool) -> None:
    """List the adapters and buses, without opening any."""
    if board:
        from transports.shell.transport import list_board_buses  # so that no other command here needs pyserial

        found = list_board_buses(board)
    else:
        found = list_buses()
    if as_json:
        print_json({"buses": [asdict(bus) for bus in found]})
    else:
        print(table([(bus.url or "-", bus.description, bus.problem) for bus in found]))


@takes(opt.BUS, opt.DEVICE, opt.ALLOW, opt.FORCE, opt.JSON)
def scan(target: opt.Target, as_json: bool) -> None:
    """Look for chips at their documented addresses. No register is written."""
    chip = target.optional_chip()
    options = BusOptions(target.allowed().driver, chip)
    candidates = {known.id: known for known in [*all_chips()[0], *([chip] if chip else [])]}
    transport, turns = open_shared(target.bus_url(), options)
    try:
        with turns:
            sightings = scanning.scan(transport, list(candidates.values()), options.clock)
    finally:
        transport.close()
        turns.close()
    found = [(one.address, [chip.id for chip in one.chips], one.remark) for one in sightings]
    if as_json:
        print_json({"found": [{"address": at, "chips": ids, "remark": remark} for at, ids, remark in found]})
    elif sightings:
        print(table([(f"0x{at:02X}", " or ".join(ids), remark) for at, ids, remark in found]))
    if not sightings:
        raise scanning.unanswered(transport, "No chip answers on this bus.")


@takes(*opt.TARGET, opt.JSON)
def doctor(target: opt.Target, as_json: bool) -> int:
    """Check the installation; or, with -d and -b, the link to a chip. No register is written."""
    figures = {}
    if target == opt.Target():  # BACKLIT_BUS alone does not send it to a bus
        checks = run_checks()
    else:
        chip = target.chip()
        report = check_bus(chip, target.bus_url(), target.base_address(), target.allowed())
        checks = [*versions(), *report.checks]
        figures["link"] = {
            "verdict": report.verdict,
            "reads": report.soak.reads,
            "errors": report.soak.errors,
            "reads_per_second": round(report.soak.reads_a_second, 1),
            "registers": {chip.registers[at].name: word for at, word in report.words.items()},
        }
    if as_json:
        print_json({"checks": [asdict(check) for check in checks], **figures})
    else:
        print(as_text(checks))
    return 0 if all(check.ok for check in checks) else 1
