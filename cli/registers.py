"""get, set and dump."""

from typing import Annotated

import typer

from backlit.api import reading_of
from backlit.bus.changes import parse_request
from cli import options as opt
from cli.output import fields_json, print_json, print_registers, registers_json, table, warn
from devices.description.model import Register
from devices.physics.effective import Setup
from support.units import parse_integer


def get(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Fields, registers or register addresses.")],
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Read fields or registers."""
    chip = opt.required_chip(device)
    _ = chip.bus
    # An address stays as typed, since a register may share its name with a field.
    targets = {name if parse_integer(name) is not None else chip.find(name).name: chip.find(name) for name in names}
    with opt.connected(chip, bus, address, force) as connection:
        words = connection.read([chip.registers[at] for at in sorted({target.address for target in targets.values()})])
        readings = {key: reading_of(target, words) for key, target in targets.items()}
        if as_json:
            print_json(
                {key: {"raw": r.raw, "text": r.text, "value": r.value} for key, r in readings.items()}
                | opt.consumed_json(connection)
            )
        else:
            codes = {key: "" if isinstance(targets[key], Register) else f"(0x{r.raw:X})" for key, r in readings.items()}
            print(table([(key, reading.text, codes[key]) for key, reading in readings.items()]))


def set_(
    assignments: Annotated[
        list[str], typer.Argument(metavar="NAME=VALUE...", help="A value is a code, a label or a quantity.")
    ],
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Write settings, and read them back."""
    chip = opt.required_chip(device)
    _ = chip.bus
    request = parse_request(chip, opt.split_assignments(assignments))
    with opt.connected(chip, bus, address, force) as connection:
        rules = [rule for name in request.codes if (rule := chip.fields[name].overridden_by)]
        masters = connection.read(chip.registers_of(chip.fields[rule.field] for rule in rules))
        writes = connection.plan(request)
        words = connection.execute(writes)
        if as_json:
            print_json(fields_json(chip, request.codes) | opt.consumed_json(connection))
        else:
            print("\n".join(str(change) for write in writes for change in write.changes))
        setup = Setup(chip, chip.decode(masters | words), connection.known_board)
        for name in request.codes:
            if reason := setup.override(chip.fields[name]):
                warn(f"note: {name} has no effect: {reason}.")


def dump(
    device: opt.Device = None,
    bus: opt.Bus = None,
    address: opt.Address = None,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    """Read every register."""
    chip = opt.required_chip(device)
    with opt.connected(chip, bus, address, force) as connection:
        words = connection.read_all()
        if as_json:
            print_json(registers_json(chip, words) | opt.consumed_json(connection))
        else:
            print_registers(chip, words)
