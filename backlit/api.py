"""The scripting interface: a thin, stable face over the connection."""

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Self

from backlit.bench import Bench
from backlit.bus.changes import Request, parse_request
from backlit.bus.connection import Connection
from backlit.bus.stored import read_stored
from backlit.health.status import Status, read_status
from backlit.mtp import program
from backlit.mtp.result import MtpResult, report_unfinished
from backlit.mtp.verify import verify
from backlit.profiles.compare import Difference, compare, file_side, keyword_side
from backlit.profiles.profile import Profile, read_profile, save_settings
from backlit.profiles.sources import open_settings
from backlit.reading import Reading, reading_of
from devices.description.catalog import load_chip
from devices.description.values import Value
from devices.physics.board import Board
from support.clock import Clock, SteppedClock
from support.errors import InputError
from transports.registry import scheme_of

PathLike = str | os.PathLike[str]
_log = logging.getLogger("backlit")


def _tell_notes(connection: Connection) -> None:
    for note in connection.take_notes():
        _log.warning(note)


@contextlib.contextmanager
def _telling_notes(connection: Connection) -> Iterator[None]:
    try:
        yield
    finally:
        _tell_notes(connection)


class Device:
    """A connected chip. Get one from `connect`."""

    def __init__(self, connection: Connection, board: Board | None = None) -> None:
        self._connection, self._chip = connection, connection.chip
        self._board = board or Board()
        """What the user has said of the board: in `connect`, and in the profiles applied or programmed since."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()
        if lost := self._connection.take_consumed_faults():
            warnings.warn(
                f"Reads cleared these faults, and status() was not called after them: {', '.join(lost)}", stacklevel=2
            )

    @property
    def address(self) -> int:
        return self._connection.link.address

    @property
    def bench(self) -> Bench:
        if self._connection.simulator is None:
            raise InputError("Only a simulated board has a bench.", 'Connect to the bus "sim".')
        return Bench(self._connection.simulator)

    def sleep(self, seconds: float) -> None:
        """Wait on the connection's clock. With `virtual_time`, the board moves on at once."""
        self._connection.clock.sleep(seconds)

    def get(self, name: str) -> Reading:
        """Read a field or a register by name, or a register by an address such as "0x2B0"."""
        target = self._chip.find(name)
        return reading_of(target, self._connection.read([self._chip.registers[target.address]]))

    def set(self, values: Mapping[str, Value] | None = None, /, **named: Value) -> None:
        """Write settings and read them back. All are checked before the first write."""
        request = parse_request(self._chip, [*(values or {}).items(), *named.items()])
        with _telling_notes(self._connection), self._connection.turn():
            self._connection.check_harm(request.codes, self._board)
            self._connection.execute(self._connection.plan(request))

    def dump(self) -> dict[int, int]:
        """Every register's word, by address."""
        return self._connection.read_all()

    def status(self) -> Status:
        """The state, the faults and their diagnosis."""
        return read_status(self._connection, self._connection.known_board or self._board)

    def clear_faults(self) -> Status:
        """Take the status, clear exactly the faults in it, and return it."""
        status = self.status()
        self._connection.clear_faults(status.faults)
        return status

    def save(self, path: PathLike) -> None:
        """Save the live settings as a profile."""
        save_settings(self._chip, self._connection.read_settings(), Path(path))

    def diff(self, path: PathLike) -> list[Difference]:
        """Where the chip (`old`) differs from a profile or dump (`new`)."""
        return compare(keyword_side("chip", self._chip, self._connection), file_side(Path(path), self._chip))

    def apply(self, path: PathLike) -> list[Difference]:
        """Write what differs from a profile, in a safe order, and return it."""
        profile = self._profile(path)
        board = Board({**self._board, **profile.board})
        with _telling_notes(self._connection), self._connection.turn():
            self._connection.check_harm(profile.fields, board, is_profile=True)
            writes = self._connection.plan(Request(dict(profile.fields)), only_changes=True)
            self._board = board
            self._connection.execute(writes)
        return [Difference.of(change) for write in writes for change in write.changes]

    def read_mtp(self) -> dict[str, Reading]:
        """The stored value of every setting."""
        with _telling_notes(self._connection):
            report_unfinished(self._connection)
            words = read_stored(self._connection)
        return {field.name: reading_of(field, words) for field in self._chip.settings}

    def verify_mtp(self, profile: PathLike | None = None, *, serial: str = "") -> MtpResult:
        """Compare MTP with a profile, or with the live registers."""
        image, name = self._image(profile)
        with _telling_notes(self._connection):
            return verify(self._connection, image, serial, name)

    def program_mtp(
        self,
        profile: PathLike | None = None,
        *,
        backup: PathLike | None = None,
        serial: str = "",
        accept_risks: bool = False,
    ) -> MtpResult:
        """Store a profile laid over the MTP's contents, or else the live registers. Check `passed` on the result."""
        connection, (image, name) = self._connection, self._image(profile)
        with _telling_notes(connection), connection.turn():
            plan = program.plan_attempt(connection, image, serial, self._known_board, name)
            result = program.program(
                connection, plan, accept_risks=accept_risks, backup=Path(backup) if backup else None, serial=serial
            )
        if image and result.outcome != "refused":
            self._board = Board({**self._board, **image.board})
        return result

    @property
    def _known_board(self) -> Board:
        return Board({**self._connection.known_board, **self._board})

    def _image(self, path: PathLike | None) -> tuple[Profile | None, str]:
        return (self._profile(path), Path(path).name) if path else (None, "")

    def _profile(self, path: PathLike) -> Profile:
        return open_settings(Path(path), self._chip)


def connect(
    device: PathLike | None = None,
    bus: str | None = None,
    address: int | None = None,
    *,
    force: bool = False,
    virtual_time: bool = False,
    profile: PathLike | None = None,
) -> Device:
    """Open a chip; use it in a `with` block. The arguments are those of -d, -b, -a and --force.

    `device` and `bus` default to BACKLIT_DEVICE and BACKLIT_BUS. With `virtual_time`, a simulated board's time passes
    only in waits, and those return at once. `profile` describes the board, so that writes that would harm it are
    refused; none of its settings is written.
    """
    device, bus = device or os.environ.get("BACKLIT_DEVICE"), bus or os.environ.get("BACKLIT_BUS")
    if not (device and bus):
        raise InputError("The chip or the bus is missing.", "Pass both, or set BACKLIT_DEVICE and BACKLIT_BUS.")
    if virtual_time and scheme_of(bus) != "sim":
        raise InputError("Only a simulated board can run on virtual time.", "A real chip needs its real waits.")
    clock = SteppedClock(Clock().now()) if virtual_time else Clock()
    chip = load_chip(os.fspath(device))
    board = read_profile(Path(profile), chip).board if profile else None
    connection = Connection.open(chip, bus, address, force=force, clock=clock)
    _tell_notes(connection)
    return Device(connection, board)
