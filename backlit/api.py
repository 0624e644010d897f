"""The scripting interface: a thin, stable face over the connection."""

import contextlib
import logging
import os
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from backlit.bench import Bench
from backlit.bus.allow import parse_allow
from backlit.bus.changes import Request, parse_request
from backlit.bus.connection import Connection
from backlit.bus.gate import Receipt
from backlit.bus.power import Switched, parse_action, parse_commands
from backlit.bus.switching import switch_chip
from backlit.health.status import Status, clear_and_wait, read_account, status_of
from backlit.light.meter import choose_meter
from backlit.mtp import program
from backlit.mtp.proof import commands_for_proof, is_worth_a_cycle, prove
from backlit.mtp.result import MtpResult, report_unfinished
from backlit.mtp.stored import read_stored
from backlit.mtp.verify import verify
from backlit.profiles.compare import Difference, compare_for_diff, file_side, whole_side
from backlit.profiles.profile import Profile, read_profile, save_settings
from backlit.profiles.sources import open_settings
from backlit.reading import Reading, reading_of
from devices.description.catalog import load_chip
from devices.description.model import Codes
from devices.description.values import Value
from devices.physics.board import Board
from support.clock import Clock, SteppedClock
from support.errors import BusError, ChipError, InputError
from transports.registry import scheme_of

if TYPE_CHECKING:
    from backlit.light.sweep import SweepResult
    from backlit.light.table import LightTable

PathLike = str | os.PathLike[str]
_log = logging.getLogger("backlit")


def _tell_notes(connection: Connection) -> None:
    """Notes are warnings that a connection gathers as it works. A script gets them through logging."""
    for note in connection.take_notes():
        _log.warning(note)


def _tell_doubt(seen: Switched) -> None:
    if seen.doubt:
        _log.warning(seen.doubt)


@contextlib.contextmanager
def _telling_notes(connection: Connection) -> Iterator[None]:
    try:
        yield
    finally:
        _tell_notes(connection)


class Device:
    """A connected chip. Get one from `connect`."""

    def __init__(self, connection: Connection, accepts_mtp_risks: bool = False) -> None:
        self._connection = connection
        self._chip = connection.chip
        self._accepts_mtp_risks = accepts_mtp_risks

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
        with _telling_notes(self._connection):
            return reading_of(target, self._connection.read([self._chip.registers[target.address]]))

    def set(self, values: Mapping[str, Value] | None = None, /, **named: Value) -> None:
        """Write settings and read them back. All are checked before the first write."""
        self._write(parse_request(self._chip, [*(values or {}).items(), *named.items()]))

    def _write(self, request: Request) -> Receipt:
        with _telling_notes(self._connection):
            receipt = self._connection.write(request)
        for finding in receipt.findings:
            _log.warning(finding.text)
        return receipt

    def dump(self) -> dict[int, int]:
        """Every register's word, by address."""
        with _telling_notes(self._connection):
            return self._connection.dump()

    def status(self) -> Status:
        """The state, the faults and their diagnosis."""
        with _telling_notes(self._connection):
            return status_of(self._chip, read_account(self._connection))

    def clear_faults(self) -> Status:
        """Take the status, clear exactly the faults in it, and return it."""
        status = self.status()
        with _telling_notes(self._connection):
            clear_and_wait(self._connection, status.faults)
        return status

    def enable(self, action: str, *, off: str = "", on: str = "") -> None:
        """Switch the chip "on" or "off", or "cycle" it, through EN or by the shell commands `off` and `on`."""
        with _telling_notes(self._connection):
            _tell_doubt(self._connection.switch_power(parse_action(action), parse_commands(off, on)))

    def sweep(
        self,
        path: PathLike,
        *,
        meter: str | Callable[[float], float] | None = None,
        points: int = 33,
        settle: float = 1.0,
    ) -> "SweepResult":
        """Step the brightness, and keep a reading of each point in a CSV file. The settings are put back.

        `meter` is a shell command that prints the nits, or a function that is given the brightness and returns them.
        A simulated board needs none. A fault raises `ChipError`.
        """
        from backlit.light import sweep  # it brings in NumPy

        kind, read = choose_meter(meter, self._connection.simulator)
        with _telling_notes(self._connection):
            count = sweep.parse_points(points)
            running = sweep.Sweep(self._connection, Path(path), count, sweep.parse_settling(settle), kind)
            return sweep.run_sweep(running, read)

    def save(self, path: PathLike) -> None:
        """Save the live settings as a profile."""
        save_settings(self._chip, self._read_settings(), Path(path), self._connection.found_byte_order)

    def diff(self, path: PathLike) -> list[Difference]:
        """Where the chip (`old`) differs from a profile or dump (`new`). A file that gives no setting is an error."""
        other = file_side(Path(path), self._chip)
        comparison = compare_for_diff(whole_side(self._chip, self._read_settings()), other)
        if not comparison.compared:
            raise InputError(f"{path} gives no setting, so nothing was compared.", "Check that it is the right file.")
        return comparison.differences

    def apply(self, path: PathLike) -> list[Difference]:
        """Write what differs from a profile, in a safe order, and return it."""
        profile = self._profile(path)
        try:
            receipt = self._write(Request.for_profile(profile.fields, profile.board))
        except (BusError, ChipError):  # unlike a refused profile, this one may be on the chip in part
            self._connection.describe_board(profile.board)
            raise
        self._connection.describe_board(profile.board)
        return [Difference.of(change) for change in receipt.changes]

    def read_mtp(self) -> dict[str, Reading]:
        """The stored value of every setting."""
        with _telling_notes(self._connection):
            report_unfinished(self._connection)
            words = read_stored(self._connection)
        return {field.name: reading_of(field, words) for field in self._chip.settings}

    def verify_mtp(self, profile: PathLike | None = None, *, serial: str = "") -> MtpResult:
        """Compare MTP with a profile, or with the live registers."""
        image, name = self._profile_and_name(profile)
        with _telling_notes(self._connection):
            return verify(self._connection, image, serial, name)

    def program_mtp(
        self,
        profile: PathLike | None = None,
        *,
        backup: PathLike | None = None,
        serial: str = "",
        accept_risks: bool = False,
        power_cycle: bool = False,
        off: str = "",
        on: str = "",
    ) -> MtpResult:
        """Store a profile laid over the MTP's contents, or else the live registers. Check `passed` on the result.

        `power_cycle` adds the final proof, through EN or by the shell commands `off` and `on`.
        """
        connection = self._connection
        commands = commands_for_proof(connection, power_cycle, off, on)
        image, name = self._profile_and_name(profile)
        # The bus is held from the plan to the write, so that no other Backlit comes between.
        with _telling_notes(connection), connection.turns:
            plan = program.plan_attempt(connection, image, serial, name)
            result = program.program(
                connection,
                plan,
                accept_risks=accept_risks or self._accepts_mtp_risks,
                backup=Path(backup) if backup else None,
                serial=serial,
            )
            if power_cycle and is_worth_a_cycle(result):
                result = prove(connection, plan, result, serial, commands)
        if result.outcome == "refused" and not plan.refusal:
            return replace(result, message=f"{result.message} To go on regardless, pass accept_risks=True.")
        if image and result.outcome != "refused":
            connection.describe_board(image.board)
        return result

    def _read_settings(self) -> Codes:
        with _telling_notes(self._connection):
            return self._connection.read_settings()

    def _profile_and_name(self, path: PathLike | None) -> tuple[Profile | None, str]:
        return (self._profile(path), Path(path).name) if path else (None, "")

    def _profile(self, path: PathLike) -> Profile:
        return open_settings(Path(path), self._chip)


