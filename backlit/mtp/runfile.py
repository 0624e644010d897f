"""What a production run keeps on disk, so that it can carry on after a restart. Its results are in the log."""

import secrets
from datetime import datetime
from pathlib import Path

import msgspec

from backlit.bus.connection import Connection
from backlit.bus.judgement import judge_image
from backlit.mtp import journal
from backlit.mtp.plan import bus_risks, check_has_settings, checksum_of
from backlit.profiles.profile import Profile
from devices.description.model import Chip
from devices.physics.board import Board
from support.errors import InputError
from support.folders import data_folder, made
from support.textfiles import check_format, json_format, read_text, write_atomically

FORMAT = 2
"""It added `cycles_power`, which an older Backlit would ignore. A run without that is written as version 1."""


class RunFile(msgspec.Struct, frozen=True):
    """The locked image is held whole, so that no later edit of its profile, and no board, has a say in it."""

    format: int
    id: str
    started: str
    chip: str
    bus: str
    simulated: bool
    name: str
    checksum: str
    fields: dict[str, int]
    board: dict[str, str | int]
    risks: tuple[str, ...]
    """Those that the user accepts by starting the run."""
    bus_risks: tuple[str, ...] = ()
    """Those of them that are about the bus, and not the image. Older files do not say."""
    cycles_power: bool = False
    """Whether a board passes only after a power cycle. The commands for that are never kept here."""

    def with_power_cycles(self) -> "RunFile":
        return msgspec.structs.replace(self, format=FORMAT, cycles_power=True)

    def profile(self, chip: Chip) -> Profile:
        return Profile(chip, self.fields, Board.parse(self.board))


def draft_run(connection: Connection, profile: Profile, name: str) -> RunFile:
    """Settings that the profile leaves out take the datasheet's defaults. Nothing is sent, and nothing saved."""
    chip = connection.chip
    check_has_settings(profile)
    if connection.transport.mtp_refusal:
        raise InputError(connection.transport.mtp_refusal)
    fields = {**chip.defaults, **profile.fields}
    board = connection.board_to_protect(profile.board)
    concerns = judge_image(chip, fields, board) + bus_risks(connection)
    return RunFile(
        format=1,
        id=f"{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(4)}",
        started=journal.wall_time(),
        chip=chip.id,
        bus=connection.bus,
        simulated=connection.simulator is not None,
        name=name,
        checksum=checksum_of(fields),
        fields=fields,
        board=board.stored(),
        risks=tuple(concern.text for concern in concerns if concern.is_risk),
        bus_risks=tuple(concern.text for concern in concerns if concern.kind == "bus"),
    )


def _folder() -> Path:
    return data_folder() / "runs"


def save_run(run: RunFile) -> None:
    write_atomically(made(_folder()) / f"{run.id}.json", msgspec.json.format(msgspec.json.encode(run)) + b"\n")


def end_run(run: RunFile) -> None:
    """The file is kept as the record of what the run's boards were given."""
    path = _folder() / f"{run.id}.json"
    try:
        path.replace(made(_folder() / "ended") / path.name)
    except FileNotFoundError:
        pass  # another window has ended it
    except OSError as error:
        raise InputError(f"Cannot end the run in {path}: {error.strerror}.", "Check its permissions.") from None


def read_run(path: Path, chip: Chip) -> RunFile:
    text = read_text(path).text
    next_step = "Move it out of that folder, and start a new run."
    try:
        check_format(json_format(text), FORMAT, path)
        run = msgspec.json.decode(text, type=RunFile)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a production run: {error}.", next_step) from None
    if run.chip != chip.id:
        return run
    is_whole = run.fields.keys() == chip.defaults.keys()
    if not is_whole or checksum_of(run.fields) != run.checksum or path.stem != run.id:
        raise InputError(f"The image in {path} has changed since the run was started.", next_step)
    run.profile(chip)  # checks the board
    return run


def open_runs(chip: Chip) -> tuple[list[RunFile], list[InputError]]:
    """A chip's runs that were not ended, the latest first; and what is wrong with files that cannot be read."""
    runs = []
    problems = []
    for path in sorted(_folder().glob("*.json"), reverse=True):
        try:
            runs.append(read_run(path, chip))
        except InputError as error:
            problems.append(error)
    return [run for run in runs if run.chip == chip.id], problems


def run_to_resume(runs: list[RunFile], connection: Connection) -> RunFile | None:
    """The latest on this bus, or else on another: an adapter's name can change. Simulated and real never mix."""
    alike = [run for run in runs if run.simulated == (connection.simulator is not None)]
    return min(alike, key=lambda run: run.bus != connection.bus, default=None)
