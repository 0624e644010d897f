"""The options that commands share, and the connection that they describe."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from backlit.bus.connection import Connection
from backlit.bus.identity import parse_address
from backlit.profiles.profile import read_profile
from cli.output import warn
from devices.description.catalog import load_chip
from devices.description.model import Chip
from devices.physics.board import Board
from support.errors import InputError, quoted

Device = Annotated[
    str | None,
    typer.Option(
        "-d", "--device", envvar="BACKLIT_DEVICE", metavar="CHIP", help="A chip, or the path of a descriptor."
    ),
]
Bus = Annotated[
    str | None,
    typer.Option(
        "-b", "--bus", envvar="BACKLIT_BUS", metavar="BUS", help="sim, sim:FILE, /dev/i2c-N or an ftdi:// URL."
    ),
]
Address = Annotated[
    str | None,
    typer.Option(
        "-a", "--address", metavar="ADDR", help="7-bit address. By default the chip's documented ones are tried."
    ),
]
Force = Annotated[
    bool, typer.Option("--force", help="Go on despite a failed identity check, a kernel driver or a risky setting.")
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
BoardFile = Annotated[
    Path | None,
    typer.Option("--profile", metavar="FILE", help="A profile whose board gives the read-outs their units."),
]
ProfileFile = Annotated[Path, typer.Argument(metavar="PROFILE", help="A profile, or a dump together with -d.")]


def optional_chip(device: str | None) -> Chip | None:
    return load_chip(device) if device else None


def required_chip(device: str | None) -> Chip:
    if not device:
        raise InputError("No chip is given.", "Add -d CHIP or set BACKLIT_DEVICE; `backlit chips` lists them.")
    return load_chip(device)


def required_bus(bus: str | None) -> str:
    if not bus:
        raise InputError(
            "No bus is given.",
            "Add -b BUS or set BACKLIT_BUS; `backlit buses` lists them, and -b sim needs no hardware.",
        )
    return bus


def split_assignments(assignments: list[str]) -> list[tuple[str, str]]:
    for assignment in assignments:
        if "=" not in assignment:
            raise InputError(
                f"{quoted(assignment)} is not NAME=VALUE.", 'Quote a value that has a space, as in SLOPE_SEL="256 ms".'
            )
    return [(name.strip(), value) for name, _, value in (assignment.partition("=") for assignment in assignments)]


def board_of(connection: Connection, profile: Path | None) -> Board:
    return read_profile(profile, connection.chip).board if profile else connection.known_board


@contextlib.contextmanager
def connected(chip: Chip, bus: str | None, address: str | None, force: bool) -> Iterator[Connection]:
    """Whatever becomes of the command, the faults that its reads cleared are reported."""
    _ = chip.bus
    connection = Connection.open(chip, required_bus(bus), parse_address(address), force=force)
    try:
        yield connection
    finally:
        connection.close()
        for note in connection.take_notes():
            warn(f"note: {note}")
        for name in connection.take_consumed_faults():
            warn(f"fault: {name} ({chip.faults[name].title}) was set, and reading it has cleared it.")


def consumed_json(connection: Connection) -> dict[str, list[str]]:
    return {"faults": list(faults)} if (faults := connection.link.consumed_faults) else {}
