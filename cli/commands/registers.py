"""get, set and dump."""

from dataclasses import asdict
from pathlib import Path

from backlit.bus.changes import parse_request
from backlit.reading import reading_of
from cli import options as opt
from cli.output import fields_json, print_json, print_registers, registers_json, table, warn_of
from cli.parsing import argument, takes
from devices.description.model import Register
from support.units import parse_integer


@takes(
    argument("names", metavar="NAME", nargs="+", help="Fields, registers or register addresses."), *opt.TARGET, opt.JSON
)
def get(names: list[str], target: opt.Target, as_json: bool) -> None:
    """Read fields or registers."""
    chip = target.chip()
    chip.check_has_bus()
    wanted = {}
    for name in names:
        item = chip.find(name)
        # An address stays as typed, since a register may share its name with a field.
        wanted[item.name if parse_integer(name) is None else name] = item
    addresses = sorted({item.address for item in wanted.values()})
    with target.connected(chip) as connection:
        words = connection.read([chip.registers[address] for address in addresses])
        readings = {key: reading_of(item, words) for key, item in wanted.items()}
        if as_json:
            print_json({key: asdict(reading) for key, reading in readings.items()} | opt.consumed_json(connection))
            return
        rows = []
        for key, reading in readings.items():
            code = "" if isinstance(wanted[key], Register) else f"(0x{reading.raw:X})"
            rows.append((key, reading.text, code))
        print(table(rows))


@takes(
    argument("assignments", metavar="NAME=VALUE", nargs="+", help="A value is a code, a label or a quantity."),
    opt.BOARD_FILE,
    *opt.TARGET,
    opt.JSON,
)
def set_(assignments: list[str], profile: Path | None, target: opt.Target, as_json: bool) -> None:
    """Write settings, and read them back."""
    chip = target.chip()
    chip.check_has_bus()
    request = parse_request(chip, opt.split_assignments(assignments))
    with target.connected(chip, profile) as connection:
        receipt = connection.write(request)
        if as_json:
            print_json(fields_json(chip, request.codes) | opt.consumed_json(connection))
        else:
            print("\n".join(map(str, receipt.changes)))
        warn_of(receipt.findings)


@takes(*opt.TARGET, opt.JSON)
def dump(target: opt.Target, as_json: bool) -> None:
    """Read every register."""
    chip = target.chip()
    with target.connected(chip) as connection:
        words = connection.dump()
        if as_json:
            print_json(registers_json(chip, words) | opt.consumed_json(connection))
        else:
            print_registers(chip, words)
