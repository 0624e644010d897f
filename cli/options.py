"""The options that commands share, and the connection that they describe."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from backlit.bus.addresses import parse_address
from backlit.bus.allow import Allow, parse_allow
from backlit.bus.connection import Connection
from cli.output import warn
from cli.parsing import argument, flag
from devices.description.catalog import load_chip
from devices.description.model import Chip
from devices.physics.board import Board
from support.errors import InputError, quoted
from support.textfiles import check_not_write_protected


def shell_command(text: str) -> str:
    if not text.strip():  # as from a shell's variable that is not set
        raise InputError("An option that takes a command was given an empty one.", "Give the command, or leave it out.")
    return text


DEVICE = argument(
    "-d", "--device", metavar="CHIP", help="A chip, or the path of a descriptor. Default: BACKLIT_DEVICE."
)
BUS = argument("-b", "--bus", metavar="BUS", help="sim, or one that `backlit buses` lists. Default: BACKLIT_BUS.")
ADDRESS = argument(
    "-a", "--address", metavar="ADDR", help="7-bit address. By default the chip's documented ones are tried."
)
ALLOW = argument(
    "--allow",
    metavar="WHAT",
    action="append",
    help="Go on despite a kernel driver, a failed identity check or a risky setting: driver, identity, risk.",
)
FORCE = flag("--force", help="Allow all three.")
TARGET = (DEVICE, BUS, ADDRESS, ALLOW, FORCE)
JSON = flag("--json", dest="as_json", help="Print one JSON object.")
BOARD_FILE = argument("--profile", metavar="FILE", type=Path, help="A profile that describes the board.")
POWER_COMMANDS = (
    argument(
        "--off",
        metavar="COMMAND",
        type=shell_command,
        help="A shell command that switches the board off, in place of EN.",
    ),
    argument("--on", metavar="COMMAND", type=shell_command, help="The one that switches it on again."),
)
PROFILE_FILE = argument("file", metavar="PROFILE", type=Path, help="A profile, or a dump together with -d.")


class Target(NamedTuple):
    """What -d, -b, -a, --allow and --force say. A command that declares any of them is given this as `target`."""

    device: str | None = None
    bus: str | None = None
    address: str | None = None
    allow: list[str] | None = None
    force: bool = False

    def allowed(self) -> Allow:
        return parse_allow(self.allow or (), self.force)

    def optional_chip(self) -> Chip | None:
        name = os.environ.get("BACKLIT_DEVICE") if self.device is None else self.device
        return load_chip(name) if name else None

    def chip(self) -> Chip:
        if chip := self.optional_chip():
            return chip
        raise InputError("No chip is given.", "Add -d CHIP or set BACKLIT_DEVICE; `backlit chips` lists them.")

    def optional_bus_url(self) -> str | None:
        return os.environ.get("BACKLIT_BUS") if self.bus is None else self.bus

    def bus_url(self) -> str:
        if url := self.optional_bus_url():
            return url
        raise InputError(
            "No bus is given.",
            "Add -b BUS or set BACKLIT_BUS; `backlit buses` lists them, and -b sim needs no hardware.",
        )

    def base_address(self) -> int | None:
        return parse_address(self.address)

    @contextlib.contextmanager
    def connected(self, chip: Chip, profile: Path | None = None) -> Iterator[Connection]:
        """`profile` describes the board. However the command ends, the faults that its reads cleared are told."""
        chip.check_has_bus()
        board = _board_in(profile, chip) if profile else Board()
        connection = Connection.open(chip, self.bus_url(), self.base_address(), allow=self.allowed())
        try:
            connection.describe_board(board)
            yield connection
        finally:
            connection.close()
            for note in connection.take_notes():
                warn(f"note: {note}")
            for name in connection.take_consumed_faults():
                warn(f"fault: {name} ({chip.faults[name].title}) was set, and reading it has cleared it.")


def _board_in(profile: Path, chip: Chip) -> Board:
    from backlit.profiles.profile import read_profile  # most commands are given none

    return read_profile(profile, chip).board


def check_output(output: Path | None, *inputs: Path | None) -> None:
    """For a file that a command is about to write: it must be neither one of the command's own files nor a profile."""
    if output is None:
        return
    is_an_input = any(path and path.resolve() == output.resolve() for path in inputs)
    is_a_profile = output.suffix.lower() == ".toml" and output.is_file()
    if is_an_input or is_a_profile:
        check_not_write_protected(output)
        kind = "input" if output.suffix.lower() == ".csv" else "profile"
        raise InputError(f"That would overwrite the {kind} {output}.", "Name another file.")


def gather_target(values: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, with the shared options gathered into one `target`."""
    shared = {name: value for name, value in values.items() if name in Target._fields}
    own = {name: value for name, value in values.items() if name not in shared}
    return own | {"target": Target(**shared)} if shared else own


def split_assignments(assignments: list[str]) -> list[tuple[str, str]]:
    pairs = []
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not equals:
            next_step = 'Quote a value that has a space, as in SLOPE_SEL="256 ms".'
            raise InputError(f"{quoted(assignment)} is not NAME=VALUE.", next_step)
        pairs.append((name.strip(), value))
    return pairs


def consumed_json(connection: Connection) -> dict[str, list[str]]:
    """The faults that the command's reads have cleared, as one more member of its JSON."""
    return {"faults": list(faults)} if (faults := connection.link.consumed_faults) else {}