def _with_defaults(device: PathLike | None, bus: str | None) -> tuple[PathLike, str]:
    device = device or os.environ.get("BACKLIT_DEVICE")
    bus = bus or os.environ.get("BACKLIT_BUS")
    if not (device and bus):
        raise InputError("The chip or the bus is missing.", "Pass both, or set BACKLIT_DEVICE and BACKLIT_BUS.")
    return device, bus


def table(
    profile: PathLike,
    device: PathLike | None = None,
    *,
    steps: int | None = None,
    curve: str | None = None,
    lowest: str | None = None,
    highest: str | None = None,
    measured: PathLike | None = None,
    counts: int | None = None,
) -> "LightTable":
    """The brightness code of each step. What is left out comes from the profile's [light] table."""
    from backlit.profiles.light import table_of  # it brings in NumPy

    chip = load_chip(os.fspath(device)) if device else None
    typed = {
        "steps": steps,
        "curve": curve,
        "lowest": lowest,
        "highest": highest,
        "measured": measured,
        "counts": counts,
    }
    return table_of(open_settings(Path(profile), chip), typed).for_scripts()


def enable(
    action: str,
    device: PathLike | None = None,
    bus: str | None = None,
    address: int | None = None,
    *,
    off: str = "",
    on: str = "",
    allow: str | Collection[str] = (),
) -> None:
    """As `Device.enable`, for a chip that is not connected, and may be off. The other arguments are `connect`'s."""
    device, bus = _with_defaults(device, bus)
    chip = load_chip(os.fspath(device))
    _tell_doubt(switch_chip(chip, bus, address, parse_allow(allow), parse_action(action), parse_commands(off, on)))


def connect(
    device: PathLike | None = None,
    bus: str | None = None,
    address: int | None = None,
    *,
    force: bool = False,
    virtual_time: bool = False,
    profile: PathLike | None = None,
    allow: str | Collection[str] = (),
) -> Device:
    """Open a chip; use it in a `with` block. The arguments are those of -d, -b, -a, --force and --allow.

    `device` and `bus` default to BACKLIT_DEVICE and BACKLIT_BUS. With `virtual_time`, a simulated board's time passes
    only in waits, and those return at once. `profile` describes the board, so that writes that would harm it are
    refused; none of its settings is written.
    """
    device, bus = _with_defaults(device, bus)
    if virtual_time and scheme_of(bus) != "sim":
        raise InputError("Only a simulated board can run on virtual time.", "A real chip needs its real waits.")
    clock = SteppedClock(Clock().now()) if virtual_time else Clock()
    chip = load_chip(os.fspath(device))
    board = read_profile(Path(profile), chip).board if profile else Board()
    connection = Connection.open(chip, bus, address, allow=parse_allow(allow, force), clock=clock)
    connection.describe_board(board)
    _tell_notes(connection)
    # `force` has never stored a risky image in a script, and one that relies on the refusal must keep it.
    return Device(connection, accepts_mtp_risks=parse_allow(allow).risk)
